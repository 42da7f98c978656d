"""The result that every estimator of the Hurst index returns."""

from dataclasses import dataclass

from scipy import special

from paperlib.errors import InputError


@dataclass(frozen=True)
class HurstEstimate:
    """An estimate of the Hurst index H. Independent increments have H = 1/2.

    >>> estimate = HurstEstimate(hurst=0.58, std_error=0.03, method="wavelet")
    >>> [round(end, 3) for end in estimate.conf_int()]
    [0.521, 0.639]
    >>> round(estimate.p_value(), 4)
    0.0077
    """

    hurst: float
    std_error: float
    """NaN where the method gives none."""
    method: str

    def conf_int(self, coverage: float = 0.95) -> tuple[float, float]:
        """The normal-approximation interval, which may reach outside (0, 1)."""
        if not 0 < coverage < 1:
            raise InputError(f"The coverage lies between 0 and 1, such as 0.95; got {coverage}.")
        half_width = float(special.ndtri(0.5 + coverage / 2)) * self.std_error
        return self.hurst - half_width, self.hurst + half_width

    def p_value(self, null: float = 0.5) -> float:
        """Two-sided p-value of the hypothesis H = `null`."""
        return float(2 * special.ndtr(-abs(self.hurst - null) / self.std_error))
