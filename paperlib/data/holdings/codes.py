"""Currencies as codes, and as signs, tickers' endings and the names of rates give them."""

import re
from collections.abc import Collection, Iterable

from paperlib.data.reader.numbers import CURRENCIES
from paperlib.data.reader.remarks import quote
from paperlib.errors import InputError

US_TICKER = r"[A-Z]{1,5}([-./][A-C])?"
# Some exchanges quote in hundredths of a currency.
CENTS = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS"}
# The endings by which data vendors mark a ticker's exchange.
_EXCHANGES = {
    "EUR": "DE F BE DU HM MU SG XETRA PA AS BR MI MC LS VI HE IR AT",
    "GBP": "L LSE UK",
    "JPY": "T JP",
    "CHF": "SW VX",
    "CAD": "TO V NE",
    "CNY": "SS SZ",
    "INR": "NS BO",
    "KRW": "KS KQ",
    "TWD": "TW TWO",
    "AUD": "AX AU",
    "USD": "US",
    **{"HKD": "HK", "SGD": "SI", "NZD": "NZ", "SEK": "ST", "NOK": "OL", "DKK": "CO", "PLN": "WA"},
    **{"CZK": "PR", "HUF": "BD", "TRY": "IS", "ILS": "TA", "ZAR": "JO", "BRL": "SA", "MXN": "MX"},
    **{"IDR": "JK", "THB": "BK", "MYR": "KL", "SAR": "SR", "ARS": "BA", "CLP": "SN"},
}
_BY_ENDING = {ending: code for code, endings in _EXCHANGES.items() for ending in endings.split()}
# Terminals have codes of their own, as in "7203 JP Equity".
_TERMINAL = {
    "USD": "US UN UW UQ",
    "EUR": "GR GY FP NA IM SM SQ BB FH AV PL ID",
    **{"GBP": "LN", "JPY": "JP JT", "CHF": "SW SE VX", "CAD": "CN CT", "AUD": "AU AT", "HKD": "HK"},
    **{"SEK": "SS", "NOK": "NO", "DKK": "DC", "KRW": "KS", "TWD": "TT", "INR": "IN", "SGD": "SP"},
}
# What a sign may stand for, the usual meaning first.
_SIGNS = {
    "$": "USD CAD AUD NZD HKD SGD TWD MXN",
    "¥": "JPY CNY",
    "kr": "SEK NOK DKK ISK",
    **{"€": "EUR", "£": "GBP", "p": "GBX", "GBp": "GBX", "₹": "INR", "₩": "KRW", "円": "JPY"},
    **{"US$": "USD", "C$": "CAD", "CA$": "CAD", "A$": "AUD", "AU$": "AUD", "HK$": "HKD"},
    **{"NZ$": "NZD", "S$": "SGD", "R$": "BRL", "zł": "PLN", "Fr.": "CHF", "RMB": "CNY"},
}
_PAIR = re.compile(
    r"(?:[A-Z]+:|\^)?([A-Z]{3})[-/._ ]?([A-Z]{3})(?:=X?| CURNCY|\.FOREX)?|([A-Z]{3})=X"
)


def whole(code: str) -> str:
    return CENTS.get(code, code)


def worth(code: str) -> float:
    """One unit of `code` in its whole currency."""
    return 0.01 if code in CENTS else 1.0


def pairs_among(assets: Collection[str]) -> dict[tuple[str, str], str]:
    """The columns that give the price of a first currency in a second.

    >>> pairs_among(["EUR/USD", "JPY=X", "BTCUSD"])
    {('EUR', 'USD'): 'EUR/USD', ('USD', 'JPY'): 'JPY=X'}
    """
    found = {}
    for name in assets:
        if match := _PAIR.fullmatch(str(name).upper()):
            pair = ("USD", match[3]) if match[3] else (match[1], match[2])
            if CURRENCIES.issuperset(pair):
                found[pair] = name
    return found


def exchange_currency(name: str) -> str:
    """The currency that a name's ending gives.

    >>> [exchange_currency(name) for name in ("7203.T", "BTC-EUR", "SAP GY Equity", "BRK.B")]
    ['JPY', 'EUR', 'EUR', '']
    """
    if (code := re.search(r"\w[-/ ]\(?([A-Z]{3})\)?$", name)) and not pairs_among([name]):
        return code[1] if code[1] in CURRENCIES else ""
    if venue := re.search(r"(?i) (\w\w) equity$", name):
        return next((c for c, own in _TERMINAL.items() if venue[1].upper() in own.split()), "")
    return _BY_ENDING.get(name.rpartition(".")[2].upper(), "") if "." in name else ""


def checked_code(code: str, flag: str) -> str:
    text = str(code).strip()
    text = _SIGNS[text] if text in _SIGNS and " " not in _SIGNS[text] else text.upper()
    if text not in CURRENCIES and text not in CENTS:
        raise InputError(f"{flag} takes a currency's code, such as USD or EUR, not {quote(code)}.")
    return text


def code_of(written: str, around: Iterable[str] = (), unknown: bool = True) -> str:
    """The code of a sign such as $. A code beside it, or else the currencies `around`, may tell."""
    sign, _, beside = written.partition(" ")
    usual, *others = meanings(sign) or [""]
    if beside in others:
        return beside
    seen = {usual, *others}.intersection(around)
    return seen.pop() if len(seen) == 1 and not unknown else usual


def meanings(sign: str) -> list[str]:
    """The codes that a sign may stand for, the usual one first."""
    return _SIGNS.get(sign, sign).split()
