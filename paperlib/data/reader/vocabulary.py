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
    """A heading without case, accents, punctuation, numbering or a unit in brackets."""
    bare = re.sub(r"^\d+[a-z]?\. |(?<=\S)\s*[(\[][^)\]]*[)\]]$", "", fold(heading).strip())
    return re.sub(r"[\W_]+", "", bare)


def _keys(text: str) -> tuple[str, ...]:
    return tuple(key(word) for word in text.split())


_FIELD_WORDS = {
    Field.ADJUSTED: """adjclose adjustedclose closeadj closeadjusted adjusted adjprice adjlast
        adjustedprice adjustedclosing adjclosing totalreturnindex totreturnindexgrossdvds
        schlusskursbereinigt bereinigterschlusskurs cierreajustado fechamentoajustado
        clôtureajustée chiusuraaggiustata 調整後終値 修正終値""",
    Field.CLOSE: """close closing closelast last lastsale lasttrade lasttraded pxlast priceclose
        officialclose trdprc1 dlyclose prccd prccm clsprc schluss schlusskurs zuletzt letzter
        clôture dernier fermeture cierre último ultimo chiusura fechamento slot slotkoers
        zamknięcie ostatnio stängning stängningskurs senaste kapanış şimdi закрытие 收盘 收盘价
        收盤 收盤價 終値 종가""",
    Field.PRICE: """price prices px prc dlyprc mthprc tradeprice settle settlement nav mid midpoint
        netassetvalue ltp kurs preis cours prix precio prezzo preço koers cena цена 价格""",
    Field.RETURN: """return returns ret dlyret mthret logreturn logreturns logret lnret
        simplereturn simplereturns dailyreturn dailyreturns totalreturn pctchange pctreturn
        returnpct rendite rendement""",
    Field.VALUE: "value values obsvalue rate level indexvalue indexlevel wert valeur valor",
    Field.BID: "bid pxbid bestbid",
    Field.ASK: "ask pxask bestask offer",
    Field.RANGE: """open opening high low pxopen pxhigh pxlow openprc askhi bidlo prcod prchd prcld
        adjopen adjhigh adjlow eröffnung eröffnungskurs erster hoch tief tageshoch tagestief
        ouverture ouv plushaut plusbas haut bas apertura abertura máximo mínimo máxima mínima
        massimo minimo otwarcie najwyższy najniższy откр макс мин 开盘 开盘价 最高 最高价 最低
        最低价 始値 高値 安値 시가 고가 저가""",
    Field.OTHER: """volume vol volumen wolumen adjvolume pxvolume tickvol tickvolume bidvolume
        askvolume bidsize asksize size qty quantity quoteqty shares sharestraded turnover umsatz
        stücke trades numberoftrades vwap openint openinterest change chg changepercent
        dividend dividends dividendamount divcash stocksplits splits splitfactor splitratio
        splitcoefficient capitalgains marketcap prevclose previousclose shrout cfacpr cfacshr
        ajexdi retx exchange side condition conditions объем 成交量 成交额 出来高 거래량""",
}
_FIELDS = {word: field for field, words in _FIELD_WORDS.items() for word in _keys(words)}

_ADJUSTED = r"(split|div|dividend|and)*adj(usted)?(close|price)+|(close|price)+(split)?adj(usted)?"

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
    """The meaning of a whole heading, such as "Adj. Close", "<CLOSE>" or "Close Price (USD)"."""
    if re.fullmatch(_ADJUSTED, re.sub(r"[\W_]+", "", fold(heading))):
        return Field.ADJUSTED
    word = key(heading)
    bare = re.sub(r"(?<=.)(price)?(in)?(usd|eur|gbp|chf|jpy)?$", "", word)
    return _FIELDS.get(word, _FIELDS.get(bare))


def split_heading(heading: str) -> tuple[str, Field] | None:
    """The asset and field in a heading such as "AAPL.Close" or "('Close', 'AAPL')"."""
    gaps = list(re.finditer(r"[\s._:,|/'()\-]+", heading))[:12]
    halves = [(heading[: gap.start()], heading[gap.end() :]) for gap in gaps]
    # The longest field goes first, so that "AAPL Adj Close" is not the close of "AAPL Adj".
    for asset, rest in [*halves, *((right, left) for left, right in reversed(halves))]:
        field = field_of(rest)
        if field is not None and (name := asset.strip("(') ")):
            return name, field
    return None


def is_date_word(heading: str) -> bool:
    """Whether a heading names a date, as "Date", "Date.1" and "time_utc" do."""
    return re.sub(r"(utc|gmt|ms|\d+)$", "", key(heading)) in DATE_WORDS
