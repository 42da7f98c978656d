"""The counts of verdicts, with unlike claims kept apart."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from paperlib.compendium.notebook.verdicts import Claim

_GRADED = ("reproduced", "close", "differs")
FINDINGS = ("holds", "inconclusive", "fails")


@dataclass(frozen=True)
class Totals:
    """Verdicts by kind of claim. Repeated numbers and constants of mathematics are in none."""

    numbers: Counter[str]
    tests: Counter[str]
    inferred: Counter[str]
    findings: Counter[str]
    by_interval: int
    causes: Counter[str]

    @classmethod
    def of(cls, claims: Iterable[Claim]) -> "Totals":
        claims = list(claims)
        graded = [
            c for c in claims if c.verdict in _GRADED and c.kind not in ("repeat", "constant")
        ]

        def count(*kinds: str) -> Counter[str]:
            return Counter(claim.verdict for claim in graded if claim.kind in kinds)

        return cls(
            numbers=count("number", "interval"),
            tests=count("test"),
            inferred=count("inferred"),
            findings=Counter(claim.verdict for claim in claims if claim.verdict in FINDINGS),
            by_interval=count("interval").total(),
            causes=Counter(c.details.get("cause", "") for c in graded if c.verdict == "differs"),
        )

    def of_findings(self) -> str:
        holds, unsure, fails = (self.findings[verdict] for verdict in FINDINGS)
        return (
            f"Of {self.findings.total()} tests of the papers’ findings, {holds} hold, {fails} fail "
            f"and {unsure} are inconclusive."
        )

    def of_numbers(self) -> str:
        if not self.numbers:
            return ""
        agree, close, differ = (self.numbers[verdict] for verdict in _GRADED)
        return (
            f"Where we have the paper’s data, {agree:,} of {self.numbers.total():,} printed "
            f"numbers agree, {close} are close and {differ} differ. Counted apart, "
            f"{_reproduced(self.tests)} tests decide alike, and {_reproduced(self.inferred)} "
            "numbers agree under a setting that we inferred."
        )

    def in_detail(self) -> str:
        if not self.numbers:
            return ""
        return (
            f"Of the numbers that agree, {self.by_interval} do so only through the paper’s own "
            f"confidence interval. Of the {self.causes.total()} of any kind that differ, "
            f"{self.causes['computed']} have a computed cause, {self.causes['guess']} a guessed "
            f"one and {self.causes['none']} none."
        )

    def columns(self) -> dict[str, str]:
        """The counts as one row of a table; a zero is left blank."""
        counts = {
            "Numbers agree": self.numbers["reproduced"],
            "close": self.numbers["close"],
            "differ": self.numbers["differs"],
            "Tests decide alike": _reproduced(self.tests) if self.tests else "",
            "Agree under an inferred setting": _reproduced(self.inferred) if self.inferred else "",
            "Findings hold": self.findings["holds"],
            "inconclusive": self.findings["inconclusive"],
            "fail": self.findings["fails"],
        }
        return {heading: str(count or "") for heading, count in counts.items()}


def _reproduced(count: Counter[str]) -> str:
    return f"{count['reproduced']} of {count.total()}"
