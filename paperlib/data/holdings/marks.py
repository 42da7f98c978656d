"""What the rest of its row says of a position: short, cash, an option or a future."""

import math
import re

from paperlib.data.holdings.codes import US_TICKER
from paperlib.data.holdings.columns import Row
from paperlib.data.holdings.vocabulary import CASH_WORDS, MONEY_FUND, is_cash
from paperlib.data.reader.cells import MISSING
from paperlib.data.reader.numbers import CURRENCIES, is_negative
from paperlib.data.reader.remarks import quote
from paperlib.data.reader.vocabulary import fold, key
from paperlib.errors import InputError

_SIDE = r"(position|trade)?(side|direction)|long(or)?short|ls|buy(or)?sell|bs"
_SHORT = r"(sell|sold)?short(s|sell|sale|position)?"
_SELL, _BUY = rf"{_SHORT}|s|ss|sh|sell|sold|sld", r"long|l|b|buy|bought|bot"
# Under these, "Short" is the side. Under the next it is the time for which a lot has been held.
_TYPE, _TERM = r"position|(position|account)?type", r"term|period|duration|maturity|gain|tax"
_OPTION = (
    r"(equity|stock|futures?)?(and)?(index)?(puts?|calls?|options?|opt|fop|warrants?)(options?)?"
)
_OPTION += "|optionsonfutures"
_FUTURE = r"(equity|index|commodity|currency|fx|bond)*(futures?|fut|swaps?|cfds?|forwards?)"
# Not "Type" alone: under it, "Cash" may be the kind of account that holds a share.
_CLASS = r"(asset|security|sec|instrument|investment|product|holding)(class|type|category|group)|"
_CLASS += "class|category|sector|anlageklasse|gattung"
_CASH_CLASS = r"(cash|moneymarket)(and|or)?(cash)?(equivalents?|moneymarket|funds?)*|"
_CASH_CLASS += "cashcollateral.*"
_SECURITY = r"(common)?(equit(y|ies)|stocks?|shares)|etfs?|bonds?|fixedincome"
_HELD = rf"({_SECURITY}|securities|investments|(open)?positions?|holdings|book|sales?|sold)*"
_SECTION = rf"{_HELD}(?P<side>long|short)s?{_HELD}(continued)?"
# A contract's description has its expiry, which that of a fund of futures or of calls has not.
_EXPIRY = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W{0,2}\d\d|\d[-/]\d\d?[-/]\d"
_CALLED_OPTION = r"\b(put|call)\b|\d ?[pc]$|\b[pc] ?\d+(\.\d+)?$"
_CALLED_FUTURE = r"\b(fut|futures?|e-?mini)\b"


def side_of_section(title: str) -> str:
    """The side that a title gives its rows: "long", "short", "unclear" or none.

    >>> [side_of_section(t) for t in ("Stocks sold short", "Short-term notes", "Short ideas")]
    ['short', '', 'unclear']
    """
    words = re.sub(r"short\W*(term|duration|dated|maturity)", "term", fold(title))
    if found := re.fullmatch(_SECTION, re.sub("[^a-z]", "", words)):
        return found["side"]
    return "unclear" if re.search(r"\bshort(s|ed)?\b|leerverk", words) else ""


def is_title(text: str) -> bool:
    """Whether the text names a kind of holding."""
    kinds = f"{_SECURITY}|{_OPTION}|{_FUTURE}|{_CASH_CLASS}|funds|other"
    return bool(side_of_section(text) or re.fullmatch(kinds, key(text)))


def is_marked_short(place: str, row: Row) -> bool:
    """Whether a cell makes the position short. A wrong sign is never risked on a guess."""
    short = False
    for heading, cell in row.beside():
        topic, word = key(heading), key(cell)
        if re.fullmatch(_SIDE, topic) and cell.lower() not in MISSING:
            sells = is_negative(cell) or re.fullmatch(_SELL, word) is not None
            if not (sells or re.fullmatch(rf"{_BUY}|10*(e0+)?|cash", word)):
                raise InputError(
                    f"{place}: {quote(cell)} under {quote(heading)} is neither Long nor Short. "
                    "Write one of them."
                )
            short |= sells
        elif re.fullmatch(_TYPE, topic) and re.fullmatch(_SHORT, word):
            short = True
        elif re.fullmatch(rf"{_SHORT}|sell", word) and not re.search(
            f"{_TERM}|rating|recommend", topic
        ):
            raise InputError(
                f"{place}: {quote(cell)} under {quote(heading)} may mark a short position. If it "
                "does, head that column Side. If not, delete the column."
            )
    return short


def as_cash(row: Row, name: str, section: str, priced: bool) -> str | None:
    """None unless the row is cash. Then the doubt about it, if there is any."""
    description, classes = row.text("description"), _classes(row)
    if any(re.fullmatch(_SECURITY, word) for word in classes) and not is_cash(name):
        return None
    words, price, each = fold(f"{name} / {description}"), row.figure("price"), row.value_per_share
    classed = any(re.fullmatch(_CASH_CLASS, word) for word in classes)
    classed |= name in CURRENCIES and bool({"currency", "forex", "fx"}.intersection(classes))
    called = classed or is_cash(description) or bool(re.search(MONEY_FUND, words))
    at_one = _near(each if math.isnan(price) else price, 1)
    if priced:
        return "" if (called and at_one) or (classed and name in CURRENCIES) else None
    at_par = at_one or (_near(each, 1) and price == 100)  # funds quote cash as they do a bond
    unquoted = math.isnan(each) and math.isnan(price)
    # CASH, COP and NOK are tickers too.
    if is_cash(name) or name in CURRENCIES:
        if called or at_par or re.search(CASH_WORDS, fold(description)):
            return ""
        if is_cash(name) and (unquoted or not description):
            ticker = description and re.fullmatch("[A-Z]{1,5}", name)
            return f"is counted as cash, though it is called {quote(description)}" * bool(ticker)
        return None
    if called:
        counted = row.columns.kind == "shares" and row.text("shares") and not is_cash(description)
        return "is counted as cash at 1 a share, since it has no price" * bool(counted and unquoted)
    # Other cells may speak of the account, and so count only for a row that stands at par.
    if at_par and any(re.search(MONEY_FUND, fold(cell)) for _, cell in row.beside()):
        return ""
    uncounted = "shares" in row.columns.places and unquoted and not row.text("shares")
    if (at_par or uncounted) and re.search(CASH_WORDS, f"{words} / {fold(section)}"):
        return ""
    return "is counted as cash, since its price is 1" if _near(price, 1) else None


def option_fault(row: Row) -> str:
    """What shows the row to be an option, which may be listed under the name of its asset."""
    for heading, cell in row.beside():
        struck = re.fullmatch("putcall|callput|strike(price)?", key(heading))
        called = _expires(cell, _CALLED_OPTION) or re.search(r"\d{6}[CP]\d{8}$", cell)
        if called or re.fullmatch(_OPTION, key(cell)) or (struck and key(cell).strip("0e")):
            return (
                f"is an option ({quote(cell)} under {quote(heading)}), which does not move as its "
                "asset does. Hold its delta in the asset as a plain row"
            )
    return ""


def bond_fault(row: Row, name: str) -> str:
    """What shows the row to be a bond under its issuer's ticker. A fund of bonds has shares."""
    each, price = row.value_per_share, row.figure("price")
    if not re.fullmatch(US_TICKER, name) or _near(each, price, 0.02):
        return ""
    for heading, cell in row.beside():
        terms = re.fullmatch("maturity(date)?|coupon(rate)?|(par|face)(value)?", key(heading))
        classed = re.search("bond|fixedincome", key(cell)) and _near(100 * each, price, 0.05)
        if classed or (terms and key(cell).strip("0e")) or _expires(cell, r"\d ?% "):
            return (
                f"is a bond ({quote(cell)} under {quote(heading)}), which does not move as the "
                f"share {quote(name)} does. Put its ISIN in place of the ticker, and add its prices"
            )
    return ""


def is_future(row: Row, section: str) -> bool:
    """Whether the row is a contract whose value says nothing of its exposure."""
    named = any(re.fullmatch(_FUTURE, word) for word in (*_classes(row), key(section)))
    named |= _expires(row.text("description"), _CALLED_FUTURE)
    named |= re.fullmatch(r"/\w+[FGHJKMNQUVXZ]\d\d?", row.text("name")) is not None
    return named or (row.figure("value") == 0 and abs(row.figure("notional")) > 0)


def notional_of(row: Row) -> float:
    """The size of a future's exposure; NaN if the row does not tell."""
    units = abs(row.figure("shares") * row.figure("price"))
    value = abs(row.figure("value"))
    # Without a multiplier, a value is the notional if it is a round multiple of the units.
    whole = value > 0 and (
        not row.text("shares") or (units > 0 and _near(value / units, round(value / units), 1e-4))
    )
    sizes = (abs(row.figure("notional")), units * row.figure("multiplier"), value * whole)
    return next((size for size in sizes if size > 0), math.nan)


def _expires(text: str, kind: str) -> bool:
    return bool(re.search(kind, text.lower()) and re.search(_EXPIRY, text.lower()))


def _classes(row: Row) -> list[str]:
    return [
        key(cell)
        for heading, cell in row.beside()
        if re.fullmatch(_CLASS, key(heading))
        or (key(heading) == "type" and (key(cell) != "cash" or not row.text("shares")))
    ]


def _near(number: float, other: float, within: float = 0.002) -> bool:
    return math.isclose(number, other, rel_tol=within)
