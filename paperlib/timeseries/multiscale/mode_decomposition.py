"""Empirical mode decomposition (Huang et al. 1998; Yang et al. 2016, section 2.2)."""

import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._arrays import FloatArray, IntArray, as_sample
from paperlib._jit import inner_kernel, kernel
from paperlib._labels import dates_of
from paperlib.errors import ConvergenceWarning, InputError

_TOLERANCE, _MAX_SIFTINGS = 1e-3, 1000
_TIE = 1e-12  # values closer than this share of the largest one count as equal
_MIRRORED = 2  # extrema of each kind that are reflected beyond each end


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
    modes, converged = _extract_modes(components, siftings, tolerance, max_siftings)
    if not converged:
        message = f"A mode did not meet the stopping rule in {max_siftings} siftings."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return components[: modes + 1], siftings[:modes], converged


@kernel
def _extract_modes(
    components: FloatArray, siftings: IntArray, tolerance: float, max_siftings: int
) -> tuple[int, bool]:
    """Split row 0 into a mode and a rest in row 1, and so on down; give the number of modes."""
    room, size = components.shape
    mode, unit, converged = np.empty(size), 0.0, True
    for t in range(size):
        unit = max(unit, abs(components[0, t]))
    for k in range(room - 1):
        for t in range(size):
            mode[t] = components[k, t] / unit
        siftings[k], settled = _sift(mode, tolerance, max_siftings)
        if siftings[k] < 0:
            return k, converged
        converged = converged and settled
        for t in range(size):
            components[k + 1, t] = components[k, t] - mode[t] * unit
            components[k, t] = mode[t] * unit
    return room - 1, converged


@inner_kernel
def _sift(mode: FloatArray, tolerance: float, max_siftings: int) -> tuple[int, bool]:
    """Sift in place. Gives the number of siftings (-1 for a residue) and whether they sufficed."""
    size, spare = len(mode), 2 * _MIRRORED
    # The extrema, with room on both sides for their mirror images.
    times, values = np.empty(size + 2 * spare), np.empty(size + 2 * spare)
    ratio, bend, total = np.empty(size + 2 * spare), np.empty(size + 2 * spare), np.empty(size)
    for done in range(max_siftings + 1):
        extrema, crossings = _find_extrema(mode, times[spare:], values[spare:])
        if extrema < 3:
            return done if done else -1, True
        first = _reflect(times, values, extrema, 0.0, mode[0])
        last = _reflect(times, values, extrema, size - 1.0, mode[-1])
        for t in range(size):
            total[t] = 0.0
        # Maxima and minima alternate, so each envelope takes every other knot.
        for start in range(first, first + 2):
            knots = slice(start, last + 1, 2)
            _add_spline(times[knots], values[knots], total, ratio, bend)
        if abs(extrema - crossings) <= 1:
            mean_energy = energy = 0.0
            for t in range(size):
                mean_energy += total[t] * total[t] / 4
                energy += mode[t] * mode[t]
            if mean_energy <= tolerance * energy:
                return done, True
        if done < max_siftings:
            for t in range(size):
                mode[t] -= total[t] / 2
    return max_siftings, False


@inner_kernel
def _find_extrema(series: FloatArray, times: FloatArray, values: FloatArray) -> tuple[int, int]:
    """Store the interior extrema in order; give their number and that of the zero crossings."""
    extrema = crossings = direction = side = plateau_start = 0
    for t in range(len(series)):
        sign = (series[t] > _TIE) - (series[t] < -_TIE)
        crossings += sign * side < 0
        side = sign if sign else side
        change = series[t] - series[max(t - 1, 0)]
        move = (change > _TIE) - (change < -_TIE)
        if move:
            # Always written, kept only at a turn: on noise a branch here is mispredicted.
            times[extrema], values[extrema] = (plateau_start + t - 1) / 2, series[t - 1]
            extrema += move * direction < 0
            direction, plateau_start = move, t
    return extrema, crossings


@inner_kernel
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


@inner_kernel
def _add_spline(
    times: FloatArray, values: FloatArray, total: FloatArray, ratio: FloatArray, bend: FloatArray
) -> None:
    """Add the natural cubic spline through the knots, at times 0, 1, ..., to `total`."""
    last = len(times) - 1
    # `ratio` and `bend` are work space; `bend` ends as a sixth of the second derivative.
    ratio[0] = bend[0] = bend[last] = 0.0
    before = times[1] - times[0]
    slope_before = (values[1] - values[0]) / before
    for k in range(1, last):
        width = times[k + 1] - times[k]
        slope = (values[k + 1] - values[k]) / width
        pivot = 1 / (2 * (before + width) - before * ratio[k - 1])
        ratio[k] = width * pivot
        bend[k] = (slope - slope_before - before * bend[k - 1]) * pivot
        before, slope_before = width, slope
    stop = len(total)
    for k in range(last - 1, -1, -1):
        bend[k] -= ratio[k] * bend[k + 1]
        width = times[k + 1] - times[k]
        linear = (values[k + 1] - values[k]) / width - width * (2 * bend[k] + bend[k + 1])
        square, cube = 3 * bend[k], (bend[k + 1] - bend[k]) / width
        # Knots lie on whole or half steps, so this rounds up.
        start = min(max(int(times[k] + 0.5), 0), stop)
        origin, level = times[k], values[k]
        for t in range(np.uint64(start), np.uint64(stop)):  # unsigned: no check for wrap-around
            step = t - origin
            total[t] += level + step * (linear + step * (square + step * cube))
        stop = start
