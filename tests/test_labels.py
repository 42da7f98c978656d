import numpy as np
import pandas as pd
import pytest

from paperlib import DataWarning, InputError
from paperlib._support.labels import (
    as_weights,
    assets_of,
    by_asset,
    by_column,
    by_row_and_column,
    position,
)

ASSETS = ("KO", "AMD", "XOM")


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_names_decide_and_a_weight_left_out_is_zero(kind):
    assert as_weights(kind({"XOM": 0.1, "KO": 0.9}), ASSETS, 3).tolist() == [0.9, 0, 0.1]
    with pytest.raises(InputError, match="leaves out AMD"):
        by_asset(kind({"XOM": 0.1, "KO": 0.9}), ASSETS, 3, "mean")
    with pytest.raises(InputError, match="Did you mean 'AMD'"):
        as_weights(kind({"amd": 1.0}), ASSETS, 3)


def test_duplicated_names_are_refused():
    with pytest.raises(InputError, match="KO more than once"):
        as_weights(pd.Series([0.5, 0.5], ["KO", "KO"]), ASSETS, 3)
    with pytest.raises(InputError, match="KO more than once"):
        assets_of(pd.DataFrame(np.eye(2), columns=["KO", "KO"]))


def test_without_names_on_either_side_the_order_is_kept():
    assert as_weights(pd.Series([0.2, 0.3, 0.5]), ASSETS, 3).tolist() == [0.2, 0.3, 0.5]
    assert as_weights(pd.Series([0.2, 0.8], [1, 0]), None, 2).tolist() == [0.8, 0.2]
    with pytest.warns(DataWarning, match="in the order given"):
        assert as_weights({"B": 0.2, "A": 0.8}, None, 2).tolist() == [0.2, 0.8]


def test_tables_matrices_and_single_assets_are_found_by_name():
    matrix = pd.DataFrame(np.arange(9.0).reshape(3, 3), ASSETS, ASSETS)
    shuffled = matrix.iloc[[1, 2, 0], [2, 0, 1]]
    assert by_column(shuffled, ASSETS, "returns").equals(matrix.iloc[[1, 2, 0]])
    assert by_row_and_column(shuffled, ASSETS, "covariance").equals(matrix)
    assert position("XOM", ASSETS, 3, "benchmark") == position(-1, ASSETS, 3, "benchmark") == 2


@pytest.mark.parametrize(
    ("weights", "meant"),
    [([60, 30, 10], "percentages"), ([200, 15, 40], "shares"), ([1520.5, 800, 0], "money")],
)
def test_weights_in_another_unit_are_recognised(weights, meant):
    with pytest.warns(DataWarning, match=meant):
        as_weights(weights, ASSETS, 3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("weights", [[1, -1, 0], [1, 1, 1], [12, -11.5, 0.5], [0.2, 0.1, 0]])
def test_spreads_leverage_and_cash_pass_in_silence(weights):
    assert as_weights(weights, ASSETS, 3).tolist() == weights
