"""The package installed outside the checkout, in a path with spaces and with no data folder."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.built
ROOT = Path(__file__).parents[2]
UV = shutil.which("uv", path=Path(sys.executable).parent) or "uv"


def call(folder, *command):
    environment = {**os.environ, "PAPERLIB_DATA": str(folder / "no data")}
    finished = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    return finished


def install(folder, requirement):
    """A new environment with the package's own dependencies only, at the locked versions."""
    folder.mkdir()
    call(folder, UV, "venv", "--python", sys.executable, "new env")
    pins = (ROOT / "requirements.lock").read_text().splitlines()
    (folder / "pins.txt").write_text("\n".join(p.rstrip("\\") for p in pins if p[:1].isalpha()))
    call(folder, UV, "pip", "install", "--python", "new env", "-c", "pins.txt", requirement)
    return folder / "new env" / "bin" / "paperlib"


def test_the_wheel_builds_the_book_on_labelled_fallbacks(tmp_path):
    call(ROOT, UV, "build", "--out-dir", tmp_path / "dist")  # through the sdist
    folder = tmp_path / "my work"
    paperlib = install(folder, next(tmp_path.glob("dist/*.whl")))
    terminal = call(folder, paperlib, "book", "--small", "--out", "my book").stderr
    book = folder / "my book"
    for name, kind in (("mvnts_garch", "stand-in"), ("fractional_nts", "simulated")):
        assert json.loads((book / f"runs/{name}/run.json").read_text())["data"]["kind"] == kind
        assert f"{kind.capitalize()} data:" in (book / f"html/chapters/{name}.html").read_text()
        assert f"{kind.capitalize()} data:" in terminal
    assert "left out" in (book / "html/chapters/copula_comovement_aord.html").read_text()


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout")
def test_an_install_from_git_runs_a_study(tmp_path, own_prices):
    folder = tmp_path / "my work"
    paperlib = install(folder, f"git+{ROOT.as_uri()}")
    call(folder, paperlib, "run", "mvnts_portfolio", "--data", own_prices, "--out", "my run")
    assert (folder / "my run" / "tables" / "table_5_2.csv").exists()
