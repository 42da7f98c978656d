import json
from pathlib import Path

import pytest

from paperlib import InputError
from paperlib.compendium import open_run
from paperlib.compendium.run.folder import check_destination, publish


def staged_run(folder, names, text, listed=None):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    (folder / "run.json").write_text(json.dumps({"format_version": 1, "files": listed or names}))
    return folder


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_a_new_run_replaces_the_old_and_spares_the_users_files(tmp_path):
    out = staged_run(tmp_path / "out", ["tables/a.csv", "forecasts.csv"], "old")
    (out / "tables" / "mine.txt").write_text("mine")
    new = staged_run(tmp_path / "new", ["tables/a.csv"], "new")
    publish(new, out)
    assert contents(out) == contents(new) | {"tables/mine.txt": "mine"}


@pytest.mark.parametrize("moves", range(6))
def test_an_interruption_at_any_move_restores_the_earlier_run(tmp_path, monkeypatch, moves):
    out = staged_run(tmp_path / "out", ["tables/a.csv", "forecasts.csv"], "old")
    new = staged_run(tmp_path / "new", ["tables/a.csv", "report.html"], "new")
    before, replace, count = contents(out), Path.replace, iter(range(100))

    def interrupted(source, target):
        if next(count) == moves:
            raise KeyboardInterrupt
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        publish(new, out)
    assert contents(out) == before


def test_a_record_cannot_remove_files_outside_its_folder(tmp_path):
    (tmp_path / "precious").write_text("kept")
    out = staged_run(tmp_path / "out", ["claims.csv"], "old", listed=["../precious"])
    publish(staged_run(tmp_path / "new", ["claims.csv"], "new"), out)
    assert (tmp_path / "precious").read_text() == "kept"


def test_somebody_elses_folder_is_refused(tmp_path):
    (tmp_path / "report.html").write_text("not ours")
    with pytest.raises(InputError, match="already holds"):
        check_destination(tmp_path)
    with pytest.raises(InputError, match="not a writable folder"):
        check_destination(tmp_path / "report.html" / "below")


def test_a_later_format_is_refused_clearly(tmp_path):
    (tmp_path / "run.json").write_text('{"format_version": 99}')
    with pytest.raises(InputError, match="later paperlib"):
        open_run(tmp_path)


def test_a_stored_run_of_format_1_opens():
    run = open_run(Path(__file__).parent / "stored" / "format_1")
    assert run.record["data"]["name"] == "sp500"
    assert [claim.verdict for claim in run.claims][:2] == ["reproduced", "differs"]
