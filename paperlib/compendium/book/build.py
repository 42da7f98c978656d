"""Stages the book's pages, runs Jupyter Book on them, and puts the result in place."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

import nbformat

from paperlib.compendium.book import (
    errata,
    notebooks,
    pictures,
    provenance,
    scorecard,
    standing,
    statements,
)
from paperlib.compendium.book.imprint import imprint
from paperlib.compendium.book.results import (
    Chapter,
    Results,
    Standing,
    published_results,
    update_runs,
)
from paperlib.compendium.release import Release, this_release
from paperlib.compendium.run.fingerprint import digest, files_under
from paperlib.compendium.run.folder import RECORD
from paperlib.compendium.run.ownership import check_replaceable, locked, replace
from paperlib.compendium.run.published import NOTEBOOK, PUBLISHED, read_notebook
from paperlib.compendium.run.report import render_report
from paperlib.compendium.run.terminal import notify
from paperlib.compendium.studies import PACKAGE, SOURCES
from paperlib.errors import InputError, PaperlibError

_STAMP = ".paperlib-book"
# A written page asks for a generated part with a line such as `% generated: findings`.
_PLACEHOLDER = re.compile(r"^% generated: (.+)$", re.MULTILINE)
_GENERATED: dict[str, Callable[[Results], str]] = {
    "front figure": pictures.front_figure,
    "central claims": pictures.central_claims,
    "ideas": pictures.ideas,
    "findings": scorecard.findings,
    "short totals": scorecard.short_totals,
    "totals": scorecard.totals,
    "claims": scorecard.claims,
    "data sets": provenance.data_sets,
    "runs": provenance.runs,
    "exhibit map": provenance.exhibit_map,
    "benchmarks": provenance.benchmarks,
    "parameters": provenance.parameters,
}


def build_book(
    out: str | Path = "build",
    jobs: int | None = None,
    strict: bool = False,
    small: bool = False,
    *,
    published: bool = False,
    renew: bool = False,
) -> Path:
    """Bring `out/runs` up to date, build the book in `out/html`, and return that folder.

    With `published`, nothing runs and the book shows the published results. With `renew`, the runs
    replace those results first. A build that fails leaves the earlier book as it was.
    """
    if published and (strict or small or renew):
        raise InputError("--published runs no study. Leave out --strict, --small and --renew.")
    if renew and small:
        raise InputError("Only full runs can be published. Leave out --small or --renew.")
    html = Path(out, "html")
    with locked(Path(out)) as scratch:
        check_replaceable(html)
        if published:
            results = published_results()
        else:
            results = update_runs(Path(out, "runs"), jobs, strict or renew, small, renew)
        _update_html(html, results, this_release(), scratch)
    return html


def _update_html(html: Path, results: Results, release: Release, scratch: Path) -> None:
    runs = [run for chapter in results.pages for run in (chapter.run, chapter.fallback) if run]
    inputs = [
        *files_under(SOURCES / "book"),
        SOURCES / "_config.yml",
        *files_under(PACKAGE),
        *(run.folder / RECORD for run in runs),
    ]
    standings = [chapter.standing.name for chapter in results.pages]
    stamp = digest(inputs, [standings, asdict(release)])
    if (html / "index.html").exists() and (html / _STAMP).read_text() == stamp:
        return

    for chapter in results.pages:
        if chapter.standing is not Standing.NOT_RUN:
            notify(f"{chapter.name}: {standing.in_brief(chapter)}")
    notify("Building the book")
    stage = scratch.resolve() / "book"
    stage_book(stage, results)
    imprint(stage, release)
    built = _run_jupyter_book(stage)
    for chapter in results.pages:
        write_downloads(chapter, built / "runs" / chapter.name)
    (built / _STAMP).write_text(stamp)
    replace(html, built)


def write_downloads(chapter: Chapter, folder: Path) -> None:
    """Fill `folder` with the files that the chapter links to."""
    run = chapter.run
    for name in [*run.record["files"], RECORD]:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(run.folder / name, folder / name)
    if chapter.shows_published:
        notebook = read_notebook(run)
        nbformat.write(notebook, folder / NOTEBOOK)
        report = render_report(notebook, chapter.plan.study, run.record)
        (folder / "report.html").write_text(report, encoding="utf-8")
    if chapter.fallback:
        shutil.copyfile(chapter.fallback.folder / "report.html", folder / standing.FALLBACK_REPORT)


def stage_book(stage: Path, results: Results) -> None:
    """Write every page of the book into the new folder `stage`."""
    no_results = shutil.ignore_patterns(PUBLISHED.name)
    shutil.copytree(SOURCES / "book", stage, ignore=no_results, copy_function=shutil.copyfile)
    for folder, _, _ in os.walk(stage):  # the copy of a read-only install is read-only
        Path(folder).chmod(0o755)
    # Jupyter Book builds beside the nearest _config.yml above its sources.
    shutil.copyfile(SOURCES / "_config.yml", stage / "_config.yml")
    shutil.copyfile(PACKAGE / "compendium/notebook/style.css", stage / "_static" / "exhibits.css")
    for page in stage.rglob("*.md"):
        text, faults = statements.checked(page.read_text(encoding="utf-8"), results)
        if faults:
            notify(f"{page.name}: conclusions withheld: {len(faults)}. First, {faults[0]}.")
        filled = _PLACEHOLDER.sub(lambda match: _GENERATED[match[1]](results), text)
        page.write_text(filled, encoding="utf-8")

    introduction = stage / "errata.md"
    pages = {"errata": errata.errata_notebook(introduction.read_text(encoding="utf-8"), results)}
    introduction.unlink()
    pages |= {f"chapters/{c.name}": notebooks.chapter_notebook(c) for c in results.pages}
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
