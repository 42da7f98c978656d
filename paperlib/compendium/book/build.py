"""Stages the book's pages, runs Jupyter Book on them, and puts the result in place."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import nbformat

from paperlib.compendium.book import notebooks, provenance, scorecard
from paperlib.compendium.book.results import Results, update_runs
from paperlib.compendium.run.fingerprint import digest, files_under
from paperlib.compendium.run.folder import RECORD
from paperlib.compendium.run.ownership import check_replaceable, locked, replace
from paperlib.compendium.run.terminal import notify
from paperlib.compendium.studies import PACKAGE, SOURCES
from paperlib.errors import PaperlibError

_STAMP = ".paperlib-book"
# A written page asks for a generated part with a line such as `% generated: findings`.
_PLACEHOLDER = re.compile(r"^% generated: (.+)$", re.MULTILINE)
_GENERATED: dict[str, Callable[[Results], str]] = {
    "findings": scorecard.findings,
    "totals": scorecard.totals,
    "claims": scorecard.claims,
    "data sets": provenance.data_sets,
    "runs": provenance.runs,
    "exhibit map": provenance.exhibit_map,
    "benchmarks": provenance.benchmarks,
    "parameters": provenance.parameters,
}


def build_book(
    out: str | Path = "build", jobs: int | None = None, strict: bool = False, small: bool = False
) -> Path:
    """Bring `out/runs` up to date, build the book in `out/html`, and return that folder.

    A build that fails leaves the earlier book as it was.
    """
    html = Path(out, "html")
    with locked(Path(out)) as scratch:
        check_replaceable(html)
        _update_html(html, update_runs(Path(out, "runs"), jobs, strict, small), scratch)
    return html


def _update_html(html: Path, results: Results, scratch: Path) -> None:
    inputs = [
        *files_under(SOURCES / "book"),
        SOURCES / "_config.yml",
        *files_under(PACKAGE),
        *(chapter.run.folder / RECORD for chapter in results.chapters),
    ]
    stamp = digest(inputs)
    if (html / "index.html").exists() and (html / _STAMP).read_text() == stamp:
        return

    notify("Building the book")
    stage = scratch.resolve() / "book"
    stage_book(stage, results)
    built = _run_jupyter_book(stage)
    for chapter in results.chapters:
        for name in [*chapter.run.record["files"], RECORD]:
            target = built / "runs" / chapter.name / name
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(chapter.run.folder / name, target)
    (built / _STAMP).write_text(stamp)
    replace(html, built)


def stage_book(stage: Path, results: Results) -> None:
    """Write every page of the book into the new folder `stage`."""
    shutil.copytree(SOURCES / "book", stage, copy_function=shutil.copyfile)
    for folder, _, _ in os.walk(stage):  # the copy of a read-only install is read-only
        Path(folder).chmod(0o755)
    # Jupyter Book builds beside the nearest _config.yml above its sources.
    shutil.copyfile(SOURCES / "_config.yml", stage / "_config.yml")
    shutil.copyfile(PACKAGE / "compendium/notebook/style.css", stage / "_static" / "exhibits.css")
    for page in stage.rglob("*.md"):
        text = page.read_text(encoding="utf-8")
        filled = _PLACEHOLDER.sub(lambda match: _GENERATED[match[1]](results), text)
        page.write_text(filled, encoding="utf-8")

    introduction = stage / "errata.md"
    pages = {"errata": notebooks.errata_notebook(introduction.read_text(encoding="utf-8"), results)}
    introduction.unlink()
    pages |= {f"chapters/{c.name}": notebooks.chapter_notebook(c) for c in results.chapters}
    pages |= {
        f"chapters/{plan.name}": notebooks.left_out_notebook(plan) for plan in results.left_out
    }
    (stage / "chapters").mkdir()
    for name, notebook in pages.items():
        nbformat.write(notebook, stage / f"{name}.ipynb")


def _run_jupyter_book(stage: Path) -> Path:
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build", "."]
    command += ["-W", "--keep-going", "--all", "--quiet"]
    environment = {**os.environ, "PYTHONUTF8": "1", "NO_COLOR": "1"}
    finished = subprocess.run(
        command, cwd=stage, env=environment, capture_output=True, encoding="utf-8", errors="replace"
    )
    if finished.returncode:
        complaints = finished.stderr.split("Traceback (most recent call last)")[0].strip()
        report = (complaints or finished.stderr or finished.stdout).replace(f"{stage}{os.sep}", "")
        report = re.sub(r"\x1b\[[0-9;]*m", "", report)
        raise PaperlibError(f"Jupyter Book could not build the book:\n{report[-4000:]}")
    return stage / "_build" / "html"
