"""Read whatever a person downloaded or saved."""

from collections.abc import Mapping
from itertools import chain

import pandas as pd

from paperlib._support.messages import listed
from paperlib.data.dataset import Dataset
from paperlib.data.intraday import as_timezone, is_intraday, parse_hours
from paperlib.data.paths import Paths
from paperlib.data.reader import clocks, meaning, panel, quality
from paperlib.data.reader.files import Unpacker, is_prose
from paperlib.data.reader.formats import read_tables
from paperlib.data.reader.layout import NoColumnError
from paperlib.data.reader.options import check_options, flag
from paperlib.data.reader.quotes import Quotes, read_quotes
from paperlib.data.reader.remarks import Remarks
from paperlib.data.reader.table import Table
from paperlib.data.ticks import as_bar
from paperlib.errors import InputError


def read_returns(paths: Paths, **options: str | None) -> pd.DataFrame:
    """Decimal log returns by time and asset, from files of prices or returns in any usual layout.

    `paths` is a file, a folder, a pattern such as `prices/*.csv` or a list of them: CSV, TSV,
    Excel, Parquet, Feather, Stata, R or JSON, compressed or not.
    Assets are aligned on prices, and intraday returns that span a night are left out. The index
    carries a time zone if the files or the `timezone` option give one. Faults in the data, and
    dates lost to alignment, raise a `DataWarning`. An ambiguous file raises `InputError`, which
    names the option that settles it: `--date-order dmy` is `date_order="dmy"` here.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "ACME.csv")
    ...     _ = path.write_text("Datum;Schluss\\n15.02.2021;1.010,00\\n12.02.2021;1.000,00\\n")
    ...     read_returns(path)["ACME"].round(5).to_dict()
    {Timestamp('2021-02-15 00:00:00'): 0.00995}
    """
    dataset = read_dataset(paths, **options)
    returns = dataset.returns()
    if dataset.timezone is not None:
        # A wall clock may show a time that daylight saving skips; it then stays without a zone.
        zoned = returns.index.tz_localize(dataset.timezone, ambiguous="NaT", nonexistent="NaT")
        returns.index = returns.index if zoned.hasnans else zoned
    return returns


def read_dataset(paths: Paths, **options: str | None) -> Dataset:
    """The prices in the user's files, with how they were understood and what is wrong in them.

    It takes the same arguments as `read_returns`. Faults are listed in `problems` and in
    `summary()`; `returns()` warns of those in the assets and dates asked for. No column is taken
    for a benchmark.
    """
    settings = _checked(options)
    remarks = Remarks()
    unpacker = Unpacker(remarks)
    found: list[Quotes] = []
    kinds: dict[bool, str] = {}
    unmatched: list[InputError] = []
    for source, content in unpacker.contents(paths):
        if is_prose(source, content):
            remarks.note(source.name, "it holds sentences and no table, so it is not read.")
            continue
        for table in read_tables(source, content, settings, remarks):
            try:
                quotes = read_quotes(table, settings, remarks)
            except NoColumnError as error:
                quotes = _named_assets(table, settings, remarks, error)
                unmatched.append(error)
            if quotes:
                quotes, returns = _interpret(quotes, settings, remarks)
                found += quotes
                kinds[returns] = table.source.name
    if unmatched and _wanted(settings) - {quotes.asset.casefold() for quotes in found}:
        raise unmatched[0]
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[False]} holds prices but {kinds[True]} holds returns. Use one kind, and "
            "choose among sheets with --sheet."
        )
    name = listed(list(unpacker.digests), 3)
    if not found:
        raise InputError(f"{name} holds no table of prices or returns.")
    from_returns = True in kinds
    found, in_utc = clocks.on_one_clock(found, settings)
    assets = panel.by_asset(found)
    assets_in: dict[str, set[str]] = {}
    for piece in chain(*assets.values()):
        assets_in.setdefault(piece.source.name, set()).add(piece.asset)
    prices = _prices(assets, from_returns, settings, remarks)
    timezone = None
    if not is_intraday(prices.index):
        if needless := [flag(option) for option in ("hours", "bar") if option in settings]:
            raise InputError(f"{needless[0]} is for intraday data, which {name} does not hold.")
    elif in_utc:
        target = settings.get("timezone", "UTC")
        prices.index, timezone = clocks.local_clock(prices.index, target, name, remarks)
    elif "timezone" in settings:
        timezone = as_timezone(settings["timezone"]).key
    dataset = Dataset(
        name,
        "user",
        prices,
        digests=unpacker.digests,
        timezone=timezone,
        from_returns=from_returns,
        notes=remarks.all_notes(assets_in),
        problems=remarks.all_problems(assets_in),
    )
    if len(prices) < 2:
        raise InputError(f"{name} is too short: it has one price, and a return needs two.")
    return dataset


def _checked(options: Mapping[str, str | None]) -> dict[str, str]:
    settings = check_options(options)
    for option, check in (("timezone", as_timezone), ("hours", parse_hours), ("bar", as_bar)):
        if option in settings:
            check(settings[option])
    return settings


def _wanted(settings: Mapping[str, str]) -> set[str]:
    return {name.strip().casefold() for name in settings.get("columns", "").split(",")}


def _named_assets(
    table: Table, settings: Mapping[str, str], remarks: Remarks, error: InputError
) -> list[Quotes]:
    """Where --columns names no columns it may name assets: of a long table, or of other files."""
    try:
        found = read_quotes(table, {k: v for k, v in settings.items() if k != "columns"}, remarks)
    except InputError:
        raise error from None
    return [quotes for quotes in found if quotes.asset.casefold() in _wanted(settings)]


def _interpret(
    found: list[Quotes], settings: Mapping[str, str], remarks: Remarks
) -> tuple[list[Quotes], bool]:
    """One table's quotes in order of time, as positive prices or (if True) as log returns."""
    name = found[0].source.name
    found = [quality.without_missing(quotes, remarks) for quotes in found]
    found = [clocks.in_order(quotes, settings, remarks) for quotes in found if len(quotes.values)]
    returns = bool(found) and meaning.are_returns(found, settings)
    if returns:
        found = meaning.as_log_returns(found, settings, remarks)
    else:
        found = [quality.without_non_positive(quotes, remarks) for quotes in found]
    found = [quotes for quotes in found if len(quotes.values)]
    if not found:
        raise InputError(f"{name} has no usable number: each is missing, zero or negative.")
    return found, returns


def _prices(
    assets: dict[str, list[Quotes]], returns: bool, settings: Mapping[str, str], remarks: Remarks
) -> pd.DataFrame:
    found = list(chain(*assets.values()))
    ticks = [] if returns else [quotes for quotes in found if clocks.are_ticks(quotes)]
    bar = settings.get("bar") or (clocks.default_bar(ticks) if ticks else None)
    if bar and returns:
        raise InputError(f"--bar needs prices, but {found[0].source.name} holds returns.")

    def checked(quotes: Quotes) -> pd.Series:
        resampled = bar is not None and quotes.intraday
        if not resampled:
            quotes = quality.without_duplicates(quotes, settings.get("duplicates"), remarks)
        quality.report_oddities(quotes, returns, resampled, remarks)
        if bar and resampled:
            return clocks.as_bars(quotes, bar, settings.get("bar_method"), remarks)
        return pd.Series(quotes.values, quotes.index, copy=False)

    columns = {
        asset: panel.joined(
            [checked(quotes) for quotes in pieces],
            [quotes.source.name for quotes in pieces],
            remarks,
        )
        for asset, pieces in assets.items()
    }
    values = panel.as_panel(columns)
    if not returns:
        return values
    inside = values.ffill(limit_area="inside").notna() & values.isna()
    for asset in inside.columns[inside.any()]:
        remarks.problem(
            assets[asset][0].source.name,
            "a missing return is taken for a holiday, so the asset's next return is paired with "
            "the others' returns compounded over both periods.",
            asset,
            values.index[inside[asset]].to_numpy("M8[D]").view(int),
        )
    return panel.compounded(values)
