"""The rules that grade the thesis's claims, on real and on simulated data alike."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.arrays import FloatArray, Seed
from paperlib.diagnostics import Effect, Finding
from paperlib.diagnostics.effects import stationary_resamples
from paperlib.distributions import (
    Empirical,
    Law,
    MultivariateNormal,
    MultivariateNTS,
    StandardNormal,
    StandardNTS,
)
from paperlib.experiments.calibration import World
from paperlib.experiments.krause2011.fit import fit_tests
from paperlib.risk import berkowitz_tail, christoffersen

_FEWEST_IN_TAIL = 5
_LEVELS = np.linspace(0.001, 0.05, 99)


def plain_count(true: object, own_data: bool, in_print: object = False) -> Finding:
    """A statement about one sample, which is graded only on the thesis's `own_data`.

    Our prices are another vendor's, so what is false here but true `in_print` is left open.
    """
    if not own_data:
        return Finding("inconclusive", "A plain comparison has no margin of error")
    if in_print and not true:
        return Finding("inconclusive", "True of the printed table, but not on our vendor's prices")
    return Finding("holds" if true else "fails")


def most(flags: ArrayLike, share: float, own_data: bool) -> Finding:
    """The claim that more than `share` of the `flags`, which have a row per asset, are true.

    On the thesis's `own_data` that is a count. Elsewhere each asset is one trial of an interval.
    """
    found, assets = float(np.mean(np.asarray(flags))), len(np.asarray(flags))
    if own_data:
        return plain_count(found > share, own_data)
    effect = Effect.of_share(np.arange(assets) < round(found * assets))
    return replace(effect, estimate=found).above(share)


def effects(findings: Mapping[str, Finding]) -> pd.DataFrame:
    """The `estimate`, `lower` and `upper` of each of the `findings`, and its `Verdict`."""
    rows = {
        name: (f.effect.estimate, f.effect.lower, f.effect.upper, f.verdict)
        for name, f in findings.items()
        if f.effect
    }
    return pd.DataFrame(rows.values(), list(rows), ["estimate", "lower", "upper", "Verdict"])


def static_rules(
    table: pd.DataFrame, rng: Seed, benchmark: str | None = None, level: float = 0.01
) -> dict[str, Finding]:
    """Fit the NTS law to a `table` of simple returns, and grade sections 5.4 to 5.5.2.

    `better`: on the `benchmark` it has a higher likelihood than the normal law. `index`, `equal`:
    it fits the benchmark, and the equally weighted portfolio; `index passes`, `equal passes`: no
    test rejects that at 5%. `closer`: it is nearer to that portfolio's VaR and AVaR. `understated`:
    the portfolio of least variance has a higher AVaR at `level` than the normal law says. `rng`
    draws the bootstrap.
    """
    returns = table.drop(columns=benchmark or [])
    equal = returns.mean(axis="columns").to_numpy()
    market = table[benchmark].to_numpy() if benchmark else equal
    fit, count = MultivariateNTS.fit(returns, market), returns.shape[1]
    law = fit.law.portfolio(np.full(count, 1 / count))
    standard = law.scaled(-equal.mean() / equal.std(ddof=1), 1 / equal.std(ddof=1))
    safest = returns.to_numpy() @ np.linalg.lstsq(returns.cov(), np.ones(count), rcond=None)[0]
    nts, normal, normal_avar = (
        _risks(standard),
        _risks(StandardNormal()),
        StandardNormal().avar(level),
    )

    def gaps(pair: FloatArray) -> list[float]:
        first, second = (Empirical(_standardised(column)) for column in pair.T)
        seen = _risks(first)
        closer = np.mean(np.abs(normal - seen) - np.abs(nts - seen))
        return [float(closer), float(second.avar(level) / normal_avar - 1)]

    measures = {
        "The normal law's mean error less the NTS law's, in deviations": ".2f",
        "The sample's AVaR over the normal law's, less 1": ".0%",
    }
    closer, understated = _bootstrap(gaps, np.c_[equal, safest], measures, level, 199, rng)
    return {
        "better": _likelihood_gain(_standardised(market), fit.index_fit.law, 3),
        **_fits("index", _standardised(market), fit.index_fit.law),
        **_fits("equal", _standardised(equal), standard),
        "closer": closer.above(0),
        "understated": understated.above(0),
    }


def advantage(pair: pd.DataFrame, level: float, replications: int, rng: Seed) -> dict[str, Finding]:
    """Whether the second of a `pair` of portfolios' returns has the higher ratios.

    The keys are `Sharpe ratio`, `VaR ratio` and `STARR`, with tails at `level`. Each effect is the
    second's less the first's, with an interval from `replications` bootstraps by `rng`.
    """

    def gaps(returns: FloatArray) -> FloatArray:
        laws = [Empirical(column) for column in returns.T]
        tails = np.array([[law.value_at_risk(level), law.avar(level)] for law in laws]).T
        risks = np.vstack([returns.std(axis=0, ddof=1), np.where(tails > 0, tails, np.nan)])
        return np.diff(returns.mean(axis=0) / risks)[:, 0]

    values = pair.to_numpy()
    if np.ptp(values, axis=1).max() < 1e-3 * values.std():  # one portfolio, but for rounding
        values = values[:, [0, 0]]
    names = ["Sharpe ratio", "VaR ratio", "STARR"]
    measures = {f"Its {name} less the Sharpe portfolio's": ".4f" for name in names}
    found = _bootstrap(gaps, values, measures, level, replications, rng)
    return {name: effect.above(0) for name, effect in zip(names, found, strict=True)}


def innovation_rules(
    residuals: tuple[ArrayLike, ArrayLike], rng: Seed = None
) -> dict[str, Finding]:
    """Grade section 6.2.1 on the index's `residuals` under Student's t and under the normal law.

    `better`: the NTS law with a = 0.01 has the higher likelihood. `not normal`: all three tests
    reject the normal law at 1%, which they can show but never refute. `rng` is not used.
    """
    heavy, light = (np.asarray(series, dtype=float) for series in residuals)
    tests = fit_tests(light, StandardNormal())
    largest, distance = tests["p-value"].max(), _distance(tests, len(light))
    evidence = f"the largest p-value is {largest:.4f}"
    return {
        "better": _likelihood_gain(heavy, StandardNTS.fit(heavy, alpha=0.01).law, 2),
        "not normal": Finding.decide(largest < 0.01, False, evidence, distance),
    }


def backtest_rules(
    pits: pd.DataFrame, rng: Seed = None, level: float = 0.005
) -> dict[str, Finding]:
    """Grade section 6.3.2 from `pits`, the normal and the NTS forecast probability of each return.

    `too often`: the normal VaR at `level` is exceeded more often than that. `repaired`: it is, and
    neither coverage test nor the tail test rejects the NTS model at 5%; a rejection at 1% refutes
    this. `rng` is not used.
    """
    normal, nts = pits.dropna().to_numpy().T
    too_often, own = (
        replace(Effect.of_share(pit < level, f"Exceedances of the {name} VaR"), number_format=".2%")
        for name, pit in (("normal", normal), ("MVNTS", nts))
    )
    markov, tail = christoffersen(nts < level, level), berkowitz_tail(nts, level)
    least = min(test.p_value for test in (markov.unconditional, markov.conditional, tail))
    supported, evidence = too_often.lower > level and least >= 0.05, f"least p-value {least:.3f}"
    return {
        "too often": too_often.above(level),
        "repaired": Finding.decide(supported, least < 0.01, f"the three tests' {evidence}", own),
    }


def static_worlds(table: pd.DataFrame, benchmark: str | None, size: int) -> dict[str, World]:
    """Three sources of `size` independent rows with the means and covariances of `table`.

    They are the NTS law with the tails of `benchmark`, the normal law, and a mixture of two normal
    laws whose clock has the NTS clock's variance and runs fast one period in ten.
    """
    nts = MultivariateNTS.fit(table, table[benchmark] if benchmark else None).law
    normal = MultivariateNormal.fit(table)
    spread = min(nts.standard_law(0).subordinator_variance ** 0.5, 2.5)

    def mixture(rng: np.random.Generator) -> FloatArray:
        clock = np.where(rng.random((size, 1)) < 0.1, 1 + 3 * spread, 1 - spread / 3)
        return normal.mean + np.sqrt(clock) * (normal.rvs(size, rng) - normal.mean)

    labelled = lambda values: pd.DataFrame(np.asarray(values), columns=table.columns)  # noqa: E731
    return {
        "the fitted NTS law": lambda rng: labelled(nts.rvs(size, rng)),
        "the normal law": lambda rng: labelled(normal.rvs(size, rng)),
        "a mixture of two normal laws": lambda rng: labelled(mixture(rng)),
    }


def _standardised(values: FloatArray) -> FloatArray:
    return (values - values.mean()) / values.std(ddof=1)


def _risks(law: Law) -> FloatArray:
    return np.array([law.value_at_risk(_LEVELS), law.avar(_LEVELS)])


def _likelihood_gain(sample: FloatArray, law: Law, parameters: int) -> Finding:
    """Vuong's comparison with the normal law, less Akaike's charge for the extra `parameters`."""
    gains = law.logpdf(sample) - StandardNormal().logpdf(sample) - parameters / len(sample)
    return Effect.of_mean(gains, "Gain in log-likelihood per return", ".3f").above(0)


def _distance(tests: pd.DataFrame, count: int) -> Effect:
    """The KS distance, with the 95% band of Dvoretzky, Kiefer and Wolfowitz."""
    ks, half = float(tests["Statistic"].iloc[0]), (np.log(40) / (2 * count)) ** 0.5
    return Effect(ks, max(ks - half, 0), ks + half, "Largest error in a probability", ".3f")


def _fits(name: str, sample: FloatArray, law: Law) -> dict[str, Finding]:
    """Tests can refute a law but not confirm it, since laws near it pass them as often."""
    tests = fit_tests(sample, law)
    least, distance = tests["p-value"].min(), _distance(tests, len(sample))
    return {
        name: Finding.decide(False, least < 0.05 / len(tests), effect=distance),
        f"{name} passes": Finding.decide(least >= 0.05, least < 0.05),
    }


def _bootstrap(
    statistic: Callable[[FloatArray], ArrayLike],
    values: FloatArray,
    formats: Mapping[str, str],
    level: float,
    replications: int,
    rng: Seed,
) -> list[Effect]:
    """Stationary bootstrap in blocks of mean length √n. Too thin a tail gets no interval."""
    found = np.asarray(statistic(values))
    bounds = np.full((2, len(found)), np.nan)
    if len(values) * level >= _FEWEST_IN_TAIL:
        draws = [statistic(again) for again in stationary_resamples(values, replications, rng)]
        bounds = np.nanquantile(np.array(draws), [0.025, 0.975], axis=0)
    rows = zip(found.tolist(), *bounds.tolist(), formats, formats.values(), strict=True)
    return [Effect(*row) for row in rows]
