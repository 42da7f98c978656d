"""The rules that grade a claim. The book states them before any result."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from enum import Enum
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # reading a stored run should not load the numerical packages
    from paperlib.diagnostics.effects import Finding
    from paperlib.experiments.calibration import Rates

REPRODUCED_WITHIN = 0.05
CLOSE_WITHIN = 0.20
TEST_SIZE = 0.05

VERDICTS = (
    "reproduced",
    "close",
    "differs",
    "not comparable",
    "holds",
    "inconclusive",
    "fails",
    "not tested",
)


class Basis(Enum):
    """How a run's data relates to the paper's."""

    PAPER = "paper"
    OTHER = "other"
    SIMULATED = "simulated"
    USER = "user"


@dataclass(frozen=True)
class Printed:
    """A number as the paper prints it. The text keeps its rounding."""

    text: str
    low: float = math.nan
    high: float = math.nan
    is_p_value: bool = False
    uncounted: str = ""
    """Why the totals leave it out: it is a "repeat" or a "constant"."""

    @property
    def value(self) -> float:
        return float(self.text)

    @property
    def rounding(self) -> float:
        """Half a unit of the last printed digit."""
        exponent = Decimal(self.text).as_tuple().exponent
        return 0.5 * 10.0**exponent if isinstance(exponent, int) else 0.0


@dataclass(frozen=True)
class Claim:
    """One row of `claims.csv`."""

    exhibit: str
    quantity: str
    printed: str
    computed: str
    verdict: str
    note: str = ""
    details: Mapping[str, str] = field(default_factory=dict, compare=False)
    """Its row of `evidence.csv`: kind, cause, effect and calibration. Empty in older runs."""

    @property
    def kind(self) -> str:
        """How the totals count it: number, interval, test, inferred, repeat, constant, finding."""
        return self.details.get("kind") or ("number" if self.printed else "finding")


class Cause(str):
    """A note on a gap to the paper that rests on a computation. Any other note is a guess."""


def grade_number(printed: Printed, computed: float, basis: Basis) -> str:
    """The verdict on one printed number; `computed` is NaN where the run has no counterpart."""
    if basis is Basis.SIMULATED:
        return "not tested"
    if basis is not Basis.PAPER or math.isnan(computed):
        return "not comparable"
    if math.isinf(printed.value):
        return "reproduced" if computed == printed.value else "differs"
    gap = abs(computed - printed.value)
    if printed.is_p_value:
        agrees = (computed < TEST_SIZE) == (printed.value < TEST_SIZE)
    else:
        agrees = printed.low <= computed <= printed.high or _is_near(printed, computed)
    if agrees:
        return "reproduced"
    return "close" if gap <= CLOSE_WITHIN * abs(printed.value) else "differs"


def number_kind(printed: Printed, computed: float, inferred: bool) -> str:
    """How the totals count a number; "interval" if it agrees only through the paper's interval."""
    if printed.uncounted or inferred or printed.is_p_value:
        return printed.uncounted or ("inferred" if inferred else "test")
    by_interval = printed.low <= computed <= printed.high and not _is_near(printed, computed)
    return "interval" if by_interval else "number"


def _is_near(printed: Printed, computed: float) -> bool:
    allowed = max(printed.rounding, REPRODUCED_WITHIN * abs(printed.value))
    return abs(computed - printed.value) <= allowed


def grade_finding(finding: "Finding | None", basis: Basis, rates: "Rates | None" = None) -> str:
    """The verdict on a finding, None if it cannot be tested. A rule that misleads gives none."""
    if finding is None or basis is Basis.SIMULATED:
        return "not tested"
    return "inconclusive" if rates and rates.misleads(finding.verdict) else finding.verdict
