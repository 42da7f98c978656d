"""`paperlib var`, on simulated prices whose risk is known."""

import errno
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from paperlib import InputError
from paperlib.cli import main
from paperlib.compendium import portfolio_risk
from paperlib.data import Dataset
from paperlib.distributions import Empirical, StandardNormal
from paperlib.risk import ENTRANTS, Entrant, Ewma, traffic_light
from paperlib.risk.forecasters.entrants import RECOMMENDED
from paperlib.risk.forecasters.paths import Recursion
from paperlib.risk.outlook import assess

pytestmark = pytest.mark.filterwarnings("ignore::paperlib.errors.PaperlibWarning")

COVARIANCE = 0.02**2 * np.array([[1, 0.5, 0], [0.5, 1, 0], [0, 0, 0.25]])
BOOK = "A=$60,000,B=-$20,000,C=$30,000"


def draws(size, rng):
    return rng.multivariate_normal(np.zeros(3), COVARIANCE, size)


@pytest.fixture(scope="module")
def prices():
    days = pd.bdate_range(end="2015-01-05", periods=1500, name="Date")
    return pd.DataFrame(
        50 * np.cumprod(1 + draws(1500, np.random.default_rng(0)), 0), days, [*"ABC"]
    )


@pytest.fixture(scope="module")
def file(prices, tmp_path_factory):
    prices.to_csv(path := tmp_path_factory.mktemp("var") / "prices.csv")
    return str(path)


@pytest.fixture(scope="module")
def grown():
    """What 1 in each of A and B becomes in ten days."""
    return np.prod(1 + draws((100_000, 10), np.random.default_rng(1))[..., :2], axis=1)


class Truth(Ewma):
    """Knows the law of the returns over a horizon, so that only the command can be wrong."""

    def _recursion(self, state, windows, weights):
        places = ["ABC".index(name) for name in windows.returns]
        covariance = COVARIANCE[np.ix_(places, places)]
        return Recursion(StandardNormal(), np.sqrt(weights @ covariance @ weights))


class Broken(Ewma):
    def fit(self, *_):
        raise ArithmeticError("no luck")


@pytest.fixture
def alone(monkeypatch):
    """No runners-up and a plain splitter, which saves fits; two models made for these tests."""
    extra = {"truth": Entrant(Truth(), "Truth", "", ""), "broken": Entrant(Broken(), "", "", "")}
    for module in ("risk.outlook.assess", "risk.forecasters.entrants", "compendium.var.words"):
        monkeypatch.setattr(f"paperlib.{module}.ENTRANTS", {**ENTRANTS, **extra})
    monkeypatch.setattr(assess, "RUNNERS_UP", ())
    monkeypatch.setattr(assess, "RECOMMENDED", "ewma")
    monkeypatch.setattr(assess, "_SPLITTERS", ("ewma",))


def ask(prices, holdings=BOOK, **settings):
    return portfolio_risk(Dataset("mine", "user", prices), holdings, **settings)


def test_the_default_model_finds_the_known_risk_and_its_sources(prices):
    answer, money = ask(prices, horizon=10, record=0), np.array([60e3, -20e3, 30e3])
    deviation, z = np.sqrt(money @ COVARIANCE @ money), stats.norm.ppf([0.99, 0.975])
    known = np.outer([1, np.sqrt(10)], deviation * z).ravel()
    np.testing.assert_allclose(answer.risk["var"], known, rtol=0.2)
    np.testing.assert_allclose(answer.risk["var_share"], answer.risk["var"] / 70e3)
    parts = answer.positions["contribution"][[*"ABC"]]
    assert parts.sum() == pytest.approx(answer.risk["es"][0])
    euler = money * (COVARIANCE @ money) / deviation**2
    np.testing.assert_allclose(parts / parts.sum(), euler, atol=0.05)
    assert len(answer.other_models) and answer.model not in set(answer.other_models["model"])


def test_the_figures_equal_riskmetrics_by_hand(prices, alone):
    answer = ask(prices, model="ewma", confidence="97.5")
    made = prices.pct_change()[1:] @ [60e3, -20e3, 30e3]
    deviation, z = np.sqrt((made**2).ewm(alpha=0.06).mean()), stats.norm.ppf(0.975)
    assert answer.risk["var"].item() == pytest.approx(z * deviation.iloc[-1])
    assert answer.risk["es"].item() == pytest.approx(stats.norm.pdf(z) / 0.025 * deviation.iloc[-1])
    hits = (made < -stats.norm.ppf(0.99) * deviation.shift())[-250:]
    result = answer.to_dict()
    assert result["basel"] == {"days": 250, "exceedances": hits.sum(), "zone": traffic_light(hits)}
    dates = [row["date"] for row in result["exceedances"] if row["confidence"] == 0.99]
    assert dates == list(hits.index[hits].astype(str)) != []
    np.testing.assert_allclose(answer.worst_days["loss"], -made.nsmallest(5))
    assert list(answer.worst_days.index) == list(made.nsmallest(5).index.astype(str))


@pytest.mark.parametrize(
    ("money", "cash"),
    [([1, 0], 0), ([3, 0], -2), ([-1, 0], 0), ([1, -1], 0), ([2, -1], 0), ([1, 1], 0)],
)
def test_the_horizon_is_that_of_positions_left_alone(money, cash, prices, grown, alone):
    holdings = dict(zip(["A", "B", "CASH"], [*money, cash], strict=True))
    answer = ask(prices, holdings, amounts="value", model="truth", horizon=10, record=0)
    known, risk = Empirical((grown - 1) @ money), answer.risk[2:]
    # Compounding a short position as if it were a fund would be 12% too low.
    np.testing.assert_allclose(risk["var"], known.value_at_risk([0.01, 0.025]), rtol=0.03)
    np.testing.assert_allclose(risk["es"], known.avar([0.01, 0.025]), rtol=0.03)


def test_one_book_has_one_risk_however_it_is_written(prices, alone):
    last = prices.iloc[-1]
    forms = [
        {"holdings": "A=$600,B=-$200"},
        {"holdings": "B=-$200,CASH=$5000,A=$600"},
        {"holdings": "A=150%,B=-50%", "capital": "400"},
        {"holdings": "A=0.6,B=-0.2", "capital": "1,000"},
        {"holdings": {"A": 600 / last["A"], "B": -200 / last["B"]}, "amounts": "shares"},
    ]
    risks = [ask(prices, **form, model="gjr", record=0).risk[["var", "es"]] for form in forms]
    for risk in risks[1:]:
        pd.testing.assert_frame_equal(risk, risks[0])


@pytest.mark.parametrize("model", [RECOMMENDED, "gaussian_copula"])
def test_a_new_day_changes_no_forecast_though_the_first_drops_off(model, prices, alone):
    """Over the turn of the year, when the model is fitted again."""
    today = ask(prices[2:], model=model, record=8, confidence=99)
    earlier = ask(prices[:-3], model=model, record=5, confidence=99)
    assert (earlier.to_dict()["fitted_to"], today.to_dict()["fitted_to"]) == (
        "2014-06-30",
        "2014-12-31",
    )
    pd.testing.assert_frame_equal(today.record[:5], earlier.record, rtol=1e-9)
    assert today.record["var"][5] == pytest.approx(earlier.risk["var"][0], rel=1e-9)


def test_a_new_day_changes_no_forecast_of_a_short_history(prices, alone):
    earlier, today = (
        ask(prices[-500:][:end], model=RECOMMENDED, confidence=99) for end in (-3, None)
    )
    assert 100 < len(earlier.record) == len(today.record) - 3
    pd.testing.assert_frame_equal(today.record[:-3], earlier.record, rtol=1e-9)
    assert today.record["var"].iloc[-3] == pytest.approx(earlier.risk["var"][0], rel=1e-9)


def test_long_positions_lose_no_more_than_they_are_worth(prices, alone, monkeypatch):
    monkeypatch.setattr(assess, "RUNNERS_UP", ("historical",))
    monkeypatch.setattr(assess, "RECOMMENDED", "historical")
    jumped = prices.copy()
    jumped.iloc[-1] *= 4
    long, short = (ask(jumped, f"A={x}$", model="ewma", record=0) for x in (100, -100))
    assert long.risk["es"].max() == 100 < short.risk["var"].min()
    assert "cut to that" in " ".join(long.warnings)
    assert "models disagree" in " ".join(short.warnings)
    assert not ask(prices, model="ewma", record=0).warnings


def test_a_crash_is_not_foreseen(prices, alone):
    crashed = prices.copy()
    crashed.iloc[-1] *= 0.7
    calm, wild = (ask(table, model="gjr", record=3) for table in (prices, crashed))
    np.testing.assert_allclose(wild.record["var"], calm.record["var"], rtol=1e-12)
    assert wild.record["exceeded"].iloc[-1]
    assert "come from another" in wild.sentences["contributions"]
    assert "come from another" not in ask(prices, record=0, model="ewma").sentences["contributions"]


def test_a_short_history_is_said_to_be(prices, alone):
    with pytest.warns(Warning, match="fitted to 250 days"):
        answer = ask(prices[-252:], model="ewma")
    assert answer.to_dict()["basel"]["zone"] is None
    assert "Record: none" in str(answer)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"confidence": 1}, "write 99"),
        ({"confidence": 0.01}, "write 99"),
        ({"confidence": "97,5"}, r"for 97,5 write 97\.5\.$"),
        ({"confidence": ["99", "97", "5%"]}, r"write 97\.5%\.$"),
        ({"confidence": "0,975"}, r"write 0\.975\.$"),
        ({"confidence": "99,0.05"}, "write 95"),
        ({"confidence": 100}, "99.99"),
        ({"confidence": "nan"}, "99.99"),
        ({"horizon": 0}, "--horizon"),
        ({"horizon": 10, "model": "semi_markov"}, "one day only"),
        ({"model": "gjrr"}, "Did you mean 'gjr'"),
        ({"as_of": ""}, "takes a date"),
        ({"capital": 1e6}, "not weights"),
    ],
)
def test_a_request_that_makes_no_sense_is_refused(settings, message, prices):
    with pytest.raises(InputError, match=message):
        ask(prices, **settings)


def test_shares_are_worth_the_close_and_move_as_the_adjusted_close(prices, tmp_path, alone):
    for name in "AB":
        bars = pd.DataFrame({"Close": prices[name] + 9, "Adj Close": prices[name], "Volume": 1})
        bars.to_csv(tmp_path / f"{name}.csv")
    answer = portfolio_risk(tmp_path, "A=10sh,B=5sh", model="ewma", record=0)
    money = (prices[["A", "B"]].iloc[-1] + 9) * [10, 5]
    assert (answer.value, answer.warnings) == (pytest.approx(money.sum()), ())
    same = ask(prices, money, amounts="value", model="ewma", record=0)
    pd.testing.assert_frame_equal(answer.risk, same.risk)


def test_the_terminal_opens_with_the_answer(file, alone, capsys):
    assert main(["var", "--data", file, "--holdings", BOOK, "--model", "ewma"]) == 0
    opening = capsys.readouterr().out[:400]
    var = portfolio_risk(file, BOOK, model="ewma").risk["var"][0]
    for part in ("2015-01-05", "$70,000", "Expected shortfall", f"{var:,.0f} ({var / 70e3:.2%})"):
        assert part in opening


def test_each_kind_of_failure_has_its_status_and_prints_no_json(prices, tmp_path, alone, capsys):
    spoilt = prices.astype(object)
    spoilt.iloc[-1, 1], spoilt.iloc[700, 2] = np.nan, "halted"
    spoilt.to_csv(path := tmp_path / "spoilt.csv")

    def run(holdings, model="ewma"):
        status = main(
            ["var", "--data", str(path), "--holdings", holdings, "--model", model, "--json"]
        )
        return status, *capsys.readouterr()

    status, out, err = run("A=1")
    assert (status, json.loads(out)["warnings"], err) == (0, [], "")
    assert run("C=1")[:2] == (1, "")
    assert run("A=0.5,B=0.5")[:2] == (3, "")
    assert run("A=1", "broken")[:2] == (4, "")


@pytest.mark.parametrize(
    ("assets", "row"), [("AB", ",,"), ("AB", ""), ("A", ","), ("A", ",null"), ("A", ",0")]
)
def test_an_empty_last_row_stops_the_command(assets, row, prices, tmp_path, alone, capsys):
    path = tmp_path / "prices.csv"
    path.write_text(prices[[*assets]][-300:].to_csv() + f"2015-01-06{row}\n")
    holdings = ",".join(f"{name}=$100" for name in assets)
    command = ["var", "--data", str(path), "--holdings", holdings, "--model", "ewma", "--json"]
    assert main(command) == 3
    out, err = capsys.readouterr()
    named = ["2015-01-06", "--as-of 2015-01-05", *(f"'{name}'" for name in assets)]
    assert not out and all(part in " ".join(err.split()) for part in named)
    assert main([*command, "--as-of", "2015-01-05"]) == 0


def test_the_readmes_example_prints_json(pytestconfig, capsys):
    readme = (pytestconfig.rootpath / "README.md").read_text().splitlines()
    words = next(line for line in readme if line.startswith("paperlib var ")).split()[1:]
    assert main([*words, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["warnings"] == []
    assert list(result)[:6] == ["as_of", "model", "value", "risk", "contributions", "warnings"]
    assert sum(result["contributions"].values()) == pytest.approx(result["risk"][0]["es"])
    assert 0 < result["risk"][0]["var"] < result["risk"][0]["es"] < result["value"]


def test_a_weeks_holiday_is_no_days_loss_in_the_record(prices, alone):
    closed = prices.copy()
    closed.loc["2014-10-01":"2014-10-07", "A"] = np.nan
    closed.loc["2014-10-08":, "A"] *= 0.7
    answer = ask(closed, model="ewma", confidence=99)
    made = closed.ffill().pct_change() @ [60e3, -20e3, 30e3]
    np.testing.assert_allclose(answer.record["loss"], -made.drop("2014-10-08")[-250:])
    assert answer.worst_days.index[0] == "2014-10-01 to 2014-10-08"
    assert "2014-10-08" in answer.sentences["markets"]


def test_what_is_left_out_borrowed_or_converted_is_labelled(prices, tmp_path, alone, capsys):
    table = prices.assign(N=prices["B"][-20:], EURUSD=1.2 * prices["C"] / prices["C"].iloc[-1])
    table.to_csv(path := tmp_path / "prices.csv")
    command = f"var --data {path} --holdings a1=500EUR,N=100USD,F=100USD,X=200USD --model ewma "
    command += "--rename a1=A --cash F --leave-out X --proxy N=B --currency USD --quoted-in A=EUR"
    assert main(command.split()) == 0
    text = " ".join(capsys.readouterr().out.split())
    for part in "value 800 USD", "cover 80.0%", "N (proxy B)", "1 EUR = 1.2 USD (EURUSD":
        assert part in text.replace(".00 ", " ")
    assert main([*command.split(), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["coverage"], result["left_out"]) == (pytest.approx(0.8), {"X": 200})
    assert result["proxies"] == [{"asset": "N", "proxy": "B", "until": "2014-12-09"}]
    assert result["exchange_rates"][0]["assets"] == ["A"]


def test_a_full_disk_is_not_blamed_on_the_model(file, alone, monkeypatch, capsys):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Broken, "fit", full)
    assert main(["var", "--data", file, "--holdings", BOOK, "--model", "broken"]) == 1
    assert "The disk is full" in capsys.readouterr().err


def test_the_range_and_the_record_cover_shortfall_and_horizon(prices):
    crashed = prices.copy()
    crashed.iloc[-25:, 0] *= 0.6
    answer = ask(crashed, model="gjr", horizon=10, record=30, confidence=99)
    others, runs, said = answer.other_models, answer.horizon_record, answer.sentences
    assert (others["horizon_es"] / others["es"]).between(2, 5).all() and len(others) == 4
    assert f"{others['horizon_es'].max():,.0f}" in said["range"]
    assert runs["exceeded"].tolist() == [True, False, False]
    lost = f"The loss then was {runs['loss'][0]:,.0f}, against an expected shortfall of "
    assert f"{lost}{runs['es'][0]:,.0f}" in said["record"]
    assert len(json.loads(json.dumps(answer.to_dict(), allow_nan=False))["horizon_record"]) == 3
