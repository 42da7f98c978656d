import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from paperlib.cli import main
from paperlib.compendium.book.exports import ARCHIVE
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
        (["run", "mvnts_garch", "--data", "absent.csv"], "does not exist"),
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


def test_a_terminal_that_lacks_a_letter(tmp_path, monkeypatch):
    path = tmp_path / "prices.csv"
    path.write_text("date,ΟΤΕ\n2021-02-01,100\n2021-02-02,101\n2021-02-03,99.5\n", encoding="utf-8")
    for flags, expected in (([], rb"\u039f\u03a4"), (["--csv"], "ΟΤΕ".encode())):
        monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
        assert main(["data", "inspect", str(path), *flags]) == 0
        assert expected in sys.stdout.buffer.getvalue()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_output_to_a_full_disk(monkeypatch, capsys):
    with Path("/dev/full").open("w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        assert main(["data", "list"]) == 1
    assert "The disk is full" in capsys.readouterr().err


def test_a_users_archive_is_refused_before_the_book_is_built(tmp_path, capsys, monkeypatch):
    monkeypatch.delattr(kernel, "execute")
    (tmp_path / ARCHIVE).write_text("mine")
    assert main(["book", "--archive", "--out", str(tmp_path)]) == 1
    assert f"already holds {ARCHIVE}" in capsys.readouterr().err


def test_a_read_only_install_with_no_home_keeps_its_caches_in_a_private_folder(tmp_path):
    # Permission bits would not stop a test run by root.
    script = (
        "import os, numba; os.access = lambda path, mode: mode != os.W_OK and os.path.exists(path);"
        "from paperlib.data.catalogue.download import data_folder;"
        "print(numba.config.CACHE_DIR, os.environ['MPLCONFIGDIR'], data_folder() / 'x', sep='\\n')"
    )
    unset = ("NUMBA_CACHE_DIR", "MPLCONFIGDIR", "PAPERLIB_DATA")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    output = subprocess.check_output(
        [sys.executable, "-c", script], env=environment | {"TMPDIR": str(tmp_path)}, text=True
    )
    [private] = {Path(line).parent for line in output.splitlines()}
    assert (private.parent, private.stat().st_mode & 0o777) == (tmp_path, 0o700)
