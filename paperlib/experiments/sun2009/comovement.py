"""Which copula describes the co-movement of markets better: on simulated windows, and held out."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.arrays import FloatArray, Seed, as_panel
from paperlib.dependence.elliptical import GaussianCopula, StudentCopula
from paperlib.dependence.empirical import empirical_tail_dependence, pseudo_observations
from paperlib.dependence.fractional_copula import FractionalCopula
from paperlib.diagnostics.effects import Effect, Finding
from paperlib.experiments.sun2009.residual_models import path_distances, rankable
from paperlib.experiments.sun2009.windows import DISTANCES, Scores, Windows
from paperlib.parallel import parallel_map
from paperlib.timeseries.garch.model import ArmaGarch
from paperlib.timeseries.garch.panel import GarchPanel
from paperlib.timeseries.garch.results import GarchFit

_BATCH = 10
_HELD_OUT_STRETCHES = 10


def score_copulas(
    returns: pd.DataFrame,
    margins: Sequence[GarchFit],
    models: Mapping[str, FractionalCopula],
    windows: Windows,
    level: float = 0.05,
    rng: Seed = None,
) -> Scores:
    """Distances between each window of all assets and one joint path from each model.

    One row per window and model. AD, KS and CvM are means over the assets, so they see the margins
    only. `tail error` is joint: the root mean square, over all pairs and both tails, of simulated
    less real tail dependence at `level`. `exploded` says whether any margin blew up. Within a
    window the models start from the same random numbers.
    """
    panel = as_panel(returns, windows.periods, "Scoring copulas")
    seeds = np.random.default_rng(rng).integers(2**63, size=len(windows.starts)).tolist()
    jobs = list(zip((panel[rows] for rows in windows.slices), seeds, strict=True))
    tasks = [
        (margins, list(models.values()), jobs[at : at + _BATCH], level)
        for at in range(0, len(jobs), _BATCH)
    ]
    rows = np.concatenate(parallel_map(_score_windows, tasks, "Simulating all markets"))
    index = pd.MultiIndex.from_product([range(len(jobs)), list(models)], names=["window", "model"])
    scores = pd.DataFrame(rows, index, [*DISTANCES, "tail error", "exploded"])
    return Scores(scores.astype({"exploded": bool}).reset_index(), windows)


def copula_rules(
    returns: pd.DataFrame, rng: object = None, level: float = 0.05
) -> dict[str, Finding]:
    """Whether the t copula beats the Gaussian on unseen `returns`, in "likelihood" and in "tails".

    ARMA(1,1)-GARCH(1,1), the Hurst indices and both copulas are estimated on the first half. The
    second half is filtered with them and replaced by its ranks, so that errors in the margins do
    not count. The first effect is the gain in log copula density per period. The second projects
    the tail dependence at `level`, of all pairs and both tails, on the line from the Gaussian
    copula's (0) to the t copula's (1): above 1/2, the t copula's has the smaller squared error.
    The intervals are Student's, from ten consecutive stretches. `rng` is not used.
    """
    half = len(returns) // 2
    panel = GarchPanel.fit(ArmaGarch(ar=1, ma=1), returns.iloc[:half])
    residuals = panel.updated(returns).std_residuals
    joint = FractionalCopula.fit(residuals[:half], GaussianCopula)
    shocks = joint.innovations(residuals)
    gaussian, student = joint.copula, StudentCopula.fit_ranks(shocks[:half]).copula
    u = pseudo_observations(shocks[half:])
    origin = gaussian.tail_dependence(level).lower
    line = np.triu(student.tail_dependence(level).lower - origin, 1)
    together = sum(np.sum(tail @ line * tail, axis=1) for tail in (u <= level, u >= 1 - level))
    place = (together / (2 * level) - np.sum(line * origin)) / np.sum(line**2)

    def mean(values: ArrayLike, measure: str, number_format: str) -> Effect:
        parts = np.array_split(np.asarray(values), _HELD_OUT_STRETCHES)
        return Effect.of_mean([part.mean() for part in parts], measure, number_format, lags=0)

    gain = mean(student.logpdf(u) - gaussian.logpdf(u), "Gain in log density per period", ".3f")
    tails = mean(place, "The joint tails, where the Gaussian's are 0 and the t copula's 1", ".2f")
    return {"likelihood": gain.above(), "tails": tails.above(0.5)}


def pair_table(
    residuals: pd.DataFrame, gaussian: FractionalCopula, student: FractionalCopula, level: float
) -> pd.DataFrame:
    """Each pair's correlation, and its tail dependence at `level` in the data and the copulas."""
    seen = empirical_tail_dependence(student.innovations(residuals), level)
    matrices = {
        "correlation": np.sin(np.pi / 2 * student.copula.kendall_tau()),
        "lower, data": seen.lower,
        "upper, data": seen.upper,
        "Gaussian": gaussian.copula.tail_dependence(level).lower,
        "t": student.copula.tail_dependence(level).lower,
        "t, limit": student.copula.tail_dependence().lower,
    }
    pairs = np.triu_indices(residuals.shape[1], 1)
    names = [f"{first} and {second}" for first, second in combinations(residuals, 2)]
    return pd.DataFrame({column: matrix[pairs] for column, matrix in matrices.items()}, names)


def _score_windows(
    margins: Sequence[GarchFit],
    models: list[FractionalCopula],
    jobs: list[tuple[FloatArray, int]],
    level: float,
) -> FloatArray:
    rows = []
    for real, seed in jobs:
        real_tails = _pair_tails(real, level)
        for model in models:
            noise = model.rvs(len(real), seed)
            paths = [fit.simulate(noise[:, k], restart=True) for k, fit in enumerate(margins)]
            simulated = rankable(np.column_stack([path.returns for path in paths]), noise)
            distances = [path_distances(*pair) for pair in zip(real.T, simulated.T, strict=True)]
            tail_error = np.sqrt(np.mean((_pair_tails(simulated, level) - real_tails) ** 2))
            rows.append([*np.mean(distances, 0), tail_error, any(path.exploded for path in paths)])
    return np.array(rows)


def _pair_tails(returns: FloatArray, level: float) -> FloatArray:
    tails, pairs = empirical_tail_dependence(returns, level), np.triu_indices(returns.shape[1], 1)
    return np.concatenate([tails.lower[pairs], tails.upper[pairs]])
