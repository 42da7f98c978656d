"""Faults in one asset's quotes, reported with their rows. Nothing is corrected or filled in."""

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray
from paperlib._support.messages import counted, listed
from paperlib.data.intraday import gaps_between, usual_step
from paperlib.data.reader.quotes import Quotes
from paperlib.data.reader.remarks import Remarks, name_rows, quote
from paperlib.data.reader.stamps import DAY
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
    _report(quotes, np.isinf(quotes.values), "is infinite in {}; left out.", remarks)
    if not finite.any():
        remarks.problem(name, f"{asset} has no numbers and is left out.", quotes.asset)
    elif (absent := np.isnan(quotes.values)).any():
        text = f"{asset} has no value in {name_rows(quotes.rows[absent])}."
        remarks.note(name, text, quotes.asset, quotes.times[absent] // DAY)
    return quotes.take(finite)


def without_non_positive(quotes: Quotes, remarks: Remarks) -> Quotes:
    bad = quotes.values <= 0
    text = "has a non-positive price (zero or negative) in {}; left out, so the next return spans "
    _report(quotes, bad, text + "the gap.", remarks)
    return quotes.take(~bad) if bad.any() else quotes


def without_duplicates(quotes: Quotes, keep: str | None, remarks: Remarks) -> Quotes:
    """One quote for each stamp. Of values that disagree none is kept, unless `keep` says which."""
    new = np.append(True, np.diff(quotes.times) != 0)
    if new.all():
        return quotes
    stamp_of = np.cumsum(new) - 1
    disputed = np.zeros(stamp_of[-1] + 1, dtype=bool)
    disputed[stamp_of[quotes.values != quotes.values[new][stamp_of]]] = True
    conflict = disputed[stamp_of]
    copies = (np.bincount(stamp_of) > 1)[stamp_of] & ~conflict
    text = "has duplicate stamps with equal values in {}; each counts once."
    _report(quotes, copies, text, remarks)
    fault = "has duplicate stamps with different values in {}"
    if keep is not None:
        _report(quotes, conflict, f"{fault}; the {keep} of each counts.", remarks)
        as_written = quotes.take(np.lexsort((quotes.rows, stamp_of)))
        return as_written.take(new if keep == "first" else np.append(new[1:], True))
    if disputed.sum() > max(3, 0.05 * len(disputed)) or disputed.all():
        raise InputError(
            f"{quotes.source.name}: {quote(quotes.asset)} {fault.format(_where(quotes, conflict))}"
            ". If the rows belong to several assets, give --asset-column; if to several sheets, "
            "--sheet; if they are ticks, --bar 1min. Otherwise say which counts with --duplicates "
            "first or last."
        )
    text = f"{fault}; all are left out. Keep one with --duplicates first or last."
    _report(quotes, conflict, text, remarks)
    return quotes.take(new & ~conflict)


def report_oddities(quotes: Quotes, returns: bool, ticks: bool, remarks: Remarks) -> None:
    """Report jumps, stale runs and long gaps in sorted prices or log returns."""
    if len(quotes.values) < 2:
        return
    moves = quotes.values[1:] if returns else np.diff(np.log(quotes.values))
    _report_jumps(quotes, moves, remarks)
    if not ticks:
        _report_stale_runs(quotes, moves, remarks)
    if not quotes.intraday:
        longest = max(5 * usual_step(quotes.index), pd.Timedelta(days=14))
        wide = np.flatnonzero(gaps_between(quotes.index) > longest.to_timedelta64())
        text = f"has no value for over {longest.days} days before {{}}; one return spans each gap."
        _report(quotes, wide + 1, text, remarks)


def _report_jumps(quotes: Quotes, moves: FloatArray, remarks: Remarks) -> None:
    """Moves beyond a third that dwarf the usual ones; a split if a quiet day off a whole ratio."""
    sizes = np.abs(moves)
    large = np.flatnonzero(sizes > np.log(1.5) - 0.04)
    if len(large) == 0:
        return
    usual = np.median(sizes) if len(sizes) > 2 else 0
    large = large[sizes[large] > 8 * usual]
    for at in large[:_SHOWN]:
        split = min(_SPLITS, key=lambda name: abs(np.log(_SPLITS[name]) - sizes[at]))
        cause = "which may be an error or a real move. It is kept."
        if abs(np.log(_SPLITS[split]) - sizes[at]) < np.clip(4 * usual, 0.01, 0.03):
            cause = (
                f"a ratio that fits an unadjusted {split}{' reverse' * int(moves[at] > 0)} split. "
                "It is kept; use adjusted prices if it is one."
            )
        change = np.expm1(min(moves[at], 50))
        _report(quotes, np.array([at + 1]), f"moves {change:+.0%} in {{}}, {cause}", remarks)
    _report(quotes, large[_SHOWN:] + 1, "has more such jumps in {}.", remarks)


def _report_stale_runs(quotes: Quotes, moves: FloatArray, remarks: Remarks) -> None:
    """Runs of one price too long to come by chance, given how often the price stands still."""
    edges = np.flatnonzero(np.diff(moves == 0, prepend=False, append=False))
    starts, lengths = edges[::2], edges[1::2] - edges[::2]
    if len(starts) == 0:
        return
    # Each run counts as at most three, or a long one would excuse itself.
    share = min(np.minimum(lengths, 3).sum() / len(moves), 0.7)
    by_chance = np.log(0.01 / len(moves)) / np.log(share)
    long = lengths >= max(by_chance, 15 if quotes.intraday else 4)
    runs = [
        f"rows {quotes.rows[start]} to {quotes.rows[start + length]} ({length + 1} from "
        f"{_stamp(quotes, start)})"
        for start, length in zip(starts[long], lengths[long], strict=True)
    ]
    stale = np.flatnonzero(moves == 0)[np.repeat(long, lengths)] + 1
    text = f"has {counted(len(runs), 'stale run')} of one price: {listed(runs, _SHOWN)}; kept."
    _report(quotes, stale, text, remarks)


def _report(quotes: Quotes, which: np.ndarray, text: str, remarks: Remarks) -> None:
    """Report a fault in the quotes `which`, if there are any. Their rows take the place of {}."""
    if len(times := quotes.times[which]):
        text = f"{quote(quotes.asset)} {text.format(_where(quotes, which))}"
        remarks.problem(quotes.source.name, text, quotes.asset, times // DAY)


def _where(quotes: Quotes, which: np.ndarray) -> str:
    positions = np.flatnonzero(which) if which.dtype == bool else which
    since = "from " if quotes.times[positions[0]] != quotes.times[positions[-1]] else ""
    return f"{name_rows(quotes.rows[positions])} ({since}{_stamp(quotes, positions[0])})"


def _stamp(quotes: Quotes, position: int) -> str:
    offset = 0 if quotes.offsets is None else quotes.offsets[position]
    stamp = pd.Timestamp(int(quotes.times[position]), unit="us") + pd.Timedelta(minutes=offset)
    return str(stamp).removesuffix(" 00:00:00")
