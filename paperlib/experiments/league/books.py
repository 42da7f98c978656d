"""The league's books: the positions whose risk is forecast."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from paperlib._support.messages import did_you_mean
from paperlib.errors import InputError

SINGLE, LONG, LONG_SHORT = "One asset", "Long", "Long-short"
OWN = "Your portfolios"

# A joint model of more assets than this is too slow for the slow entrants.
_MOST_FOR_SLOW = 30


@dataclass(frozen=True)
class Book:
    """Fixed shares of capital in some assets, restored every period."""

    name: str
    group: str
    """Its asset class."""
    weights: Mapping[str, float]
    """By the assets' columns; negative for a short position."""
    for_slow: bool = False
    """Whether the slow entrants forecast it too."""

    @property
    def kind(self) -> str:
        """One asset, long or long-short."""
        if len(self.weights) == 1:
            return SINGLE
        return LONG_SHORT if min(self.weights.values()) < 0 else LONG


def _sides(long: Sequence[str], short: Sequence[str] = ()) -> dict[str, float]:
    """One unit of capital in equal parts on each side."""
    return {a: 1 / len(long) for a in long} | {a: -1 / len(short) for a in short}


def _of_set(source: str, group: str, singles: str, portfolios: Mapping[str, str]) -> list[Book]:
    """A portfolio is written as its long assets, then a slash and its short ones."""
    books = []
    for name, held in ({asset: asset for asset in singles.split()} | dict(portfolios)).items():
        sides = [[f"{source}:{asset}" for asset in side.split()] for side in held.split("/")]
        books.append(Book(name, group, _sides(*sides), name in _FOR_SLOW))
    return books


# One asset of each class, and five small portfolios.
_FOR_SLOW = {"SP500", "AAPL", "Food", "USD", "Brent"}
_FOR_SLOW |= {"Health stocks", "Defensive industries", "Europe", "Banks less oil", "Carry"}

_STOCKS = "AAPL AMD BAC BBY CVX GE HD JNJ JPM KO LLY MRK MSFT PEP PFE PG RRC UNH WMT XOM"
_HEALTH = "JNJ LLY MRK PFE UNH"
_INDUSTRIES = (
    "Food Beer Smoke Games Books Hshld Clths Hlth Chems Txtls Cnstr Steel FabPr ElcEq Autos Carry "
    "Mines Coal Oil Util Telcm Servs BusEq Paper Trans Whlsl Rtail Meals Fin Other"
)
_CYCLICAL, _DEFENSIVE = "Autos Chems Cnstr Steel Trans", "Food Hlth Hshld Telcm Util"
_CURRENCIES = "AUD CAD CHF CZK GBP HKD HUF JPY KRW NOK NZD PLN SEK SGD USD ZAR"

DAILY_BOOKS: tuple[Book, ...] = (
    *_of_set("us20_daily", "Indices", "SP500", {}),
    *_of_set(
        "world15_daily",
        "Indices",
        "AXJO BSESN DJI FCHI FTSE GDAXI GSPTSE HSI IBEX KS11 N225 RUT SSMI TWII",
        {
            "Europe": "FCHI FTSE GDAXI IBEX SSMI",
            "Asia": "AXJO HSI KS11 N225 TWII",
            "Germany less Britain": "GDAXI / FTSE",
            "Small less large": "RUT / GSPC",
        },
    ),
    *_of_set(
        "us20_daily",
        "Stocks",
        _STOCKS,
        {
            "All stocks": _STOCKS,
            "Health stocks": _HEALTH,
            "Consumer stocks": "BBY HD KO PEP PG WMT",
            "Technology and banks": "AAPL AMD MSFT BAC JPM",
            "Stocks less index": f"{_STOCKS} / SP500",
            "KO less PEP": "KO / PEP",
            "Technology less health": f"AAPL AMD MSFT / {_HEALTH}",
            "Banks less oil": "BAC JPM / CVX XOM",
        },
    ),
    *_of_set(
        "french30",
        "Industries",
        " ".join(_INDUSTRIES.split()[::2]),
        {
            "All industries": _INDUSTRIES,
            "Cyclical industries": _CYCLICAL,
            "Defensive industries": _DEFENSIVE,
            "Cyclical less defensive": f"{_CYCLICAL} / {_DEFENSIVE}",
            "Finance less utilities": "Fin / Util",
        },
    ),
    *_of_set(
        "ecb_fx",
        "Currencies",
        _CURRENCIES,
        {
            "All currencies": _CURRENCIES,
            "Major currencies": "CAD CHF GBP JPY USD",
            "Carry": "AUD NZD ZAR / CHF JPY",
            "SEK less NOK": "SEK / NOK",
            "Central Europe less USD": "CZK HUF PLN / USD",
        },
    ),
    *_of_set(
        "eia_energy",
        "Energy",
        "Brent Gas WTI",
        {"All energy": "Brent Gas WTI", "Brent less WTI": "Brent / WTI"},
    ),
)


def choose_books(
    assets: Sequence[str],
    collection: str | None = None,
    portfolios: Mapping[str, Mapping[str, float]] | None = None,
    names: Sequence[str] | None = None,
) -> list[Book]:
    """The books that can be formed from the columns `assets`, and any further `portfolios`.

    The `collection` "league_daily" has the protocol's books, and "league_minute" holds each set of
    several assets in equal parts. Any other panel gives each asset alone, all in equal parts, and
    the first half less the second. `names` keeps some of the books only.

    >>> [(book.name, book.kind) for book in choose_books(["A", "B"])][1:]
    [('B', 'One asset'), ('All assets', 'Long'), ('First half less second', 'Long-short')]
    """
    if collection == "league_daily":
        books = [book for book in DAILY_BOOKS if set(book.weights) <= set(assets)]
    elif collection == "league_minute":
        sets: dict[str, list[str]] = {}
        for asset in assets:
            sets.setdefault(asset.partition(":")[0], []).append(asset)
        books = [Book(name, name, _sides(held), True) for name, held in sets.items()]
        if names is None:  # the lone index has twenty times the returns of the others together
            books = [book for book in books if book.kind != SINGLE] or books
    else:
        books = _of_panel(list(assets))
    for name, weights in (portfolios or {}).items():
        held = {asset: weight for asset, weight in weights.items() if weight}
        if not held or any(book.name == name for book in books):
            raise InputError(
                f"Portfolio '{name}' needs a name of its own and a weight that is not 0."
            )
        books.append(Book(name, OWN, held, len(held) <= _MOST_FOR_SLOW))
    return books if names is None else _named(books, names)


def _of_panel(assets: list[str]) -> list[Book]:
    books = [Book(asset, "Assets", {asset: 1.0}, asset in assets[:3]) for asset in assets]
    if half := len(assets) // 2:
        whole = Book("All assets", "Assets", _sides(assets), len(assets) <= _MOST_FOR_SLOW)
        spread = _sides(assets[:half], assets[half:])
        books += [whole, replace(whole, name="First half less second", weights=spread)]
    if len({book.name for book in books}) < len(books):
        raise InputError("An asset has the name of one of the league's portfolios. Rename it.")
    return books


def _named(books: list[Book], names: Sequence[str]) -> list[Book]:
    known = {book.name: book for book in books}
    for name in names:
        if name not in known:
            hint = did_you_mean(name, known) or " Leave out `books` to run them all."
            raise InputError(f"No book is named '{name}'.{hint}")
    return [known[name] for name in dict.fromkeys(names)]
