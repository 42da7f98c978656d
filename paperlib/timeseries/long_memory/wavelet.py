"""The Hurst index from the growth of wavelet details with scale (Flandrin; Abry and Veitch)."""

from functools import cache

import numpy as np
import pywt
from numpy.typing import ArrayLike
from scipy import special

from paperlib._support.arrays import FloatArray, as_panel, as_sample
from paperlib.errors import InputError
from paperlib.timeseries.long_memory.hurst_estimate import HurstEstimate

_FEWEST_DETAILS = 8
_FEWEST_OCTAVES = 3


def _spectrum(smooth: FloatArray, wavelet: str) -> tuple[FloatArray, FloatArray]:
    """Unbiased log2 of each octave's mean squared detail, and its error for normal details.

    Details that reach past an end of the sample are dropped, and so are octaves with under 8.
    """
    basis = _orthogonal_wavelet(wavelet)
    rounding = 1e-24 * np.mean(smooth**2)
    counts, energies = [], []
    while len(smooth) >= basis.dec_len + 2 * (_FEWEST_DETAILS - 1):
        inside = slice(basis.dec_len // 2 - 1, len(smooth) // 2)
        smooth, details = (part[inside] for part in pywt.dwt(smooth.copy(), basis, mode="zero"))
        counts.append(len(details))
        energies.append(details @ details / len(details))
        if energies[-1] <= rounding:
            raise InputError(
                f"The series does not vary at a scale of {2 ** len(counts)} steps, so it has no "
                "Hurst index. Check it for repeated or periodic values."
            )
    half = np.array(counts) / 2
    bias = special.digamma(half) / np.log(2) - np.log2(half)
    return np.log2(energies) - bias, np.sqrt(special.zeta(2, half)) / np.log(2)


def wavelet_hurst(noise: ArrayLike, first_octave: int = 1, wavelet: str = "haar") -> HurstEstimate:
    """H of the running sum of `noise`: the spectrum's weighted least-squares slope is 2H - 1.

    Pass increments, such as returns or residuals. Haar details of fractional noise follow the
    power law exactly at every octave. A larger `first_octave` ignores short memory, at the price
    of a wider interval. The standard error allows for heavy tails, which move all octaves alike,
    but not for volatility clustering.

    >>> estimate = wavelet_hurst(np.random.default_rng(0).standard_normal(4096))
    >>> low, high = estimate.conf_int()
    >>> print(f"{low:.2f} to {high:.2f}")
    0.48 to 0.52
    """
    if not 1 <= first_octave <= 30:
        raise InputError(f"The first octave is a whole number from 1 to 30; got {first_octave}.")
    reach = _FEWEST_DETAILS + _orthogonal_wavelet(wavelet).dec_len - 2
    minimum = reach * 2 ** (first_octave + _FEWEST_OCTAVES - 1)
    sample = as_sample(noise, minimum, f"the wavelet estimate of H from octave {first_octave}")
    energies, errors = (part[first_octave - 1 :] for part in _spectrum(sample, wavelet))
    octaves, weights = np.arange(len(errors)), errors**-2
    centred = octaves - weights @ octaves / weights.sum()
    information = weights @ centred**2
    slope = (weights * centred) @ energies / information
    return HurstEstimate(float((slope + 1) / 2), float(information**-0.5 / 2), "wavelet")


def wavelet_hurst_panel(
    noise: ArrayLike, first_octave: int = 1
) -> tuple[tuple[HurstEstimate, ...], HurstEstimate]:
    """`wavelet_hurst` of each column of steps by assets, and the mean of these estimates.

    The estimates are quadratic in the data, so their errors have the squares of the assets'
    correlations. The mean's standard error allows for that.
    """
    columns = as_panel(noise, 2, "the wavelet estimate of H").T
    estimates = tuple(wavelet_hurst(column, first_octave) for column in columns)
    error = estimates[0].std_error * np.sqrt(np.mean(np.corrcoef(columns) ** 2))
    mean = np.mean([estimate.hurst for estimate in estimates])
    return estimates, HurstEstimate(float(mean), float(error), "wavelet")


@cache
def _orthogonal_wavelet(name: str) -> pywt.Wavelet:
    if name not in pywt.wavelist(kind="discrete") or not pywt.Wavelet(name).orthogonal:
        raise InputError(f"Use an orthogonal wavelet, such as 'haar' or 'db3'; got {name!r}.")
    return pywt.Wavelet(name)
