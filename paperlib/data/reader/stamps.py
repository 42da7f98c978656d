"""A column of dates and times as microseconds on the wall clock, with UTC offsets if given."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from paperlib._support.arrays import IntArray
from paperlib.data.reader.cells import Column, Mask, as_text, distinct, matches, sample
from paperlib.data.reader.dates import NO_DAY, ORDER_NAMES, read_days, readings
from paperlib.errors import InputError

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

CLOCK = r"\d\d?:\d\d(:\d\d([.,:]\d+)?)?\s*([AaPp]\.?[Mm]\.?)?\s*(Z|[A-Z]{2,4}|[+-][\d:]+)?"

# Unusual ways to write a time, and how to turn each into a date, a space and a clock.
_RESPELLINGS = (
    (r"^((?:19|20)\d{6})[ T_-]?(\d\d)(\d\d)(\d\d)(\d{3})$", r"\1 \2:\3:\4.\5"),
    (r"^((?:19|20)\d{6})[ T_-]?(\d\d)(\d\d)(\d\d)((?:\.\d+)?(?:Z|[+-]\d+)?)$", r"\1 \2:\3:\4\5"),
    (r"^((?:19|20)\d{6})[ T_-]?(\d\d)(\d\d)$", r"\1 \2:\3"),
    (r"^(\S{6,10} +\d\d?)\.(\d\d)\.(\d\d)$", r"\1:\2:\3"),
    (r"^(\d\d/?[A-Za-z]{3}/?\d{2,4}):(\d)", r"\1 \2"),
    (r"^(\d{4}-\d\d-\d\d)([+-]\d\d:\d\d)$", r"\1 00:00\2"),
    (r"^(\S{6,10} +\d\d?)h(\d\d)$", r"\1:\2"),
    (r"^(\w{3} \w{3} +\d\d?) (\d\d:\d\d:\d\d(?: [A-Z]+)?) (\d{4})$", r"\1 \3 \2"),
)
_DATE_AND_HOUR = re.compile(r"(.*?)(?:[\s,@_]+|(?<=\d)[Tt])(?:- )?(\d\d?)")
_AFTER_HOUR = (
    r"(?i)^(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d|60)(?:[.,:](?P<fraction>\d{1,6})\d*)?)?"
    r"[\s\x{202f}\x{a0}]*(?:(?P<half>[ap])\.? ?m\b\.?)?\s*(?P<zone>(?:[a-z+\-(\[].*)?)$"
)
# Only abbreviations with one meaning. CST is China's too, so it counts only beside CDT.
_ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2}
_ZONE_HOURS |= {"MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "HKT": 8, "SGT": 8, "JST": 9, "KST": 9}
_ZONE_HOURS |= {"AEST": 10, "AEDT": 11, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6}
_ZONE_HOURS |= {"PST": -8, "PDT": -7}

Place = Callable[[int], str]


@dataclass(frozen=True)
class Stamps:
    """`wall` is the clock as written; less `offsets` (minutes, if known) it is UTC."""

    wall: IntArray
    valid: Mask
    offsets: IntArray | None = None
    note: str = ""


@lru_cache(maxsize=1 << 16)
def is_stamp(cell: str) -> bool:
    """Whether a cell is written like a date, with or without a time, even an impossible one."""
    if not 6 <= len(cell) <= 90 or re.fullmatch(r"[-+]?(\d{0,7}|\d*\.\d*[1-9]\d*)", cell):
        return False
    for pattern, spelling in _RESPELLINGS:
        cell = re.sub(pattern, spelling, cell)
    return readings(_split_hour(cell.partition(":")[0], ":" in cell)[0]) is not None


def is_count_of_time(cell: str) -> bool:
    """Whether a number could be a Unix time, a spreadsheet's serial date or a month as 202102."""
    pattern = r"[1-6]\d{4}([.,][\de]+)?|(18|19|20)\d\d(0[1-9]|1[0-2])|-?\d{9,19}(\.[\de]+)?"
    return re.fullmatch(pattern, cell) is not None


def is_before_1970(cell: str) -> bool:
    """Whether a number could be a negative Unix time."""
    return re.fullmatch(r"-\d{5,19}", cell) is not None


def read_stamps(column: Column, order: str | None, place: Place) -> Stamps:
    """The stamps of a column. `place(position)` names the file and row for a message."""
    if pa.types.is_temporal(column.type):
        return _from_typed(column)
    text, examples = as_text(column), sample(column)
    if any(map(is_before_1970, examples)) and 2 * sum(
        c.lstrip("-").isdigit() for c in examples
    ) > len(examples):
        return _from_signed_counts(text)
    counts = [
        cell
        for cell in examples
        if is_count_of_time(cell) and not (is_stamp(cell) or readings(cell))
    ]
    if 2 * len(counts) > len(examples):
        return _from_counts(text, serial=len(re.split("[.,]", counts[0])[0]) == 5)
    if examples and re.fullmatch(r"\d{4}-\d\d-\d\d[ T][\d:.]+", examples[0]):
        try:
            return _from_typed(text.cast(pa.timestamp("ns")))
        except pa.ArrowInvalid:
            pass  # some row is spelled otherwise
    packed = [cell.split() for cell in examples if re.fullmatch(r"\d{6,8}( \d\d?:.*)?", cell)]
    misfits = sum(readings(parts[0]) is None for parts in packed)
    short = bool(packed) and len(packed[0][0]) == 6
    no_month = short and (misfits or len(packed[0]) > 1 or order in ("dmy", "mdy"))
    if no_month or misfits > 0.2 * len(examples):
        # Not 20210201 or 202102, so 01022021 or 210201, whose order is then to be found.
        parts = r"^(\d\d)(\d\d)(\d\d)( |$)" if short else r"^(\d\d?)(\d\d)(\d{4})( |$)"
        text = pc.replace_substring_regex(text, parts, r"\1/\2/\3\4")
    for pattern, spelling in _RESPELLINGS:
        if any(re.match(pattern, cell) for cell in examples):
            text = pc.replace_substring_regex(text, pattern, spelling)
    return _from_text(text, order, place)


def join_clock(dates: Column, clocks: Column) -> Column:
    """One column from a date column and a time column such as 09:30, 0930 or 93000."""
    text, examples = as_text(clocks), sample(clocks)
    if all(cell.isdigit() for cell in examples if cell[0].isdigit()):
        longest = pc.max(pc.utf8_length(text.filter(pc.utf8_is_digit(text)))).as_py() or 0
        width = 4 if longest <= 4 else 6 if longest <= 6 else 9
        padded = pc.if_else(pc.utf8_is_digit(text), pc.utf8_lpad(text, width, "0"), text)
        pattern = r"^(\d\d)(\d\d)" + {4: "$", 6: r"(\d\d)$", 9: r"(\d\d)(\d+)$"}[width]
        spelling = r"\1:\2" + {4: "", 6: r":\3", 9: r":\3.\4"}[width]
        text = pc.replace_substring_regex(padded, pattern, spelling)
    days = as_text(dates)
    if any(":" in cell for cell in sample(dates)):
        days = pc.replace_substring_regex(days, r"[ T]00?:00[:0.]*$", "")
    return pc.binary_join_element_wise(days, text, " ")


def _from_typed(column: Column) -> Stamps:
    zone = getattr(column.type, "tz", None)
    instants = pc.cast(column, pa.timestamp("us", zone), safe=False)
    valid = pc.is_valid(instants).to_numpy()
    utc = pc.fill_null(instants.cast(pa.int64()), 0).to_numpy()
    if zone is None:
        return Stamps(utc, valid)
    wall = instants.to_pandas().dt.tz_localize(None).to_numpy().view(np.int64)
    return Stamps(wall, valid, np.where(valid, wall - utc, 0) // MINUTE)


def _from_counts(text: Column, serial: bool) -> Stamps:
    valid = matches(text, r"^\d{5}([.,]\d+(e0)?)?$" if serial else r"^\d{8,19}(\.\d+(e0)?)?$")
    numbers = pc.replace_substring(pc.if_else(valid, text, "0"), ",", ".")
    counts = numbers.cast(pa.float64()).to_numpy()
    if serial:
        seconds = np.round((counts - 25_569) * 86_400)  # 25,569 is 1970-01-01
        note = "the dates are read as a spreadsheet's serial numbers (days since 1899-12-30)."
        return Stamps(seconds.astype(np.int64) * SECOND, valid, note=note)
    # Each unit has its own range of magnitudes, and some vendors changed unit along the way.
    return _from_unix(counts, counts, valid)


def _from_signed_counts(text: Column) -> Stamps:
    """Around 1970 a count's size says nothing of its unit, so the largest speaks for all."""
    valid = matches(text, r"^-?\d{1,19}$")
    counts = pc.if_else(valid, text, "0").cast(pa.float64()).to_numpy()
    return _from_unix(counts, np.abs(counts).max(), valid)


def _from_unix(counts: np.ndarray, sizes: np.ndarray, valid: Mask) -> Stamps:
    scale = np.select([sizes < 1e10, sizes < 1e13, sizes < 1e16], [1e6, 1e3, 1.0], 1e-3)
    wall = np.round(counts * scale).astype(np.int64)
    valid = valid & (wall < 130 * 365 * DAY) & (wall > -200 * 365 * DAY)
    return Stamps(wall, valid, np.zeros(len(wall), np.int64), "the stamps are read as Unix time.")


def _from_text(text: Column, order: str | None, place: Place) -> Stamps:
    # Cut at the first colon. Both halves repeat, so only their distinct values need parsing.
    halves = pc.split_pattern(pc.binary_join_element_wise(text, "", ":"), ":", max_splits=1)
    tails, tail_of = distinct(pc.list_element(halves, 1))
    timed = pc.not_equal(tails, "").to_numpy(zero_copy_only=False)[tail_of]
    heads, head_of = distinct(pc.list_element(halves, 0))
    del halves
    head_timed = np.zeros(len(heads), dtype=bool)
    head_timed[head_of] = timed
    parts = [
        _split_hour(*pair) for pair in zip(heads.to_pylist(), head_timed.tolist(), strict=True)
    ]
    dates, date_of = distinct(pa.chunked_array([[date for date, _ in parts]], pa.string()))
    days, used = read_days(
        dates.to_pylist(),
        order,
        lambda position: place(int(np.argmax(date_of[head_of] == position))),
    )
    hours = np.array([hour for _, hour in parts], dtype=np.int8)[head_of]
    days = days[date_of][head_of]

    rest, half, offsets, readable = _read_tails(pc.utf8_rtrim(tails, ":"))
    half = half[tail_of]
    valid = (days != NO_DAY) & (~timed | (readable[tail_of] & (hours >= 0) & (hours <= 24)))
    hours = np.where((half >= 0) & (hours <= 12), hours % 12 + half, hours)
    wall = days * DAY + hours.astype(np.int64) * HOUR + rest[tail_of]
    note = f"the dates are read with the {ORDER_NAMES[used]}." if used else ""

    zoned = ~np.isnan(offsets)[tail_of]
    if not (zoned & valid).any():
        return Stamps(wall, valid, note=note)
    unzoned = valid & ~zoned
    if unzoned.any() and (wall[valid] % DAY).any():
        raise InputError(
            f"{place(int(np.argmax(unzoned)))}: this time has no known UTC offset, while "
            "others have one. Give all of them an offset, or none."
        )
    return Stamps(wall, valid, np.nan_to_num(offsets).astype(np.int64)[tail_of], note)


def _split_hour(head: str, timed: bool) -> tuple[str, int]:
    if not timed:
        return head, 0
    match = _DATE_AND_HOUR.fullmatch(head)
    return (match[1], int(match[2])) if match else ("", -1)


def _read_tails(tails: pa.Array) -> tuple[IntArray, IntArray, np.ndarray, Mask]:
    """What follows the hour: microseconds, 0 or 12 for am or pm (else -1), offset, success."""
    parts = pc.extract_regex(tails, _AFTER_HOUR)

    def part(name: str) -> pa.Array:
        return pc.fill_null(pc.struct_field(parts, name), "")

    def number(digits: pa.Array) -> IntArray:
        return pc.utf8_lpad(digits, 1, "0").cast(pa.int64()).to_numpy()

    rest = number(part("minute")) * MINUTE + number(part("second")) * SECOND
    rest += number(pc.utf8_rpad(part("fraction"), 6, "0"))
    half = np.select([matches(part("half"), "[aA]"), matches(part("half"), "[pP]")], [0, 12], -1)
    zones, zone_of = distinct(pa.chunked_array([pc.utf8_upper(part("zone"))]))
    labels = zones.to_pylist()
    known = _ZONE_HOURS | ({"CST": -6} if "CDT" in labels else {})
    offsets = np.array([_offset(label, known) for label in labels], dtype=float)[zone_of]
    return rest, half.astype(np.int8), offsets, pc.is_valid(parts).to_numpy(zero_copy_only=False)


def _offset(label: str, known: dict[str, int]) -> float:
    """Minutes ahead of UTC; NaN for no zone, or for one that only names the wall clock."""
    if match := re.match(r"\(?(?:UTC|GMT)? ?([+-])(\d\d?):?(\d\d)?(?!\d)", label):
        return (-1 if match[1] == "-" else 1) * (60 * int(match[2]) + int(match[3] or 0))
    return 60 * known.get(label.strip("()[] "), np.nan)
