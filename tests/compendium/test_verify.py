import json
import shutil
from pathlib import Path

import pytest

from paperlib.cli import main
from paperlib.compendium.run import verify
from paperlib.compendium.studies import StudySource

HERE = Path(__file__).parent


@pytest.fixture
def runs(tmp_path, monkeypatch):
    """A stored run of the toy study, and a snapshot of it."""
    monkeypatch.setattr(verify, "book_runs", lambda: StudySource(HERE / "toy/toy_study.py").runs)
    monkeypatch.setattr(verify, "SNAPSHOTS", tmp_path / "snapshot")
    shutil.copytree(HERE / "stored" / "format_1", tmp_path / "toy_study")
    assert main(["verify", "--runs", str(tmp_path), "--update"]) == 0
    return tmp_path


def scale_deviation(runs, factor):
    path = runs / "toy_study/tables/table_1_1.csv"
    header, row = path.read_text().splitlines()
    label, deviation, *rest = row.split(",")
    path.write_text(f"{header}\n{label},{float(deviation) * factor},{','.join(rest)}\n")


def test_a_number_inside_the_tolerance_agrees(runs):
    scale_deviation(runs, 1.0005)
    assert main(["verify", "--runs", str(runs)]) == 0


def test_the_snapshot_records_the_time_that_orders_the_runs(runs):
    assert verify.recorded_seconds() == {"toy_study": 17}


def test_what_moved_is_named(runs, capsys):
    scale_deviation(runs, 1.002)
    claims = runs / "toy_study/claims.csv"
    claims.write_text(claims.read_text().replace("holds", "fails"))
    assert main(["verify", "--runs", str(runs)]) == 1
    output = capsys.readouterr().out
    assert "table_1_1, row 'SP500', column 'deviation'" in output
    assert "Losses occur: was 'holds', is 'fails'" in output


def test_other_data_is_skipped_without_running(runs, capsys):
    path = runs / "snapshot/toy_study.json"
    snapshot = json.loads(path.read_text())
    snapshot["data"]["digests"] = {"another": "file"}
    path.write_text(json.dumps(snapshot))
    assert main(["verify"]) == 0
    assert "skipped, because its data is not the snapshot's" in capsys.readouterr().out


def test_a_fresh_run_repeats_the_stored_one(runs, capsys):
    assert main(["verify", "--jobs", "1"]) == 0
    assert "1 agree, 0 moved, 0 skipped" in capsys.readouterr().out
