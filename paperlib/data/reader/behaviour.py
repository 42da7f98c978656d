"""What a column is, told from how its numbers move, whatever its heading says."""

import numpy as np

from paperlib._support.arrays import FloatArray

# Fewer numbers than this show nothing.
ENOUGH = 15


def is_counter(values: FloatArray) -> bool:
    """Whether numbers go up, or down, by one from row to row."""
    steps = np.diff(values[np.isfinite(values)])
    return bool(len(steps) > 1 and max(np.mean(steps == 1), np.mean(steps == -1)) > 0.8)


def like_returns(values: FloatArray) -> bool:
    return bool(min(np.sum(values < 0), np.sum(values > 0)) > 0.1 * np.isfinite(values).sum())


def leaps(values: FloatArray) -> bool:
    """Whether numbers of one sign scatter as volumes and variances do, where a price would walk."""
    logs = np.log(np.abs(values[np.isfinite(values) & (values != 0)]))
    if like_returns(values) or len(np.unique(logs)) < max(ENOUGH, len(logs) / 2):
        return False
    return bool(np.median(np.abs(np.diff(logs))) > 0.2)


def is_average(values: FloatArray, prices: FloatArray) -> bool:
    """Whether `values` are a moving average of `prices`: near, smooth, and bent by each move."""
    x, y = _logs(values, prices)
    dx, dy = np.diff(x), np.diff(y)
    if len(x) < ENOUGH or dx.std() > 0.75 * dy.std() or np.median(np.abs(x - y)) > 0.25:
        return False
    # The bend follows the newest move with a correlation of 0.7, whichever way the rows run.
    bend = max(_correlation(np.diff(dx), dy[1:]), _correlation(-np.diff(dx), dy[:-1]))
    return _correlation(dx[1:], dx[:-1]) > 0.4 and bend > 0.5


def is_smooth(values: FloatArray) -> bool:
    """Whether each move is much like the last, as no traded price's is."""
    moves = np.diff(values[np.isfinite(values)])
    return len(moves) >= ENOUGH and _correlation(moves[1:], moves[:-1]) > 0.5


def is_band_pair(one: FloatArray, other: FloatArray) -> bool:
    """Whether two series are near, never cross, and move alike in size and smoothly."""
    x, y = _logs(one, other)
    if not is_smooth(y) or not ((x > y).all() or (x < y).all()):
        return False
    return bool(np.median(np.abs(x - y)) < 0.7 and 0.4 < np.diff(x).std() / np.diff(y).std() < 2.5)


def is_volatility(values: FloatArray, other: FloatArray) -> bool:
    """Whether `values` rise with the size of the moves of `other`, whichever way those go."""
    both = (values > 0) & np.isfinite(values + other)
    if both.sum() < 2 * ENOUGH or like_returns(values):
        return False
    rises = np.sign(np.diff(values[both]))[1:-1]
    moves = other[both][1:] if like_returns(other) else np.diff(_logs(other[both], other[both])[0])
    if len(moves) != len(rises) + 2 or not (rises.std() and np.abs(moves).std()):
        return False
    # Correlations with the move of the row before, the same row and the row after.
    size, way = (
        np.abs(np.correlate(x / x.std(), rises - rises.mean())).max() / rises.std() / len(rises)
        for x in (np.abs(moves), moves)
    )
    return bool(size - way > max(0.25, 4 / np.sqrt(len(rises))))


def are_two_assets(one: FloatArray, other: FloatArray) -> bool:
    """Whether two prices are neither near each other nor one the other's adjustment."""
    x, y = _logs(one, other)
    return len(x) >= ENOUGH and np.median(np.abs(x - y)) > 0.02 and steps_apart(one, other) is None


def steps_apart(values: FloatArray, prices: FloatArray) -> int | None:
    """How often two series that otherwise move as one step apart; None if they do not."""
    x, y = _logs(values, prices)
    if len(x) < ENOUGH or np.abs(x - y).min() > np.log(1000):
        return None
    gaps = np.abs(np.diff(x - y))
    rounding = np.quantile(gaps, 0.8)
    # Both must move: a money fund is no twin of a price that mostly stands still.
    if rounding >= 0.1 * min(np.abs(np.diff(x)).mean(), np.abs(np.diff(y)).mean()):
        return None
    return int(np.sum(gaps > max(10 * rounding, 0.002)))


def lies_between(values: FloatArray, one: FloatArray, other: FloatArray) -> bool:
    """Whether `values` are inside a range, as a close is inside its bar."""
    signs = (values - one) * (values - other)
    return bool(np.sum(signs <= 0) > 0.95 * max(np.isfinite(signs).sum(), 1))


def are_bars(four: list[FloatArray], ranges: tuple[tuple[int, int], ...]) -> bool:
    """Whether one of `ranges` gives the places of a high and a low that bracket the other two."""
    bars = np.column_stack(four)
    bars = bars[np.isfinite(bars).all(axis=1)]
    if len(bars) < 2:
        return False
    # Four assets at steadily different levels would bracket one another too, but move apart.
    moves = np.diff(bars, axis=0)
    move = np.median(np.abs(moves[:, 3]))
    narrow = np.median(np.ptp(bars, axis=1)) < 6 * move
    return any(
        np.mean((bars[:, high] == bars.max(axis=1)) & (bars[:, low] == bars.min(axis=1))) > 0.95
        and (narrow or np.median(np.abs(moves[:, 1] - moves[:, 2])) <= 0.2 * move)
        for high, low in ranges
    )


def _logs(one: FloatArray, other: FloatArray) -> FloatArray:
    pair = np.array([one, other])
    return np.log(pair[:, ((pair > 0) & np.isfinite(pair)).all(axis=0)])


def _correlation(one: FloatArray, other: FloatArray) -> float:
    return float(np.corrcoef(one, other)[0, 1]) if one.std() and other.std() else 0.0
