"""`paperlib verify`: do the studies still give the published results?"""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from paperlib._support.messages import suggest
from paperlib.compendium.run.differences import (
    differences,
    exhibit_files,
    same_data,
    source_differences,
)
from paperlib.compendium.run.folder import Run, open_run
from paperlib.compendium.run.published import published_run, renew
from paperlib.compendium.run.runner import run_study
from paperlib.compendium.studies import BookRun, book_runs
from paperlib.data.catalogue.download import remembering_failures
from paperlib.data.catalogue.sets import CATALOGUE, DataUnavailableError, load_dataset
from paperlib.errors import InputError

_MOST_SHOWN = 20


@remembering_failures()
def verify(
    names: Sequence[str], runs: Path | None = None, jobs: int | None = None, strict: bool = False
) -> bool:
    """Print a verdict for each run of the named studies; True if nothing moved.

    The studies run afresh in a temporary folder, unless `runs` holds results to compare.
    With `strict`, a run that is skipped for want of its data is a failure too.
    """
    outcomes = [_verify_run(plan, runs, jobs) for plan in _select(names)]
    print(", ".join(f"{outcomes.count(word)} {word}" for word in ("agree", "moved", "skipped")))
    if strict and "skipped" in outcomes:
        print(
            "Under --strict a skipped study fails. Get its data with `paperlib data fetch`"
            + (", and run `make` again." if runs else ".")
        )
        return False
    return "moved" not in outcomes


def update_published(names: Sequence[str], runs: Path) -> None:
    """Publish the results in `runs`. They must come from the book's data and settings."""
    chosen = {}
    for plan in _select(names):
        run = chosen[plan.name] = open_run(runs / plan.name)
        if not (_has_all_data(plan, run) and has_book_settings(plan, run)):
            raise InputError(f"{run.folder} is not a full run on the real data. Run `make` first.")
    renew(chosen, [plan.name for plan in book_runs()])


def has_book_settings(plan: BookRun, run: Run) -> bool:
    return run.record["parameters"] == plan.study.resolve(plan.overrides)


def _has_all_data(plan: BookRun, run: Run) -> bool:
    """A collection that lacks a member is real data too, but not the book's."""
    data = run.record["data"]
    files = (file for member in CATALOGUE[plan.data].members for file in CATALOGUE[member].files)
    return data["kind"] == "real" and all(file.location in data["digests"] for file in files)


def _select(names: Sequence[str]) -> list[BookRun]:
    plans = book_runs()
    known = [plan.name for plan in plans]
    for name in names:
        if name not in known:
            raise InputError(f"There is no study '{name}'. {suggest(name, known)}")
    return [plan for plan in plans if not names or {plan.name, plan.study.name} & set(names)]


def _verify_run(plan: BookRun, runs: Path | None, jobs: int | None) -> str:
    published = published_run(plan.name)
    if published is None:
        print(f"{plan.name}: MOVED: it has no published results. Record them with --update.")
        return "moved"
    with tempfile.TemporaryDirectory(prefix="paperlib-verify-") as scratch:
        found = _results(plan, published, runs, jobs, scratch)
        if isinstance(found, Run):
            moved = list(differences(published, found))
        elif not (moved := list(source_differences(published, plan.study))):
            print(f"{plan.name}: skipped, because {found}", flush=True)
            return "skipped"
    tables, figures = (len(exhibit_files(published, suffix)) for suffix in (".csv", ".png"))
    findings = sum(not claim.printed for claim in published.claims)
    size = f"the prose, {figures} figures, {tables} tables and {findings} findings"
    print(
        f"{plan.name}: " + (f"MOVED in {len(moved)} places" if moved else f"{size} agree"),
        flush=True,
    )
    for line in moved[:_MOST_SHOWN]:
        print(f"  {line}")
    if len(moved) > _MOST_SHOWN:
        others = dict.fromkeys(line.split(",")[0] for line in moved[_MOST_SHOWN:])
        print(f"  and more in: {'; '.join(others)}")
    return "moved" if moved else "agree"


def _results(
    plan: BookRun, published: Run, runs: Path | None, jobs: int | None, scratch: str
) -> Run | str:
    """The run to compare, or the reason why there is none."""
    data = published.record["data"]
    other_data = f"its data is not the published {data['name']}"
    if runs and (runs / plan.name).exists():
        run = open_run(runs / plan.name)
        if not has_book_settings(plan, run):
            raise InputError(f"{run.folder} was not run with the book's parameters. Run `make`.")
        kind = run.record["data"]["kind"]
        why = ": the digests differ" if kind == "real" else f" ({kind} data)"
        return run if same_data(published, run) else other_data + why
    try:
        dataset = load_dataset(plan.data, strict=True)
    except DataUnavailableError:
        return f"{other_data}, which is unavailable here"
    if (dataset.name, dict(dataset.digests)) != (data["name"], data["digests"]):
        return f"{other_data}: the digests differ"
    if runs:
        raise InputError(f"{runs} holds no run of {plan.name}. Run `make`, or leave out --runs.")
    return run_study(str(plan.study.path), scratch, plan.overrides, jobs=jobs)
