"""Phrases that several error messages share."""

import difflib
from collections.abc import Iterable, Sequence

FULL_DISK = (
    "The disk is full. Free some space where the output goes, in the temporary folder (TMPDIR) "
    "and in your cache, then try again."
)


def did_you_mean(name: object, known: Iterable[str]) -> str:
    """A sentence, with a space before it, that offers the nearest known name; or nothing."""
    by_lower_case = {entry.lower(): entry for entry in known}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.5)
    return f" Did you mean '{by_lower_case[nearest[0]]}'?" if nearest else ""


def suggest(name: object, known: Iterable[str]) -> str:
    """The nearest known name if there is one, and else all of them."""
    names = list(known)
    return did_you_mean(name, names).strip() or f"Choose from: {', '.join(names)}."


def listed(items: Sequence[object], most: int = 8) -> str:
    """The first few items, and the number of the others."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(str(item) for item in items[:most]) + more
