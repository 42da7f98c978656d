"""Amounts and returns in one currency, so that the risk of exchange rates is part of them."""

import math
from collections.abc import Collection
from contextlib import suppress

import numpy as np
import pandas as pd

from paperlib._support.messages import counted
from paperlib.data.holdings.codes import whole, worth
from paperlib.data.holdings.currencies import Currencies
from paperlib.data.holdings.freshness import check_moving
from paperlib.data.holdings.lines import Line, Role
from paperlib.data.holdings.prices import History
from paperlib.data.holdings.rates import OLDEST, Rate, rate_until
from paperlib.data.reader.remarks import Remarks, quoted
from paperlib.errors import InputError

_CASH = "CASH "


class Conversion:
    """The rates that some holdings need, on those of their `days` that have them all."""

    def __init__(
        self, currencies: Currencies, history: History, source: str, at_least: int, remarks: Remarks
    ) -> None:
        self._currencies, self._base = currencies, whole(currencies.base)
        days = history.prices.index
        at_risk = {*currencies.quotes.values(), *currencies.cash.values()}
        paid = {code for line, code in currencies.money.items() if line.role != Role.LEFT_OUT}
        self._rates: dict[str, Rate] = {
            code: rate_until(history.every, code, self._base, days[-1], source, remarks)
            for code in sorted({whole(code) for code in at_risk | paid} - {self._base})
        }
        self._spot = {code: rate.prices.iloc[-1] for code, rate in self._rates.items()}
        self._spot[self._base] = 1.0
        for code in {whole(code) for code in currencies.money.values()} - set(self._spot):
            with suppress(InputError):  # a row that is left out must stop nothing
                rate = rate_until(history.every, code, self._base, days[-1], source, Remarks())
                self._spot[code] = rate.prices.iloc[-1]
        self.columns = [name for rate in self._rates.values() for name in rate.columns]
        if self.columns:
            _check_own(
                history.every.loc[: days[-1], list(dict.fromkeys(self.columns))], source, remarks
            )
        moving = {
            code: rate.prices for code, rate in self._rates.items() if code in map(whole, at_risk)
        }
        self._history = pd.DataFrame(
            {
                code: own.reindex(days, method="ffill", tolerance=OLDEST)
                for code, own in moving.items()
            },
            days,
        )
        lacking = quoted(self._history.columns[self._history.isna().any()])
        self._history = self._history.dropna()
        self.days = self._history.index
        lost = counted(len(days) - len(self.days), "day")
        text = f"there are no rates of {lacking} for {lost} of the prices"
        if len(self.days) <= at_least:
            raise InputError(
                f"{source}: {text}, and a forecast needs {at_least} returns. Supply the rates."
            )
        if lacking:
            last = days.difference(self.days)[-1]
            remarks.problem(
                source, f"{text}, the last being {last:%Y-%m-%d}. Those days are left out."
            )

    def rate(self, code: str | None) -> float:
        """Today's worth of one unit; NaN if a row that is left out has no rate."""
        if code is None:
            return 1.0
        price = self._spot.get(whole(code), math.nan)
        return float(price * worth(code) / worth(self._currencies.base))

    def cash_name(self, line: Line) -> str:
        """The position that a line of cash belongs to; empty if it is in the answer's currency."""
        code = whole(self._currencies.cash.get(line, self._base))
        return "" if code == self._base else _CASH + code

    def returns(self, local: pd.DataFrame, futures: Collection[str]) -> pd.DataFrame:
        """Simple returns in the answer's currency, with those of foreign cash."""
        growth = (self._history / self._history.shift()).loc[local.index]
        columns = {_CASH + code: growth[code] - 1 for code in growth}
        for name, code in self._currencies.quotes.items():
            if whole(code) in growth:
                own, rate = local[name], growth[whole(code)]
                # A future's notional is not paid, so only its gain or loss is in that currency.
                columns[name] = own * rate if name in futures else (1 + own) * rate - 1
        return pd.DataFrame(dict(local.items()) | columns) if columns else local

    def summary(self) -> list[dict[str, object]]:
        """Each other currency's latest `rate`, its `date` and `source`, and the `assets` in it."""
        currencies = self._currencies
        held = currencies.quotes | {
            self.cash_name(line): code for line, code in currencies.cash.items()
        }
        return [
            {
                "currency": code,
                "rate": self.rate(code),
                "date": f"{rate.prices.index[-1]:%Y-%m-%d}",
                "source": rate.source,
                "assets": [name for name, own in held.items() if whole(own) == code],
            }
            for code, rate in self._rates.items()
        ]


def _check_own(rates: pd.DataFrame, source: str, remarks: Remarks) -> None:
    """A rate may be pegged; but one that has only stopped moving is as stale as a price."""
    fixed = rates.columns[np.isclose(rates.min(), rates.max(), rtol=1e-12)]
    if len(fixed):
        remarks.problem(source, f"{quoted(fixed)} never moves, so it adds no exchange risk.")
    check_moving(rates.drop(columns=fixed), remarks, source)
