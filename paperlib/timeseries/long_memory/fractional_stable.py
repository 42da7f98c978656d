"""Fractional stable noise: the increments of linear fractional stable motion."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from paperlib._support.arrays import FloatArray, Seed
from paperlib.distributions.stable import Stable
from paperlib.errors import InputError


@dataclass(frozen=True)
class FractionalStableNoise:
    """Symmetric stable noise of scale 1, tail index `alpha` and Hurst index `hurst`.

    Each step is a moving average of stable draws, `mesh` to the step and `memory` steps long,
    with the weights g(s) = s^d - (s - 1)_+^d, where d = hurst - 1 / alpha (Stoev and Taqqu). The
    steps are independent at d = 0, persistent above and anti-persistent below. A coarse mesh
    raises the apparent Hurst index where d is far below 0.

    >>> FractionalStableNoise(hurst=0.8, alpha=1.6).rvs(500, rng=0).shape
    (500,)
    """

    hurst: float
    alpha: float
    mesh: int = 64
    memory: int = 1024

    def __post_init__(self) -> None:
        Stable(self.alpha)
        if not 0 < self.hurst < 1:
            raise InputError(f"A Hurst index lies strictly between 0 and 1; got {self.hurst}.")
        if self.mesh < 1 or self.memory < 1:
            raise InputError(f"Mesh and memory are at least 1; got {self.mesh} and {self.memory}.")

    @cached_property
    def kernel(self) -> FloatArray:
        """The weights g(j / mesh) for j = 1, ..., mesh * memory, scaled to sum |g|^alpha = 1."""
        powers = np.arange(1.0, self.mesh * self.memory + 1) ** (self.hurst - 1 / self.alpha)
        weights = powers - np.concatenate([np.zeros(self.mesh), powers[: -self.mesh]])
        return weights / np.sum(np.abs(weights) ** self.alpha) ** (1 / self.alpha)

    def rvs(self, steps: int, rng: Seed = None) -> FloatArray:
        """One path of `steps` steps."""
        if steps < 1:
            raise InputError(f"A path has at least one step; got {steps}.")
        length = fft.next_fast_len(steps + self.memory, real=True)
        draws = Stable(self.alpha).rvs((self.mesh, length), rng)
        # Only every mesh-th value of the fine convolution is kept, so it splits into `mesh` short
        # ones, one for each position within a step.
        phases = self.kernel.reshape(self.memory, self.mesh).T
        spectrum = np.sum(fft.rfft(draws) * fft.rfft(phases, length), axis=0)
        return fft.irfft(spectrum, length)[-steps:]
