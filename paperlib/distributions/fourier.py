"""Density and distribution function on a grid, from a characteristic function, by one FFT.

Both follow section 5.3.3 of Krause (2011). With `size` frequencies `step` apart, the abscissae are
2π / (size · step) apart and span (-π / step, π / step). The error is absolute, so it swamps the far
tails, and has two parts: the characteristic function beyond the last frequency is dropped, and the
mass beyond the grid is folded back onto it.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from paperlib._support.arrays import FloatArray
from paperlib.errors import InputError

ComplexArray = NDArray[np.complex128]
CharacteristicFunction = Callable[[FloatArray], ComplexArray]
"""u -> E[exp(iuX)], elementwise. It is only called at u >= 0."""


def fft_pdf(
    characteristic_function: CharacteristicFunction, size: int, step: float
) -> tuple[FloatArray, FloatArray]:
    """`(x, f(x))` at x_k = (k - size/2) · 2π / (size · step), by equations 5.5 to 5.11.

    The frequencies reach size · step / 2. The result is the sum of f(x + 2πj / step) over all
    integers j, which a law with power tails can correct for.

    >>> x, density = fft_pdf(lambda u: np.exp(-(u**2) / 2), size=128, step=0.25)
    >>> float(x[64]), round(float(density[64]), 9)
    (0.0, 0.39894228)
    """
    _check_grid(size, step)
    # The negative frequencies are the conjugates of these, which halves the work.
    values = characteristic_function(step * np.arange(size // 2 + 1, dtype=float))
    density = fft.fftshift(fft.hfft(values, size)) * step / (2 * np.pi)
    x = np.arange(-(size // 2), size // 2, dtype=np.float64)
    x *= 2 * np.pi / (size * step)
    return x, density


def fft_cdf(
    characteristic_function: CharacteristicFunction, size: int, step: float
) -> tuple[FloatArray, FloatArray]:
    """`(x, F(x))` at x_k = (k - (size-1)/2) · 2π / (size · step), by Gil-Pelaez (equation 5.14).

    F(x) = 1/2 - (1/π) ∫ Im[exp(-iux) φ(u)] / u du over u > 0. The midpoint rule steps around the
    singularity at 0; the frequencies reach size · step.

    >>> x, probability = fft_cdf(lambda u: np.exp(-(u**2) / 2), size=128, step=np.pi / 32)
    >>> float(x[64]), round(float(probability[64]), 9)
    (0.25, 0.598706326)
    """
    _check_grid(size, step)
    position = np.arange(size)
    frequency = step * (position + 0.5)
    x = (position - (size - 1) / 2) * (2 * np.pi / (size * step))
    terms = characteristic_function(frequency) / frequency * np.exp(-1j * x[0] * step * position)
    integral = step * np.exp(-0.5j * step * x) * fft.fft(terms)
    return x, 0.5 - integral.imag / np.pi


def _check_grid(size: int, step: float) -> None:
    if size < 2 or size % 2 or not 0 < step < np.inf:
        raise InputError(
            "A Fourier grid needs an even size (a power of two is fastest) and a positive step; "
            f"got size {size} and step {step}."
        )
