import numpy as np
import pandas as pd
import pytest

from paperlib import InputError
from paperlib.experiments import calibrate, race
from paperlib.experiments.race import (
    choose_lengths,
    choose_optimisers,
    decisive_period,
    shortfall_gap,
)
from paperlib.risk import ENTRANTS, GjrGarch, NormalGarch, diebold_mariano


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
        found.append(shortfall_gap(returns, ["ours"], 0.025, rng, 199))
    assert np.mean([gap.estimate for gap in found]) == pytest.approx(scale - 1, abs=0.08)
    assert [gap.below(0).verdict for gap in found].count(verdict) >= 8


def test_the_shortfall_gap_counts_the_straddling_return_in_part():
    returns = pd.DataFrame({"a": [-4, -1, 0, 9], "b": [5, 0, -2, -2], "plain": [-1, -1, 0, 0.0]})
    # At 3/8 the tail is the worst return and half of the next: AVaRs of 3, 2 and 1.
    assert shortfall_gap(returns, ["a", "b"], 3 / 8, 0, 1).estimate == pytest.approx(1.5)


def test_the_quoted_model_is_chosen_before_the_race(monkeypatch):
    known = {name: ENTRANTS[name] for name in ("ewma", "normal", "gjr")}
    labels = [entrant.label for entrant in known.values()]
    monkeypatch.setattr(race, "ENTRANTS", known)
    assert race.standing_choice(known, labels) == labels[2]
    assert race.standing_choice(known, labels[1::-1]) == labels[0]
    assert race.standing_choice(known, []) is None
    monkeypatch.setattr(race, "ENTRANTS", known | {"recommended": known["normal"]})
    assert race.standing_choice(known, labels) == labels[1]


def test_power_is_the_share_of_samples_in_which_the_test_finds_the_gap(rng):
    stated = race.power([0.05], error=1 / 20, forecasts=400).iloc[0]
    for count, expected in ((400, stated["power"]), (round(stated["needed"]), 0.8)):
        samples = rng.normal(0.05, 1, (500, count))
        found = [diebold_mariano(x, np.zeros(count)).p_value < 0.05 for x in samples]
        assert np.mean(found) == pytest.approx(expected, abs=0.05)


def test_short_blocks_take_a_long_spell_for_evidence():
    spells = np.repeat([1.15, -0.85] * 5, 100)  # ten spells: a lead, but not a clear one
    sets = race.sets_by_block(pd.DataFrame({"a": 0 * spells, "b": spells}), 0.9, rng=0)
    assert sets.loc["b"].to_dict() == {2: False, 10: True}


def test_basel_zones_count_the_last_250_periods_only():
    def model(name, hits):
        returns = np.where(np.isin(np.arange(1000), hits), -2.0, 0.0)
        columns = {"time": range(1000), "model": name, "level": 0.01, "var": 1.0}
        return pd.DataFrame(columns | {"return": returns})

    frames = model("early", range(720, 754)), model("late", range(750, 760))
    assert race.basel_zones(pd.concat(frames, ignore_index=True)).tolist() == ["green", "red"]


@pytest.mark.parametrize(("lead", "verdict"), [(1, "holds"), (0, "inconclusive"), (-1, "fails")])
def test_the_contest_is_decided_only_by_a_clear_lead(lead, verdict, rng):
    noise = pd.DataFrame(rng.standard_normal((300, 3)), columns=["paper", "plain", "other"])
    losses = noise - noise.mean() - [lead, 0, 0]
    assert race.contest_rule(losses, rng, ["paper"], 0.9, 100)["papers"].verdict == verdict


def test_the_worlds_have_the_truth_that_their_names_state(rng):
    table = pd.DataFrame(rng.standard_normal((300, 3)), columns=["ours", "a", "b"]) * [3, 1, 2] / 10
    worlds = race.contest_worlds(table + np.array([5, 1, 2]), ["ours"]).values()
    for world, lead in zip(worlds, (0.05, 0), strict=True):
        means = pd.concat([world(rng) for _ in range(50)]).mean()
        assert means["a"] - means["ours"] == pytest.approx(lead, abs=0.01)
    worlds = race.shortfall_worlds(table, ["ours"], 0.1).values()
    for world, gap in zip(worlds, (-0.1, 0), strict=True):
        pooled = pd.concat([world(rng) for _ in range(50)])
        assert shortfall_gap(pooled, ["ours"], 0.1, rng, 2).estimate == pytest.approx(gap, abs=0.03)


def test_the_rule_of_calibration_seldom_errs_either_way(rng):
    columns = {"time": range(1000), "model": "m", "level": 0.025}
    forecasts = pd.DataFrame(columns | {"var": rng.uniform(1, 3, 1000)})
    worlds = race.calibration_worlds(forecasts)
    rates = calibrate(race.calibration_rule, worlds, 30, rng).rates("calibrated")
    assert max(rates.paper_fails, rates.rival_holds) <= 0.15
    assert min(rates.paper_holds, rates.rival_fails) > 0.6
