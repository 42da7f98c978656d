"""How often a rule gives each verdict on simulated data, where the truth is known."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from paperlib._support.arrays import Seed
from paperlib.diagnostics.effects import Effect, Finding, Verdict
from paperlib.errors import ConvergenceWarning, InputError
from paperlib.parallel import parallel_map, recorded_warnings

Rules = Callable[[Any, np.random.Generator], Mapping[str, Finding]]
World = Callable[[np.random.Generator], Any]

# "Seldom" is one time in ten; the margin is for the simulation's own noise.
MOST_WRONG = 0.15
FEWEST_SAMPLES = 20


@dataclass(frozen=True)
class Rates:
    """One rule's record on data from the paper's model and from a rival's."""

    paper_model: str
    """The name of the paper's model."""
    rival_model: str
    """The name of the rival model."""
    samples: int
    """Simulated samples from each."""
    paper_holds: float
    """The share of the paper's samples graded `holds`: the rule's power."""
    paper_fails: float
    """The share of them graded `fails`."""
    rival_holds: float
    """The share of the rival's samples graded `holds`."""
    rival_fails: float
    """The share of them graded `fails`."""
    implied: bool
    """Whether the claim is true under the paper's model, so that `fails` there is an error."""
    troubled: int
    """Samples in which a fit did not converge or was refused. A refusal is inconclusive."""

    def misleads(self, verdict: Verdict) -> bool:
        """Whether the rule gives this verdict too often where it is wrong.

        A `holds` also misleads if the rule is `blind`.
        """
        wrong = {"holds": self.rival_holds, "fails": self.paper_fails * self.implied}
        often = self.samples >= FEWEST_SAMPLES and wrong.get(verdict, 0.0) > MOST_WRONG
        return often or (verdict == "holds" and self.blind)

    @property
    def blind(self) -> bool:
        """Whether `holds` is not clearly commoner on the paper's model than on the rival.

        "Clearly" is Fisher's exact test, one-sided at 5%: of 20 samples, at least 5 against none.
        """
        if not self.implied or self.samples < FEWEST_SAMPLES:
            return False
        true, false = (round(self.samples * s) for s in (self.paper_holds, self.rival_holds))
        return bool(
            stats.hypergeom.sf(true - 1, 2 * self.samples, true + false, self.samples) > 0.05
        )

    def _at_most(self, share: float) -> float:
        return Effect.of_share(np.arange(self.samples) < round(share * self.samples)).upper

    def __str__(self) -> str:
        caveat = "" if self.implied else ", which does not imply the claim,"
        trouble = f" A fit had trouble in {self.troubled} of them." if self.troubled else ""
        unfair = f" and of a wrong fails {self._at_most(self.paper_fails):.0%}" * self.implied
        blind = " So it does not clearly say holds more often on the first than on the second."
        return (
            f"On {self.samples} simulated samples from {self.paper_model}{caveat} this rule says "
            f"holds in {self.paper_holds:.0%} and fails in {self.paper_fails:.0%}; on as many from "
            f"{self.rival_model}, holds in {self.rival_holds:.0%} and fails in "
            f"{self.rival_fails:.0%}.{blind * self.blind} With this many samples, the true rate of "
            f"a wrong holds could be up to {self._at_most(self.rival_holds):.0%}{unfair} (95% "
            f"intervals).{trouble}"
        )


@dataclass(frozen=True, eq=False)
class Calibration:
    """The verdicts of some rules on simulated samples."""

    verdicts: pd.DataFrame
    """One row per world and sample, one column per finding. Empty if nothing was simulated."""
    troubled: pd.Series
    """By world, the samples in which a fit did not converge or was refused."""
    estimates: pd.DataFrame
    """Each finding's effect, laid out like `verdicts`; NaN where it has none."""

    def rates(
        self, finding: str, paper: str | None = None, rival: str | None = None, implied: bool = True
    ) -> Rates | None:
        """The record of one rule, or None if nothing was simulated.

        `paper` and `rival` name two worlds, by default the first two. The claim must be false in
        the rival's; `implied` says whether it is true in the paper's.
        """
        if self.troubled.empty:
            return None
        paper, rival = paper or self.troubled.index[0], rival or self.troubled.index[1]
        own = self.verdicts[finding]
        shares = [float(own[w].eq(v).mean()) for w in (paper, rival) for v in ("holds", "fails")]
        troubled = int(self.troubled[[paper, rival]].sum())
        return Rates(paper, rival, len(own[paper]), *shares, implied, troubled)  # type: ignore


def calibrate(
    rules: Rules,
    worlds: Mapping[str, World],
    samples: int,
    rng: Seed = None,
    label: str = "Calibrating",
) -> Calibration:
    """Apply `rules(data, rng)` to `samples` data sets from each of the `worlds`.

    `rules` returns findings by name, and must be the very function that grades the real data. A
    world takes a generator and returns data of the real sample's size.

    >>> from paperlib.diagnostics import Effect
    >>> def rules(x, rng):
    ...     return {"gain": Effect.of_mean(x, lags=0).above(0)}
    >>> worlds = {"gains": lambda g: g.normal(1, 1, 50), "none": lambda g: g.normal(0, 1, 50)}
    >>> calibrate(rules, worlds, 20, rng=0).rates("gain").paper_holds
    1.0
    """
    keys = [(name, sample) for name in worlds for sample in range(samples)]
    if not keys:
        return Calibration(pd.DataFrame(), pd.Series(), pd.DataFrame())
    streams = np.random.default_rng(rng).spawn(len(keys))
    tasks = [(rules, worlds[name], stream) for (name, _), stream in zip(keys, streams, strict=True)]
    graded, troubled = zip(*parallel_map(_grade, tasks, label), strict=True)
    index = pd.MultiIndex.from_tuples(keys, names=["world", "sample"])
    verdicts = [{name: one.verdict for name, one in found.items()} for found in graded]
    effects = [{n: f.effect.estimate for n, f in found.items() if f.effect} for found in graded]
    return Calibration(
        pd.DataFrame(verdicts, index).fillna("inconclusive"),
        pd.Series(troubled, index).groupby("world", sort=False).sum(),
        pd.DataFrame(effects, index),
    )


def _grade(rules: Rules, world: World, rng: np.random.Generator) -> tuple[dict[str, Finding], bool]:
    with recorded_warnings() as caught:
        data = world(rng)
        try:
            findings = rules(data, rng)
        except InputError:
            return {}, True
    unconverged = any(issubclass(warning.category, ConvergenceWarning) for warning in caught)
    return dict(findings), unconverged
