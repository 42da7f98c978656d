"""A run's folder: reading one, and replacing one without ever leaving it half written."""

import csv
import json
import os
import shutil
import tempfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from paperlib.compendium.notebook.verdicts import Claim
from paperlib.errors import InputError

FORMAT_VERSION = 1
RECORD = "run.json"
_TOP_LEVEL = (RECORD, "report.html", "notebook.ipynb", "claims.csv", "tables", "figures")


@dataclass(frozen=True)
class Run:
    """A finished run. `record` is the content of its `run.json`."""

    folder: Path
    record: dict[str, Any]

    @cached_property
    def claims(self) -> list[Claim]:
        """The rows of `claims.csv`."""
        with (self.folder / "claims.csv").open(encoding="utf-8", newline="") as file:
            return [Claim(**row) for row in csv.DictReader(file)]


def open_run(folder: str | Path) -> Run:
    """The run stored in `folder` by this or any earlier version."""
    path = Path(folder) / RECORD
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        version = int(record["format_version"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder} holds no finished run: {RECORD} is missing or damaged."
        ) from None
    if version > FORMAT_VERSION:
        raise InputError(f"{path} was written by a later paperlib (format {version}). Upgrade.")
    return Run(Path(folder), record)


def check_writable(folder: Path) -> None:
    """Refuse, before any work is done, a folder that cannot be made or written."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(
            f"Cannot write to {folder}: {existing} is not a writable folder. Change --out."
        )


def check_destination(folder: Path) -> None:
    """Refuse a folder where a run would overwrite something that is not an earlier run."""
    check_writable(folder)
    if not _earlier_files(folder):
        for name in _TOP_LEVEL:
            if (folder / name).exists():
                raise InputError(
                    f"{folder} already holds '{name}' and is not a run's. Change --out."
                )


def publish(staged: Path, folder: Path) -> None:
    """Put the staged files in place of the earlier run's. Other files in `folder` stay."""
    names = [*file_names(staged), RECORD]
    folder.mkdir(parents=True, exist_ok=True)
    # Copy first: the slow step, and the one that a full disk stops, touches no earlier result.
    with tempfile.TemporaryDirectory(prefix=".incoming-", dir=folder) as scratch:
        new, old = Path(scratch, "new"), Path(scratch, "old")
        shutil.copytree(staged, new)
        outgoing = dict.fromkeys([RECORD, *_earlier_files(folder), *names])
        moves = [(folder / name, old / name) for name in outgoing if (folder / name).is_file()]
        moves += [(new / name, folder / name) for name in names]
        done = []
        try:
            for source, target in moves:
                target.parent.mkdir(parents=True, exist_ok=True)
                done.append((source, target))
                source.replace(target)
        except BaseException:
            for source, target in reversed(done):
                if not source.exists():
                    target.replace(source)
            raise


def file_names(folder: Path) -> list[str]:
    """Every file of a staged run but its record, relative to the folder."""
    paths = (path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    return sorted(path for path in paths if path != RECORD)


def _earlier_files(folder: Path) -> list[str]:
    try:
        listed = open_run(folder).record.get("files", [])
    except InputError:
        return []
    # The record is only a file: never follow it out of the folder.
    return [name for name in listed if folder.resolve() in (folder / name).resolve().parents]
