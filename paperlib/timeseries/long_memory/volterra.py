"""The Volterra kernel, which gives independent shocks the memory of fractional Brownian motion.

Kim 2015 samples the kernel at the start of each step (equations 12, 14 and 15), as `PrintedFilter`
does; `VolterraFilter` averages it over the step. Neither forms the matrix of weights: beyond
the two newest shocks, the past enters through a fixed number of exponentially decaying sums, so
time and memory are linear in the length and nothing is truncated.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from paperlib._support.arrays import FloatArray
from paperlib._support.jit import kernel
from paperlib.errors import InputError

MAX_STEPS = 10_000_000
"""The longest lag at which the exponential sums keep their accuracy."""

_CHUNK = 1024
_QUADRATURE_NODES = 8
_SERIES_TERMS = 100


def volterra_kernel(hurst: float, t: ArrayLike, s: ArrayLike) -> FloatArray:
    """K_H(t, s) = c_H (t - s)^h 2F1(h, -h; h + 1; 1 - t/s) with h = H - 1/2; 0 outside [0, t].

    Unless H = 1/2 it is infinite at s = 0, and for H < 1/2 also at s = t.

    >>> print(f"{volterra_kernel(0.8, t=2.0, s=0.7):.10f}")
    1.2152718560
    """
    h = _exponent(hurst)
    end, start = np.broadcast_arrays(np.asarray(t, dtype=float), np.asarray(s, dtype=float))
    with np.errstate(divide="ignore", invalid="ignore"):
        values = _constant(h) * (end - start) ** h * special.hyp2f1(h, -h, h + 1, 1 - end / start)
    values = np.where(start == 0, np.inf if h else 1.0, values)
    return np.where((start < 0) | (start > end), 0.0, values)[()]


@dataclass(frozen=True)
class VolterraFilter:
    """The causal linear map from independent shocks to fractional noise, and its exact inverse.

    With steps of length 1, noise k is X(k + 1) - X(k) of equation 14, and shock j has the weight
    of K_H(k + 1, s) - K_H(k, s) averaged over j < s < j + 1. Arrays hold steps in rows and,
    optionally, series in columns. The weights have a relative error under 1e-8.

    >>> memory = VolterraFilter(hurst=0.7)
    >>> noise = memory.apply([1.0, 0.0, 0.0, 0.0])
    >>> noise.round(3)
    array([0.973, 0.34 , 0.189, 0.145])
    >>> bool(np.allclose(memory.invert(noise), [1, 0, 0, 0]))
    True
    """

    hurst: float

    def __post_init__(self) -> None:
        _exponent(self.hurst)

    def apply(self, shocks: ArrayLike) -> FloatArray:
        """The noise that `shocks` drive (equation 14); its running sum is X (equation 12)."""
        return self._run(shocks, inverse=False)

    def invert(self, noise: ArrayLike) -> FloatArray:
        """The shocks that drove `noise` (equation 15)."""
        return self._run(noise, inverse=True)

    def newest_weight(self, step: ArrayLike) -> FloatArray:
        """The weight of shock `step` (counted from 0) in noise `step`: the unpredictable part."""
        return self._recent_integral(np.asarray(step, dtype=float) + 1, 1)

    @cached_property
    def noise_variance(self) -> float:
        """The variance that the noise settles to when the shocks have variance 1.

        It is a little under 1, because averaging drops what the kernel does within a step.
        """
        h, lags = self.hurst - 0.5, 2000
        weights = np.diff(np.arange(lags + 1) ** (1 + h), n=2, prepend=0.0) / (1 + h)
        remainder = h**2 * (lags - 0.5) ** (2 * h - 1) / (1 - 2 * h)
        return float(_constant(h) ** 2 * (weights @ weights + remainder))

    def _run(self, values: ArrayLike, inverse: bool) -> FloatArray:
        given = _as_steps(values)
        if self.hurst == 0.5 or given.size == 0:
            return given
        source = given.reshape(len(given), -1)
        return VolterraStream(self, source.shape[1]).advance(source, inverse).reshape(given.shape)

    def _weights(self, steps: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """For each step: the two newest weights, and how it reads and feeds the decaying sums.

        An older weight is the integral of dK/dt = c_H h (t/s)^h (t - s)^(h - 1) over two steps.
        Writing (t - s)^(h - 1) as a sum of exponentials separates t from s.
        """
        h = self.hurst - 0.5
        rates, sizes = self._exponentials
        newest = self.newest_weight(steps)
        later = np.maximum(steps, 1)
        second = self._recent_integral(later + 1, 2) - newest - self._recent_integral(later, 1)

        nodes, widths = special.roots_sh_legendre(_QUADRATURE_NODES)
        reads = (widths * (steps[:, None] + nodes) ** h) @ (sizes * np.exp(-np.outer(nodes, rates)))
        # Step k feeds in shock k - 1, which step k + 1 then reads at a lag of two.
        fading = np.exp(-np.outer(2 - nodes, rates))
        feeds = (widths * (later[:, None] - 1 + nodes) ** -h) @ fading
        if steps[0] == 0:
            nodes, widths = special.roots_sh_jacobi(_QUADRATURE_NODES, 1 - h, 1 - h)
            feeds[steps == 1] = widths @ np.exp(-np.outer(2 - nodes, rates))
        return newest, second, reads, feeds

    @cached_property
    def _exponentials(self) -> tuple[FloatArray, FloatArray]:
        """Rates x and sizes w with sum(w exp(-x r)) = c_H h r^(h - 1) for r in [1, MAX_STEPS].

        This is the trapezoidal rule in log x for the gamma integral. The endless run of nodes
        below the slowest is merged into one that has their total size and mean rate.
        """
        h, spacing = self.hurst - 0.5, 0.42
        rates = np.exp(np.arange(np.log(1e-4 / MAX_STEPS), np.log(40), spacing))
        sizes = rates ** (1 - h)
        merged_size = sizes[0] / np.expm1((1 - h) * spacing)
        merged_rate = sizes[0] * rates[0] / np.expm1((2 - h) * spacing) / merged_size
        factor = _constant(h) * h * spacing / special.gamma(1 - h)
        return np.append(merged_rate, rates), factor * np.append(merged_size, sizes)

    def _recent_integral(self, t: FloatArray, length: int) -> FloatArray:
        """The integral of K_H(t, s) over t - length < s < t, for whole t >= length."""
        h, share = self.hurst - 0.5, length / t
        # The series converges fast for shares up to 2/3; the only larger one is 1.
        series = np.polynomial.polynomial.polyval(share, self._integral_series)
        whole = special.gamma(1 - h) * special.gamma(1 + h) / (1 + h)
        return _constant(h) * length ** (1 + h) * np.where(share == 1, whole, series)

    @cached_property
    def _integral_series(self) -> FloatArray:
        """K_H(1, 1 - y) = c_H y^h (1 - y)^-h 2F1(1, -h; 1 + h; y), integrated term by term."""
        h, n = self.hurst - 0.5, np.arange(_SERIES_TERMS)
        binomial = np.cumprod(np.append(1.0, (n + h) / (n + 1)))
        hypergeometric = np.cumprod(np.append(1.0, (n - h) / (n + 1 + h)))
        return np.convolve(binomial, hypergeometric)[:_SERIES_TERMS] / (n + 1 + h)


class PrintedFilter(VolterraFilter):
    """Equations 14 and 15 as printed: shock j has the weight K_H(k + 1, j) - K_H(k, j).

    Only the first shock keeps its averaged weights, since K_H(t, 0) is infinite.
    """

    noise_variance = 1.0
    """As the paper takes it. In fact it is 1.14 at H = 0.58."""

    def newest_weight(self, step: ArrayLike) -> FloatArray:
        """K_H(step + 1, step)."""
        k = np.asarray(step, dtype=float)
        return np.where(k > 0, volterra_kernel(self.hurst, k + 1, k), super().newest_weight(0))

    def _weights(self, steps: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        _, second, reads, feeds = VolterraFilter(self.hurst)._weights(steps)
        later, j = steps > 1, steps[steps > 1] - 1
        second[later] = volterra_kernel(self.hurst, j + 2, j) - self.newest_weight(j)
        feeds[later] = np.outer(j ** (0.5 - self.hurst), np.exp(-2 * self._exponentials[0]))
        return self.newest_weight(steps), second, reads, feeds


class VolterraStream:
    """A filter part of the way through a sample, so that each new step costs the same."""

    def __init__(self, memory: VolterraFilter, series: int) -> None:
        self._filter, self._step = memory, 0
        self._decay = np.exp(-memory._exponentials[0])
        self._sums, self._previous = np.zeros((series, len(self._decay))), np.zeros(series)
        self._load_weights()

    def advance(self, source: FloatArray, inverse: bool) -> FloatArray:
        """Apply or invert the filter on the next rows: a finite C array of steps by series."""
        result, done = np.empty_like(source), 0
        state = self._decay, self._sums, self._previous
        while done < len(source):
            offset = self._step % _CHUNK
            count = min(_CHUNK - offset, len(source) - done)
            newest, second, reads, feeds = (part[offset:] for part in self._chunk)
            rows = slice(done, done + count)
            _recursion(source[rows], result[rows], newest, second, reads, feeds, *state, inverse)
            done, self._step = done + count, self._step + count
            if self._step % _CHUNK == 0:
                self._load_weights()
        return result

    def ahead(self) -> tuple[FloatArray, float]:
        """The next noise is `memory + weight * shock`: each series' memory, and the weight."""
        newest, second, reads, _ = (part[self._step % _CHUNK] for part in self._chunk)
        return second * self._previous + self._sums @ reads, float(newest)

    def _load_weights(self) -> None:
        self._chunk = self._filter._weights(np.arange(self._step, self._step + _CHUNK, dtype=float))


def _exponent(hurst: float) -> float:
    if not 0 < hurst < 1:
        raise InputError(f"The Hurst index must lie strictly between 0 and 1; got {hurst}.")
    return hurst - 0.5


def _constant(h: float) -> float:
    """c_H, with (1 - 2H) Gamma(1/2 - H) written as 2 Gamma(3/2 - H) to be defined at H = 1/2."""
    gamma = special.gamma
    return float(np.sqrt((1 + 2 * h) * gamma(1 - h) / (gamma(1 - 2 * h) * gamma(1 + h))))


def _as_steps(values: ArrayLike) -> FloatArray:
    shape = np.shape(values)
    if len(shape) not in (1, 2):
        raise InputError(f"The Volterra filter takes steps, or steps by series, not {shape}.")
    if shape[0] > MAX_STEPS:
        raise InputError(
            f"The Volterra filter takes at most {MAX_STEPS:,} steps and was given {shape[0]:,}. "
            "Use a shorter sample or longer bars."
        )
    steps = np.array(values, dtype=float, order="C")
    if not np.isfinite(steps).all():
        raise InputError("The Volterra filter cannot use missing or infinite values. Drop them.")
    return steps


@kernel(fastmath={"reassoc", "contract"})
def _recursion(
    source: FloatArray,
    result: FloatArray,
    newest: FloatArray,
    second: FloatArray,
    reads: FloatArray,
    feeds: FloatArray,
    decay: FloatArray,
    sums: FloatArray,
    previous: FloatArray,
    inverse: bool,
) -> None:
    """Fill `result`, carrying `sums` and the `previous` shocks on to the next chunk."""
    for step in range(source.shape[0]):
        for series in range(source.shape[1]):
            shock = previous[series]
            memory = second[step] * shock
            for term in range(decay.size):
                memory += reads[step, term] * sums[series, term]
                sums[series, term] = decay[term] * sums[series, term] + feeds[step, term] * shock
            if inverse:
                previous[series] = (source[step, series] - memory) / newest[step]
                result[step, series] = previous[series]
            else:
                previous[series] = source[step, series]
                result[step, series] = memory + newest[step] * previous[series]
