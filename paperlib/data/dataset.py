"""Prices with their provenance, and the one way returns are taken from them."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from paperlib._support.messages import did_you_mean, listed
from paperlib.data.describe import period_name, periods_per_day, zero_share
from paperlib.data.faults import lost_dates, problems_in_use, way_out
from paperlib.data.intraday import gaps_between, is_intraday, session_starts, usual_step
from paperlib.errors import DataWarning, InputError

Kind = Literal["real", "stand-in", "simulated", "user"]
When: TypeAlias = str | pd.Timestamp | None

_LABELS = {
    "real": "real data",
    "stand-in": "STAND-IN data",
    "simulated": "SIMULATED data",
    "user": "your data",
}


@dataclass(frozen=True, eq=False)
class Dataset:
    """Prices by time and asset, NaN where an asset was not quoted, and where they came from.

    Stamps are sorted wall-clock times with no zone attached; `timezone` names their clock where
    it is known. If the source held returns (`from_returns`), `prices` are those returns compounded
    from 1. An intraday return over more than `longest_gap` counts as overnight. `notes` say how
    the source was understood; `problems` are faults that deserve a look.

    >>> days = pd.date_range("2024-03-04", periods=3)
    >>> prices = pd.DataFrame({"A": [100, 110, 121], "B": [50, 50, 40]}, index=days)
    >>> Dataset("example", "user", prices).returns(simple=True).round(2).to_dict("list")
    {'A': [0.1, 0.1], 'B': [0.0, -0.2]}
    """

    name: str
    kind: Kind
    """Whose prices these are: "real", "stand-in", "simulated" or "user"."""
    prices: pd.DataFrame = field(repr=False)
    description: str = ""
    """What the data set holds, in a sentence."""
    credit: str = ""
    """Who publishes the data."""
    digests: Mapping[str, str] = field(default_factory=dict, repr=False)
    """The SHA-256 digest of each source file."""
    benchmark: str | None = None
    """The column that is the market's index, if there is one."""
    timezone: str | None = None
    from_returns: bool = False
    longest_gap: pd.Timedelta | None = None
    notes: tuple[str, ...] = field(default=(), repr=False)
    problems: tuple[str, ...] = field(default=(), repr=False)

    @property
    def assets(self) -> tuple[str, ...]:
        """The names of all columns, the benchmark included."""
        return tuple(self.prices.columns)

    @cached_property
    def intraday(self) -> bool:
        return is_intraday(self.prices.index)

    def returns(
        self,
        assets: Sequence[str] | None = None,
        start: When = None,
        end: When = None,
        *,
        simple: bool = False,
        overnight: bool = False,
    ) -> pd.DataFrame:
        """Decimal log returns (or `simple` ones) by time and asset, with no missing value.

        Only the times at which all of `assets` have a price are used, so each row spans the same
        interval for every asset. A return carries the stamp at which it ends, and is kept if that
        lies from `start` to `end`; a date as `end` includes the whole day. Intraday returns that
        span a night are left out unless `overnight` is set.

        A `DataWarning` names the assets whose missing prices cost the latest dates, two weeks in
        a row or a tenth of all dates, unless a set of the catalogue is taken whole. Others report
        the `problems` of a user's files that touch these assets and dates.
        """
        names = self._select(assets)
        first, last = _bound(start, "left"), _bound(end, "right")
        returns = self._aligned(names, simple, overnight).loc[first:last]
        quoted = self.prices[names].notna()
        common = quoted.index[quoted.all(axis=1)]
        # The first return reaches back to the last prices before the window.
        before = common[:0] if first is None else common[common < first]
        loss = self._loss(quoted.loc[before[-1] if len(before) else first : last])
        if returns.empty:
            raise InputError(
                f"{self.name} has no returns from {start or 'its start'} to {end or 'its end'}: "
                f"its prices cover {self._span(common)}. Choose dates within that period. "
                f"{loss}".strip()
            )
        # Taken whole, a set of the catalogue is aligned as its description says.
        described = self.kind != "user" and {*names, self.benchmark} >= set(self.assets)
        messages = [loss] if loss and not described else []
        if self.kind == "user":
            slack = pd.Timedelta(days=2 * self.intraday)  # a fault's day is on its file's clock
            after = before[-1] - slack if len(before) else pd.Timestamp.min
            until = pd.Timestamp.max if last is None else last + slack / 2
            every = len(names) == len(self.assets)
            messages += problems_in_use(self.problems, names, every, after, until)
        for message in messages:
            warnings.warn(message, DataWarning, stacklevel=2)
        return returns

    def _loss(self, quoted: pd.DataFrame) -> str:
        loss = lost_dates(quoted, self._layout)
        return loss and f"{self.name}: {loss}"

    def _aligned(self, names: list[str], simple: bool, overnight: bool) -> pd.DataFrame:
        prices = self.prices[names].dropna()
        if len(prices) < 2:
            raise InputError(self._why_no_returns(names))
        values = prices.to_numpy(dtype=float)
        growth = values[1:] / values[:-1]
        returns = pd.DataFrame(
            growth - 1 if simple else np.log(growth),
            index=prices.index[1:].rename("time"),
            columns=prices.columns,
            copy=False,
        )
        if self.intraday and not (overnight or self.from_returns):
            closed = session_starts(prices.index)[1:]
            if self.longest_gap is not None:
                closed |= gaps_between(prices.index) > self.longest_gap.to_timedelta64()
            returns = returns[~closed]
        return returns

    def summary(self, checks: bool = True) -> str:
        """What the data is and how it was understood, as lines of plain text.

        With `checks` it ends with the `problems`, and with any large loss of dates to alignment.
        """
        lines = [f"{self.name} ({_LABELS[self.kind]})"]
        if self.description:
            lines[0] += f": {self.description}"
        if self.credit:
            lines.append(f"Source: {self.credit}")
        lines.append(f"Assets ({len(self.assets)}): {listed(self.assets, 40)}")
        if self.benchmark:
            lines.append(f"Benchmark: {self.benchmark}")
        if self.kind == "user" and not self.from_returns:
            lines.append(f"Prices, first to last: {self._price_ranges()}")
        loss = ""
        try:
            lines += self._describe_returns()
            loss = self._loss(self.prices.notna()) if checks and self.kind == "user" else ""
        except InputError as error:
            lines.append(f"Returns: {error}")
        problems = [*filter(None, [loss]), *self.problems] if checks else []
        for label, remarks, most in (("Note", self.notes, 20), ("Check", problems, 100)):
            lines += [f"{label}: {remark}" for remark in remarks[:most]]
            if len(remarks) > most:
                lines.append(f"{label}: and {len(remarks) - most:,} more")
        return "\n".join(lines)

    def _price_ranges(self) -> str:
        """Enough of the prices for a reader to see that the right column was read rightly."""
        quoted = {name: self.prices[name].dropna() for name in self.assets[:3]}
        ranges = [
            f"{name} {p.iloc[0]:.8g} to {p.iloc[-1]:.8g}" for name, p in quoted.items() if len(p)
        ]
        return "; ".join(ranges) + ("; ..." if len(self.assets) > 3 else "")

    def _describe_clock(self, returns: pd.DataFrame, times: pd.DatetimeIndex) -> str:
        parts = [f"{periods_per_day(returns):,} returns on a typical day"]
        if self.from_returns:
            return f"{parts[0]}; the source's returns are all kept, any overnight ones included"
        closure = "overnight" if self.longest_gap is None else "overnight or over a pause"
        parts.append(f"{len(times) - 1 - len(returns):,} left out as {closure}")
        spans = returns.index - times[times.searchsorted(returns.index) - 1]
        if wide := int((spans > 1.5 * usual_step(times)).sum()):
            longest = spans.max() / pd.Timedelta(minutes=1)
            parts.append(f"{wide:,} span missing bars (at most {longest:.3g} minutes)")
        return "; ".join(parts)

    def _describe_returns(self) -> list[str]:
        returns = self._aligned(list(self.assets), simple=False, overnight=False)
        if returns.empty:
            raise InputError("none, since each spans a night.")
        clock = f" ({self.timezone} time)" if self.timezone else ""
        lines = [
            f"Returns: {len(returns):,}, one per {period_name(returns)}, "
            f"{self._span(returns.index)}{clock}"
        ]
        quoted = self.prices.notna()
        common = int(quoted.all(axis=1).sum())
        if common < len(quoted):
            absent = (~quoted).sum().sort_values(ascending=False, kind="stable")
            gaps = [f"{name} lacks {count:,}" for name, count in absent.items() if count]
            lines.append(
                f"Aligned on the {common:,} of {len(quoted):,} times at which every asset has a "
                f"price; nothing is filled in ({listed(gaps, 6)})"
            )
        if self.intraday:
            lines.append(f"Intraday: {self._describe_clock(returns, self.prices.dropna().index)}")
        shares = zero_share(returns)
        low, high = f"{shares.min():.1%}", f"{shares.max():.1%}"
        spread = high if low == high else f"{low} to {high} (most in {shares.idxmax()})"
        return [*lines, f"Zero returns: {spread}"]

    def _select(self, assets: Sequence[str] | None) -> list[str]:
        if assets is None:
            return list(self.assets)
        names = [assets] if isinstance(assets, str) else list(assets)
        if not names:
            raise InputError(f"Name at least one asset of {listed(self.assets, 40)}.")
        for name in names:
            if name not in self.prices.columns:
                hint = did_you_mean(name, self.assets)
                raise InputError(
                    f"{self.name} has no asset '{name}'.{hint} Its assets: "
                    f"{listed(self.assets, 40)}."
                )
            if names.count(name) > 1:
                raise InputError(f"The asset '{name}' is duplicated in the list. Name it once.")
        return names

    def _why_no_returns(self, names: list[str]) -> str:
        quoted = {name: self.prices[name].dropna().index for name in names}
        scarce = [name for name, index in quoted.items() if len(index) < 2]
        if scarce:
            advice = f" {way_out(names, scarce)}" if len(scarce) < len(names) else ""
            return f"'{scarce[0]}' has fewer than two prices, and a return needs two.{advice}"
        latest = max(names, key=lambda name: quoted[name][0])
        earliest = min(names, key=lambda name: quoted[name][-1])
        spans = [f"'{name}' covers {self._span(quoted[name])}" for name in (earliest, latest)]
        return (
            "There are fewer than two times at which every asset has a price "
            f"({'; '.join(dict.fromkeys(spans))}). Choose assets whose dates and hours overlap. "
            f"{way_out(names, {earliest, latest})}"
        )

    @property
    def _layout(self) -> str:
        return "%Y-%m-%d %H:%M" if self.intraday else "%Y-%m-%d"

    def _span(self, index: pd.DatetimeIndex) -> str:
        return f"{index[0]:{self._layout}} to {index[-1]:{self._layout}}"


def _bound(when: When, side: Literal["left", "right"]) -> pd.Timestamp | None:
    """The time at which a window starts or stops. Text such as "2008-09" stands for all of it."""
    if when is None:
        return None
    try:
        stamp = pd.Timestamp(when)
        if side == "right" and isinstance(when, str) and ":" not in when:
            stamp = pd.Period(when).end_time
        elif side == "right" and not isinstance(when, str) and stamp == stamp.normalize():
            stamp += pd.Timedelta(days=1) - pd.Timedelta(microseconds=1)
        return stamp.tz_localize(None).as_unit("us")
    except (ValueError, AttributeError):
        raise InputError(f"'{when}' is not a date. Write it as 2008-09-29.") from None
