"""The runs behind the book's chapters, brought up to date."""

from dataclasses import dataclass
from pathlib import Path

from paperlib.compendium.book.batch import run_all
from paperlib.compendium.notebook import markup
from paperlib.compendium.notebook.data_source import prefetch, substitute_label
from paperlib.compendium.run.fingerprint import fingerprint
from paperlib.compendium.run.folder import (
    RECORD,
    Run,
    claimed,
    expected_files,
    intact_files,
    open_run,
)
from paperlib.compendium.run.runner import worker_count
from paperlib.compendium.run.terminal import notify
from paperlib.compendium.studies import BookRun, book_runs
from paperlib.data.catalogue.download import remembering_failures
from paperlib.data.catalogue.sets import DataUnavailableError


@dataclass(frozen=True)
class Chapter:
    """A chapter and its results."""

    plan: BookRun
    run: Run

    @property
    def name(self) -> str:
        return self.plan.name

    @property
    def substitute(self) -> str | None:
        """The warning to show if the run was on fallback data."""
        return substitute_label(self.run.record["data"]["name"], self.run.record["data"]["kind"])

    def link(self, text: str, anchor: str = "", up: str = "") -> str:
        """A link to the chapter; `up` leads from the linking page to the book's root."""
        return markup.link(f"{up}chapters/{self.name}.html{'#' if anchor else ''}{anchor}", text)

    def download(self, file: str, text: str, up: str = "../") -> str:
        return markup.link(f"{up}runs/{self.name}/{file}", text)


@dataclass(frozen=True)
class Results:
    """Everything that the book's generated pages draw on."""

    chapters: list[Chapter]
    left_out: list[BookRun]
    small: bool = False


@remembering_failures()
def update_runs(folder: Path, jobs: int | None, strict: bool, small: bool) -> Results:
    """Run each study whose notebook, code, parameters or data changed since it last ran."""
    cores = worker_count(jobs)
    plans, stale, left_out = [], [], []
    for plan in book_runs():
        try:
            prefetch(plan.data, strict)
        except DataUnavailableError:
            if strict:
                raise
            notify(f"{plan.name}: left out, because {plan.data} is unavailable and has no fallback")
            left_out.append(plan)
            continue
        plans.append(plan)
        if run := _current_run(plan, folder / plan.name, small):
            notify(f"{plan.name}: up to date. {Chapter(plan, run).substitute or ''}".strip())
        else:
            stale.append(plan)
    run_all(stale, folder, cores, strict, small)
    return Results([Chapter(plan, open_run(folder / plan.name)) for plan in plans], left_out, small)


def _current_run(plan: BookRun, folder: Path, small: bool) -> Run | None:
    # Claiming the folder mends it, or refuses it before any study has started.
    with claimed(folder, expected_files(plan.study.code)):
        if not (intact := intact_files(folder)):
            return None
        run = open_run(folder)
    wanted = fingerprint(plan.study, plan.study.resolve(plan.overrides, small))
    whole = intact == [*run.record["files"], RECORD]
    return run if whole and run.record.get("fingerprint") == wanted else None
