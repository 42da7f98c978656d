"""What deserves a warning in the assets and dates that are in use."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from paperlib._support.messages import listed

# Longer than any exchange's holiday; and more dates than two markets' holidays add up to.
LONG_HOLE = pd.Timedelta(days=13)
LARGE_SHARE = 0.1
_MOST_WARNINGS = 5


class Problem(str):
    """The sentence about a fault, with the assets and days that it concerns (None for all).

    A fault in a column that was left out concerns no asset.
    """

    assets: frozenset[str] | None = None
    days: pd.DatetimeIndex | None = None


def problems_in_use(
    problems: Sequence[str],
    assets: Collection[str],
    every_asset: bool,
    after: pd.Timestamp,
    until: pd.Timestamp,
) -> list[str]:
    """The problems that touch these assets and days. Beyond a few, the rest share one sentence."""
    found = []
    for problem in (p if isinstance(p, Problem) else Problem(p) for p in problems):
        used = every_asset or problem.assets is None or not problem.assets.isdisjoint(assets)
        days = problem.days
        if used and (days is None or ((days > after) & (days <= until)).any()):
            found.append(problem)
    if len(found) <= _MOST_WARNINGS:
        return list(found)
    # A doubt about a whole file, such as its unit, must not be crowded out.
    found.sort(key=lambda problem: (problem.assets == frozenset(), problem.days is not None))
    shown, rest = found[: _MOST_WARNINGS - 1], found[_MOST_WARNINGS - 1 :]
    touched = {name for problem in rest for name in problem.assets or ()}
    names = listed([name for name in assets if name in touched])
    more = f"The data have {len(rest):,} more faults" + (f", in {names}" if names else "")
    return [*shown, f"{more}. `paperlib data inspect` lists them, as does `Dataset.problems`."]


def lost_dates(quoted: pd.DataFrame, layout: str) -> str:
    """Which assets cost the sample its latest dates or many others, and the way out; or nothing.

    `quoted` is True where an asset has a price, and `layout` is the format of a stamp.
    """
    quoted = quoted[quoted.any(axis=1)]
    common = quoted.all(axis=1).to_numpy()
    if common.all():
        return ""
    times, lacking = quoted.index, (~quoted).sum().sort_values(ascending=False, kind="stable")
    noun = "time" if "%H" in layout else "date"
    many = 1 - common.mean() > LARGE_SHARE
    causes = {}
    for name, count in lacking[lacking > 0].items():
        edges = np.flatnonzero(np.diff(~quoted[name].to_numpy(), prepend=False, append=False))
        first, last = edges[::2], edges[1::2] - 1
        long = np.flatnonzero((times[last] - times[first] >= LONG_HOLE) | (last == len(times) - 1))
        spans = [
            " to ".join(dict.fromkeys(f"{times[end]:{layout}}" for end in (first[at], last[at])))
            for at in long[::-1]
        ]
        if spans or (many and 2 * count >= lacking.iloc[0]):
            where = listed(spans, 2) or f"between {times[first[0]]:{layout}} and "
            where += "" if spans else f"{times[last[-1]]:{layout}}"
            rest = "among them " * bool(spans and (last - first + 1)[long].sum() < count)
            causes[name] = f"'{name}' lacks {count:,} {noun}{'s' * (count > 1)} ({rest}{where})"
    if not causes:
        return ""
    culprits = sorted(causes, key=lambda name: quoted[name].iloc[-1])  # those that stop come first
    outcome = f"only {common.sum():,} of {len(times):,} {noun}s are used"
    if common.any() and not common[-1]:
        outcome = (
            f"the sample ends on {times[common][-1]:{layout}}, not {times[-1]:{layout}}, and "
            + outcome
        )
    return (
        f"{outcome}, since a return needs a price of every asset: "
        f"{listed([causes[name] for name in culprits], 4)}. {way_out(quoted.columns, culprits)}"
    )


def way_out(assets: Collection[str], culprits: Collection[str]) -> str:
    """How to do without the assets that lack prices."""
    others = ",".join(str(name) for name in assets if name not in culprits)
    example = f' "{others}"' if 0 < len(others) <= 60 else ""
    return (
        f"Supply the missing prices, or leave {'it' if len(culprits) == 1 else 'them'} out of the "
        f"assets or holdings; for your own files, name the others with --columns{example}."
    )
