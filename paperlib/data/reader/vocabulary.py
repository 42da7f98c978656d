"""What column headings mean, across vendors and languages."""

import re
import unicodedata
from enum import IntEnum
from functools import lru_cache


class Field(IntEnum):
    """The content of a column. Of several that could be the price, the lowest is taken."""

    ADJUSTED = 0
    CLOSE = 1
    PRICE = 2
    RETURN = 3
    VALUE = 4  # says nothing of whether it is a price
    BID = 5
    ASK = 6
    RANGE = 7  # open, high or low: evidence of bars, but OPEN and LOW are tickers too
    OTHER = 8  # never a price


def fold(text: str) -> str:
    """Lower case without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=1 << 16)
def key(heading: str) -> str:
    """A heading without case, accents, punctuation, numbering or an aside in brackets."""
    aside = r"^\d+[a-z]?\. |^\(\w+\) (?=\w)|(?<=\S)\s*[(\[][^)\]]*[)\]]$"
    return re.sub(r"[\W_]+", "", re.sub(aside, "", fold(heading).strip()))


def _keys(text: str) -> tuple[str, ...]:
    return tuple(key(word) for word in text.split())


# A heading is one of these words, perhaps with qualifiers around it.
_FIELD_WORDS = {
    Field.ADJUSTED: "adjusted totalreturnindex totreturnindexgrossdvds",
    Field.CLOSE: """close closing closelast last lastsale trdprc1 prccd prccm clsprc schluss zuletzt
        letzter clôture dernier fermeture cierre último chiusura fechamento slot slotkoers
        zamknięcie ostatnio stängning stängningskurs senaste kapanış şimdi закрытие 收盘 收盤 終値
        종가""",
    Field.PRICE: """price prices px prc settle settlement nav mid midpoint netassetvalue ltp kurs
        preis cours prix precio prezzo preço koers cena цена 价格""",
    Field.RETURN: """return returns ret logreturn logreturns logret lnret simplereturn simplereturns
        totalreturn pctchange pctreturn returnpct rendite rendement""",
    Field.VALUE: "value values obsvalue rate level indexvalue indexlevel wert valeur valor",
    Field.BID: "bid",
    Field.ASK: "ask offer",
    Field.RANGE: """open opening high low max min opnprc hiprc loprc askhi bidlo prcod prchd prcld
        eröffnung eröffnungskurs erster hoch tief ouverture ouv plushaut plusbas haut bas apertura
        abertura máximo mínimo máxima mínima massimo otwarcie najwyższy najniższy откр макс мин
        开盘 最高 最低 始値 高値 安値 시가 고가 저가""",
    Field.OTHER: """volume vol volumen wolumen tickvol tickvolume size qty quantity quoteqty shares
        sharestraded turnover umsatz stücke trades numberoftrades vwap openint openinterest change
        chg changepercent dividend dividends dividendamount divcash stocksplits splits splitfactor
        splitratio splitcoefficient capitalgains marketcap prevclose previousclose shrout cfacpr
        cfacshr ajexdi retx exchange side condition conditions year month week weekday объем 成交量
        成交额 出来高 거래량""",
}
_FIELDS = {word: field for field, words in _FIELD_WORDS.items() for word in _keys(words)}

_ADJUSTED = fold(
    "(split|div|dividend|and)*adj(usted)?|bereinigt(er)?|ajust(ad[oa]|ee?)|aggiustat[ao]|fixed|"
    "rettificat[ao]|justerad|調整(後|値|済み?)?|调整后?|修正|[前后後]?[复復][权權]|수정"
)
_NEUTRAL = "(price|prc|px|kurs|traded?|official|best|mid|daily|dly|mth|tages|unadj(usted)?|价|價)+"
# Moving averages, realised variances and their kin, which carry the length of their window.
_INDICATOR = r"reali[sz]ed.?v|\b(rsv|bpv|medrv)\b|"
_INDICATOR += r"\b([sew]?ma|[se]?mavg|rsi|rv)[ (]*\d{1,3}(?![\d.])|moving.?av|bollinger|\bmacd\b"

DATE_WORDS = _keys(
    """date dates datetime timestamp time tradedate tradingdate tradingday pricedate datadate
    observationdate timeperiod period day month opentime localtime gmttime dlycaldt caldt mthcaldt
    dtyyyymmdd yyyymmdd dt ts unix unixtime unixtimestamp epoch asof asofdate effectivedate datum
    zeit zeitstempel fecha data dato tarih päivä дата 日期 交易日期 时间 日付 年月日 날짜 일자"""
)
CLOCK_WORDS = _keys("time tod timem hhmm hhmmss uhrzeit zeit heure hora ora czas время 时间 時刻")

# In order of preference. Those of the second group name the asset only if they behave like it.
ASSET_WORDS = _keys(
    """ticker tickers symbol symbols tic symroot sym asset instrument security ric stock pair
    tscode permno gvkey isin cusip sedol wkn"""
)
LOOSE_ASSET_WORDS = _keys("name company code variable series seriesid fund index currency id key")

NON_ASCII_WORDS = frozenset(
    word
    for word in " ".join([*_FIELD_WORDS.values(), *DATE_WORDS]).split()
    if not word.isascii() and len(word) > 1
)


@lru_cache(maxsize=1 << 16)
def field_of(heading: str) -> Field | None:
    """The meaning of a whole heading, such as "Adj. Close", "BidClose" or "Close Price (USD)"."""
    text = re.sub(r"\((bid|ask)\)", r"\1", fold(heading).replace("_", " "))
    if re.search(_INDICATOR, text):
        return Field.OTHER
    word = re.sub("(?<=.)(in)?(usd|eur|gbp|chf|jpy|rub|cny)$", "", key(text))
    if letter := re.fullmatch(r"(bid|ask|mid)\W([ohlc])", text):
        word = letter[1] + ("close" if letter[2] == "c" else "open")
    field, side = _FIELDS.get(word), re.search("^(bid|ask)|(bid|ask)$", word)
    # Qualifiers come off one kind at a time, since "price" and "bid" can also be all there is.
    for mark in (f"(?<!un)({_ADJUSTED})", f"^{_NEUTRAL}(?=.)", f"(?<=.){_NEUTRAL}$", "bid|ask"):
        if field is None:
            field = _FIELDS.get(word := re.sub(mark, "", word))
            if field == Field.VALUE:  # "Trade Value" is turnover, and "Mid Value" a portfolio
                return None
    if field not in (Field.CLOSE, Field.PRICE):
        return field
    if side:
        return Field[side[0].upper()]
    if re.search(r"(un|non|not)\W?(adj|ber)|[不未]", text):
        return Field.PRICE  # so that a plain close beside it wins
    return Field.ADJUSTED if re.search(_ADJUSTED, text) else field


def split_heading(heading: str) -> tuple[str, Field] | None:
    """The asset and field in a heading such as "AAPL.Close" or "('Close', 'AAPL')"."""
    gaps = list(
        re.finditer(
            r"[\s._:,|/'()\-]+|(?<=\w)(?=Open|High|Low|Close|Adj|Vol)|(?<=[a-z])(?!Mid)(?=[A-Z])",
            heading,
        )
    )
    halves = [(heading[: gap.start()], heading[gap.end() :]) for gap in gaps[:12]]
    # The longest field goes first, so that "AAPL Adj Close" is not the close of "AAPL Adj".
    for asset, rest in [*halves, *((right, left) for left, right in reversed(halves))]:
        field = field_of(rest)
        if field is not None and (name := asset.strip("<('_) >")):
            return name, field
    return None


def is_date_word(heading: str) -> bool:
    """Whether a heading names a date, as "Date", "Date.1" and "time_utc" do."""
    return re.sub(r"(utc|gmt|ms|\d+)$", "", key(heading)) in DATE_WORDS
