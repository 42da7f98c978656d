import math

import pytest

from paperlib.compendium.notebook.verdicts import Basis, Printed, grade_finding, grade_number


@pytest.mark.parametrize(
    ("printed", "computed", "verdict"),
    [
        (Printed("1.00"), 1.049, "reproduced"),
        (Printed("1.00"), 1.051, "close"),
        (Printed("-1.00"), -0.81, "close"),
        (Printed("1.00"), 1.21, "differs"),
        (Printed("0.01"), 0.0149, "reproduced"),
        (Printed("0.0100"), 0.0149, "differs"),
        (Printed("0.0048e-2"), 0.000148, "differs"),
        (Printed("0.18", low=0.05, high=0.31), 0.30, "reproduced"),
        (Printed("0.76", is_p_value=True), 0.06, "reproduced"),
        (Printed("0.051", is_p_value=True), 0.0499, "close"),
        (Printed("0.76", is_p_value=True), 0.04, "differs"),
        (Printed("inf"), 1e30, "differs"),
        (Printed("1.0"), math.nan, "not comparable"),
    ],
)
def test_numbers_on_the_papers_data(printed, computed, verdict):
    assert grade_number(printed, computed, Basis.PAPER) == verdict


def test_other_data_cannot_reproduce_a_number():
    assert grade_number(Printed("1.0"), 1.0, Basis.OTHER) == "not comparable"
    assert grade_number(Printed("1.0"), 1.0, Basis.SIMULATED) == "not tested"


def test_findings():
    assert grade_finding(True, Basis.USER) == "holds"
    assert grade_finding(False, Basis.OTHER) == "fails"
    assert grade_finding(True, Basis.SIMULATED) == grade_finding(None, Basis.PAPER) == "not tested"
