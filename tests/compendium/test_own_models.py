import re
import sys
from pathlib import Path

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config

from paperlib import InputError
from paperlib.compendium import load_own_models
from paperlib.risk import walk_forward

MANUAL = Path(__file__).parents[2] / "book" / "manual" / "own-model.md"
MODEL, USAGE, FAST, _ = re.findall(r"```python\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)
TYPED = """
import abc, dataclasses
import pandas as pd
from paperlib.distributions import StandardT

class Base(abc.ABC):
    nu: float

    def forecast(self, state: float, history: pd.DataFrame, weights, rng):
        return StandardT(self.nu).scaled(0, state)

@dataclasses.dataclass(frozen=True)
class Typed(Base):
    nu: float = 5.0

    def fit(self, history: pd.DataFrame, weights, previous: float | None, rng) -> float:
        return (history @ weights).std()
"""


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


def test_a_model_with_annotations_reaches_the_workers_and_resumes(tmp_path, rng):
    (tmp_path / "typed.py").write_text(TYPED)
    returns = pd.DataFrame({"A": rng.normal(0, 0.01, 120)}, pd.bdate_range("2020", periods=120))

    def saved_after_a_run():
        model = load_own_models([f"{tmp_path / 'typed.py'}:Typed"])["Typed"].forecaster
        settings = {"start": 100, "refit": 5, "block": 10, "checkpoints": tmp_path / "saved"}
        with parallel_config(n_jobs=2):
            forecasts = walk_forward(returns, {"typed": model}, **settings).forecasts
        assert np.isfinite(forecasts["var"]).all()
        return {path: path.stat().st_mtime_ns for path in (tmp_path / "saved").iterdir()}

    assert saved_after_a_run() == saved_after_a_run() != {}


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
