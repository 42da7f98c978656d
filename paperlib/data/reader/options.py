"""The options that settle how a file is read. Each is a keyword and a command-line flag."""

from collections.abc import Mapping
from dataclasses import dataclass

from paperlib._support.messages import did_you_mean
from paperlib.errors import InputError


@dataclass(frozen=True)
class ReadOption:
    """The help text of an option, and its values if they are a fixed list."""

    help: str
    choices: tuple[str, ...] = ()


READ_OPTIONS: dict[str, ReadOption] = {
    "values": ReadOption(
        "What the numbers are.", ("prices", "log-returns", "simple-returns", "gross-returns")
    ),
    "unit": ReadOption("The unit of returns.", ("decimal", "percent")),
    "columns": ReadOption(
        "The columns to use, by heading, number or asset, separated by commas; or 'all'."
    ),
    "date_column": ReadOption(
        "The column of dates; 'none' if the rows are undated trading days, oldest first."
    ),
    "asset_column": ReadOption("In a long table, the column that names each row's asset."),
    "date_order": ReadOption(
        "Whether day, month or year comes first in a date.", ("dmy", "mdy", "ymd")
    ),
    "decimal": ReadOption("The decimal mark.", ("point", "comma")),
    "separator": ReadOption(
        "What separates the columns.", ("comma", "semicolon", "tab", "pipe", "space")
    ),
    "encoding": ReadOption("The text encoding, such as cp1252 or shift_jis."),
    "sheet": ReadOption("The sheet of a workbook, or the table of an R or JSON file, by name."),
    "missing": ReadOption("Further marks of a missing value, separated by spaces."),
    "duplicates": ReadOption(
        "Which row of the file counts when one stamp has different values.", ("first", "last")
    ),
    "timezone": ReadOption(
        "The clock of intraday data, such as America/New_York. Stamps with a UTC offset are "
        "converted to it; those without are taken to be on it."
    ),
    "hours": ReadOption("The trading hours to keep, such as 09:30-16:00."),
    "bar": ReadOption("Resample ticks or intraday prices to bars this long, such as 5min."),
    "bar_method": ReadOption(
        "A bar's price: the last tick, or interpolated with the next (never for forecasts).",
        ("last", "linear"),
    ),
}


# What the numbers of a list of holdings are, and the options that a file of them has of its own.
AMOUNTS = ("weights", "percent", "value", "shares")
HOLDINGS_OPTIONS = ("decimal", "sheet", "encoding")


def flag(name: str) -> str:
    """The command-line spelling of an option: `date_order` is `--date-order`."""
    return "--" + name.replace("_", "-")


def check_options(options: Mapping[str, str | None]) -> dict[str, str]:
    """The options that are set, under their keyword names, after checking names and choices."""
    checked = {}
    for given, value in options.items():
        name = given.lstrip("-").replace("-", "_")
        if name not in READ_OPTIONS:
            hint = did_you_mean(name, READ_OPTIONS)
            raise InputError(
                f"'{given}' is not an option for reading files.{hint} The options: "
                f"{', '.join(READ_OPTIONS)}."
            )
        if value is None:
            continue
        if not isinstance(value, str):
            raise InputError(f"{flag(name)} takes text, not {value!r}.")
        if choices := READ_OPTIONS[name].choices:
            value = value.strip().lower().replace("_", "-")
            if value not in choices:
                raise InputError(f"{flag(name)} is one of {', '.join(choices)}, not '{value}'.")
        checked[name] = value
    return checked
