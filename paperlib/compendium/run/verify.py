"""`paperlib verify`: do the studies still give the committed results?"""

import json
import math
import tempfile
from collections.abc import Sequence
from pathlib import Path

import yaml

from paperlib._messages import suggest
from paperlib.compendium.run.folder import Run, open_run
from paperlib.compendium.run.runner import run_study
from paperlib.compendium.run.snapshot import Snapshot, differences, take_snapshot, to_text
from paperlib.compendium.studies import ANALYSIS, BookRun, book_runs
from paperlib.data.catalogue.download import remembering_failures
from paperlib.data.catalogue.sets import DataUnavailableError, load_dataset
from paperlib.errors import InputError

SNAPSHOTS = ANALYSIS / "snapshot"
_MOST_SHOWN = 20


@remembering_failures()
def verify(names: Sequence[str], runs: Path | None = None, jobs: int | None = None) -> bool:
    """Print a verdict for each run of the named studies; True if nothing moved.

    The studies run afresh in a temporary folder, unless `runs` holds results to compare.
    """
    outcomes = [_verify_run(plan, runs, jobs) for plan in _select(names)]
    print(", ".join(f"{outcomes.count(word)} {word}" for word in ("agree", "moved", "skipped")))
    return "moved" not in outcomes


def update_snapshots(names: Sequence[str], runs: Path) -> None:
    """Make the results in `runs` the snapshot. They must come from the book's data and settings."""
    chosen = {plan.name: (plan, open_run(runs / plan.name)) for plan in _select(names)}
    for name, (plan, run) in chosen.items():
        if run.record["data"]["kind"] != "real" or not _has_book_settings(plan, run):
            raise InputError(f"{runs / name} is not a full run on the real data. Run `make` first.")
    SNAPSHOTS.mkdir(exist_ok=True)
    seconds = recorded_seconds()
    for name, (_, run) in chosen.items():
        timings = run.record["timings"]
        seconds[name] = math.ceil(timings["total_seconds"] * timings["jobs"])
        (SNAPSHOTS / f"{name}.json").write_text(to_text(take_snapshot(run)), encoding="utf-8")
        print(f"{name}: snapshot written")
    (SNAPSHOTS / "seconds.yml").write_text(yaml.safe_dump(seconds), encoding="utf-8")


def recorded_seconds() -> dict[str, int]:
    """Each run's time on one core when its snapshot was taken. It orders the book's runs."""
    path = SNAPSHOTS / "seconds.yml"
    return yaml.safe_load(path.read_text(encoding="utf-8")) if path.exists() else {}


def _select(names: Sequence[str]) -> list[BookRun]:
    plans = book_runs()
    known = [plan.name for plan in plans]
    for name in names:
        if name not in known:
            raise InputError(f"There is no study '{name}'. {suggest(name, known)}")
    return [plan for plan in plans if not names or {plan.name, plan.study.name} & set(names)]


def _verify_run(plan: BookRun, runs: Path | None, jobs: int | None) -> str:
    path = SNAPSHOTS / f"{plan.name}.json"
    if not path.exists():
        print(f"{plan.name}: MOVED: it has no snapshot. Record one with --update.")
        return "moved"
    expected = json.loads(path.read_text(encoding="utf-8"))
    found = _results(plan, expected["data"], runs, jobs)
    if isinstance(found, str):
        print(f"{plan.name}: skipped, because {found}", flush=True)
        return "skipped"
    moved = list(differences(expected, found))
    size = f"{len(expected['tables'])} tables and {len(expected['findings'])} findings"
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


def _results(plan: BookRun, data: dict, runs: Path | None, jobs: int | None) -> Snapshot | str:
    """The snapshot to compare, or the reason why there is none."""
    other_data = f"its data is not the snapshot's {data['name']}"
    if runs and (runs / plan.name).exists():
        run = open_run(runs / plan.name)
        if not _has_book_settings(plan, run):
            raise InputError(f"{run.folder} was not run with the book's parameters. Run `make`.")
        found = take_snapshot(run)
        return found if found["data"] == data else f"{other_data} ({found['data']['kind']} data)"
    try:
        dataset = load_dataset(plan.data, strict=True)
    except DataUnavailableError:
        return f"{other_data}, which is unavailable here"
    if (dataset.name, dict(dataset.digests)) != (data["name"], data["digests"]):
        return f"{other_data}: the digests differ"
    if runs:
        raise InputError(f"{runs} holds no run of {plan.name}. Run `make`, or leave out --runs.")
    with tempfile.TemporaryDirectory(prefix="paperlib-verify-") as folder:
        return take_snapshot(run_study(str(plan.study.path), folder, plan.overrides, jobs=jobs))


def _has_book_settings(plan: BookRun, run: Run) -> bool:
    return run.record["parameters"] == plan.study.resolve(plan.overrides)
