import datetime

import pytest

from paperlib import InputError
from paperlib.compendium.parameters import parse_parameters, read_parameter_file, resolve

PARAMETERS = parse_parameters(
    """
# Where the prices
# come from.
data: Sources = "dow29"
# Assets.
assets: list[str] | None = None
# One asset.
asset: str | None = None
# Levels.
levels: list[Level] = [0.01]
# First day.
start: Date | None = None
# Holdings.
weights: dict[str, float] | list[float] | None = None
# Window.
window: Annotated[int, Field(ge=50)] = 250
# Seed.
seed: int = 0
# Replications.
replications: Optional[Draws[19]] = None
# Rule.
rule: Rule = "mean"
""",
    ['import os\nRule = Literal["mean", "pooled"]'],
)


def test_the_comment_above_a_parameter_is_its_meaning():
    assert PARAMETERS["data"].meaning == "Where the prices come from."
    assert resolve(PARAMETERS, {})["levels"] == [0.01]


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("assets", "NO,ON, =1+1", ["NO", "ON", "=1+1"]),
        ("assets", '["A, Inc.", NO]', ["A, Inc.", "NO"]),
        ("assets", "None", None),
        ("asset", 7203, "7203"),
        ("asset", "[x]", "[x]"),
        ("data", "a,b.csv", "a,b.csv"),
        ("levels", "1e-3", [0.001]),
        ("levels", 0.05, [0.05]),
        ("levels", "(0.01, 0.025)", [0.01, 0.025]),
        ("start", datetime.date(2008, 9, 29), "2008-09-29"),
        ("start", "2018-02-16 10:30", "2018-02-16 10:30"),
        ("weights", "A=0.6,=1+1=0.4", {"A": 0.6, "=1+1": 0.4}),
        ("weights", "-0.5,1.5", [-0.5, 1.5]),
    ],
)
def test_text_becomes_the_declared_type(name, given, expected):
    assert resolve(PARAMETERS, {name: given})[name] == expected


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("levles", "0.01", "Did you mean 'levels'"),
        ("levels", "5", "less than 0.5"),
        ("levels", "nan", "finite"),
        ("levels", "", "at least one"),
        ("assets", "A,B,A", "'A' is duplicated"),
        ("asset", False, "valid string"),
        ("start", "29/09/2008", "year first"),
        ("window", "10", "greater than or equal to 50"),
        ("seed", "-1", "0 or more"),
        ("levels", "0.99", "write 0.01"),
        ("levels", "97.5", "write 0.025"),
        ("replications", 10**10, "less than or equal to 1000000"),
        ("rule", "median", "'mean' or 'pooled'"),
    ],
)
def test_a_bad_value_names_the_cause(name, given, message):
    with pytest.raises(InputError, match=message):
        resolve(PARAMETERS, {name: given})


def test_yaml_keeps_tickers_and_small_numbers(tmp_path):
    path = tmp_path / "settings.yml"
    path.write_text("assets: [NO, 007]\nlevels: [1e-3]\nstart: 2008-09-29\nasset: null\n")
    values = resolve(PARAMETERS, read_parameter_file(path))
    assert values["assets"] == ["NO", "007"]
    assert (values["levels"], values["start"], values["asset"]) == ([0.001], "2008-09-29", None)


@pytest.mark.parametrize("text", ["- a list", "a: [unclosed"])
def test_a_bad_parameter_file_is_refused(tmp_path, text):
    (tmp_path / "bad.yml").write_text(text)
    with pytest.raises(InputError, match=r"bad\.yml"):
        read_parameter_file(tmp_path / "bad.yml")
