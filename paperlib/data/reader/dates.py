"""Calendar dates in any spelling, and the order of day and month in a column of them."""

import calendar
import datetime
import re
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from paperlib._support.arrays import IntArray
from paperlib.data.reader.remarks import quote
from paperlib.data.reader.vocabulary import fold
from paperlib.errors import InputError

NO_DAY = -(10**6)
ORDERS = ("dmy", "mdy", "ymd")
ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

# English, German, French, Spanish, Italian, Portuguese, Dutch and Swedish.
_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février febrero febbraio fevereiro februari",
    "march märz maerz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in fold(names).split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_WEEKDAYS = fold(
    "monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag "
    "freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes "
    "miércoles jueves viernes sábado domingo"
).split()
_FILLERS = {name[:length] for name in _WEEKDAYS for length in (2, 3, 4, 5, len(name))}
_FILLERS |= {"st", "nd", "rd", "th", "of", "de", "del", "er", "at", "z"}
_YEAR = r"(?:1[7-9]|2[01])\d\d"
_SHORT_MONTH = r"([a-z]{3})-(\d\d)"  # Jan-21


@lru_cache(maxsize=1 << 17)
def readings(text: str) -> tuple[int, int, int] | None:
    """Days since 1970 if `text` is read in each of `ORDERS`, or None if it is not like a date.

    A reading that does not exist is `NO_DAY`. A month or a quarter stands for its last day.
    """
    if len(text) > 48:
        return None
    text = re.sub(r"\s*[年月년월]\s*", "-", text.strip(" ,'")).rstrip("日일-")
    text = fold(text).replace("–", "-").replace("‐", "-").replace("−", "-")
    words = re.findall(r"[^\W\d_]+", text)
    if period := _period_end(text):
        return (period,) * 3
    months = [_MONTHS[word] for word in words if word in _MONTHS]
    if any(word not in _MONTHS and word not in _FILLERS for word in words):
        return None
    if months:
        return _with_month_name(months[-1], re.findall(r"\d+", text))
    digits = re.sub(r"[^\W\d_]+", "", text).strip(" ,.()") if words else text
    match = re.fullmatch(rf"({_YEAR})()([01]\d)([0-3]\d)(?:\.0+)?", digits) or re.fullmatch(
        r"(\d{4}|\d\d?)([-/._ ]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?", digits
    )
    if match is None:
        return None
    first, _, second, third = match.groups()
    if len(first) == 4:
        return (_day(first, second, third),) * 3
    return _day(third, second, first), _day(third, first, second), _day(first, second, third)


def read_days(
    texts: Sequence[str], order: str | None, place: Callable[[int], str]
) -> tuple[IntArray, str | None]:
    """Days since 1970 of distinct `texts`, and the order used if the dates depend on it.

    `place(position)` says in which file and row a text stands.
    """
    table = np.array([readings(text) or (NO_DAY,) * 3 for text in texts], dtype=np.int64)
    table = table.reshape(-1, 3)
    valid = table != NO_DAY
    if len(texts) > 1 and re.fullmatch(_SHORT_MONTH, texts[0].lower()):
        _check_monthly(table[valid[:, 0], 0], texts[0], place)
    open_to_order = np.flatnonzero(np.ptp(table, axis=1) > 0)
    if len(open_to_order) == 0:
        return table[:, 0], None
    if order is None:
        order = _choose_order(table[open_to_order], open_to_order, texts, place)
        _check_not_swapped(table, open_to_order, ORDERS.index(order), texts, place)
    misfits = np.flatnonzero(valid.any(axis=1) & ~valid[:, ORDERS.index(order)])
    if len(misfits):
        raise InputError(
            f"{place(misfits[0])}: {quote(texts[misfits[0]])} is not a date with the "
            f"{ORDER_NAMES[order]}. Correct it, or change --date-order."
        )
    return table[:, ORDERS.index(order)], order


def _choose_order(
    table: IntArray, positions: IntArray, texts: Sequence[str], place: Callable[[int], str]
) -> str:
    valid = table != NO_DAY
    only_day, only_month = valid[:, 0] & ~valid[:, 1], valid[:, 1] & ~valid[:, 0]
    possible = [column for column in range(3) if valid[:, column].all()]
    if not possible and only_day.any() and only_month.any():
        one, other = positions[only_day.argmax()], positions[only_month.argmax()]
        raise InputError(
            f"{place(one)}: {quote(texts[one])} has the day first, but {quote(texts[other])} "
            f"({place(other)}) has the month first. No --date-order fits both: correct the file."
        )
    if not possible:
        return ORDERS[int(valid.sum(axis=0).argmax())]
    if 2 in possible and len(possible) > 1:
        # With a two-digit year, taking the day for the year makes the dates leap by years.
        travel = np.abs(np.diff(table, axis=0)).sum(axis=0)
        rival = min(travel[column] for column in possible[:-1])
        if travel[2] >= 3 * rival:
            possible.remove(2)
        elif rival > 3 * travel[2]:
            possible = [2]
    if len(possible) > 1 and len(table) > 6:
        # The first of each month, read the other way, is twelve days in a row and a year's leap.
        gaps = [np.diff(np.unique(table[:, column])) for column in possible]
        uneven = np.array([gap.max() / np.median(gap) if len(gap) else 1 for gap in gaps])
        if uneven.min() < 3.5 and np.sort(uneven)[1] > 20:
            return ORDERS[possible[int(uneven.argmin())]]
    differing = np.flatnonzero(np.ptp(table[:, possible], axis=1) > 0)
    if len(differing) == 0:
        return ORDERS[possible[0]]
    example = differing[0]
    choices = " or ".join(
        f"{np.datetime64(int(table[example, column]), 'D')} (--date-order {ORDERS[column]})"
        for column in possible
    )
    raise InputError(
        f"{place(positions[example])}: the dates do not show whether the day or the month comes "
        f"first. Say whether {quote(texts[positions[example]])} is {choices}."
    )


def _check_monthly(days: IntArray, example: str, place: Callable[[int], str]) -> None:
    if len(days) > 1 and np.median(np.abs(np.diff(days))) > 100:
        raise InputError(
            f"{place(0)}: {quote(example)} seems to be a day without a year. Save full dates."
        )


def _check_not_swapped(
    table: IntArray,
    open_to_order: IntArray,
    column: int,
    texts: Sequence[str],
    place: Callable[[int], str],
) -> None:
    """Catch a spreadsheet that converted the dates it could read its own way, and left the rest."""
    days = table[:, column].astype("datetime64[D]")
    late = (days - days.astype("datetime64[M]")).astype(int) >= 12
    fixed = np.setdiff1d(np.flatnonzero(table[:, column] != NO_DAY), open_to_order)
    converted = [position for position in fixed if re.match(r"\d{4}-", texts[position])]
    if len(converted) < 2 or late[converted].any() or not late[open_to_order].all():
        return
    steps = np.diff(table[np.union1d(fixed, open_to_order), column])
    if (steps > 0).any() and (steps < 0).any():
        raise InputError(
            f"{place(converted[0])}: the dates up to the 12th of a month are spelled unlike the "
            "rest and are out of order, as when a spreadsheet swaps day and month on import. Use "
            "the original file, or give --date-order if they are right."
        )


def _period_end(text: str) -> int | None:
    if match := re.fullmatch(rf"({_YEAR})(?:[-/m](\d\d?)|(0[1-9]|1[0-2]))", text):
        return _month_end(match[1], int(match[2] or match[3]))
    if match := re.fullmatch(rf"(\d\d?)[-/]({_YEAR})", text):
        return _month_end(match[2], int(match[1]))
    if (match := re.fullmatch(_SHORT_MONTH, text)) and match[1] in _MONTHS:
        return _month_end(str(_full_year(match[2])), _MONTHS[match[1]])
    if match := re.fullmatch(rf"({_YEAR})[- ]?q([1-4])", text):
        return _month_end(match[1], 3 * int(match[2]))
    return None


def _with_month_name(month: int, numbers: list[str]) -> tuple[int, int, int] | None:
    lengths = [len(number) for number in numbers]
    if lengths == [4]:
        return (_month_end(numbers[0], month),) * 3
    if len(numbers) != 2:
        return None
    day_first, year_first = _day(numbers[1], month, numbers[0]), _day(numbers[0], month, numbers[1])
    if 4 in lengths:
        return (year_first if lengths[0] == 4 else day_first,) * 3
    return day_first, day_first, year_first


def _month_end(year: str, month: int) -> int:
    if not (1 <= month <= 12 and re.fullmatch(_YEAR, year)):
        return NO_DAY
    return _day(year, month, calendar.monthrange(int(year), month)[1])


def _full_year(year: str) -> int:
    if len(year) != 2:
        return int(year)
    # Prices lie in the past.
    return int(year) + (2000 if 2000 + int(year) <= datetime.date.today().year + 1 else 1900)


def _day(year: str, month: str | int, day: str | int) -> int:
    number = _full_year(year)
    if not 1700 <= number < 2200:
        return NO_DAY
    try:
        return (datetime.date(number, int(month), int(day)) - datetime.date(1970, 1, 1)).days
    except (ValueError, OverflowError):
        return NO_DAY
