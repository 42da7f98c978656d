"""The paper's three models on one window of returns (Kim 2015, sections 5 and 6)."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.arrays import FloatArray
from paperlib.diagnostics import goodness_of_fit
from paperlib.distributions import Law, MultivariateNormal, StandardNormal, StandardNTS
from paperlib.distributions.nts.least_squares import fit_nts_curve
from paperlib.timeseries import ArmaGarch, FractionalNTSFit, GarchPanel, fit_fractional_nts
from paperlib.timeseries.long_memory.fractional_nts_fit import default_first_octave
from paperlib.timeseries.long_memory.wavelet import wavelet_hurst_panel

_ARMA = {"ar1": "AR, a", "ma1": "MA, b", "const": "Constant, c"}
LABELS = _ARMA | {"beta1": "GARCH, ζ", "alpha1": "ARCH, ξ", "omega": "Variance constant, κ"}


def hurst_table(noise: ArrayLike, first_octave: int | None = None) -> pd.DataFrame:
    """H with its 95% interval and the p-value of H = 1/2, for each column and then their mean.

    `noise` is steps by assets; `first_octave` is as in `fit_fractional_nts`.
    """
    frame = pd.DataFrame(noise)
    each, mean = wavelet_hurst_panel(frame, first_octave or default_first_octave(len(frame)))
    rows = [(one.hurst, *one.conf_int(), one.p_value()) for one in (*each, mean)]
    return pd.DataFrame(rows, [*frame, "Mean of assets"], ["H", "Lower", "Upper", "p-value"])


@dataclass(frozen=True, eq=False)
class ThreeModels:
    """Fractional NTS, plain NTS and normal innovations behind the same ARMA-GARCH fits.

    >>> returns = pd.DataFrame(0.01 * np.random.default_rng(0).standard_t(5, (500, 2)))
    >>> list(ThreeModels.fit(returns).next_laws())
    ['Fractional NTS', 'Plain NTS', 'Averaged kernel', 'Normal']
    """

    margins: GarchPanel
    """Each asset's ARMA(1,1)-GARCH(1,1), by normal likelihood."""
    residuals: pd.DataFrame
    """Their standardised residuals, periods by assets."""
    nts: dict[str, FractionalNTSFit]
    """"Fractional NTS" as printed; "Plain NTS", with H = 1/2; and our "Averaged kernel"."""

    @classmethod
    def fit(cls, returns: pd.DataFrame, averaged: bool = True, **options: Any) -> Self:
        """Section 5's five steps, and ours if `averaged`; `options` go to `fit_fractional_nts`."""
        margins = GarchPanel.fit(ArmaGarch(1, 1), returns)
        residuals = pd.DataFrame(margins.std_residuals, returns.index, returns.columns)
        fit = partial(fit_fractional_nts, residuals, **options)
        printed = fit(kernel="printed")
        fits = {"Fractional NTS": printed, "Plain NTS": fit(hurst=0.5, start=printed)}
        if averaged:
            fits["Averaged kernel"] = fit(start=printed)
        return cls(margins, residuals, fits)

    @property
    def converged(self) -> bool:
        """Whether every fit converged."""
        return self.margins.converged and all(fit.converged for fit in self.nts.values())

    def parameters(self, dt: float = 1.0) -> pd.DataFrame:
        """A row per asset, then "All assets" with what they share. A period lasts `dt`."""
        table = self.margins.params[list(LABELS)].rename(columns=LABELS)
        table.loc["All assets", "Fractional NTS, H"] = self.nts["Fractional NTS"].hurst
        for name, fit in self.nts.items():
            process = fit.process(dt)
            table.loc["All assets", [f"{name}, α", f"{name}, θ"]] = process.alpha, process.theta
            table[f"{name}, β"] = [*process.beta, np.nan]
        return table

    def tail_fits(self, dt: float = 1.0) -> pd.DataFrame:
        """Least-squares NTS laws of the fractional shocks: by asset, averaged and pooled."""
        shocks = pd.DataFrame(self.nts["Fractional NTS"].shocks, columns=self.residuals.columns)
        laws = {name: fit_nts_curve(own).law for name, own in shocks.items()}
        alpha, theta = np.mean([(law.alpha, law.theta) for law in laws.values()], axis=0)
        laws["Mean of assets"] = StandardNTS(alpha, theta, 0.0)
        laws["Pooled shocks"] = fit_nts_curve(shocks.to_numpy().ravel()).law
        rows = [(law.alpha, law.theta / dt, law.excess_kurtosis) for law in laws.values()]
        return pd.DataFrame(rows, list(laws), ["α", "θ", "Excess kurtosis"])

    def cases(self, asset: int) -> dict[str, tuple[FloatArray, Law]]:
        """By model, the shocks of the `asset`-th column and the law that they should follow."""
        nts = {k: (f.shocks[:, asset], f.shock_law.marginal(asset)) for k, f in self.nts.items()}
        return {**nts, "Normal": (self.residuals.to_numpy()[:, asset], StandardNormal())}

    def fit_tests(self) -> pd.DataFrame:
        """KS and AD² of each model's shocks against its law, with p-values; a column per asset."""
        table: dict[str, dict[tuple[str, str], float]] = {}
        for n, asset in enumerate(self.residuals):
            own = table[asset] = {}
            for name, case in self.cases(n).items():
                summary = goodness_of_fit(*case).summary()
                for test in ("KS", "AD²"):
                    own[name, test], own[name, f"{test} p-value"] = summary.loc[test]
        return pd.DataFrame(table)

    def next_laws(self) -> dict[str, Any]:
        """Each model's joint law of the next returns (equations 16 to 18)."""
        mean, volatility = self.margins.next_mean, self.margins.next_volatility
        laws = {name: fit.next_law(mean, volatility) for name, fit in self.nts.items()}
        covariance = np.corrcoef(self.residuals.T) * np.outer(volatility, volatility)
        return {**laws, "Normal": MultivariateNormal(mean, covariance)}
