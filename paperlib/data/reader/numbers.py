"""A column of numbers with any decimal mark, thousands mark, currency sign or percent sign."""

import contextlib
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from paperlib._support.arrays import FloatArray, IntArray
from paperlib.data.reader.cells import MISSING, Column, as_text, distinct, is_text, matches, sample
from paperlib.data.reader.remarks import quote
from paperlib.data.reader.stamps import Place
from paperlib.errors import InputError

_SPACE = " \xa0\u2009\u202f"
# Not any three capitals, or DAX30 and DGS10 would be numbers.
_CODES = """USD EUR GBP GBX GBp JPY CHF CAD AUD NZD CNY CNH RMB HKD SGD TWD KRW INR IDR THB MYR PHP
    VND SEK NOK DKK ISK PLN CZK HUF RON RUB UAH TRY ILS AED SAR ZAR NGN EGP BRL MXN ARS CLP COP"""
CURRENCIES = frozenset(_CODES.split())
_CURRENCY = "|".join(
    [r"[A-Z]{0,2}[$€£¥₹₩₽₺₪฿¢￥]", *_CODES.split(), r"[Kk]r\.?|zł|Kč|Ft|S?Fr\.?|Rs\.?|Rp|円|元|원"]
)
# Python and Arrow read this pattern alike. A minus may come before or after the currency, or last.
_NUMBER = (
    rf"^'?(?P<before>[-−–+(]?)[{_SPACE}]*(?P<prefix>{_CURRENCY}|)[{_SPACE}]*(?P<inner>[-−–+(]?)"
    rf"(?P<digits>[.,]?[0-9](?:[0-9.,'’_{_SPACE}]*[0-9])?\.?)(?P<exponent>[eE][-+]?[0-9]+|)"
    rf"[{_SPACE}]*(?P<after>[-)]?)[{_SPACE}]*(?P<suffix>{_CURRENCY}|%|p|)(?P<close>\)?)$"
)
_IS_NUMBER = re.compile(_NUMBER)


def _layout(decimal: str, thousands: str) -> str:
    mark = f"[{thousands}'’_{_SPACE}]"
    # Groups of two before the last are the Indian style.
    grouped = rf"[1-9]\d{{0,2}}({mark}\d{{3}})+|[1-9]\d?({mark}\d\d)+{mark}\d{{3}}"
    return rf"^(\d*|{grouped})([{decimal}]\d*)?$"


_LAYOUTS = {"point": _layout(".", ","), "comma": _layout(",", ".")}


@dataclass(frozen=True)
class Numbers:
    """NaN where a cell is missing. `percent` if the cells carry a percent sign."""

    values: FloatArray
    percent: bool = False
    note: str = ""


def is_number(cell: str) -> bool:
    return _IS_NUMBER.match(cell) is not None


def is_negative(cell: str) -> bool:
    found = _IS_NUMBER.match(cell)
    return bool(found and re.search("[-−–(]", "".join(found.group("before", "inner", "after"))))


def unit_of(cell: str) -> str:
    """The currency or percent sign of a number, if it has one."""
    found = _IS_NUMBER.match(cell)
    return found["prefix"] + found["suffix"] if found else ""


def likelier_mark(cells: Iterable[str]) -> str:
    """The decimal mark that fits more of the numbers among these cells; the point if both do."""
    found = [match for match in map(_IS_NUMBER.match, set(cells)) if match]
    digits = [match["digits"] for match in found if not match["exponent"]]
    return max(_LAYOUTS, key=lambda mark: sum(bool(re.match(_LAYOUTS[mark], d)) for d in digits))


def skim_number(cell: str, decimal: str) -> float:
    """One cell as a number, or NaN.

    >>> skim_number("(1.500,25 €)", "comma"), skim_number("n/a", "point")
    (-1500.25, nan)
    """
    if found := _IS_NUMBER.match(cell):
        mark = "." if decimal == "point" or found["exponent"] else ","
        digits = re.sub(rf"[^\d{mark}]", "", found["digits"]).replace(",", ".")
        with contextlib.suppress(ValueError):
            size = float(digits + found["exponent"])
            return np.nan if size == np.inf else -size if is_negative(cell) else size
    return np.nan


def read_numbers(
    column: Column, decimal: str | None, missing: frozenset[str], place: Place
) -> Numbers:
    """The numbers of a column; any other text than a mark in `missing` is an error."""
    if not is_text(column):
        values = pc.cast(column, pa.float64(), safe=False).to_numpy()
        return Numbers(_without_codes(values, missing))
    text = as_text(column)
    # 1.011 could hold a thousands mark, but 1.01 and 0.011 settle that points are decimal.
    plain = any(re.fullmatch(r"-?(\d*\.(\d\d?|\d{4,})|(0|\d{4,})\.\d+)", c) for c in sample(column))
    if decimal == "point" or (plain and decimal is None):
        try:
            filled = pc.if_else(pc.equal(text, ""), None, text)
            return Numbers(_without_codes(filled.cast(pa.float64()).to_numpy(), missing))
        except pa.ArrowInvalid:
            pass  # some cell is more than a plain number
    cells, cell_of = distinct(text)
    numbers = _read_distinct(cells, decimal, missing, cell_of, place)
    return Numbers(_without_codes(numbers.values[cell_of], missing), numbers.percent, numbers.note)


def skim_numbers(column: Column) -> FloatArray:
    """The numbers of a column that may not be used, with NaN for whatever is not one."""
    text = as_text(column)
    with contextlib.suppress(pa.ArrowInvalid):
        return pc.if_else(pc.equal(text, ""), None, text).cast(pa.float64()).to_numpy()
    with contextlib.suppress(InputError):
        return read_numbers(pc.if_else(matches(text, _NUMBER), text, ""), None, MISSING, str).values
    return np.full(len(column), np.nan)


def _without_codes(values: FloatArray, missing: frozenset[str]) -> FloatArray:
    codes = [float(mark) for mark in missing - MISSING if re.fullmatch(r"-?\d+\.?\d*", mark)]
    return np.where(np.isin(values, codes), np.nan, values) if codes else values


def _read_distinct(
    cells: pa.Array, decimal: str | None, missing: frozenset[str], cell_of: IntArray, place: Place
) -> Numbers:
    def refuse(position: np.intp, reason: str) -> InputError:
        where = place(int(np.argmax(cell_of == position)))
        return InputError(f"{where}: {quote(cells[int(position)].as_py())} {reason}")

    absent = pc.is_in(pc.utf8_lower(cells), pa.array(missing)).to_numpy(zero_copy_only=False)
    infinite = matches(cells, r"(?i)^[-+]?inf(inity)?$")
    wanted = ~absent & ~infinite
    parts = pc.extract_regex(cells, _NUMBER)

    def part(*names: str) -> pa.Array:
        pieces = [pc.fill_null(pc.struct_field(parts, name), "") for name in names]
        return pc.binary_join_element_wise(*pieces, "")

    digits, signs = part("digits"), part("before", "inner", "after", "close")
    fits = {mark: matches(digits, layout) for mark, layout in _LAYOUTS.items()}
    # A workbook's own numbers arrive with an exponent, and are right whatever its text cells use.
    exact = matches(part("digits", "exponent"), r"^\d*\.\d+[eE]")
    readable = pc.is_valid(parts).to_numpy(zero_copy_only=False) & (fits["point"] | fits["comma"])
    readable &= matches(signs, r"^([-−–+]?|\(\))$")
    if (wanted & ~readable).any():
        raise refuse(
            np.argmax(wanted & ~readable),
            "is not a number. Correct it or, if it marks a missing value, name it with --missing.",
        )
    units = part("prefix", "suffix")
    marked = wanted & matches(units, ".")
    percent = wanted & matches(units, "%")
    if marked.any():
        first = units[int(np.argmax(marked))].as_py()
        odd = marked & pc.not_equal(units, first).to_numpy(zero_copy_only=False)
        if percent.any():
            odd |= wanted & ~percent & matches(digits, "[1-9]")
        if odd.any():
            raise refuse(np.argmax(odd), f"is not in {first} as other cells are. Use one unit.")

    def values_with(mark: str) -> FloatArray:
        kept = pc.replace_substring_regex(digits, r"[^\d.]" if mark == "point" else r"[^\d,]", "")
        kept = pc.if_else(exact, digits, pc.replace_substring(kept, ",", "."))
        spelled = pc.binary_join_element_wise(kept, part("exponent"), "")
        sizes = pc.if_else(wanted, spelled, None).cast(pa.float64()).to_numpy(zero_copy_only=False)
        return np.where(infinite, np.inf, np.where(matches(signs, "[-−–(]"), -sizes, sizes))

    misfits = {mark: wanted & ~exact & ~fit for mark, fit in fits.items()}
    note = ""
    if decimal is None and not any(misfit.any() for misfit in misfits.values()):
        decimal, note = _by_continuity(values_with("point"), values_with("comma"), digits)
        if decimal is None:
            raise refuse(
                np.argmax(wanted & matches(digits, "[.,]")),
                "may have a decimal mark or a thousands mark. Give --decimal point or comma.",
            )
    elif decimal is None:
        decimal = min(misfits, key=lambda mark: misfits[mark].sum())
        note = "the decimal mark is the comma." if decimal == "comma" else ""
    if misfits[decimal].any():
        raise refuse(
            np.argmax(misfits[decimal]),
            f"is not a number with a decimal {decimal}, as this column is read. Correct it, or "
            "change --decimal.",
        )
    return Numbers(values_with(decimal), bool(percent.any()), note)


def _by_continuity(
    point: FloatArray, comma: FloatArray, digits: pa.Array
) -> tuple[str | None, str]:
    """Settle a column such as 998, 1,002, in which every mark has three digits after it."""
    usable = np.isfinite(point) & (point != 0)
    if np.array_equal(point[usable], comma[usable]):
        return "point", ""
    example = quote(digits[int(np.argmax(usable & (point != comma)))].as_py())
    ranges = [np.ptp(np.log(np.abs(values[usable]))) for values in (point, comma)]
    if np.ptp(point[usable] / comma[usable]) < 1e-9 and np.all(point[usable] > 0):
        return "point", (
            f"{example} is read with the point as decimal mark (--decimal); returns from prices "
            "are the same either way."
        )
    if abs(ranges[0] - ranges[1]) < np.log(100):
        return None, ""
    mark = "point" if ranges[0] < ranges[1] else "comma"
    return mark, (
        f"{example} is read with the {mark} as decimal mark (--decimal), since otherwise the "
        "values would jump a thousandfold."
    )
