"""Publishing a run of the toy study, verifying against it, and choosing what the book shows."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from bs4 import BeautifulSoup
from PIL import Image

from paperlib._support.sources import Sources
from paperlib.cli import main
from paperlib.compendium import open_run, run_study
from paperlib.compendium.book import errata, notebooks, results, scorecard
from paperlib.compendium.book.build import write_downloads
from paperlib.compendium.run import published, verify
from paperlib.compendium.run.differences import _reads_alike
from paperlib.compendium.studies import StudySource
from paperlib.data.catalogue.sets import CATALOGUE

HERE = Path(__file__).parent
(PLAN,) = StudySource(HERE / "toy/toy_study.py").runs


@pytest.fixture(scope="module")
def toy_run(tmp_path_factory):
    return run_study(str(PLAN.study.path), tmp_path_factory.mktemp("toy"), jobs=1)


@pytest.fixture
def run(toy_run, tmp_path, monkeypatch):
    """The folder of a run of the toy study, which has just been published."""
    for module in (verify, results):
        monkeypatch.setattr(module, "book_runs", lambda: [PLAN])
    monkeypatch.setattr(published, "PUBLISHED", tmp_path / "published")
    monkeypatch.setattr(published, "SECONDS", tmp_path / "seconds.yml")
    folder = shutil.copytree(toy_run.folder, tmp_path / "runs" / "toy_study")
    edit_record(folder, timings={"total_seconds": 8.2, "jobs": 2})
    assert check(folder, "--update") == 0
    return folder


def check(run, *flags):
    return main(["verify", "--runs", str(run.parent), *flags])


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def edit_record(folder, **changes):
    (folder / "run.json").write_text(json.dumps(open_run(folder).record | changes))


def edit_data(folder, **changes):
    edit_record(folder, data=open_run(folder).record["data"] | changes)


def edition():
    files = (path for path in published.PUBLISHED.parent.rglob("*") if path.is_file())
    return {path: path.read_bytes() for path in files if "runs" not in path.parts}


def scale_deviation(run, factor):
    path = run / "tables/table_1_1.csv"
    deviation = path.read_text().splitlines()[1].split(",")[1]
    edit(path, deviation, str(float(deviation) * factor))


def opening(chapter):
    return BeautifulSoup(notebooks.chapter_notebook(chapter).cells[0].source, "html.parser")


def test_the_edition_has_each_figure_once_and_nothing_that_holds_returns(run):
    (run / "forecasts.csv").write_text("time,model,level,return,var,avar\n")
    edit_record(run, files=[*open_run(run).record["files"], "forecasts.csv"])
    assert check(run, "--update") == 0
    folder = published.PUBLISHED / "toy_study"
    assert sorted(path.name for path in folder.rglob("*.*")) == [
        *("claims.csv", "evidence.csv", "figure_paths.png", "notebook.ipynb", "run.json"),
        *("table_1_1.csv", "table_1_1.tex"),
    ]
    assert "base64" not in (folder / "notebook.ipynb").read_text()
    paths = [root / "figures/figure_paths.png" for root in (run, folder)]
    drawn, kept = (np.asarray(Image.open(path).convert("RGB"), int) for path in paths)
    assert np.abs(drawn - kept).max() < 16
    assert paths[1].stat().st_size < paths[0].stat().st_size / 2
    assert published.recorded_seconds() == {"toy_study": 17}


def test_a_run_at_another_commit_agrees_and_publishing_it_changes_no_byte(run, monkeypatch, capsys):
    def run_beside(study, _, *arguments, **options):
        return run_study(study, run.parent / "again" / "toy_study", *arguments, **options)

    before = edition()
    monkeypatch.setattr(verify, "run_study", run_beside)
    monkeypatch.setattr(Sources, "commit", lambda _: ("c0ffee", True))
    assert main(["verify", "--jobs", "1"]) == 0
    assert "1 agree, 0 moved, 0 skipped" in capsys.readouterr().out
    again = open_run(run.parent / "again" / "toy_study")
    assert again.record["release"]["commit"] == "c0ffee"
    assert "commit c0ffee (modified)" in (again.folder / "report.html").read_text()
    assert again.record["fingerprint"] == open_run(run).record["fingerprint"]
    assert check(run.parent / "again" / "toy_study", "--update") == 0
    assert edition() == before


def test_the_first_releases_numbers_agree(run):
    shutil.copy(HERE / "stored/format_1/tables/table_1_1.csv", run / "tables")
    assert check(run) == 0


def test_run_times_in_the_page_are_no_change(run):
    times = '<div class=\\"exhibit\\" id=\\"timings\\"><table>12.5</table></div>The widest'
    edit(run / "notebook.ipynb", "<li>The widest", f"<li>{times}")
    assert check(run, "--update") == 0
    before = edition()
    edit(run / "notebook.ipynb", "<table>12.5", "<table>99.9")
    assert check(run) == check(run, "--update") == 0
    assert edition() == before


def test_a_number_inside_the_tolerance_agrees(run):
    scale_deviation(run, 1.0005)
    assert check(run) == 0


def test_what_moved_is_named_until_it_is_published(run, capsys):
    scale_deviation(run, 1.002)
    edit(run / "claims.csv", "holds", "fails")
    edit(run / "notebook.ipynb", "We estimate", "We guess")
    edit(run / "notebook.ipynb", "widest is SP500", "widest is none")
    figure = run / "figures/figure_paths.png"
    Image.open(figure).transpose(Image.Transpose.FLIP_LEFT_RIGHT).save(figure)
    assert check(run) == 1
    output = capsys.readouterr().out
    assert "table_1_1, row 'SP500', column 'deviation'" in output
    assert "Losses occur: was 'holds', is 'fails'" in output
    assert "We guess" in output and "is 'The widest is none.'" in output
    assert "figure_paths, " in output
    assert check(run, "--update") == check(run) == 0


@pytest.mark.parametrize(
    ("old", "new", "alike"),
    [
        ("H is 0.51 (−0.49).", "H is 0.52 (−0.50).", True),
        ("The gap is 1.1e-16.", "The gap is 4.4e-15.", True),
        ("H is 0.51.", "H is 0.53.", False),
        ("H is 0.51.", "H is −0.51.", False),
        ("It has 2,008 days.", "It has 2,009 days.", False),
        ("It holds at 0.51.", "It fails at 0.51.", False),
    ],
)
def test_prose_may_round_the_other_way_and_no_more(old, new, alike):
    assert _reads_alike(old, new) is alike


def test_other_data_is_skipped_without_running_unless_the_notebook_changed(run, capsys):
    edit_data(published.PUBLISHED / "toy_study", digests={"another": "file"})
    assert main(["verify"]) == check(run) == 0
    assert capsys.readouterr().out.count("skipped, because its data is not the published") == 2
    edit(published.PUBLISHED / "toy_study/notebook.ipynb", "We estimate", "We once guessed")
    assert main(["verify"]) == 1


def test_under_strict_a_skipped_study_fails(run, capsys):
    assert check(run, "--strict") == 0
    edit_data(run, kind="simulated")
    assert (check(run), check(run, "--strict")) == (0, 1)
    edit_data(published.PUBLISHED / "toy_study", digests={"another": "file"})
    assert main(["verify", "--strict"]) == 1
    assert capsys.readouterr().out.count("paperlib data fetch") == 2


@pytest.mark.parametrize("fault", ["simulated", "small", "member missing", "path", "size"])
def test_what_must_not_be_published_is_refused(run, fault, monkeypatch, capsys):
    before = edition()
    scale_deviation(run, 2)
    if fault == "simulated":
        edit_data(run, kind="simulated")
    elif fault == "small":
        edit_record(run, parameters=PLAN.study.resolve({"seed": 1}))
    elif fault == "member missing":
        monkeypatch.setitem(CATALOGUE, "sp500", replace(CATALOGUE["sp500"], members=("dow29",)))
    elif fault == "path":
        edit_record(run, warnings=[f"Could not read {run / 'prices.csv'}"])
    else:
        monkeypatch.setattr(published, "MOST_BYTES", 1000)
    assert check(run, "--update") == 1
    cause = {"path": "a folder of this machine", "size": "the limit"}.get(fault, "not a full run")
    assert cause in capsys.readouterr().err
    assert edition() == before


def test_a_chapter_says_whether_its_run_confirmed_the_published_one(run):
    assert "were computed on" in opening(results.choose(PLAN, open_run(run))).text
    edit_record(run, timings={"total_seconds": 9.9, "jobs": 2})
    assert "Confirmed" in opening(results.choose(PLAN, open_run(run))).text
    scale_deviation(run, 2)
    assert "Not confirmed" in opening(results.choose(PLAN, open_run(run))).text
    edit_record(run, parameters=PLAN.study.resolve({"seed": 1}))
    assert "not compared" in opening(results.choose(PLAN, open_run(run))).text
    assert "lacks the data set sp500" in opening(results.choose(PLAN, None)).text
    shutil.rmtree(published.PUBLISHED)
    assert "None are published yet" in opening(results.choose(PLAN, open_run(run))).text
    assert results.choose(PLAN, None) is None


@pytest.mark.parametrize("data", [{"kind": "simulated"}, {"digests": {"one of": "two files"}}])
def test_on_other_data_a_chapter_shows_the_published_run_and_links_its_own(run, data, tmp_path):
    edit_data(run, **data)
    edit_record(run, headlines=["Made up."])
    (run / "report.html").write_text("Made up.")
    chapter = results.choose(PLAN, open_run(run))
    assert "They were not re-run" in opening(chapter).text
    front = scorecard.findings(results.Results([chapter], []))
    assert "The widest is SP500" in front and "Made up" not in front

    folder = tmp_path / "html" / "runs" / "toy_study"
    write_downloads(chapter, folder)
    assert (folder.parent / opening(chapter).a["href"]).read_text() == "Made up."
    assert all((folder / name).is_file() for name in chapter.files)
    for name in ("report.html", "notebook.ipynb"):
        assert "data:image/png;base64" in (folder / name).read_text()


@pytest.mark.parametrize("kind", ["simulated", "stand-in"])
def test_with_nothing_published_a_fallback_has_a_page_and_is_in_no_summary(run, kind):
    shutil.rmtree(published.PUBLISHED)
    edit_data(run, kind=kind)
    built = results.Results([results.choose(PLAN, open_run(run))], [])
    assert "#errata" not in notebooks.chapter_notebook(built.pages[0]).cells[-1].source
    assert len(errata.errata_notebook("# Errata\n% errata: the rest", built).cells) == 1
    for part in (scorecard.findings, scorecard.totals, scorecard.claims):
        assert "toy_study" not in part(built)


@pytest.mark.parametrize("flags", ["--published --small", "--published --renew", "--renew --small"])
def test_flags_that_contradict_each_other_are_refused(flags, tmp_path, capsys):
    assert main(["book", "--out", str(tmp_path), *flags.split()]) == 1
    assert "Leave out" in capsys.readouterr().err
