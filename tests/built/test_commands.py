"""Every study as a user types it, with all the cores and with one worker."""

import subprocess
import sys
from pathlib import Path

import pytest

from paperlib.compendium import open_run
from paperlib.compendium.studies import all_studies

pytestmark = [
    pytest.mark.built,
    pytest.mark.parametrize("name", [study.name for study in all_studies()]),
]
COMMAND = Path(sys.executable).with_name("paperlib")
BOOK_RUNS = Path(__file__).parents[2] / "build" / "runs"


def typed(folder, name, *options):
    """The run that the command leaves in a folder with a file named like a module of Python's."""
    folder.mkdir(exist_ok=True)
    (folder / "copy.py").write_text("raise SystemExit('This is my own file.')")
    subprocess.run([COMMAND, "run", name, *options], cwd=folder, check=True)
    return open_run(folder / "runs" / name)


def results(run):
    names = [name for name in run.record["files"] if name.endswith((".csv", ".png"))]
    untimed = {name: (run.folder / name).read_bytes() for name in names if "timings" not in name}
    return untimed | {"headlines": run.record["headlines"]}


def assert_equal_results(one, other):
    first, second = results(one), results(other)
    assert not [name for name in first | second if first.get(name) != second.get(name)]


def test_default_options_give_the_same_as_one_worker(name, tmp_path):
    usual, one = typed(tmp_path, name), open_run(BOOK_RUNS / name)
    # The book's run serves, unless its chapter sets parameters or it got several workers.
    if one.record["parameters"] != usual.record["parameters"] or one.record["timings"]["jobs"] > 1:
        one = typed(tmp_path / "one", name, "--jobs", "1")
    assert_equal_results(usual, one)


def test_a_users_file_gives_the_same_with_one_worker(name, own_prices, tmp_path):
    options = ("--data", own_prices, "--small")
    usual = typed(tmp_path / "usual", name, *options)
    assert_equal_results(usual, typed(tmp_path / "one", name, *options, "--jobs", "1"))
