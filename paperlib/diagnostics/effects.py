"""An effect with its interval, and the verdict that it gives on a claim."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from paperlib._support.arrays import FloatArray, Seed
from paperlib.diagnostics.serial import mean_error

Verdict = Literal["holds", "fails", "inconclusive"]


def stationary_resamples(values: FloatArray, count: int, rng: Seed) -> Iterator[FloatArray]:
    """`count` resamples of the n rows of `values`, in blocks of mean length √n, for `of_draws`."""
    from arch.bootstrap import StationaryBootstrap

    blocks = StationaryBootstrap(len(values) ** 0.5, values, seed=np.random.default_rng(rng))
    return (np.asarray(data[0]) for data, _ in blocks.bootstrap(count))


@dataclass(frozen=True)
class Effect:
    """An estimate with its 95% interval. Compare it with a threshold to get a `Finding`.

    >>> hurst = Effect(0.52, 0.49, 0.55, "H", ".2f")
    >>> print(hurst)
    H: 0.52 (95% interval 0.49 to 0.55)
    >>> hurst.above(0.5).verdict, hurst.above(0.58).verdict, hurst.within(0.4, 0.6).verdict
    ('inconclusive', 'fails', 'holds')
    """

    estimate: float
    """The measured size."""
    lower: float
    """The lower end of the interval; NaN where the sample is too short for one."""
    upper: float
    """The upper end of the interval."""
    measure: str = "Effect"
    """What was measured, in words."""
    number_format: str = ".3g"
    """How the three numbers are written."""

    @classmethod
    def of_mean(
        cls,
        values: ArrayLike,
        measure: str = "Mean",
        number_format: str = ".3g",
        lags: int | None = None,
    ) -> "Effect":
        """A mean with Student's interval; the variance is Newey and West's, with `lags` lags.

        Give `lags=0` for independent values.
        """
        sample = np.asarray(values, dtype=float)
        count, mean = len(sample), float(sample.mean())
        if count < 2:
            return cls(mean, np.nan, np.nan, measure, number_format)
        error = mean_error(sample, lags) * np.sqrt(count / (count - 1))
        half = float(special.stdtrit(count - 1, 0.975) * error)
        return cls(mean, mean - half, mean + half, measure, number_format)

    @classmethod
    def of_draws(
        cls, estimate: float, draws: ArrayLike, measure: str, number_format: str = ".3g"
    ) -> "Effect":
        """An estimate with the central 95% of its bootstrap `draws`."""
        lower, upper = np.nanquantile(np.asarray(draws, dtype=float), [0.025, 0.975])
        return cls(float(estimate), float(lower), float(upper), measure, number_format)

    @classmethod
    def of_share(cls, flags: ArrayLike, measure: str = "Share") -> "Effect":
        """The share of independent trials that are true, with Clopper and Pearson's interval."""
        hits, count = np.count_nonzero(flags), np.size(flags)
        lower = special.betaincinv(hits, count - hits + 1, 0.025) if hits else 0.0
        upper = special.betaincinv(hits + 1, count - hits, 0.975) if hits < count else 1.0
        return cls(hits / count, float(lower), float(upper), measure, ".1%")

    def above(self, threshold: float = 0.0) -> "Finding":
        """The claim that the true effect exceeds `threshold`."""
        return Finding.decide(self.lower > threshold, self.upper < threshold, effect=self)

    def below(self, threshold: float = 0.0) -> "Finding":
        """The claim that the true effect is less than `threshold`."""
        return Finding.decide(self.upper < threshold, self.lower > threshold, effect=self)

    def within(self, low: float, high: float) -> "Finding":
        """The claim that the true effect lies from `low` to `high`."""
        inside = low <= self.lower and self.upper <= high
        return Finding.decide(inside, self.upper < low or high < self.lower, effect=self)

    def __str__(self) -> str:
        estimate, lower, upper = (
            format(value, self.number_format).replace("-", "−")
            for value in (self.estimate, self.lower, self.upper)
        )
        interval = "no interval" if np.isnan(self.lower) else f"95% interval {lower} to {upper}"
        return f"{self.measure}: {'none' if np.isnan(self.estimate) else estimate} ({interval})"


@dataclass(frozen=True)
class Finding:
    """What the data say of a claim. No evidence for it is not evidence against it."""

    verdict: Verdict
    """`holds` if the data support the claim, `fails` if they exclude it, else `inconclusive`."""
    evidence: str = ""
    """What was found, in words, beyond the effect."""
    effect: Effect | None = None
    """The size of what is claimed, where one can be measured."""

    @classmethod
    def decide(
        cls, supported: bool, excluded: bool, evidence: str = "", effect: Effect | None = None
    ) -> "Finding":
        """The verdict of two rules: that the data support the claim, and that they exclude it."""
        if supported == excluded:
            return cls("inconclusive", evidence, effect)
        return cls("holds" if supported else "fails", evidence, effect)

    def saying(self, evidence: str) -> "Finding":
        """The same finding with more evidence in words."""
        return replace(self, evidence=_sentences(self.evidence, evidence))

    def across(self, readings: Mapping[str, "Finding"]) -> "Finding":
        """This finding, made inconclusive if another reasonable reading gives the opposite."""
        opposite = {"holds": "fails", "fails": "holds"}.get(self.verdict)
        against = [name for name, other in readings.items() if other.verdict == opposite]
        if not against:
            return self
        return replace(self, verdict="inconclusive").saying(
            f"It {self.verdict} on this reading of the paper, but {opposite} on {len(against)} of "
            f"{len(readings)}, such as “{against[0]}”"
        )

    def __str__(self) -> str:
        return _sentences(str(self.effect or ""), self.evidence)


def _sentences(*parts: str) -> str:
    return " ".join(f"{part[0].upper()}{part[1:].rstrip('.')}." for part in parts if part)
