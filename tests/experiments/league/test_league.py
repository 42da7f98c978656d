"""The league's books, pooling and decision rule, each by an independent route."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from paperlib import DataWarning, InputError, risk
from paperlib.distributions import StandardNormal
from paperlib.experiments import calibrate, league
from paperlib.experiments.league import matches
from paperlib.experiments.league.books import DAILY_BOOKS

TERMS = league.Terms(250, 250, start=None, hold_out="2006-01-01")
SHORT = replace(TERMS, hold_out=None)


class Known(risk.BlockForecaster):
    """A normal law with `factor` times the true deviation of independent assets."""

    def __init__(self, factor):
        self.factor = factor

    def forecast_block(self, state, windows, weights):
        scale = self.factor * 0.01 * np.linalg.norm(weights)
        return risk.ForecastBlock(StandardNormal(), scale=scale)


class Broken(Known):
    def forecast_block(self, state, windows, weights):
        if len(weights) > 1:
            raise ValueError("only one asset")
        return super().forecast_block(state, windows, weights)


def panel(days=2800):
    values = np.random.default_rng(1).normal(0, 0.01, (days, 3))
    return pd.DataFrame(values, pd.bdate_range("2000-01-03", periods=days), list("ABC"))


def run(table, models, terms=SHORT, **options):
    books = league.choose_books(list(table))
    returns = league.returns_of(books, lambda assets: table[assets].dropna())
    own = {name: risk.Entrant(model, name, "", "") for name, model in models.items()}
    field = league.Field.of([], own)
    return league.play(books, terms.playable(returns), field, terms, **options), field


@pytest.fixture(scope="module")
def played():
    return run(panel(), {"true": Known(1.0), "low": Known(0.8), "high": Known(1.3)}, TERMS)


def test_the_books_are_those_of_the_protocol():
    assert len({book.name for book in DAILY_BOOKS}) == len(DAILY_BOOKS) == 93
    assert Counter(book.kind for book in DAILY_BOOKS) == {
        "One asset": 69,
        "Long": 12,
        "Long-short": 12,
    }
    assert sum(book.for_slow for book in DAILY_BOOKS) == 10
    for book in DAILY_BOOKS:
        assert sum(book.weights.values()) == pytest.approx(float(book.kind != "Long-short"))
    field = league.Field.of()
    assert len(field.entrants) == 23 and len(field.ingredients) == 15
    plain = next(book for book in DAILY_BOOKS if not book.for_slow)
    assert len(field.entrants.keys() & set(field.on(plain))) == 15
    assert field.entrants.keys() <= set(replace(field, full_grid=True).on(plain))


def test_the_pooled_error_is_driscoll_and_kraays_on_a_ragged_panel():
    rng = np.random.default_rng(0)
    shared = np.convolve(rng.normal(size=409), np.ones(10), "valid")
    wide = pd.DataFrame(shared[:, None] + rng.normal(size=(400, 5)))
    wide.iloc[:150, 0] = wide.iloc[300:, 1] = np.nan
    values = wide.T.stack().dropna().sample(frac=1, random_state=0)
    times = values.index.get_level_values(1).to_numpy()
    settings = {"time": times, "maxlags": 20, "use_correction": False}
    fit = sm.OLS(values.to_numpy(), np.ones(len(values))).fit(
        cov_type="hac-groupsum", cov_kwds=settings
    )
    effect = league.pooled_mean(values)
    assert effect.estimate == pytest.approx(fit.params[0])
    half = stats.t.ppf(0.975, 399) * fit.bse[0] * np.sqrt(400 / 399)
    assert effect.upper - effect.estimate == pytest.approx(half)
    assert np.isnan(league.pooled_mean(values, level=0.01).lower)


def test_the_test_keeps_its_size_and_has_power():
    worlds = {
        "better": league.TwoForecasters(6, 1200, (0.05, 0.3)),
        "tied": league.TwoForecasters(6, 1200, (0.1, 0.1)),
    }
    rates = calibrate(league.lower_loss, worlds, 100, rng=0).rates("lower")
    assert rates.paper_holds > 0.7 and rates.paper_fails == 0
    assert rates.rival_holds + rates.rival_fails <= 0.12


def test_the_cost_of_an_error_agrees_with_quadrature():
    law = stats.t(5, scale=np.sqrt(0.6))
    var = -law.ppf(0.01)
    avar = -law.expect(lambda x: x, ub=-var) / 0.01

    def mean(factor):
        def loss(x):
            return float(risk.fissler_ziegel_loss(x, factor * var, factor * avar, 0.01))

        return law.expect(loss, ub=-factor * var) + law.expect(loss, lb=-factor * var)

    assert league.cost_of_error(0.8, [0.01]) == pytest.approx(mean(0.8) - mean(1), rel=1e-5)


def test_losses_and_tallies_are_those_of_a_plain_backtest(played):
    results, _ = played
    weights = {"A": 1, "B": -0.5, "C": -0.5}
    plain = risk.walk_forward(panel(), {"low": Known(0.8)}, start=250, window=250, weights=weights)
    own = results.losses.loc["First half less second", "low"]
    np.testing.assert_allclose(own, plain.losses()["low"], rtol=1e-6, atol=1e-6)
    late = plain.forecasts.query("level == 0.01 and time >= '2006-01-01'")
    beyond = late[late["return"] < -late["var"]]
    tally = results.tallies.loc["First half less second", "low", "Hold-out"]
    assert (tally["forecasts"], tally["exceedances"]) == (len(late), len(beyond))
    assert tally["shortfall"] == pytest.approx(-(beyond["return"] / beyond["avar"]).sum())
    assert results.record().loc["low", "rate"] == pytest.approx(
        stats.norm.cdf(-0.8 * 2.326), rel=0.15
    )


def test_the_true_model_wins_and_ill_calibrated_ones_do_not_qualify(played):
    results, field = played
    assert league.standings(results.eras["Development"], field.entrants) == ["true", "gjr"]
    gaps = results.gaps("true")
    assert (gaps.loc[["low", "high"], "lower"] > 0).all() and gaps.loc["high", "won"] == 0
    assert gaps.loc["low", "gap"] == pytest.approx(
        (results.losses["low"] - results.losses["true"]).mean(), rel=1e-4
    )
    kept = results.confidence_set(["low", "true", "high"], 0.9, 0)["included"]
    assert kept.index[kept].tolist() == ["true"]


def test_the_parts_add_up_to_the_whole(played):
    results, _ = played
    for parts in (results.eras, results.by("kind")):
        total = sum(len(p.losses) * p.gap("low", "true").estimate for p in parts.values())
        assert total / len(results.losses) == pytest.approx(results.gap("low", "true").estimate)
    assert results.eras["Hold-out"].times.min() == pd.Timestamp("2006-01-02")
    assert set(results.during([2003, 2005]).times.year) == {2003, 2005}


def test_the_hold_out_cannot_reach_the_development_years(played):
    table = panel()
    table.loc["2006":] *= 5
    changed, _ = run(table, {"true": Known(1.0)}, TERMS)
    before, after = (one.eras["Development"].losses["gjr"] for one in (played[0], changed))
    pd.testing.assert_series_equal(before, after)


def test_gaps_do_not_depend_on_the_unit():
    gaps = [
        run(panel(600) * unit, {"ewma": risk.Ewma()})[0].gap("ewma", "gjr") for unit in (1, 0.01)
    ]
    assert gaps[0].estimate == pytest.approx(gaps[1].estimate, abs=1e-4)


def test_a_model_that_fails_on_some_books_is_reported_and_cannot_win():
    results, field = run(panel(600), {"broken": Broken(1.0)})
    assert "broken" not in league.standings(results, field.entrants)
    assert results.record().loc["broken", "failed"] == pytest.approx(2 / 5)
    assert results.gaps("gjr").loc["broken", "books"] == 3
    assert "only one asset" in results.tallies.at[("All assets", "broken", "Development"), "note"]


def test_short_and_dead_books_are_left_out_by_name():
    table = panel(600)
    table.iloc[:400, 0], table["B"] = np.nan, 0.0
    with pytest.warns(DataWarning) as caught:
        results, _ = run(table, {})
    assert list(results.books) == ["C"]
    assert "A, All assets" in str(caught[0].message) and "'B'" in str(caught[-1].message)
    with pytest.raises(InputError, match="too short"):
        run(panel(260), {})


def test_a_second_run_repeats_only_what_changed(tmp_path, monkeypatch):
    table, models, ran = panel(400), {"ewma": risk.Ewma()}, []
    first, _ = run(table, models, checkpoints=tmp_path)
    match = matches._match
    monkeypatch.setattr(matches, "_match", lambda *task: ran.append(task[2].name) or match(*task))
    again, _ = run(table, models, checkpoints=tmp_path)
    assert not ran
    pd.testing.assert_frame_equal(first.losses, again.losses)
    pd.testing.assert_frame_equal(first.tallies, again.tallies)
    table.iloc[-1, 0] *= 2
    run(table, models, checkpoints=tmp_path)
    assert set(ran) == {"A", "All assets", "First half less second"}


def test_terms_suit_a_users_panel():
    days = pd.bdate_range("2000-01-03", periods=4600)
    assert league.Terms.suiting("league_daily", days, False) == league.Terms()
    assert league.Terms.suiting(None, days[:600], False) == league.Terms(
        300, 125, start=None, hold_out=None, longest_flat=20
    )
    assert league.Terms.suiting(None, days, False).hold_out == f"{days[3400]:%Y-%m-%d}"


def test_an_unknown_book_gets_the_nearest_name():
    with pytest.raises(InputError, match="All assets"):
        league.choose_books(["A", "B"], names=["All asets"])


def test_a_stale_book_is_left_out_and_a_stray_hold_out_refused():
    table = panel(400)
    table.iloc[300:321, 0] = table.iloc[300:320, 1] = 0.0
    with pytest.warns(DataWarning, match="in a row in A\\."):
        kept = replace(SHORT, longest_flat=20).playable({name: table[[name]] for name in table})
    assert list(kept) == ["B", "C"]
    with pytest.raises(InputError, match="must lie among the forecasts"):
        TERMS.playable(kept)


def test_a_lead_that_rests_on_one_book_is_named_and_only_the_protocol_advises(played):
    results, field = played
    assert league.decisive_books(results, "true", "low") == []
    losses = results.losses.assign(low=results.losses["true"] - 0.01)
    losses.loc["B", "low"] = (losses.loc["B", "low"] + 1).to_numpy()
    assert league.decisive_books(replace(results, losses=losses), "true", "low") == ["B"]
    whole = replace(results, books={book.name: book for book in DAILY_BOOKS})
    assert league.follows_protocol(whole, league.Field.of(), league.Terms())
    assert not league.follows_protocol(results, league.Field.of(), league.Terms())
    assert not league.follows_protocol(whole, field, league.Terms())
    assert not league.follows_protocol(whole, league.Field.of(), TERMS)
