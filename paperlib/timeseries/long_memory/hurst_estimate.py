"""The result that every estimator of the Hurst index returns."""

from dataclasses import dataclass

import pandas as pd
from scipy import special

from paperlib._support.fitted import Fitted


@dataclass(frozen=True)
class HurstEstimate(Fitted):
    """An estimate of the Hurst index H. Independent increments have H = 1/2.

    >>> estimate = HurstEstimate(hurst=0.58, std_error=0.03, method="wavelet")
    >>> [round(end, 3) for end in estimate.conf_int()]
    [0.521, 0.639]
    >>> round(estimate.p_value(), 4)
    0.0077
    """

    hurst: float
    """The estimate of H."""
    std_error: float
    """NaN where the method gives none."""
    method: str
    """The estimator's name."""
    converged: bool = True
    """False if a search ended on its bound."""

    @property
    def params(self) -> pd.Series:
        """The estimate, named `hurst`."""
        return pd.Series({"hurst": self.hurst})

    @property
    def std_errors(self) -> pd.Series:
        """Its standard error, named `hurst`."""
        return pd.Series({"hurst": self.std_error})

    @property
    def _title(self) -> str:
        return f"HurstEstimate[{self.method}]"

    def conf_int(self, coverage: float = 0.95) -> tuple[float, float]:
        """The ends of the Wald interval of this `coverage`, which may reach outside (0, 1)."""
        lower, upper = super().conf_int(coverage).loc["hurst"].tolist()
        return lower, upper

    def p_value(self, null: float = 0.5) -> float:
        """Two-sided p-value of the hypothesis H = `null`."""
        return float(2 * special.ndtr(-abs(self.hurst - null) / self.std_error))
