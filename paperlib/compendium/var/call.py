"""The one call behind `paperlib var`."""

import math
import os
import re
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import TypeAlias

import pandas as pd

from paperlib.compendium.notebook.data_source import catalogue_name, open_data
from paperlib.compendium.var.answer import PortfolioRisk
from paperlib.data.dataset import Dataset
from paperlib.data.holdings.amounts import Given, Holdings, read_holdings
from paperlib.data.holdings.choices import Choices
from paperlib.data.holdings.names import Names, Pairs, pairs
from paperlib.data.holdings.valuation import is_adjusted, value_holdings
from paperlib.errors import InputError, PaperlibWarning
from paperlib.parallel import recorded_warnings
from paperlib.risk.outlook.assess import BASEL_DAYS, assess, check_request
from paperlib.risk.outlook.refits import SHORTEST_WINDOW

Source: TypeAlias = str | os.PathLike[str]
Confidence: TypeAlias = float | str


def portfolio_risk(
    data: Source | Sequence[Source] | Dataset,
    holdings: Given | None,
    *,
    confidence: Confidence | Iterable[Confidence] = (99, 97.5),
    horizon: int = 1,
    model: str = "recommended",
    amounts: str | None = None,
    capital: float | str | None = None,
    as_of: str | None = None,
    record: int = BASEL_DAYS,
    seed: int = 0,
    read_options: Mapping[str, str] | None = None,
    holdings_options: Mapping[str, str] | None = None,
    cash: Names | None = None,
    leave_out: Names | None = None,
    rename: Pairs | None = None,
    proxy: Pairs | None = None,
    currency: str | None = None,
    quoted_in: Pairs | None = None,
) -> PortfolioRisk:
    """Value at risk and expected shortfall of `holdings` after the last day of `data`.

    Print the result for what `paperlib var` shows. Its `warnings` are also issued as warnings.

    Args:
        data: Files of daily prices or returns, the name of a data set, or a `Dataset`.
        holdings: A file, text such as "IBM=60%,KO=40%", or amounts by asset. None holds all the
            assets in equal parts.
        confidence: One or several, each as 99 or as 0.99.
        horizon: Days. Figures for more than one come beside those for one.
        model: A name in `ENTRANTS`.
        amounts: "weights", "percent", "value" or "shares", where the holdings do not say.
        capital: The money that weights are shares of.
        as_of: The day of the valuation, as in "2008-09-29". By default the data's last.
        record: The number of latest days on which the model is tested.
        seed: Fixes the simulations.
        read_options: Those of `read_returns`, for the prices.
        holdings_options: "decimal", "sheet" or "encoding", for the holdings.
        cash: Rows of the holdings to count as cash: by symbol, by description, or as "row 7".
        leave_out: Rows to leave out; "unpriced" is all that cannot be held.
        rename: The name in the prices of each row that has another, as in {"BRKB": "BRK-B"}.
        proxy: The asset whose earlier returns each young listing borrows.
        currency: The currency of the answer, such as "EUR". Exchange risk is then part of it.
        quoted_in: The currency of each asset's prices, or one code for all, where neither the
            holdings nor the ticker tell.

    Raises:
        StalePriceError: A held asset has no fresh price, or a currency no fresh rate.
        ForecastError: The model gave no forecast.
        InputError: Anything else cannot be used.

    >>> answer = portfolio_risk("sp500", {"SP500": 1e6}, amounts="value", model="ewma")
    >>> answer.as_of.isoformat(), answer.value, answer.risk["confidence"].tolist()
    ('2014-10-28', 1000000.0, [0.99, 0.975])
    """
    levels = tail_probabilities(confidence)
    check_request(model, horizon, record, seed)
    if isinstance(data, pd.DataFrame | pd.Series):
        raise InputError('Pass a table of prices as `Dataset("mine", "user", prices)`.')
    choices = Choices(cash, leave_out, rename)
    read = partial(read_holdings, amounts=amounts, options=holdings_options, choices=choices)
    with recorded_warnings() as caught:
        if isinstance(data, Dataset):
            dataset, traded = data, None
            held = _held(dataset, holdings, read)
        else:
            sources = [data] if isinstance(data, str | os.PathLike) else data
            files, options = [os.fspath(source) for source in sources], dict(read_options or {})
            dataset = _open(files, options, holdings, read, proxy)
            held = _held(dataset, holdings, read)
            traded = _closes(files, options, dataset) if held.kind == "shares" else None
        valued = value_holdings(
            held,
            dataset,
            capital,
            as_of,
            SHORTEST_WINDOW,
            traded,
            currency=currency,
            quoted_in=quoted_in,
            proxy=proxy,
        )
        settings = model, levels, horizon, record, seed
        outlook = assess(valued.returns, valued.exposures, *settings, valued.reopenings)
    ours = {str(w.message): w.category for w in caught if issubclass(w.category, PaperlibWarning)}
    for message, category in ours.items():
        warnings.warn(message, category, stacklevel=2)
    return PortfolioRisk(dataset, held, valued, outlook, tuple(ours))


def tail_probabilities(confidence: Confidence | Iterable[Confidence]) -> list[float]:
    """One level for each distinct confidence. A level given as a confidence is refused.

    >>> tail_probabilities([99, 0.99, "97.5%"])
    [0.01, 0.025]
    """
    several = isinstance(confidence, Iterable) and not isinstance(confidence, str)
    given = confidence if several else [confidence]
    texts = [part.strip() for one in given for part in str(one).split(",")]  # type: ignore[union-attr]
    levels = []
    for at, text in enumerate(texts):
        number = math.nan
        with suppress(ValueError):
            number = float(text.removesuffix("%"))
        share = number / 100 if number >= 1 or text.endswith("%") else number
        if not 0.8 <= share <= 0.9999 + 1e-12:
            hint = f" For the worst {100 * share:g}% of days, write {100 - 100 * share:g}."
            hint *= 1e-4 <= share <= 0.2
            # A decimal comma leaves two halves: 97,5 fails at its second, and 0,99 at its first.
            halves = texts[at : at + 2] if text == "0" else texts[max(at - 1, 0) : at + 1]
            if re.fullmatch(r"(0|[89]\d),\d+%?", typed := ",".join(halves)):
                hint = f" A comma separates values: for {typed} write {typed.replace(',', '.')}."
            raise InputError(
                f"--confidence is from 80 to 99.99, or from 0.8 to 0.9999; not '{text}'.{hint}"
            )
        levels.append(round(1 - share, 10))
    if not levels:
        raise InputError("Give at least one --confidence, such as 99.")
    return list(dict.fromkeys(levels))


def _open(
    data: list[str],
    options: dict[str, str],
    holdings: Given | None,
    read: Callable[..., Holdings],
    proxy: Pairs | None,
) -> Dataset:
    """The prices, and never a fallback. A fault that spoils a file may be in no held asset."""
    try:
        return open_data(data, options, strict=True)
    except InputError:
        if holdings is not None and "columns" not in options and not catalogue_name(data):
            with suppress(InputError):
                held = list(read(holdings).amounts.index)
                names = ",".join(
                    dict.fromkeys([*held, *pairs(proxy, "--proxy", held.count).values()])
                )
                return open_data(data, options | {"columns": names}, strict=True)
        raise


def _held(dataset: Dataset, holdings: Given | None, read: Callable[..., Holdings]) -> Holdings:
    if holdings is None:
        names = [name for name in dataset.assets if name != dataset.benchmark] or dataset.assets
        return read(dict.fromkeys(names, 1 / len(names)), dataset.assets, amounts="weights")
    try:
        return read(holdings, dataset.assets)
    except InputError as error:  # the reader of the prices may know why an asset is not there
        absent = re.search(r"no asset ('.*?')\.", str(error))
        why = [text for text in (*dataset.problems, *dataset.notes) if absent and absent[1] in text]
        raise InputError(" ".join([str(error), *why[:1]])) from None


def _closes(data: list[str], options: dict[str, str], dataset: Dataset) -> Dataset | None:
    """The plain closes of files whose returns come from the adjusted ones beside them."""
    if is_adjusted(dataset) and not catalogue_name(data):
        with suppress(InputError):
            return open_data(data, options | {"columns": "Close"}, strict=True)
    return None
