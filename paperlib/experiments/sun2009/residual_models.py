"""Six models of ARMA-GARCH residuals, and how well their simulated returns match real windows."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.arrays import FloatArray, Seed, as_sample
from paperlib.diagnostics.edf import two_sample_distances
from paperlib.distributions.base import LawFit
from paperlib.distributions.extreme_value import GeneralisedExtremeValue, TwoSidedPareto
from paperlib.distributions.stable import Stable
from paperlib.errors import ConvergenceWarning, RepairWarning
from paperlib.experiments.sun2009.windows import DISTANCES, Scores, Windows
from paperlib.parallel import parallel_map, recorded_warnings
from paperlib.timeseries.garch.model import ArmaGarch
from paperlib.timeseries.garch.results import GarchFit
from paperlib.timeseries.long_memory.fractional_gaussian import FractionalGaussianNoise
from paperlib.timeseries.long_memory.fractional_stable import FractionalStableNoise
from paperlib.timeseries.long_memory.hurst import firt_hurst, whittle_hurst
from paperlib.timeseries.long_memory.hurst_estimate import HurstEstimate

FGN = "fractional Gaussian"
MODELS = (FGN, "fractional stable", "normal", "stable", "GEV", "GPD")
SCALES = ("same unit", "own spread", "percent against decimal")

_MESH = 16
_BATCH = 25
_OVERFLOW = 1e60


@dataclass(frozen=True, eq=False)
class ResidualModels:
    """An ARMA-GARCH fit, with the six models of its standardised residuals.

    >>> returns = 0.01 * np.random.default_rng(0).standard_t(4, 1000)
    >>> models = ResidualModels.fit(ArmaGarch(), returns)
    >>> models.innovations(250, rng=0).shape
    (250, 6)
    """

    model: ArmaGarch
    garch: GarchFit
    whittle: HurstEstimate
    firt: HurstEstimate
    stable: LawFit[Stable]
    gev: GeneralisedExtremeValue
    gpd: TwoSidedPareto

    @classmethod
    def fit(
        cls, model: ArmaGarch, returns: ArrayLike, start: "ResidualModels | None" = None
    ) -> "ResidualModels":
        """Fit `model` to one series, then each residual model to what it leaves."""
        garch = model.fit(returns, start.garch if start else None)
        residuals = garch.std_residuals
        firt = firt_hurst(residuals)
        if firt.hurst != _feasible(firt.hurst):
            message = f"The FIRT estimate {firt.hurst:.2f} is simulated as {_feasible(firt.hurst)}."
            warnings.warn(message, RepairWarning, stacklevel=2)
        return cls(
            model,
            garch,
            whittle_hurst(residuals),
            firt,
            Stable.fit(residuals, start.stable if start else None),
            GeneralisedExtremeValue.from_l_moments(residuals),
            TwoSidedPareto.from_l_moments(residuals),
        )

    @property
    def converged(self) -> bool:
        """Whether every search found a maximum, and both Hurst indices lie inside (0, 1)."""
        inside = self.whittle.converged and self.firt.hurst == _feasible(self.firt.hurst)
        return self.garch.converged and self.stable.converged and inside

    @property
    def estimates(self) -> dict[str, float]:
        """A row of the paper's Table 6. The stable law is in the S1 form."""
        law, whittle = self.stable.law, self.whittle
        memory = {
            "H, Whittle": whittle.hurst,
            "s.e.": whittle.std_error,
            "H, FIRT": self.firt.hurst,
        }
        return memory | {"α": law.alpha, "β": law.beta, "γ": law.scale, "ζ": law.s1_location}

    def innovations(self, steps: int, rng: Seed = None) -> pd.DataFrame:
        """One path of each model, steps by models.

        The normal and fractional Gaussian paths share their draws, so that they differ by the
        memory alone. Fractional stable noise is symmetric, with the stable fit's other parameters.
        """
        generator, stable = np.random.default_rng(rng), self.stable.law
        white = generator.standard_normal(2 * steps)
        fractional = FractionalStableNoise(_feasible(self.firt.hurst), stable.alpha, _MESH)
        paths = [
            FractionalGaussianNoise(self.whittle.hurst).colour(white),
            stable.location + stable.scale * fractional.rvs(steps, generator),
            white[steps:],
            *(law.rvs(steps, generator) for law in (stable, self.gev, self.gpd)),
        ]
        return pd.DataFrame(np.column_stack(paths), columns=MODELS)


def score_residual_models(
    returns: pd.DataFrame,
    fits: dict[str, ResidualModels],
    windows: Windows,
    rng: Seed = None,
    refit: bool = False,
) -> dict[str, Scores]:
    """Distances between each window of each asset and one path simulated from each model.

    By scale, a row per asset, window and model, with the columns AD, KS and CvM (the simulated
    path stands in for the law; CvM has the factor n), `exploded` and `converged`. An exploded path
    is scored like any other. The scales are "same unit"; "own spread", where both series first
    lose their median and interquartile range; and "percent against decimal", where the real
    returns alone are multiplied by 100. With `refit`, every window gets estimates of its own.
    """
    generator, slices = np.random.default_rng(rng), windows.slices
    tasks = []
    for asset, fit in fits.items():
        series = as_sample(returns[asset], windows.periods, "scoring residual models")
        jobs = list(zip((series[s] for s in slices), generator.spawn(len(slices)), strict=True))
        tasks += [(fit, jobs[at : at + _BATCH], refit) for at in range(0, len(jobs), _BATCH)]
    rows = np.concatenate(parallel_map(_score_windows, tasks, "Simulating windows"))
    index = pd.MultiIndex.from_product(
        [list(fits), range(len(slices)), SCALES, MODELS],
        names=["asset", "window", "scale", "model"],
    )
    scores = pd.DataFrame(rows, index, [*DISTANCES, "exploded", "converged"])
    failed = round((1 - scores["converged"]).sum() / len(SCALES) / len(MODELS))
    if refit and failed:
        message = f"In {failed} of {len(fits) * len(slices)} windows a fit did not converge."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    scores = scores.astype({"exploded": bool, "converged": bool}).reset_index()
    return {scale: Scores(scores[scores["scale"] == scale], windows) for scale in SCALES}


def path_distances(real: FloatArray, simulated: FloatArray) -> tuple[float, float, float]:
    """AD, KS and CvM between real returns and a simulated path that stands in for their law."""
    found = two_sample_distances(real, simulated, weight="simulated")
    return found.ad, found.ks, found.cvm


def rankable(returns: FloatArray, innovations: FloatArray) -> FloatArray:
    """Simulated returns, with those that overflowed set beyond all data on their shock's side."""
    return np.where(np.abs(returns) < _OVERFLOW, returns, np.copysign(_OVERFLOW, innovations))


def _score_windows(
    fit: ResidualModels, jobs: list[tuple[FloatArray, np.random.Generator]], refit: bool
) -> FloatArray:
    rows = []
    for real, rng in jobs:
        own = _quiet_refit(fit, real) if refit else fit
        innovations = own.innovations(len(real), rng).to_numpy()
        paths = own.garch.simulate(innovations, restart=True)
        series = np.sort([real, *rankable(paths.returns, innovations).T])
        low, centre, high = series[:, np.array([1, 2, 3]) * len(real) // 4].T[..., None]
        shapes = (series - centre) / np.where(high > low, high - low, np.ptp(series, 1)[:, None])
        views = ((series[0], series[1:]), (shapes[0], shapes[1:]), (100 * series[0], series[1:]))
        flags = [(exploded, own.converged) for exploded in paths.exploded]
        for data, simulated in views:
            rows += [(*path_distances(data, simulated[k]), *flag) for k, flag in enumerate(flags)]
    return np.array(rows)


def _quiet_refit(fit: ResidualModels, returns: FloatArray) -> ResidualModels:
    with recorded_warnings():  # the caller counts the failures
        return ResidualModels.fit(fit.model, returns, fit)


def _feasible(hurst: float) -> float:
    return min(max(hurst, 0.01), 0.99)
