import numpy as np
import pandas as pd
import pytest

from paperlib.errors import InputError
from paperlib.experiments.race import (
    choose_lengths,
    choose_optimisers,
    decisive_period,
    shortfall_gap,
)
from paperlib.risk import GjrGarch, NormalGarch


def test_a_lead_that_rests_on_one_period_is_found():
    losses = pd.DataFrame({"a": [1, 1, 1], "b": [0, 4, 0], "c": [2, 2, 2], "unscored": np.nan})
    assert decisive_period(losses) == (1, "b")
    assert decisive_period(losses.drop(columns="b")) is None


def test_a_sample_unfit_for_a_race_is_refused_before_it_starts(rng):
    returns = pd.DataFrame(rng.standard_normal((300, 2)), columns=["a", "b"])
    with pytest.raises(InputError, match="need 310 returns"):
        choose_lengths(returns, 250, 60)
    with pytest.raises(InputError, match="'a' and 'twin' are duplicates"):
        choose_lengths(returns.assign(twin=returns["a"]), 250, 50)
    assert choose_lengths(returns, None, None) == (250, 50)


def test_only_joint_models_choose_weights():
    models = {
        "normal": NormalGarch(),
        "other": NormalGarch(),
        "mine": NormalGarch(),
        "gjr": GjrGarch(),
    }
    assert list(choose_optimisers(models, None, ["mine"], 1, 2)) == ["normal", "mine"]
    with pytest.raises(InputError, match="'gjr' cannot choose weights"):
        choose_optimisers(models, ["gjr"], [], 1, 2)


@pytest.mark.parametrize(
    ("scale", "verdict"), [(0.6, "holds"), (1.0, "inconclusive"), (1.6, "fails")]
)
def test_the_shortfall_gap_finds_a_known_ratio_of_risks(scale, verdict, rng):
    found = []
    for _ in range(10):
        draws = rng.standard_t(5, (1000, 1)) + rng.standard_t(5, (1000, 3))
        returns = pd.DataFrame(draws * [scale, 1, 2], columns=["ours", "best", "other"])
        found.append(shortfall_gap(returns, ["ours"], 0.025, rng))
    assert np.mean([gap.estimate for gap in found]) == pytest.approx(scale - 1, abs=0.08)
    assert [gap.below(0).verdict for gap in found].count(verdict) >= 8
