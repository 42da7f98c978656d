"""The rules that grade a claim. The book states them before any result."""

import math
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum

REPRODUCED_WITHIN = 0.05
CLOSE_WITHIN = 0.20
TEST_SIZE = 0.05

VERDICTS = ("reproduced", "close", "differs", "not comparable", "holds", "fails", "not tested")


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
        agrees = printed.low <= computed <= printed.high or gap <= max(
            printed.rounding, REPRODUCED_WITHIN * abs(printed.value)
        )
    if agrees:
        return "reproduced"
    return "close" if gap <= CLOSE_WITHIN * abs(printed.value) else "differs"


def grade_finding(holds: bool | None, basis: Basis) -> str:
    """The verdict on a qualitative finding; `holds` is None where it cannot be tested."""
    if holds is None or basis is Basis.SIMULATED:
        return "not tested"
    return "holds" if holds else "fails"
