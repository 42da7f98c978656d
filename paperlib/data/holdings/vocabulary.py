"""What the headings and labels of a list of holdings mean, across brokers and languages."""

import re
from functools import lru_cache

from paperlib.data.reader.numbers import CURRENCIES
from paperlib.data.reader.vocabulary import ASSET_WORDS, fold, key

_CODES = "|".join(sorted(code.lower() for code in CURRENCIES))
# In order of preference: a value needs no price, and a weight tells of no money.
KINDS = {
    "value": r"(market|mkt|mark|cur|curr|current|present|position|holdings?|net|total|ending|end|"
    r"closing|base|fair)*(values?|val|valuation)(in)?(base(currency|ccy)?)?|mv|(net|market)?"
    r"(exposure|notional)|(markt|kurs|gesamt|depot|aktueller)?(wert|waarde)|valeur|valorisation|"
    r"valor(demercado|total|actual)?|(contro)?valore|(marknads)?varde|wartosc",
    "shares": r"(numberof|noof)?(shares|units)(held|owned|par(value)?)?|(quantity|qty)(held)?|"
    r"stuck(e|zahl)?(nom(inal)?)?|anzahl|bestand|aa?ntal|quantit[ea]|cantidad|quantidade",
    "weights": r"(portfolio|current|actual|target)?(weights?|weighting|allocation)(pct|percent)?|"
    r"pct|percent|(percent|pct)?of(portfolio|account|acct|funds?|nav|netassets)|"
    r"(gewicht(ung)?|anteil)(in)?|weging|poids|peso",
    "": r"amounts?|positions?|holdings?|size",
}
NOTIONAL = r"(net|market)?(notional|exposure)(value|amount)?(in)?([a-z]{3})?"
_SPOKEN = {
    "USD": "usdollars?|unitedstatesdollars?",
    "EUR": "euros?(currency)?",
    "GBP": "(british|uk)?pounds?sterling|britishpounds?|sterling",
    "JPY": "(japanese)?yen",
    "CHF": "swissfrancs?",
    "CAD": "canadiandollars?",
    "AUD": "australiandollars?",
    "NZD": "newzealanddollars?",
    "HKD": "hongkongdollars?",
    "SGD": "singaporedollars?",
    "SEK": "swedishkron(a|or)",
    "NOK": "norwegiankroner?",
    "DKK": "danishkroner?",
}
_CASH = (
    rf"({_CODES})?(net|free|settled|available|uninvested)?cash((and)?(cash)?(equivalents?|"
    rf"investments|other)|balance|account|position|collateral)?(in)?({_CODES})?|"
    r"pendingactivity|(net)?otherassets((and|less)?liabilities)?(net)?|margin(balance|loan|debit)|"
    r"bargeld|barbestand|barmittel|liquiditat|liquidites|especes|efectivo|liquidita|contanten"
)
# A fund or an account that says this of itself is cash.
MONEY_FUND = (
    r"money ?(market|mkt|fund)|\bmmf\b|\bsweep\b|geldmarkt|\bcash (fund|balance|equivalent)|"
    r"\b(bank|cash|checking|savings|current|deposit|core) (account|deposit)|konto\b|tagesgeld"
)
# These words are in companies' names too, so the row must also have no price of its own.
CASH_WORDS = r"\b(cash|money|deposits?|liquidity|reserves?|currency|accrued|pending|receivables?)\b"
_SUM = r"(sub|grand)?(totals?|totale|totaal|totalt|sum|summe|summa)|gesamt\w*|zwischensumme"
# Not all that starts with "Total", as a company and many a fund do.
_TOTAL = (
    rf"(account|portfolio|positions?|holdings|net|overall)?({_SUM})(of|for|in)?(all)?"
    r"(portfolio|accounts?|equit(y|ies)|stocks|longs?|shorts?|positions|holdings|investments|"
    rf"securities|(net)?assets)?((market)?value)?({_CODES})?|subtotal.*|netassets|"
    r"(net)?(account|portfolio|asset|liquidation)value|netliquidation|depotwert"
)


@lru_cache(maxsize=1 << 12)
def kind_of(heading: str) -> str | None:
    """The key in `KINDS` of the amounts under this heading; None if it heads no amounts."""
    word = re.sub(f"(?<=.)(in)?({_CODES})$", "", key(heading))
    kind = next((kind for kind, pattern in KINDS.items() if re.fullmatch(pattern, word)), None)
    return "weights" if heading == "%" or ("%" in heading and kind == "value") else kind


def is_identifier(heading: str) -> bool:
    """Whether the heading is that of a code for the row's own security."""
    word = key(heading.partition("/")[0])
    pattern = r"(holding|security|stock|issuer)?(ticker|symboo?l|isin|cusip|sedol|wkn|ric)"
    return re.fullmatch(pattern, word) is not None


def names_assets(heading: str) -> bool:
    return key(heading) in ASSET_WORDS or is_identifier(heading)


def is_cash(name: str) -> bool:
    """Whether the whole name means cash, as "USD Cash" and "Japanese yen" do."""
    return re.fullmatch(_CASH, key(name)) is not None or bool(_spoken(name))


def is_debt(name: str) -> bool:
    """Whether a balance of that name is owed, whatever its sign."""
    pattern = r"(margin|bank)?(loans?|debit|debt|borrowings?|overdraft)(balance|payable)?"
    return re.fullmatch(f"{pattern}({_CODES})?|liabilities", key(name)) is not None


def is_aside(title: str) -> bool:
    """Whether the title is that of an excerpt of the holdings, or of what is not held."""
    pattern = r"\bwatch(ing| ?lists?)?$|\bwatch ?list|\borders\b|\b(closed|sold) positions|"
    pattern += r"\b(top|largest)\b.*\b(holdings|positions|movers|\d+|ten|five)\b|^benchmark"
    return re.search(pattern, fold(title)) is not None


def is_total(name: str) -> bool:
    return re.fullmatch(_TOTAL, key(name)) is not None


def mentions_total(name: str) -> bool:
    return re.search(rf"\b({_SUM})\b", fold(name)) is not None


def currency_in(text: str) -> str:
    """The one currency that a heading or the name of cash gives, as a code or a sign.

    >>> [currency_in(text) for text in ("Value in EUR", "value ($)", "Swiss franc", "EUR/USD")]
    ['EUR', '$', 'CHF', '']
    """
    words = re.findall("[A-Za-z]+", text)
    # "Try" and "Cad" are words, unless they end a heading such as value_cad or MarketValueCAD.
    codes = {word for word in words if word in CURRENCIES}
    if last := re.search(f"(?:value|cash)(?:in)?({_CODES})$|^({_CODES})cash", key(text)):
        codes = codes or {(last[1] or last[2]).upper()}
    found = codes or set(re.findall(r"(?:\b[A-Z]{1,2})?[$€£¥₹]", text))
    return found.pop() if len(found) == 1 else _spoken(text)


def _spoken(name: str) -> str:
    return next((code for code, words in _SPOKEN.items() if re.fullmatch(words, key(name))), "")
