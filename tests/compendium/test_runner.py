"""Whole runs of a toy study, through the command line."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest
from bs4 import BeautifulSoup

from paperlib import PaperlibError
from paperlib.cli import main
from paperlib.compendium import run_study
from paperlib.compendium.book import batch, results
from paperlib.compendium.run import kernel
from paperlib.compendium.run.folder import claimed
from paperlib.compendium.studies import BookRun, StudySource

HERE = Path(__file__).parent
TOY = str(HERE / "toy" / "toy_study.py")
NAMES = ["<b>A&B_1</b>", "=1+1", "$x$", "NO"]


def report_text(folder):
    page = BeautifulSoup((folder / "report.html").read_text(), "html.parser")
    for element in page.select("script, style, details.code"):
        element.decompose()
    return page, page.get_text()


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def earlier(tmp_path):
    return shutil.copytree(
        HERE / "stored" / "format_1", tmp_path / "out", copy_function=shutil.copy
    )


def test_a_run_on_the_papers_data(earlier, capsys):
    assert main(["run", TOY, "--out", str(earlier), "--jobs", "1"]) == 0
    claims = pd.read_csv(earlier / "claims.csv")
    assert list(claims) == ["exhibit", "quantity", "printed", "computed", "verdict", "note"]
    assert list(claims["verdict"]) == ["reproduced", "differs", "not comparable", "holds"]
    assert (earlier / "figures/figure_paths.pdf").read_bytes().startswith(b"%PDF")
    page, text = report_text(earlier)
    assert (
        text.index("The widest is SP500") < text.index("The paper used") < text.index("A misprint")
    )
    assert "The squares sum" in text
    assert "unlike Kim (2015).\nSee the methods (in the book)." in text
    assert "Kim (2015). Multivariate Tempered Stable Model" in text
    assert len(page.select(".math")) == 2  # and "$5" is not one of them
    assert "One fit stopped early" in text
    assert "One fit stopped early" in capsys.readouterr().err


def test_a_run_on_a_users_file_keeps_names_as_text_and_the_paper_out(tmp_path, rng, monkeypatch):
    prices = 100 * np.exp(np.cumsum(rng.normal(0, 0.01, (300, 4)), axis=0))
    days = pd.bdate_range("2020-01-01", periods=300, name="date")
    odd = os.fsdecode(b"caf\xe9") if sys.platform == "linux" else "café"  # Latin-1, not UTF-8
    folder = tmp_path / odd
    folder.mkdir()
    monkeypatch.chdir(folder)
    pd.DataFrame(prices, days, NAMES).to_csv(folder / f"my {{{odd}}}.csv")
    out, pattern = folder / "my {run}", str(folder / "*.csv")
    arguments = ["--data", pattern, "-p", "assets", ",".join(NAMES)]
    assert main(["run", TOY, "--out", str(out), "--jobs", "1", *arguments]) == 0

    page, text = report_text(out)
    assert [cell.get_text() for cell in page.select("#table_1_1 td.text")] == NAMES
    assert not page.select("b, .printed")
    assert "paper’s" not in text and "paper's" not in text and "The paper" not in text
    assert "The squares sum" not in text  # the errata did not run
    assert "'=1+1" in (out / "tables/table_1_1.csv").read_text()
    assert r"\$x\$ &" in (out / "tables/table_1_1.tex").read_text()
    record = json.loads((out / "run.json").read_text())
    assert (record["parameters"]["assets"], record["data"]["kind"]) == (NAMES, "user")
    assert record["parameters"]["data"] == pattern


@pytest.mark.parametrize(
    ("fault", "message"),
    [("refuse", "Error: The toy refuses. Ask nicely.\n"), ("exit", "without reaching")],
)
def test_a_failed_run_leaves_the_earlier_one_whole(earlier, capsys, fault, message):
    before = contents(earlier)
    assert main(["run", TOY, "--out", str(earlier), "--jobs", "1", "-p", "fault", fault]) == 1
    assert message in capsys.readouterr().err
    assert contents(earlier) == before


def test_a_full_disk_in_the_kernel_is_named():
    text = str(OSError(errno.ENOSPC, "No space left on device"))
    failure = SimpleNamespace(ename="OSError", evalue=text, traceback=[])
    assert "The disk is full" in str(kernel._explain(failure, "Spread"))


def survivors(processes):
    """Those that are still at work after a generous wait."""
    for _ in range(300):
        alive = []
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                alive += [process] * (process.status() != psutil.STATUS_ZOMBIE)
        if not alive:
            break
        time.sleep(0.1)
    return alive


@pytest.mark.parametrize("ending", [signal.SIGHUP, signal.SIGKILL])
def test_a_stopped_run_leaves_no_process_and_the_earlier_run_whole(earlier, tmp_path, ending):
    before = contents(earlier)
    script = (
        "import signal; signal.signal(signal.SIGHUP, signal.SIG_DFL);"  # even under nohup
        "import sys; from paperlib import cli; from paperlib.compendium.run import terminal;"
        "terminal._LOG_INTERVAL = 0; sys.exit(cli.main())"
    )
    command = [sys.executable, "-c", script, "run", TOY, "--out", earlier, "-p", "fault", "hang"]
    command += ["--jobs", "2"]
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as process:
        assert any("Waiting, 0 of 600" in line for line in process.stderr)
        started = psutil.Process(process.pid).children(recursive=True)
        with pytest.raises(PaperlibError, match="Another run"):
            run_study(TOY, earlier)
        process.send_signal(ending)
        rest = process.stderr.read()
    assert len(started) >= 3 and survivors(started) == []
    if ending == signal.SIGHUP:
        assert process.returncode == 130
        assert "Interrupted" in rest and "Traceback" not in rest
    else:
        with claimed(earlier, []):
            pass
    assert contents(earlier) == before


def test_the_longest_run_starts_first_and_workers_follow_its_share(monkeypatch):
    monkeypatch.setattr(batch, "recorded_seconds", lambda: {"a": 10, "b": 70, "c": 20})
    plans = [BookRun(name, "", None, {}) for name in "abc"]
    for jobs, workers in {1: [1, 1, 1], 2: [2, 1, 1], 10: [7, 2, 1]}.items():
        found = [(plan.name, n) for plan, n in batch.schedule(plans, jobs)]
        assert found == list(zip("bca", workers, strict=True))


def test_the_book_reruns_only_what_is_stale_and_stops_at_a_failure(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(HERE / "toy")
    toy = StudySource(Path(TOY))
    plans = [BookRun("first", "", toy, {}), BookRun("second", "", toy, {"seed": 1})]
    monkeypatch.setattr(results, "book_runs", lambda: plans)
    built = results.update_runs(tmp_path, jobs=2, strict=False, small=False)
    assert [chapter.run.record["seed"] for chapter in built.chapters] == [0, 1]
    before = contents(tmp_path)
    capfd.readouterr()

    plans[1] = BookRun("second", "", toy, {"fault": "refuse"})
    plans.append(BookRun("third", "", toy, {"fault": "hang"}))
    with pytest.raises(PaperlibError, match=r"second failed.*The toy refuses"):
        results.update_runs(tmp_path, jobs=2, strict=False, small=False)
    terminal = capfd.readouterr().err
    assert "first: up to date" in terminal and "third: done" not in terminal
    assert contents(tmp_path) == before


def test_workers_can_use_the_study_and_ignore_python_files_in_the_users_folder(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "copy.py").write_text("raise SystemExit('This is my own file.')")
    assert main(["run", TOY, "-p", "fault", "workers", "--jobs", "2"]) == 0


@pytest.mark.parametrize(("fault", "cause"), [("crash", "EXIT(3)"), ("kill", "lack of memory")])
def test_only_a_worker_that_was_killed_is_put_down_to_memory(fault, cause, tmp_path, capsys):
    assert main(["run", TOY, "-p", "fault", fault, "--jobs", "2", "--out", str(tmp_path)]) == 1
    message = capsys.readouterr().err
    assert cause in message and ("memory" in message) == (fault == "kill")
