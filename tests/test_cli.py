import io

import numpy as np
import pandas as pd
import pytest

from paperlib.cli import main
from paperlib.compendium.run import kernel


def test_list_shows_the_studies_and_their_parameters(capsys):
    assert main(["list"]) == main(["list", "mvnts_garch"]) == main(["data", "list"]) == 0
    output = capsys.readouterr().out
    assert all(word in output for word in ("model_race", "levels = [0.01, 0.005]", "us5_minute"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "mvnts_grach"], "Did you mean 'mvnts_garch'"),
        (["run", "mvnts_garch", "-p", "level", "0.01"], "Did you mean 'levels'"),
        (["run", "mvnts_garch", "-p", "levels", "-1e-3"], "greater than 0"),
        (["run", "mvnts_garch", "--data", "absent.csv"], "no file, folder or data set"),
        (["run", "mvnts_garch", "--data", "dow30"], "Did you mean 'dow29'"),
        (["run", "mvnts_garch", "--params", "absent.yml"], "Cannot read"),
        (["run", "mvnts_garch", "--unit", "permille"], "decimal, percent"),
        (["run", "mvnts_garch", "--jobs", "0"], "1 or more"),
        (["run", "mvnts_garch", "--strict"], "unavailable"),
        (["data", "fetch", "dow29"], "unavailable"),
        (["verify", "nothing"], "no study"),
    ],
)
def test_bad_input_is_refused_before_a_kernel_starts(
    arguments, message, capsys, monkeypatch, tmp_path
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PAPERLIB_DATA", str(tmp_path / "no data"))
    monkeypatch.delattr(kernel, "execute")
    assert main(arguments) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "runs").exists()


def test_inspect_prints_the_log_returns(tmp_path, capsys):
    path = tmp_path / "prices.csv"
    path.write_text("date,=1+1\n01/02/2021,100\n02/02/2021,101\n03/02/2021,99.5\n")
    assert main(["data", "inspect", str(path), "--csv", "--date-order", "dmy"]) == 0
    printed = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col=0)
    assert list(printed.index) == ["2021-02-02", "2021-02-03"]
    np.testing.assert_allclose(printed["'=1+1"], np.log([1.01, 99.5 / 101]))
