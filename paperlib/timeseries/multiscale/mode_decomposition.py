"""Empirical mode decomposition (Huang et al. 1998; Yang et al. 2016, section 2.2)."""

import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.arrays import FloatArray, IntArray, as_sample
from paperlib._support.jit import kernel
from paperlib._support.labels import dates_of
from paperlib.errors import ConvergenceWarning, InputError

_TOLERANCE, _MAX_SIFTINGS = 1e-3, 1000
_TIE = 1e-12  # values closer than this share of the largest one count as equal
_MIRRORED = 2  # extrema of each kind that are reflected beyond each end
_STRIDE = 4  # points of an envelope that are computed at once


@dataclass(frozen=True)
class Decomposition:
    """A series as a sum of oscillations, fastest first, and a residue."""

    components: FloatArray
    """Shape (components, time). The last row is the residue; the rows sum to the series."""
    siftings: IntArray
    """The number of siftings that each mode took."""
    converged: bool
    """False if some mode had not met the stopping rule after `max_siftings`."""
    _dates: pd.Index | None = field(default=None, repr=False, compare=False)

    def to_frame(self) -> pd.DataFrame:
        """Columns `mode1`, `mode2`, ... and `residue`, with the dates of the series."""
        names = [f"mode{number}" for number in range(1, len(self.components))]
        return pd.DataFrame(self.components.T, self._dates, [*names, "residue"], copy=True)


def emd(
    x: ArrayLike,
    max_components: int | None = None,
    tolerance: float = _TOLERANCE,
    max_siftings: int = _MAX_SIFTINGS,
) -> Decomposition:
    """Split a series into intrinsic mode functions and a residue.

    One sifting subtracts the mean of the natural cubic splines through the maxima and through the
    minima. A plateau counts as one extremum, at its centre. At each end two maxima and two minima
    are reflected about the outermost extremum; they are reflected about the end itself if it
    overshoots the nearest opposite extremum, or if the images would not reach it.

    Sifting stops once the numbers of extrema and zero crossings differ by at most one and the
    envelope mean holds at most `tolerance` of the mode's sum of squares. Modes are extracted until
    fewer than three extrema remain, or until `max_components` rows, residue included, are filled.

    Every value depends on later observations. Before a forecast, decompose the past alone.

    >>> time = np.arange(1000)
    >>> fast, slow = np.sin(time), 2 * np.sin(time / 10)
    >>> modes = emd(fast + slow).components
    >>> np.allclose(modes.sum(axis=0), fast + slow), bool(np.std(modes[0] - fast) < 0.1)
    (True, True)
    """
    series = as_sample(x, 8, "Empirical mode decomposition")
    if max_components is not None and max_components < 1:
        raise InputError(f"max_components must be at least 1; got {max_components}.")
    if not tolerance > 0 or max_siftings < 1:
        raise InputError(
            f"tolerance and max_siftings must be positive; got {tolerance} and {max_siftings}."
        )
    parts = decompose(series, max_components, float(tolerance), int(max_siftings))
    return Decomposition(parts[0].copy(), *parts[1:], dates_of(x))


def decompose(
    series: FloatArray,
    max_components: int | None,
    tolerance: float = _TOLERANCE,
    max_siftings: int = _MAX_SIFTINGS,
) -> tuple[FloatArray, IntArray, bool]:
    """The fields of `emd`, for arguments that are known to be sound."""
    # Each mode about halves the number of extrema, so twice the logarithm is ample room.
    room = min(max_components or len(series), 2 * len(series).bit_length() + 4)
    components, siftings = np.empty((room, len(series))), np.empty(room, dtype=np.int64)
    components[0] = series
    work = np.empty((8, len(series) + max(4 * _MIRRORED, _STRIDE)))
    modes, converged = _extract_modes(components, siftings, work, tolerance, max_siftings)
    if not converged:
        message = f"A mode did not meet the stopping rule in {max_siftings} siftings."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return components[: modes + 1], siftings[:modes], converged


@kernel
def _extract_modes(
    components: FloatArray,
    siftings: IntArray,
    work: FloatArray,
    tolerance: float,
    max_siftings: int,
) -> tuple[int, bool]:
    """Split row 0 into a mode and a rest in row 1, and so on down; give the number of modes."""
    room, size = components.shape
    mode, unit, converged = work[7, :size], 0.0, True
    for t in range(size):
        unit = max(unit, abs(components[0, t]))
    for k in range(room - 1):
        for t in range(size):
            mode[t] = components[k, t] / unit
        siftings[k], settled = _sift(mode, work, tolerance, max_siftings)
        if siftings[k] < 0:
            return k, converged
        converged = converged and settled
        for t in range(size):
            components[k + 1, t] = components[k, t] - mode[t] * unit
            components[k, t] = mode[t] * unit
    return room - 1, converged


@kernel
def _sift(
    mode: FloatArray, work: FloatArray, tolerance: float, max_siftings: int
) -> tuple[int, bool]:
    """Sift in place. Gives the number of siftings (-1 for a residue) and whether they sufficed."""
    size, spare = len(mode), 2 * _MIRRORED
    # The extrema, with room on both sides for their mirror images.
    times, values, mean = work[4], work[5], work[6, : size + _STRIDE]
    for done in range(max_siftings + 1):
        extrema = _find_extrema(mode, times[spare:], values[spare:])
        if extrema < 3:
            return done if done else -1, True
        first = _reflect(times, values, extrema, 0.0, mode[0])
        last = _reflect(times, values, extrema, size - 1.0, mode[-1])
        _envelope_mean(times[first : last + 1], values[first : last + 1], mean, work)
        if _is_mode(mode, mean, extrema, tolerance):
            return done, True
        if done < max_siftings:
            for t in range(size):
                mode[t] -= mean[t]
    return max_siftings, False


@kernel(fastmath={"reassoc"})  # lets the sums be vectorised
def _is_mode(series: FloatArray, mean: FloatArray, extrema: int, tolerance: float) -> bool:
    """The stopping rule, given the mean of the envelopes and the number of extrema."""
    mean_energy = energy = 0.0
    for t in range(len(series)):
        mean_energy += mean[t] * mean[t]
        energy += series[t] * series[t]
    if not mean_energy <= tolerance * energy:
        return False
    crossings = side = 0
    for t in range(len(series)):
        if abs(series[t]) > _TIE:
            sign = 1 if series[t] > 0 else -1
            crossings += sign == -side
            side = sign
    return abs(extrema - crossings) <= 1


@kernel
def _find_extrema(series: FloatArray, times: FloatArray, values: FloatArray) -> int:
    """Store the interior extrema in order, and give their number."""
    extrema, rising, plateau_start, now = np.uint64(0), False, -1.0, 0.0
    before = series[0]
    for t in range(len(series)):
        change = series[t] - before
        if abs(change) > _TIE:
            # Always written, kept only at a turn: on noise a branch here is mispredicted.
            times[extrema], values[extrema] = (plateau_start + now - 1) / 2, before
            extrema += np.uint64((rising != (change > 0)) & (plateau_start >= 0))
            rising, plateau_start = change > 0, now
        before, now = series[t], now + 1
    return int(np.int64(extrema))


@kernel
def _reflect(
    times: FloatArray, values: FloatArray, extrema: int, end_time: float, end_value: float
) -> int:
    """Add mirror images of the extrema at one end; give the index of the outermost image."""
    outer, inward = 2 * _MIRRORED, 1
    if end_time > 0:
        outer, inward = outer + extrema - 1, -1
    inner, images = outer + inward, min(2 * _MIRRORED, extrema - 1)
    beyond = end_value - values[inner]
    overshoots = (beyond if values[inner] > values[outer] else -beyond) > _TIE
    reach = abs(times[outer + (images - 1) * inward] - times[outer])
    if reach >= abs(times[outer] - end_time) and not overshoots:
        axis, source, slot = times[outer], inner, outer
    else:
        # A knot at the end keeps maxima and minima alternating.
        axis, source, slot = end_time, outer, outer - inward
        times[slot], values[slot] = end_time, end_value if overshoots else values[inner]
        images = min(2 * _MIRRORED - 1, extrema)
    for _ in range(images):
        slot -= inward
        times[slot], values[slot] = 2 * axis - times[source], values[source]
        source += inward
    return slot


@kernel(fastmath={"contract"})
def _envelope_mean(
    times: FloatArray, values: FloatArray, mean: FloatArray, work: FloatArray
) -> None:
    """The mean of the natural cubic splines through the even and the odd knots, at 0, 1, ...

    Both are solved in one sweep, where neither waits for the other's divisions. Indices are
    unsigned to spare the check for wrap-around.
    """
    one, two, count = np.uint64(1), np.uint64(2), np.uint64(len(times))
    # From knot k on, a spline ends as values[k] + slope[k] s + 3 bend[k] s² + cube[k] s³.
    ratio, bend, slope, cube = work[0], work[1], work[2], work[3]
    for k in range(count - two):
        cube[k] = 1 / (times[k + two] - times[k])
        slope[k] = (values[k + two] - values[k]) * cube[k]
    ratio[0] = ratio[1] = bend[0] = bend[1] = bend[count - two] = bend[count - one] = 0.0
    for k in range(two, count - two):
        before, width = times[k] - times[k - two], times[k + two] - times[k]
        pivot = 1 / (2 * (before + width) - before * ratio[k - two])
        ratio[k] = width * pivot
        bend[k] = (slope[k] - slope[k - two] - before * bend[k - two]) * pivot
    for back in range(count - two):
        i = count - two - one - back
        bend[i] -= ratio[i] * bend[i + two]
        slope[i] -= (times[i + two] - times[i]) * (2 * bend[i] + bend[i + two])
        cube[i] *= bend[i + two] - bend[i]
    size, start = len(mean) - _STRIDE, 0
    for k in range(one, count - two):
        # Up to the next knot the mean is one cubic: this knot's piece and that of the one before.
        j, origin = k - one, times[k]
        gap = origin - times[j]
        curve = 3 * (bend[j] + gap * cube[j])
        level = values[k] + values[j] + gap * (slope[j] + gap * (3 * bend[j] + gap * cube[j]))
        linear = slope[k] + slope[j] + gap * (3 * bend[j] + curve)
        square, third = 3 * bend[k] + curve, cube[k] + cube[j]
        # Knots lie on whole or half steps, so this rounds up.
        stop = size if k + one == count - two else min(max(int(times[k + one] + 0.5), 0), size)
        while start < stop:
            # A fixed count is not mispredicted; the next piece overwrites what lies beyond.
            first = start - origin
            for lane in range(_STRIDE):
                step = first + lane
                total = level + step * (linear + step * (square + step * third))
                mean[np.uint64(start + lane)] = total / 2
            start += _STRIDE
        start = stop
