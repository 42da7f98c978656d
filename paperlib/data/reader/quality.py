"""Faults in one asset's quotes, reported with their rows. Nothing is corrected or filled in."""

import numpy as np
import pandas as pd

from paperlib._arrays import FloatArray
from paperlib._messages import listed
from paperlib.data.intraday import gaps_between, usual_step
from paperlib.data.reader.quotes import Quotes
from paperlib.data.reader.remarks import Remarks, counted, name_rows, quote
from paperlib.errors import InputError

_SPLITS = {"3-for-2": 1.5} | {
    f"{n}-for-1": n for n in (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100)
}
_SHOWN = 5


def without_missing(quotes: Quotes, remarks: Remarks) -> Quotes:
    """The quotes that have a finite value."""
    finite = np.isfinite(quotes.values)
    if finite.all():
        return quotes
    name, asset = quotes.source.name, quote(quotes.asset)
    if (infinite := np.isinf(quotes.values)).any():
        remarks.problem(name, f"{asset} is infinite in {_where(quotes, infinite)}; left out.")
    if not finite.any():
        remarks.problem(name, f"{asset} has no numbers and is left out.")
    elif (absent := np.isnan(quotes.values)).any():
        remarks.note(name, f"{asset} has no value in {name_rows(quotes.rows[absent])}.")
    return quotes.take(finite)


def without_non_positive(quotes: Quotes, remarks: Remarks) -> Quotes:
    bad = quotes.values <= 0
    if not bad.any():
        return quotes
    remarks.problem(
        quotes.source.name,
        f"{quote(quotes.asset)} has a non-positive price (zero or negative) in "
        f"{_where(quotes, bad)}; left out, so the next return spans the gap.",
    )
    return quotes.take(~bad)


def without_duplicates(quotes: Quotes, keep: str | None, remarks: Remarks) -> Quotes:
    """One quote for each stamp. Of values that disagree none is kept, unless `keep` says which."""
    new = np.append(True, np.diff(quotes.times) != 0)
    if new.all():
        return quotes
    name, asset = quotes.source.name, quote(quotes.asset)
    stamp_of = np.cumsum(new) - 1
    disputed = np.zeros(stamp_of[-1] + 1, dtype=bool)
    disputed[stamp_of[quotes.values != quotes.values[new][stamp_of]]] = True
    conflict = disputed[stamp_of]
    if (copies := (np.bincount(stamp_of) > 1)[stamp_of] & ~conflict).any():
        remarks.problem(
            name,
            f"{asset} has duplicate stamps with equal values in {_where(quotes, copies)}; each "
            "counts once.",
        )
    if not conflict.any():
        return quotes.take(new)
    fault = f"{asset} has duplicate stamps with different values in {_where(quotes, conflict)}"
    if keep is not None:
        remarks.problem(name, f"{fault}; the {keep} of each counts.")
        as_written = quotes.take(np.lexsort((quotes.rows, stamp_of)))
        return as_written.take(new if keep == "first" else np.append(new[1:], True))
    if disputed.sum() > max(3, 0.05 * len(disputed)) or disputed.all():
        raise InputError(
            f"{name}: {fault}. If the rows belong to several assets, give --asset-column; if to "
            "several sheets, --sheet; if they are ticks, --bar 1min. Otherwise say which counts "
            "with --duplicates first or last."
        )
    remarks.problem(name, f"{fault}; all are left out. Keep one with --duplicates first or last.")
    return quotes.take(new & ~conflict)


def report_oddities(quotes: Quotes, returns: bool, ticks: bool, remarks: Remarks) -> None:
    """Report jumps, stale runs and long gaps in sorted prices or log returns."""
    if len(quotes.values) < 2:
        return
    moves = quotes.values[1:] if returns else np.diff(np.log(quotes.values))
    found = _jumps(quotes, moves)
    if not ticks:
        found += _stale_runs(quotes, moves) + _gaps(quotes)
    for text in found:
        remarks.problem(quotes.source.name, f"{quote(quotes.asset)} {text}")


def _jumps(quotes: Quotes, moves: FloatArray) -> list[str]:
    """Moves beyond a third that dwarf the usual ones; a split if near a whole ratio."""
    sizes = np.abs(moves)
    large = np.flatnonzero(sizes > np.log(1.5) - 0.04)
    if len(large) == 0:
        return []
    usual = np.median(sizes) if len(sizes) > 2 else 0
    large = large[sizes[large] > 8 * usual]
    found = []
    for position in large[:_SHOWN]:
        split = min(_SPLITS, key=lambda name: abs(np.log(_SPLITS[name]) - sizes[position]))
        cause = "a jump that may be an error or an unadjusted split"
        if abs(np.log(_SPLITS[split]) - sizes[position]) < 0.04 + 2 * usual:
            reverse = " reverse" if moves[position] > 0 else ""
            cause = f"a jump that looks like an unadjusted {split}{reverse} split"
        change = np.expm1(min(moves[position], 50))
        found.append(
            f"moves {change:+.0%} in {_where(quotes, [position + 1])}, {cause}. It is kept; use "
            "adjusted prices if it is one."
        )
    if len(large) > _SHOWN:
        found.append(f"has more such jumps in {_where(quotes, large[_SHOWN:] + 1)}.")
    return found


def _stale_runs(quotes: Quotes, moves: FloatArray) -> list[str]:
    """Runs of one price too long to come by chance, given how often the price stands still."""
    edges = np.flatnonzero(np.diff(moves == 0, prepend=False, append=False))
    starts, lengths = edges[::2], edges[1::2] - edges[::2]
    if len(starts) == 0:
        return []
    # Each run counts as at most three, or a long one would excuse itself.
    share = min(np.minimum(lengths, 3).sum() / len(moves), 0.7)
    by_chance = np.log(0.01 / len(moves)) / np.log(share)
    long = lengths >= max(by_chance, 15 if quotes.intraday else 4)
    runs = [
        f"rows {quotes.rows[start]} to {quotes.rows[start + length]} ({length + 1} from "
        f"{_stamp(quotes, start)})"
        for start, length in zip(starts[long][:_SHOWN], lengths[long], strict=False)
    ]
    if not runs:
        return []
    more = ", ..." if long.sum() > _SHOWN else ""
    return [f"has {counted(long.sum(), 'stale run')} of one price: {listed(runs)}{more}; kept."]


def _gaps(quotes: Quotes) -> list[str]:
    if quotes.intraday:
        return []
    longest = max(5 * usual_step(quotes.index), pd.Timedelta(days=14))
    wide = np.flatnonzero(gaps_between(quotes.index) > longest.to_timedelta64())
    if len(wide) == 0:
        return []
    return [
        f"has no value for over {longest.days} days before {_where(quotes, wide + 1)}; one return "
        "spans each gap."
    ]


def _where(quotes: Quotes, which: np.ndarray | list[int]) -> str:
    chosen = np.asarray(which)
    positions = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
    since = "from " if quotes.times[positions[0]] != quotes.times[positions[-1]] else ""
    return f"{name_rows(quotes.rows[positions])} ({since}{_stamp(quotes, positions[0])})"


def _stamp(quotes: Quotes, position: int) -> str:
    offset = 0 if quotes.offsets is None else quotes.offsets[position]
    stamp = pd.Timestamp(int(quotes.times[position]), unit="us") + pd.Timedelta(minutes=offset)
    return str(stamp).removesuffix(" 00:00:00")
