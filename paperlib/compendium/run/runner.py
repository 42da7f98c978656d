"""Runs one study into a folder."""

import datetime
import json
import platform
import shutil
import tempfile
import time
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import nbformat

from paperlib._support.caches import cache_folder, is_writable
from paperlib.compendium.notebook.context import RESULTS_FILE, RunContext
from paperlib.compendium.notebook.data_source import input_files, prefetch
from paperlib.compendium.release import this_release
from paperlib.compendium.run import chapter, kernel
from paperlib.compendium.run.fingerprint import digest, fingerprint, versions
from paperlib.compendium.run.folder import (
    FORMAT_VERSION,
    Run,
    claimed,
    expected_files,
    open_run,
    publish,
    write_record,
)
from paperlib.compendium.run.report import render_report
from paperlib.compendium.run.terminal import Monitor
from paperlib.compendium.studies import StudySource, find_study
from paperlib.data.catalogue.download import remembering_failures
from paperlib.data.reader.options import check_options
from paperlib.errors import InputError


def run_study(
    study: str,
    out: str | Path,
    parameters: Mapping[str, Any] | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    strict: bool = False,
    small: bool = False,
) -> Run:
    """Execute a study and, only if it succeeds, write its report, tables and figures to `out`.

    `study` is a name from `paperlib list` or the path of a notebook. `parameters` replace its
    defaults, by name. The rest are the flags of `paperlib run`; `jobs` defaults to all cores.
    """
    source, folder = find_study(study), Path(out)
    values = source.resolve(dict(parameters or {}), small)
    check_options(values.get("read_options", {}))
    workers = worker_count(jobs)
    inputs = input_files(values["data"])
    release = this_release()
    with (
        remembering_failures(),
        claimed(folder, expected_files(source.code), inputs) as beside,
        tempfile.TemporaryDirectory(prefix="paperlib-") as scratch,
    ):
        prefetch(values["data"], strict)
        identity = fingerprint(source, values)
        # Named after the folder, so that its lock covers the checkpoints too.
        name = digest([], [identity, str(folder.resolve())])[:20]
        checkpoints = cache_folder() / "checkpoints" / name
        started = time.perf_counter()
        staged = Path(scratch, "run")
        staged.mkdir()
        resume = str(checkpoints) if is_writable(checkpoints) else None
        context = RunContext(str(source.path), str(staged), resume, workers, scheduler, strict)
        notebook = source.notebook(values["data"])
        changed = {name: v for name, v in values.items() if v != source.parameters[name].default}
        with Monitor(source.name, len(notebook.cells)) as monitor:
            notebook = kernel.execute(notebook, changed, context, monitor, Path(scratch))
        results = _take_results(staged, source)
        seconds = round(time.perf_counter() - started, 1)
        record = {
            "format_version": FORMAT_VERSION,
            "study": source.name,
            "parameters": values,
            "seed": values["seed"],
            **results,
            "release": asdict(release),
            "versions": versions(),
            "timings": {"total_seconds": seconds, "jobs": context.jobs, **results["timings"]},
            "platform": f"{platform.system()} {platform.machine()}",
            "finished": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
            "fingerprint": identity,
        }
        chapter.tidy(notebook, source, record["data"])
        pages = {
            "notebook.ipynb": nbformat.writes(notebook) + "\n",
            "report.html": render_report(notebook, source, record),
        }
        for name, text in pages.items():
            (staged / name).write_text(text, encoding="utf-8", errors="backslashreplace")
        write_record(staged, record)
        publish(staged, folder, beside, inputs)
        shutil.rmtree(checkpoints, ignore_errors=True)
        return open_run(folder)


def worker_count(jobs: int | None) -> int:
    """`jobs`, or the number of cores that this process may use."""
    if jobs is None:
        from joblib import cpu_count

        return cpu_count()
    if jobs < 1:
        raise InputError(f"--jobs is the number of workers, 1 or more; got {jobs}.")
    return jobs


def _take_results(staged: Path, source: StudySource) -> dict[str, Any]:
    path = staged / RESULTS_FILE
    if not path.exists():  # papermill takes `sys.exit(0)` for success
        raise kernel.StudyFailedError(
            f"{source.path.name} ended without reaching `study.finish()`."
        )
    results = json.loads(path.read_text(encoding="utf-8"))
    path.unlink()
    return results
