import importlib
import os
import subprocess
import sys

import numpy as np
import pytest

from paperlib.risk import ENTRANTS, Ewma
from paperlib.risk.backtest._checkpoints import Checkpoints, model_digest

HEAD = "import abc, dataclasses, enum, functools, os, typing, numba, numpy as np, pandas as pd\n"
USES = "\nclass M:\n def fit(self): return [x for _ in 'a']"
CELLS = [
    "class M: nu = VALUE",
    "class Base: nu = VALUE\nclass M(Base): pass",
    "class M:\n def __init__(self): self.nu = VALUE",
    "class M:\n __slots__ = ['nu']\n def __init__(self): self.nu = VALUE",
    "class M:\n def fit(self, nu=VALUE): return M, super().fit",
    "class M:\n @property\n def nu(self): return VALUE",
    "class M:\n @functools.cached_property\n def nu(self): return VALUE",
    "class M:\n @staticmethod\n def nu(): return VALUE",
    "@dataclasses.dataclass(frozen=True)\nclass M:\n nu: int = VALUE",
    "def make(nu): return lambda self: nu\nclass M: fit = make(VALUE)",
    "x = VALUE" + USES,
    "x = {'nu': [VALUE], 'names': {'a', 'b'}}" + USES,
    "x = pd.DataFrame({'a': np.full(5000, VALUE)})" + USES,
    "x = enum.Enum('x', {'nu': VALUE})" + USES,
    "nu = VALUE\ndef x(n): return x(n - 1) if n else nu" + USES,
    "@functools.cache\ndef x(): return VALUE" + USES,
    "@numba.njit\ndef x(): return VALUE" + USES,
    "x = functools.partial(lambda a: a + VALUE, 1)" + USES,
    "class Other:\n def nu(self): return VALUE\nx = Other().nu" + USES,
    "class M(abc.ABC):\n nu: float | None = VALUE\n def fit(self, x: np.ndarray) -> float: ...",
    "@dataclasses.dataclass(slots=True)\nclass M:\n nu: typing.Optional['Later'] = VALUE",
    "class M(typing.NamedTuple):\n nu: int = VALUE",
    "class Has(typing.Protocol):\n nu: int\nclass M(Has): nu = VALUE",
    "T = typing.TypeVar('T')\nclass M(typing.Generic[T]):\n nu: T = VALUE",
    "def x(a: int) -> int: return VALUE\nx = functools.wraps(x)(lambda a, f=x: f(a))" + USES,
]
if sys.version_info >= (3, 14):
    CELLS += [
        "@dataclasses.dataclass\nclass M:\n nu: NotImported | None = VALUE",
        "@dataclasses.dataclass\nclass M[T]:\n nu: T = VALUE",
    ]


def digest(cell, value=4, **namespace):
    """The digest of the model `M` that a notebook's cell defines."""
    namespace["__name__"] = "__main__"
    exec(HEAD + cell.replace("VALUE", str(value)), namespace)
    return model_digest(namespace["M"]())


@pytest.mark.parametrize("cell", CELLS)
def test_an_edited_cell_is_another_model_and_a_repeated_one_the_same(cell):
    assert digest(cell, 4) == digest(cell, 4, unrelated=object()) != digest(cell, 30)


def test_reading_a_models_annotations_or_moving_its_class_leaves_it_the_same():
    cell = "class M:\n nu: int = VALUE"
    assert digest(cell) == digest(f"\n\n{cell}\ntyping.get_type_hints(M)") != digest(cell, 30)


@pytest.mark.parametrize(
    "cell", ["import own_helper as x" + USES, "class M:\n def fit(self): from own_helper import nu"]
)
def test_an_edited_module_is_another_model_before_and_after_reloading(tmp_path, monkeypatch, cell):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "own_helper.py").write_text("nu: int = 4")
    first = digest(cell)
    (tmp_path / "own_helper.py").write_text("nu: int = 30")
    second = digest(cell)
    importlib.reload(sys.modules["own_helper"])
    assert len({None, first, second, digest(cell)}) == 4
    del sys.modules["own_helper"]


def test_a_file_that_the_model_names_is_part_of_it(tmp_path):
    file, digests = tmp_path / "nu.txt", {None}
    for text in ("4", "5", "4"):
        file.write_text(text)
        digests |= {digest(USES, x=file), digest(USES, x=str(file))}
    assert len(digests) == 3


@pytest.mark.parametrize("use", ["globals()['nu']", "eval('nu')", "os.environ['NU']", "stream"])
def test_a_model_that_may_depend_on_anything_has_no_identity(use):
    assert digest(f"stream = (n for n in 'ab')\nclass M:\n def fit(self): return {use}") is None


def test_a_patched_library_class_is_another_model(monkeypatch):
    before = model_digest(Ewma())
    monkeypatch.setattr(Ewma, "forecast", lambda *_: None)
    assert model_digest(Ewma()) not in (before, None)


def test_every_entrant_has_one_identity_in_any_process():
    digests = [model_digest(entrant.forecaster) for entrant in ENTRANTS.values()]
    script = (
        "from paperlib.risk import ENTRANTS\n"
        "from paperlib.risk.backtest._checkpoints import model_digest\n"
        "print(*(model_digest(entrant.forecaster) for entrant in ENTRANTS.values()))"
    )
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    output = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert output.split() == digests


@pytest.mark.parametrize("damage", ["", "{}", "null", "[1, 2]", "\xff", None])
def test_a_damaged_checkpoint_is_ignored(tmp_path, damage):
    store = Checkpoints(tmp_path)
    store.save("key", {"var": 0.25})
    assert store.load("key") == {"var": 0.25}
    (file,) = tmp_path.iterdir()
    altered = file.read_text().replace("0.25", "0.75") if damage is None else damage
    file.write_text(altered, encoding="latin-1")
    assert store.load("key") is None


def test_arrays_come_back_bit_for_bit_or_not_at_all(tmp_path):
    store, table = Checkpoints(tmp_path), np.array([[np.nan, 1 / 3, -0.0], [np.inf, 5e-324, 1]])
    record = {"var": table.T, "converged": table > 0, "pit": np.empty(0)}
    store.save("key", record)
    for name, loaded in store.load("key").items():
        np.testing.assert_array_equal(loaded, record[name], strict=True)
    (file,) = tmp_path.iterdir()
    whole = file.read_bytes()
    for length in range(len(whole)):
        file.write_bytes(whole[:length])
        assert store.load("key") is None
    (tmp_path / "other.json").write_bytes(whole)
    assert store.load("other") is None
