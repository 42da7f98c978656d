import re
import sys
from pathlib import Path

import cloudpickle
import pandas as pd
import pytest

from paperlib import InputError
from paperlib.compendium import load_own_models

MANUAL = Path(__file__).parents[2] / "book" / "manual" / "own-model.md"
MODEL, USAGE, FAST, _ = re.findall(r"```python\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)


@pytest.fixture
def model_file(tmp_path):
    path = tmp_path / "my_model.py"
    path.write_text(MODEL, encoding="utf-8")
    return path


def test_the_manuals_example_enters_a_race(model_file, monkeypatch):
    monkeypatch.syspath_prepend(model_file.parent)
    namespace = {}
    exec(USAGE, namespace)
    del sys.modules["my_model"]
    assert len(MODEL.splitlines()) <= 20
    assert set(namespace["ranking"].dropna(subset="loss").index) == {"mine", "ewma"}
    assert (namespace["backtest"].forecasts["status"] == "ok").all()
    # The two share a variance, so the t law must put the 1% VaR further out.
    var = namespace["tomorrow"].query("level == 0.01").set_index("model")["var"]
    assert 1.02 < var["mine"] / var["ewma"] < 1.15
    exec(FAST + "fast = walk_forward(returns, {'m': Rescaled()}, start=-250)", namespace)
    assert (namespace["fast"].forecasts["status"] == "ok").all()


def test_a_loaded_model_travels_without_its_file(model_file):
    entrant = load_own_models([f"{model_file}:EwmaStudent"])["EwmaStudent"]
    model_file.unlink()
    assert entrant.description.startswith("An exponentially weighted variance")
    assert (
        cloudpickle.loads(cloudpickle.dumps(entrant.forecaster)).volatility(pd.Series([2.0]))[0]
        == 2
    )


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ("{}", "as FILE.py:NAME"),
        ("{}.py:EwmaStudent", "There is no file"),
        ("{}:Other", "defines nothing named 'Other'"),
        ("{}:ewma", "already a model"),
    ],
)
def test_a_bad_reference_is_named(model_file, reference, message):
    with pytest.raises(InputError, match=message):
        load_own_models([reference.format(model_file)], taken=["ewma"])
