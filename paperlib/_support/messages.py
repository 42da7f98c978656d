"""Phrases that several messages share."""

import difflib
import errno
import math
from collections.abc import Iterable, Sequence
from typing import SupportsIndex

FULL_DISK = (
    "The disk is full. Free some space where the output goes, in the temporary folder (TMPDIR) "
    "and in your cache, then try again."
)


def is_full_disk(error: BaseException) -> bool:
    return getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)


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


def counted(count: SupportsIndex, noun: str) -> str:
    """A count with its noun, in the plural where need be: "1 asset", "2,500 days"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def p_text(p_value: float) -> str:
    """A p-value as "p = 0.042" or "p < 0.001"; a withheld one (NaN) as "no p-value"."""
    if math.isnan(p_value):
        return "no p-value"
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
