import numpy as np
import pytest
from scipy import stats

from paperlib.diagnostics import Effect, Finding


def test_intervals_agree_with_scipy(rng):
    values = rng.normal(size=12)
    mean, share = Effect.of_mean(values, lags=0), Effect.of_share(values > 0.5)
    assert (mean.lower, mean.upper) == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )
    exact = stats.binomtest(int((values > 0.5).sum()), 12).proportion_ci()
    assert (share.lower, share.upper) == pytest.approx(exact)


@pytest.mark.parametrize(
    ("lower", "upper", "above", "below", "within"),
    [
        (0.1, 0.5, "holds", "fails", "holds"),
        (-0.5, 1.5, "inconclusive", "inconclusive", "inconclusive"),
        (-3.0, -2.0, "fails", "holds", "fails"),
        (np.nan, np.nan, "inconclusive", "inconclusive", "inconclusive"),
    ],
)
def test_a_claim_fails_only_where_the_interval_excludes_it(lower, upper, above, below, within):
    effect = Effect(0.3, lower, upper)
    found = effect.above(0), effect.below(0), effect.within(-1, 1)
    assert [finding.verdict for finding in found] == [above, below, within]
    assert "nan" not in str(found[0])


def test_readings_that_disagree_leave_a_claim_open():
    fails = Finding("fails")
    assert fails.across({"daily": Finding("inconclusive"), "weekly": fails}) == fails
    disputed = fails.across({"daily": Finding("holds"), "weekly": fails})
    assert disputed.verdict == "inconclusive" and "“daily”" in disputed.evidence
