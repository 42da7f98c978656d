"""The tempered stable subordinator: the random clock of the NTS process (Kim 2015, section 2)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from paperlib._support.arrays import FloatArray, Seed
from paperlib.distributions.base import Size
from paperlib.errors import InputError

_LARGEST_BATCH = 1 << 16


@dataclass(frozen=True)
class TemperedStableSubordinator:
    """An increasing Lévy process T with mean t and variance t (2 - alpha) / (2 theta).

    `alpha` lies in (0, 2) and `theta` is positive. The jumps have the Lévy density
    theta^(1 - alpha/2) exp(-theta x) x^(-1 - alpha/2) / Gamma(1 - alpha/2).

    >>> clock = TemperedStableSubordinator(alpha=1.2, theta=0.8)
    >>> draws = clock.rvs(100_000, rng=0)
    >>> print(f"{draws.mean():.1f} {draws.var():.1f} {clock.variance():.1f}")
    1.0 0.5 0.5
    """

    alpha: float
    theta: float

    def __post_init__(self) -> None:
        if not 0 < self.alpha < 2:
            raise InputError(f"alpha must lie strictly between 0 and 2; got {self.alpha}.")
        _require_positive("theta", self.theta)

    def variance(self, dt: float = 1.0) -> float:
        """The variance of T(dt)."""
        return dt * (2 - self.alpha) / (2 * self.theta)

    def characteristic_function(self, u: ArrayLike, dt: float = 1.0) -> NDArray[np.complex128]:
        """E exp(i u T(dt)), equation 1. An imaginary u = i s gives the Laplace transform."""
        index = self.alpha / 2
        growth = special.expm1(index * special.log1p(-1j * np.asarray(u) / self.theta))
        return np.exp(-self.theta * dt / index * growth)

    def rvs(self, size: Size, rng: Seed = None, dt: float = 1.0) -> FloatArray:
        """Exact independent draws of T(dt), at under three proposals each for any parameters.

        With alpha and theta dt both near 0, many draws lie below the smallest float and are 0.
        """
        _require_positive("dt", dt)
        if np.any(np.asarray(size) < 0):
            raise InputError(f"The number of draws cannot be negative; got {size}.")
        generator = np.random.default_rng(rng)
        index = self.alpha / 2
        tilt = self.theta * dt / index
        sampler = _ThinnedStable(index, tilt) if tilt <= 1 else _TiltedPair(index, tilt)
        draws = np.empty(size)
        flat, filled = draws.reshape(-1), 0
        while filled < flat.size:
            missing = flat.size - filled
            proposals = min(int(1.05 * missing / sampler.acceptance) + 16, _LARGEST_BATCH)
            # A proposal that overflows or leaves the support fails its comparison and is dropped.
            with np.errstate(all="ignore"):
                accepted = sampler.draw(proposals, generator)[:missing]
            flat[filled : filled + len(accepted)] = accepted
            filled += len(accepted)
        return draws * dt

    def series_path(
        self, times: ArrayLike, rng: Seed = None, terms: int = 10_000, compensate: bool = True
    ) -> FloatArray:
        """One path at `times`, from the first `terms` jumps of Rosiński's series (equation 10).

        The constant is Gamma(1 - alpha/2), as equation 1 requires. The jumps left out are small
        but many, and near alpha = 2 they carry most of the mean; `compensate` adds their mean
        as a drift.
        """
        grid = np.asarray(times, dtype=float)
        if grid.size == 0 or not np.all(np.isfinite(grid) & (grid >= 0)) or grid.max() == 0:
            raise InputError("A path needs finite times from 0 on, at least one of them positive.")
        if terms < 1:
            raise InputError(f"The series needs at least one term; got {terms}.")
        generator = np.random.default_rng(rng)
        index, horizon = self.alpha / 2, grid.max()
        arrivals = np.cumsum(generator.standard_exponential(terms))
        rate = index * special.gamma(1 - index) / (self.theta * horizon)
        with np.errstate(over="ignore"):
            stable_jumps = (rate * arrivals) ** (-1 / index)
        caps = generator.standard_exponential(terms) * generator.random(terms) ** (1 / index)
        moments = generator.uniform(0, horizon, terms)
        order = np.argsort(moments)
        totals = np.append(0.0, np.cumsum(np.minimum(stable_jumps, caps)[order])) / self.theta
        path = totals[np.searchsorted(moments[order], grid)]
        return path + grid * _omitted_share(index, stable_jumps[-1]) if compensate else path


def _require_positive(name: str, value: float) -> None:
    if not 0 < value < np.inf:
        raise InputError(f"{name} must be positive and finite; got {value}.")


def _omitted_share(index: float, cutoff: float) -> float:
    """The share of E T(t) in the series' terms whose stable jump, times theta, is below cutoff."""
    if cutoff < 1e-300:
        return 0.0
    cutoff = min(cutoff, 1e100)
    rest = 1 - index
    upper = special.gammaincc(rest, cutoff)
    below = special.gammainc(rest, cutoff) - rest * special.gammainc(rest + 1, cutoff)
    capped = -np.expm1(-cutoff) - special.gammainc(2, cutoff) / (1 + index)
    share = below - capped * cutoff**-index / special.gamma(rest)
    return float(share / index - cutoff * upper / (1 + index))


# Both samplers start from Zolotarev's representation of a stable variable, as does Devroye's double
# rejection. With a = alpha/2 and L = theta dt / a,
#     T(dt) / dt = z(U) Y^(-(1 - a)/a),
# where (U, Y) on (0, pi) x (0, inf) has the density
#     (1 - a) (L / pi) z(u) exp(L - L z(u) (1 + psi(y))),
#     psi(y) = (1 - a) y + a y^(-(1 - a)/a) - 1 >= 0,
# and z >= 1 is Zolotarev's function, scaled to z(0) = 1.


def _log_zolotarev(angle: FloatArray, index: float) -> FloatArray:
    def log_sinc(x: FloatArray) -> FloatArray:
        return np.log(np.sin(x) / x)

    rest = 1 - index
    return index * log_sinc(index * angle) + rest * log_sinc(rest * angle) - log_sinc(angle)


class _ThinnedStable:
    """Weak tempering, L <= 1: keep a stable draw T with probability exp(-theta T)."""

    def __init__(self, index: float, tilt: float) -> None:
        self.index, self.tilt = index, tilt
        self.acceptance = np.exp(-tilt)

    def draw(self, proposals: int, rng: np.random.Generator) -> FloatArray:
        index, rest = self.index, 1 - self.index
        log_z = _log_zolotarev(np.pi * rng.random(proposals), index)
        log_y = np.log(rng.standard_exponential(proposals) / (rest * self.tilt)) - log_z
        draws = np.exp(log_z - rest / index * log_y)
        return draws[index * self.tilt * draws < rng.standard_exponential(proposals)]


class _TiltedPair:
    """Strong tempering, L > 1: rejection from an envelope in which U and Y are independent.

    Since z - 1 >= log z >= a (1 - a) u^2 / 2, the density is at most a constant times
    exp(-(L - 1) a (1 - a) u^2 / 2) exp(-L psi(y)). The first factor is a truncated normal. The
    second is log-concave with its top at y = 1, so it lies under a flat top and two tangents.
    """

    def __init__(self, index: float, tilt: float) -> None:
        self.index, self.tilt = index, tilt
        self.angle_scale = np.sqrt(2 / ((tilt - 1) * index * (1 - index)))
        self.angle_reach = special.erf(np.pi / self.angle_scale)
        # Any tangents give a valid envelope; those where L psi is near 1 give a tight one.
        ladder = 2.0 ** np.arange(-60, 60, 0.25)
        self.left_edge, self.left_scale = self._tangent(-ladder / (1 + ladder))
        self.right_edge, self.right_scale = self._tangent(ladder)
        self.area = self.left_scale + self.right_edge - self.left_edge + self.right_scale
        angle_area = np.sqrt(np.pi) / 2 * self.angle_scale * self.angle_reach
        self.acceptance = np.pi / ((1 - index) * tilt * angle_area * self.area)

    def _cost(self, offset: FloatArray) -> FloatArray:
        """L psi(1 + offset), accurate near the top."""
        index, rest = self.index, 1 - self.index
        return self.tilt * (rest * offset + index * np.expm1(-rest / index * np.log1p(offset)))

    def _tangent(self, offsets: FloatArray) -> tuple[float, float]:
        """Where a tangent of the cost crosses 0, and the reciprocal of its steepness."""
        with np.errstate(all="ignore"):
            costs = self._cost(offsets)
        best = np.flatnonzero(costs <= 1)[-1]
        slope = -self.tilt * (1 - self.index) * np.expm1(-np.log1p(offsets[best]) / self.index)
        return offsets[best] - costs[best] / slope, 1 / abs(slope)

    def draw(self, proposals: int, rng: np.random.Generator) -> FloatArray:
        angle = special.erfinv(self.angle_reach * rng.random(proposals))
        log_z = _log_zolotarev(self.angle_scale * angle, self.index)
        position = self.left_edge - self.left_scale + self.area * rng.random(proposals)
        on_top = np.clip(position, self.left_edge, self.right_edge)
        tail_scale = np.where(position < on_top, -self.left_scale, self.right_scale)
        depth = -np.log1p(-(position - on_top) / tail_scale)
        offset = on_top + tail_scale * depth
        log_density = log_z - self.tilt * np.expm1(log_z) - np.exp(log_z) * self._cost(offset)
        keep = -(angle**2 + depth) - log_density < rng.standard_exponential(proposals)
        return np.exp(log_z[keep] - (1 / self.index - 1) * np.log1p(offset[keep]))
