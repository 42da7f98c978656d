import datetime
import errno
import json
import os
import shutil
import tempfile
from pathlib import Path

import pytest

from paperlib import InputError, PaperlibError
from paperlib.compendium import open_run
from paperlib.compendium.run.folder import claimed, expected_files, publish, write_record
from paperlib.compendium.run.ownership import check_replaceable, locked, replace
from paperlib.compendium.studies import StudySource

RELEASED = Path(__file__).parent / "stored" / "format_1"


def write(folder, names, text):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def staged_run(folder, names, text):
    write_record(write(folder, names, text), {"format_version": 1})
    return folder


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def run_into(out, new, expected=(), inputs=()):
    with claimed(out, expected, inputs) as scratch:
        publish(new, out, scratch, inputs)


@pytest.fixture
def out(tmp_path):
    return staged_run(tmp_path / "out", ["tables/table_a.csv", "forecasts.csv"], "old")


@pytest.fixture
def new(tmp_path):
    return staged_run(tmp_path / "new", ["tables/table_a.csv", "report.html"], "new")


def test_a_new_run_replaces_the_old_and_spares_the_users_files(out, new):
    write(out, ["tables/table_mine.csv"], "mine")
    run_into(out, new)
    assert contents(out) == contents(new) | {"tables/table_mine.csv": "mine"}


@pytest.mark.parametrize("name", ["forecasts.csv", "figures/figure_5_1.pdf", "figures", "run.json"])
def test_a_users_file_in_the_way_is_refused_before_the_work(tmp_path, name):
    expected = expected_files('study.forecasts(x); study.figure(\n    "5.1", figure)')
    write(tmp_path, [name], "mine")
    with pytest.raises(InputError, match=f"already holds {name},"), claimed(tmp_path, expected):
        pytest.fail("The work started.")
    assert contents(tmp_path) == {name: "mine"}


def test_an_earlier_runs_file_is_the_users_once_edited_or_used_as_input(out, new):
    with pytest.raises(InputError, match=r"forecasts\.csv"):
        run_into(out, new, inputs=[out / "tables" / ".." / "forecasts.csv"])
    before = contents(write(out, ["tables/table_a.csv"], "odd"))
    with pytest.raises(InputError, match=r"table_a\.csv"):
        run_into(out, new)
    assert contents(out) == before


def test_a_released_run_is_replaced_unless_it_was_edited_later(tmp_path, new):
    out = shutil.copytree(RELEASED, tmp_path / "out", copy_function=shutil.copyfile)
    written = datetime.datetime.fromisoformat(open_run(out).record["finished"]).timestamp()
    for path in out.rglob("*"):
        os.utime(path, (written, written))
    os.utime(out / "claims.csv", (written, written + 60))
    with pytest.raises(InputError, match=r"claims\.csv"):
        run_into(out, new)
    os.utime(out / "claims.csv", (written, written))
    run_into(out, new)
    assert contents(out) == contents(new)


@pytest.mark.parametrize("delay", [0, 600])
def test_a_copy_of_a_released_run_is_kept_since_its_times_show_no_edit(tmp_path, new, delay):
    out = shutil.copytree(RELEASED, tmp_path / "out", copy_function=shutil.copyfile)
    before, finished = contents(write(out, ["claims.csv"], "edited")), contents(new)
    for path in out.rglob("*"):
        os.utime(path, (1e9, 1e9 + delay * (path.name != "run.json")))
    run_into(out, new)
    assert contents(out) == finished | {f"earlier-1/{name}": v for name, v in before.items()}


def test_the_files_of_errata_and_the_evidence_are_expected(tmp_path):
    write(tmp_path, ["study.py", "errata/study.py"], "")
    write(tmp_path, ["errata/study.py"], 'study.table("slip", table)')
    expected = expected_files(StudySource(tmp_path / "study.py").code)
    assert {"tables/table_slip.csv", "evidence.csv"} <= set(expected)


def test_a_file_that_appears_during_the_run_costs_neither_it_nor_the_run(out, new):
    before = contents(out) | {"report.html": "mine"}
    with pytest.raises(PaperlibError, match="run-1"), claimed(out, []) as scratch:
        write(out, ["report.html"], "mine")
        publish(new, out, scratch)
    assert contents(out / "run-1") == contents(new)
    assert before.items() <= contents(out).items()


def test_a_full_disk_costs_neither_run(out, new, tmp_path, monkeypatch):
    def full(source, target):
        raise OSError(errno.ENOSPC, "No space left on device")

    before, finished = contents(out), contents(new)
    monkeypatch.setattr(shutil, "copyfile", full)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(PaperlibError, match=r"No space left.*results are in"):
        run_into(out, new)
    assert (contents(out), contents(next(tmp_path.glob("paperlib-*/run")))) == (before, finished)


class Killed(BaseException):
    """Nothing catches this."""


@pytest.mark.parametrize("ending", [KeyboardInterrupt, Killed])
@pytest.mark.parametrize("steps", range(6))
def test_publishing_that_stops_at_any_step_is_completed(out, new, monkeypatch, steps, ending):
    count = iter(range(100))

    def stopping(action):
        def step(*arguments):
            if next(count) == steps:
                raise ending
            return action(*arguments)

        return step

    with pytest.raises(ending), claimed(out, []) as scratch, monkeypatch.context() as patch:
        patch.setattr(Path, "replace", stopping(Path.replace))
        patch.setattr(Path, "unlink", stopping(Path.unlink))
        publish(new, out, scratch)
    if ending is Killed:
        with claimed(out, ["report.html"]):
            pass
    assert contents(out) == contents(new)


@pytest.mark.parametrize("damage", ["", '{\n  "format_ver', "[]", '{"format_version": 1}'])
def test_a_run_with_a_damaged_record_is_set_aside(tmp_path, new, damage, capsys):
    out = write(shutil.copytree(RELEASED, tmp_path / "out"), ["run.json"], damage)
    before = {f"damaged-1/{name}": text for name, text in contents(out).items()}
    run_into(write(out, ["forecasts.csv"], "mine"), new)
    assert contents(out) == contents(new) | before | {"forecasts.csv": "mine"}
    assert "damaged-1" in capsys.readouterr().err


def test_a_folder_takes_one_run_at_a_time_and_a_failed_one_leaves_nothing(tmp_path, new):
    out = tmp_path / "runs" / "out"
    with locked(out), pytest.raises(InputError, match="Another run"):
        run_into(out, new)
    assert not out.parent.exists()
    with pytest.raises(InputError, match="not a writable folder"):
        run_into(new / "report.html" / "below", new)


def test_a_record_cannot_remove_files_outside_its_folder(tmp_path, new):
    write(tmp_path, ["precious"], "kept")
    record = json.dumps({"format_version": 1, "files": ["../precious"]})
    run_into(write(tmp_path / "out", ["run.json"], record), new)
    assert (tmp_path / "precious").read_text() == "kept"


@pytest.mark.parametrize("name", ["paperlib.pdf", "html/index.html"])
def test_a_book_or_an_export_is_replaced_only_as_it_was_written(tmp_path, name):
    target = tmp_path / Path(name).parts[0]
    for text in ("first", "second"):
        with locked(tmp_path) as scratch:
            replace(target, write(scratch, [name], text) / target.name)
    assert (tmp_path / name).read_text() == "second"
    write(tmp_path, [name], "edited")
    with locked(tmp_path) as scratch, pytest.raises(InputError, match=name):
        replace(target, write(scratch, [name], "third") / target.name)
    with pytest.raises(InputError, match=name):
        check_replaceable(write(tmp_path / "other", [name], "mine") / target.name)
    assert (tmp_path / name).read_text() == "edited"


def test_a_released_book_is_replaceable_until_a_file_is_added(tmp_path):
    html = write(tmp_path / "html", ["index.html", ".paperlib-book"], "built")
    check_replaceable(html)
    os.utime(write(html, ["CNAME"], "mine") / "CNAME", (0, html.stat().st_mtime + 60))
    with pytest.raises(InputError, match="html/CNAME,"):
        check_replaceable(html)


def test_a_later_format_is_refused_clearly(tmp_path):
    (tmp_path / "run.json").write_text('{"format_version": 99}')
    with pytest.raises(InputError, match="later paperlib"):
        open_run(tmp_path)


def test_a_stored_run_of_format_1_opens():
    run = open_run(RELEASED)
    assert run.record["data"]["name"] == "sp500"
    assert [claim.verdict for claim in run.claims][:2] == ["reproduced", "differs"]
