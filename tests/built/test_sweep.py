"""`paperlib var` on every daily series of the catalogue, long and short, on its worst days.

Run with `make check-sweep`, which prints the worst ratios.
"""

import pandas as pd
import pytest

from paperlib import ForecastError, InputError
from paperlib.compendium import portfolio_risk

pytestmark = [pytest.mark.built, pytest.mark.filterwarnings("ignore::paperlib.PaperlibWarning")]

SETS = ["us20_daily", "dow29", "french30", "world15_daily", "world_daily", "ecb_fx", "eia_energy"]
# An answer with a ratio above its limit, or below the inverse, must carry a warning.
LIMITS = {"es / var": 3, "ten days / root of ten": 2.5, "var / gjr": 2.5, "ten days / gjr": 2.5}


def hard_days(returns):
    """The evenings of the largest fall and rise, a week and a year after the larger, the last."""
    moves = returns.reset_index(drop=True)[300:]
    largest = moves.abs().idxmax()
    rows = {moves.idxmin(), moves.idxmax(), largest + 5, largest + 250, len(returns) - 1}
    return returns.index[sorted(row for row in rows if row < len(returns))]


def ratios(dataset, asset, side, day):
    ask = {"amounts": "value", "as_of": day, "horizon": 10, "confidence": 99, "record": 0}
    try:
        answer = portfolio_risk(dataset, {asset: side}, **ask)
    except (ForecastError, InputError) as error:
        return {"refused": f"{type(error).__name__}: {error}"}
    (one, ten), es = answer.risk["var"], answer.risk["es"]
    assert one > 0 and ten > 0 and (es >= answer.risk["var"]).all()
    assert side < 0 or es.max() <= side
    gjr = answer.other_models.set_index("model").reindex(["gjr"]).iloc[0]
    usual = one * 10**0.5 * answer.to_dict()["serial_factor"]
    found = es[0] / one, ten / usual, one / gjr["var"], ten / gjr["horizon_var"]
    doubted = [text for text in answer.warnings if "VaR" in text or "shortfall" in text]
    return dict(zip(LIMITS, found, strict=True)) | {"warned": bool(doubted)}


@pytest.mark.parametrize("name", SETS)
def test_every_figure_is_sound_or_comes_with_a_warning(name, real_data, tmp_path):
    dataset, rows = real_data(name), {}
    for asset in dataset.assets:
        for day in hard_days(dataset.returns([asset])[asset]).strftime("%Y-%m-%d"):
            rows |= {(asset, side, day): ratios(dataset, asset, side, day) for side in (1, -1)}
    table = pd.DataFrame.from_dict(rows, orient="index", columns=[*LIMITS, "warned", "refused"])
    table.to_csv(tmp_path / "sweep.csv")
    answered = table[table["refused"].isna()]
    print(f"\n{name}: {len(table)} cases, {len(table) - len(answered)} refused")
    for label, part in answered.groupby("warned"):
        print(f"{len(part)} {'with' if label else 'without'} a warning:")
        print(part[list(LIMITS)].astype(float).agg(["min", "max"]).round(2))
    silent, limits = answered[~answered["warned"].astype(bool)][list(LIMITS)], pd.Series(LIMITS)
    assert silent[((silent > limits) | (silent < 1 / limits)).any(axis=1)].empty
    assert len(answered) > 0.75 * len(table)
