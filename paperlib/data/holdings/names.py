"""From the names in a list of holdings, and in the options about it, to those of the prices."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import TypeAlias

from paperlib.data.reader.remarks import quote
from paperlib.errors import InputError

Names: TypeAlias = str | Iterable[str]
Pairs: TypeAlias = Names | Mapping[str, str]


class Assets:
    """The names of the prices. If there are none, the prices have not been read yet."""

    def __init__(self, names: Collection[str]) -> None:
        self.names = dict.fromkeys(names)
        counts = Counter(map(loosely, names))
        self._spelling = {loosely(name): name for name in names if counts[loosely(name)] == 1}

    def find(self, name: str) -> str:
        """The asset of that name, or nothing.

        >>> [Assets(["BRK-B"]).find(name) for name in ("brk.b", "BRK/B", "BRKB")]
        ['BRK-B', 'BRK-B', '']
        """
        return name if name in self.names else self._spelling.get(loosely(name), "")


def loosely(name: str) -> str:
    """A name without its case, a footnote's stars, or its vendor's mark before a share class."""
    name = unicodedata.normalize("NFC", name).casefold().rstrip("*")
    return re.sub(r"(?<=[a-z])[/ -](?=[a-z]$)", ".", name)


def entries(given: Names | None, is_whole: Callable[[str], object]) -> list[str]:
    """An option's entries. A comma separates them, unless it is part of a name."""
    texts = [given] if isinstance(given, str) else [str(text) for text in given or ()]
    parts = (part for text in texts for part in ([text] if is_whole(text) else text.split(",")))
    return [part.strip() for part in parts if part.strip()]


def pairs(given: Pairs | None, flag: str, is_name: Callable[[str], object]) -> dict[str, str]:
    """An option's entries NAME=OTHER. Either name may hold an equals sign.

    >>> pairs("GC=F=GOLD,ESM5=ES=F", "--rename", {"GC=F", "ESM5"}.__contains__)
    {'GC=F': 'GOLD', 'ESM5': 'ES=F'}
    """
    if isinstance(given, Mapping):
        return {str(name): str(other) for name, other in given.items()}
    found: dict[str, str] = {}
    for entry in entries(given, lambda text: not all("=" in part for part in text.split(","))):
        cuts = [
            (entry[: at.start()].strip(), entry[at.end() :].strip())
            for at in re.finditer("=", entry)
        ]
        if not (cuts := [cut for cut in cuts if all(cut)]):
            raise InputError(f"{flag} takes two names with = between them, not {quote(entry)}.")
        name, other = next((cut for cut in reversed(cuts) if is_name(cut[0])), cuts[0])
        if found.setdefault(name, other) != other:
            raise InputError(f"{flag} names {quote(name)} twice. Give it once.")
    return found


def for_shell(name: str) -> str:
    """A name as it is typed after a flag."""
    return name if re.fullmatch(r"\w[\w.=/:-]*", name) else quote(name.replace("'", "'\\''"))
