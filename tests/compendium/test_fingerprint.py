import shutil
from importlib import metadata
from pathlib import Path

from paperlib.compendium.run.fingerprint import fingerprint, reached_modules, versions
from paperlib.compendium.studies import StudySource, find_study


def test_each_input_of_a_run_changes_its_fingerprint(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "toy", tmp_path / "toy")
    prices = tmp_path / "prices.csv"
    prices.write_text("date,A\n")
    study = StudySource(folder / "toy_study.py")

    def current(**given):
        return fingerprint(study, study.resolve({"data": str(prices), **given}))

    seen = [current()]
    prices.touch()
    assert current() == seen[0]
    for path in (prices, study.path, folder / "printed" / "toy_study.csv"):
        path.write_text(path.read_text() + "\n")
        seen.append(current())
    assert len({*seen, current(seed=1)}) == 5


def test_a_study_depends_on_the_code_it_reaches_and_no_more():
    def reached(name):
        return {path.name for path in reached_modules([find_study(name).path])}

    assert {"mode_decomposition.py", "kernels.py", "study.py"} <= reached("emd_nig_var")
    assert not {"mode_decomposition.py", "scorecard.py"} & reached("mvnts_garch")


def test_a_library_that_is_not_installed_is_left_out(monkeypatch):
    before, installed = versions(), metadata.version
    monkeypatch.setattr(metadata, "version", lambda name: installed(name.replace("skfolio", "no")))
    assert before.pop("skfolio")
    assert versions() == before
