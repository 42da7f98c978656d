"""The answer of `paperlib var`: its tables, with their words and their JSON."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from paperlib.compendium.var import words
from paperlib.compendium.var.tables import RiskTables, known


@dataclass(frozen=True, eq=False, repr=False)
class PortfolioRisk(RiskTables):
    """What `portfolio_risk` found. Losses are positive.

    Amounts are money if `value` is known, and else shares of capital. A column whose name ends in
    `share` is a share of what `share_of` names.
    """

    @property
    def sentences(self) -> dict[str, str]:
        """The answer in words, by topic."""
        return words.sentences(self)

    def to_dict(self) -> dict[str, Any]:
        """What `paperlib var --json` prints."""
        outlook, valuation, record = self._outlook, self._valuation, self.record
        days, exceedances, zone = outlook.basel
        return {
            "as_of": self.as_of.isoformat(),
            "model": self.model,
            "value": self.value,
            "risk": _rows(self.risk),
            "contributions": self.positions["contribution"].to_dict(),
            "warnings": list(self.warnings),
            "notes": [*valuation.notes, *filter(None, [words.markets(self)])],
            "amounts": self._holdings.kind,
            "currency": valuation.currency or None,
            "cash": valuation.cash,
            "gross_exposure": valuation.gross,
            "share_of": self.share_of,
            "coverage": self.coverage,
            "left_out": {name: known(size) for name, size in valuation.left_out.items()},
            "exchange_rates": valuation.rates,
            "proxies": [
                {"asset": name, "proxy": proxy, "until": f"{day:%Y-%m-%d}"}
                for name, (proxy, day) in valuation.proxies.items()
            ],
            "positions": _rows(self.positions.reset_index()),
            "contributions_model": outlook.split_by,
            "other_models": _rows(self.other_models),
            "worst_days": _rows(self.worst_days),
            "basel": {"days": days, "exceedances": exceedances, "zone": zone},
            "exceedances": _rows(record[record["exceeded"]].drop(columns="exceeded")),
            "window": outlook.window,
            "fitted_to": f"{outlook.fitted_to:%Y-%m-%d}",
            "data": {"name": self.dataset.name, "digests": dict(self.dataset.digests)},
            "record": _rows(record),
            "horizon_record": _rows(self.horizon_record),
            "serial_factor": outlook.serial,
        }

    def __repr__(self) -> str:
        return words.page(self)


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    dates = {name: table[name].dt.strftime("%Y-%m-%d") for name in table.select_dtypes("datetime")}
    table = table.assign(**dates)
    return table.astype(object).where(table.notna(), None).to_dict("records")
