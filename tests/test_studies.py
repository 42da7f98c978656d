"""Every notebook on its small settings: on its real data if at hand, else on its fallback."""

import pandas as pd
import pytest

from paperlib.compendium import run_study
from paperlib.compendium.notebook.printed import read_printed
from paperlib.compendium.studies import all_studies, book_runs, find_study

# The papers' numbered exhibits: name prefix, tables, figures.
EXHIBITS = {
    "mvnts_portfolio": ("5_", 14, 8),
    "mvnts_garch": ("6_", 15, 1),
    "emd_nig_var": ("", 4, 8),
    "fractional_nts": ("", 5, 3),
    "copula_comovement": ("", 8, 4),
    "semi_markov_copula": ("", 6, 8),
    "model_race": ("", 0, 0),
}
BACKTESTS = {"mvnts_garch", "emd_nig_var", "fractional_nts", "model_race"}


def test_every_study_is_in_the_book_and_explains_its_parameters():
    assert [study.name for study in all_studies()] == list(EXHIBITS)
    assert sum(tables + figures for _, tables, figures in EXHIBITS.values()) == 84
    assert len(book_runs()) == sum(len(study.runs) for study in all_studies())
    for plan in book_runs():
        plan.study.resolve(plan.overrides)
        assert all(parameter.meaning for parameter in plan.study.parameters.values())


def test_small_settings_do_not_name_the_books_assets_or_dates_on_other_data():
    study = find_study("mvnts_garch")
    ours, theirs = (study.resolve({"data": data}, small=True) for data in ("dow29", "mine.csv"))
    assert ours["assets"] and ours["backtest_start"]
    assert theirs["assets"] is theirs["backtest_start"] is None
    assert theirs["replications"] == ours["replications"]


def test_small_settings_name_no_optimiser_that_the_user_left_out_of_the_race():
    study = find_study("model_race")
    assert study.resolve({}, small=True)["optimisers"]
    assert study.resolve({"entrants": "ewma"}, small=True)["optimisers"] is None


@pytest.mark.parametrize("name", EXHIBITS)
def test_the_notebook_writes_every_exhibit(name, tmp_path):
    run = run_study(name, tmp_path, jobs=1, small=True)
    prefix, tables, figures = EXHIBITS[name]
    expected = {
        f"{kind}s/{kind}_{prefix}{number}.{suffix}"
        for kind, count, suffixes in (
            ("table", tables, ("csv", "tex")),
            ("figure", figures, ("png", "pdf")),
        )
        for number in range(1, count + 1)
        for suffix in suffixes
    }
    assert expected <= set(run.record["files"])
    assert run.record["headlines"]
    stored = sum(len(cells) for cells in read_printed(find_study(name).path).values())
    assert sum(bool(claim.printed) for claim in run.claims) == stored
    assert not [line for line in run.record["warnings"] if line.startswith("RuntimeWarning")]
    if name in BACKTESTS:
        forecasts = pd.read_csv(tmp_path / "forecasts.csv")
        assert list(forecasts) == ["time", "model", "level", "return", "var", "avar"]
        assert (forecasts["avar"] >= forecasts["var"]).all()
        assert forecasts["var"].median() > 0
