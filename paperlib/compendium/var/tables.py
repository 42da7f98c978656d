"""The answer of `paperlib var`, as tables."""

import datetime
from dataclasses import dataclass

import pandas as pd

from paperlib.data.dataset import Dataset
from paperlib.data.holdings.amounts import Holdings
from paperlib.data.holdings.valuation import Valuation
from paperlib.risk.outlook.assess import Outlook

_MOST_POSITIONS = 10


@dataclass(frozen=True, eq=False, repr=False)
class RiskTables:
    """The numbers of a `PortfolioRisk`, which its words are made from."""

    dataset: Dataset
    """The prices as they were read."""
    _holdings: Holdings
    _valuation: Valuation
    _outlook: Outlook
    warnings: tuple[str, ...]
    """What should be read before the figures are used."""

    @property
    def as_of(self) -> datetime.date:
        """The day of the latest prices. The forecasts start from its close."""
        return self._valuation.returns.index[-1].date()

    @property
    def model(self) -> str:
        """The model's name in `ENTRANTS`."""
        return self._outlook.model

    @property
    def value(self) -> float | None:
        """The net value with cash; None for weights without a capital."""
        return self._valuation.net if self._valuation.in_money else None

    @property
    def coverage(self) -> float | None:
        """The share of the portfolio that is not left out; None if the holdings do not tell."""
        return known(self._valuation.coverage)

    @property
    def share_of(self) -> str:
        """The word "value" or "capital"; or "gross exposure", where the net value is too small."""
        return self._valuation.base[0]

    @property
    def risk(self) -> pd.DataFrame:
        """`confidence`, `horizon`, `var`, `es`, `var_share` and `es_share`; one day comes first."""
        return self._public(self._outlook.risk, "var", "es")

    @property
    def other_models(self) -> pd.DataFrame:
        """The next day's `var` and `es` by the other good models, and those for the horizon.

        The latter are `horizon_var` and `horizon_es`, and are there only if one was asked for.
        """
        others, keys = self._outlook.others, ["model", "level"]
        table, ahead = others[others["horizon"] == 1], others[others["horizon"] > 1]
        if len(ahead):
            table = table.join(ahead.set_index(keys)[["var", "es"]].add_prefix("horizon_"), keys)
        return self._public(table.drop(columns="horizon").reset_index(drop=True))

    @property
    def positions(self) -> pd.DataFrame:
        """Each asset's `exposure` and its `contribution` to the first `es`, the largest first."""
        exposures = self._valuation.exposures
        table = pd.DataFrame({"exposure": exposures, "contribution": self._outlook.contributions})
        if self._holdings.kind == "shares":
            table = table.assign(shares=self._holdings.amounts)
            table["price"] = exposures / self._holdings.amounts
        if proxies := self._valuation.proxies:
            table["proxy"] = pd.Series({name: proxy for name, (proxy, _) in proxies.items()})
        return table.sort_values("contribution", ascending=False, kind="stable").rename_axis(
            "asset"
        )

    @property
    def largest_positions(self) -> pd.DataFrame:
        """The ten `positions` that matter most, the rest and the total, with parts `of_total`."""
        table, summed = self.positions, ["exposure", "contribution"]
        if "proxy" in table:
            proxies = table.pop("proxy").dropna()
            table = table.rename({name: f"{name} (proxy {p})" for name, p in proxies.items()})
        table["of_total"] = table["contribution"] / table["contribution"].sum()
        rank = table["contribution"].abs().rank(method="first", ascending=False)
        rest = table[(rank > _MOST_POSITIONS) & (len(table) > _MOST_POSITIONS + 1)]
        groups = {f"{len(rest):,} others": rest, "All positions": table}
        sums = {n: own[[*summed, "of_total"]].sum() for n, own in groups.items() if len(own) > 1}
        return pd.concat([table.drop(rest.index), *(own.to_frame(n).T for n, own in sums.items())])

    @property
    def worst_days(self) -> pd.DataFrame:
        """Today's positions on the data's worst days, and over its worst run of `horizon` days."""
        table = self._public(self._outlook.worst, "loss")
        spans = zip(table["first"].astype(str), table["last"].astype(str), strict=True)
        return table.set_axis([" to ".join(dict.fromkeys(span)) for span in spans])

    @property
    def record(self) -> pd.DataFrame:
        """Each past day's `loss` on today's positions, with the `var` and `es` forecast for it.

        A day on which the model gave no usable forecast has none, and counts as `exceeded`.
        """
        return self._public(self._outlook.record).rename(columns={"time": "date"})

    @property
    def horizon_record(self) -> pd.DataFrame:
        """The same for past runs of days as long as the horizon; `date` is a run's last day."""
        return self._public(self._outlook.horizon_record).rename(columns={"time": "date"})

    @property
    def forecasts(self) -> pd.DataFrame:
        """The `record` as a backtest, for `backtest_table`: decimal returns on `share_of`."""
        record, base = self._outlook.record, self._valuation.base[1]
        shares = {"return": -record["loss"], "var": record["var"], "avar": record["es"]}
        table = record[["time"]].assign(model=self.model, level=record["level"])
        return table.join(pd.DataFrame(shares) / base)

    @property
    def amount_format(self) -> str:
        """How to print an amount: money with the digits that the VaR needs, or a percentage."""
        if self.value is None:
            return ".2%"
        least = self._outlook.risk["var"].abs().min()
        return ",.0f" if least >= 100 else ",.2f" if least >= 1 else ",.4f"

    def _public(self, table: pd.DataFrame, *shared: str) -> pd.DataFrame:
        table = table.assign(**{f"{c}_share": table[c] / self._valuation.base[1] for c in shared})
        if "level" in table:
            table["level"] = (1 - table["level"].astype(float)).round(10)
        return table.rename(columns={"level": "confidence"})


def known(number: float) -> float | None:
    return None if pd.isna(number) else float(number)
