"""A run's folder: reading one, and replacing one without losing a file or a finished run."""

import csv
import datetime
import itertools
import json
import os
import re
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from paperlib._support.caches import is_writable
from paperlib._support.messages import listed
from paperlib.compendium.notebook.verdicts import Claim
from paperlib.compendium.run.ownership import digests, is_newer, locked, refuse
from paperlib.compendium.run.terminal import notify
from paperlib.data.catalogue.download import file_digest
from paperlib.errors import InputError, PaperlibError

FORMAT_VERSION = 1
RECORD = "run.json"
_ALWAYS_WRITTEN = (RECORD, "report.html", "notebook.ipynb", "claims.csv", "evidence.csv")
_EXHIBITS = {"table": ("csv", "tex"), "figure": ("png", "pdf")}
# A finished run waits here, whole, until it has been moved in. After a kill the next run does that.
_INCOMING = ".paperlib-incoming"


@dataclass(frozen=True)
class Run:
    """A finished run. `record` is the content of its `run.json`."""

    folder: Path
    """Where its files are."""
    record: dict[str, Any]

    @cached_property
    def claims(self) -> list[Claim]:
        """The rows of `claims.csv`, each with its `details` where the run recorded them."""
        rows = self._rows("claims.csv")
        recorded = "evidence.csv" in self.record.get("files", [])
        details = self._rows("evidence.csv") if recorded else [{} for _ in rows]
        return [Claim(**row, details=own) for row, own in zip(rows, details, strict=True)]

    def _rows(self, name: str) -> list[dict[str, str]]:
        with (self.folder / name).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))


class _NoRunError(InputError):
    """A folder's record is missing or damaged."""


def open_run(folder: str | Path) -> Run:
    """The run stored in `folder` by this or any earlier version."""
    path = Path(folder) / RECORD
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        version = int(record["format_version"])
    except (OSError, ValueError, KeyError, TypeError):
        raise _NoRunError(
            f"{folder} holds no finished run: {RECORD} is missing or damaged."
        ) from None
    if version > FORMAT_VERSION:
        raise InputError(f"{path} was written by a later paperlib (format {version}). Upgrade.")
    return Run(Path(folder), record)


def write_record(staged: Path, record: dict[str, Any]) -> None:
    """Finish a staged run with its record, which gains the names and digests of its files."""
    files = digests(staged)
    record = record | {"files": sorted(files), "file_digests": files}
    text = json.dumps(record, indent=2, ensure_ascii=False) + "\n"
    # A file name that is not UTF-8 becomes a JSON escape, which reads back as the same name.
    (staged / RECORD).write_text(text, encoding="utf-8", errors="backslashreplace")


def intact_files(folder: Path) -> list[str]:
    """The files that the run in `folder` wrote and nobody has changed, with its record last."""
    if (record := _record(folder)) is None:
        return []

    def is_intact(name: str) -> bool:
        path = folder / name
        # The record is only a file: never follow it out of the folder.
        if (
            path.is_symlink()
            or not path.is_file()
            or folder.resolve() not in path.resolve().parents
        ):
            return False
        if "file_digests" in record:
            return file_digest(path) == record["file_digests"].get(name)
        return _may_hide_edits(folder) or not is_newer(path, folder / RECORD)

    return [*filter(is_intact, record["files"]), RECORD]


def expected_files(code: str) -> list[str]:
    """The files that a notebook will write, as far as its code shows."""
    names = [*_ALWAYS_WRITTEN, *["forecasts.csv"] * (".forecasts(" in code)]
    for kind, name in re.findall(r"""\.(table|figure)\(\s*["']([\w.]+)["']""", code):
        names += [f"{kind}s/{kind}_{name.replace('.', '_')}.{end}" for end in _EXHIBITS[kind]]
    return names


@contextmanager
def claimed(folder: Path, expected: Iterable[str], inputs: Collection[Path] = ()) -> Iterator[Path]:
    """Lock and mend `folder`, and refuse it if a run would cost the user a file.

    Gives the scratch folder that `publish` needs.
    """
    with locked(folder) as scratch:
        if (folder / _INCOMING).exists():
            _move_in(folder, inputs)
        if _is_damaged(folder):
            _set_aside(folder, inputs)
        earlier = (_record(folder) or {}).get("files", [])
        refuse(_in_the_way(folder, [*expected, *earlier], inputs), folder)
        yield scratch


def publish(staged: Path, folder: Path, scratch: Path, inputs: Collection[Path] = ()) -> None:
    """Put a staged run in place of the earlier one, or else keep it and say where."""
    try:
        # Copy first: the slow step, and the one that a full disk stops, touches no earlier result.
        for name in digests(staged):
            (scratch / "run" / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(staged / name, scratch / "run" / name)
        (scratch / "run").rename(folder / _INCOMING)
    except OSError as error:
        kept = staged.rename(Path(tempfile.mkdtemp(prefix="paperlib-"), "run"))
        raise PaperlibError(
            f"The run finished, but {folder} could not be written ({error.strerror}). Its results "
            f"are in {kept}, a temporary folder: copy them from there."
        ) from None
    try:
        _move_in(folder, inputs)
    except KeyboardInterrupt:
        _move_in(folder, inputs)
        raise


def _move_in(folder: Path, inputs: Collection[Path]) -> None:
    """Safe to repeat after stopping anywhere, since each record is the last of its run to move."""
    incoming = folder / _INCOMING
    if (incoming / RECORD).exists():
        names = sorted(digests(incoming), key=lambda name: name == RECORD)
        if blocking := _in_the_way(folder, names, inputs):
            kept = incoming.rename(_unused_name(folder, "run"))
            raise PaperlibError(
                f"A finished run is in {kept}, because in {folder} it would have replaced your "
                f"{listed(blocking)}."
            )
        if _may_hide_edits(folder):
            _move(_replaceable(folder, inputs), folder, kept := _unused_name(folder, "earlier"))
            notify(f"The earlier run is kept in {kept}, in case you edited its files.")
        for name in _replaceable(folder, inputs):
            (folder / name).unlink()
        _move(names, incoming, folder)
    shutil.rmtree(incoming, ignore_errors=True)


def _record(folder: Path) -> dict[str, Any] | None:
    try:
        record = open_run(folder).record
    except _NoRunError:
        return None
    return record if isinstance(record.get("files"), list) else None


def _may_hide_edits(folder: Path) -> bool:
    """Whether a run kept no digests and a copy has changed its times, so that no edit shows."""
    record = _record(folder) or {}
    if "file_digests" in record or "finished" not in record:
        return False
    finished = datetime.datetime.fromisoformat(record["finished"]).timestamp()
    return abs((folder / RECORD).stat().st_mtime - finished) > 60


def _is_input(path: Path, inputs: Collection[Path]) -> bool:
    return any(path.samefile(given) for given in inputs if given.exists())


def _replaceable(folder: Path, inputs: Collection[Path]) -> list[str]:
    return [name for name in intact_files(folder) if not _is_input(folder / name, inputs)]


def _in_the_way(folder: Path, names: Iterable[str], inputs: Collection[Path]) -> list[str]:
    paths = {name: folder / name for name in names if ".." not in name}
    taken = {name for name, path in paths.items() if os.path.lexists(path)}
    taken |= {path.parent.name for path in paths.values() if not is_writable(path.parent)}
    return sorted(taken - set(_replaceable(folder, inputs)))


def _is_damaged(folder: Path) -> bool:
    """Whether a run's files are there without a record to list them."""
    marks = {
        RECORD: b'{\n  "format_version"',
        "report.html": b'class="paperlib',
        "claims.csv": b"exhibit,quantity,printed,computed,",
    }
    return _record(folder) is None and any(
        (folder / name).is_file() and mark in (folder / name).read_bytes()
        for name, mark in marks.items()
    )


def _set_aside(folder: Path, inputs: Collection[Path]) -> None:
    """Nothing tells now whether a run's file was edited, so each is moved and none deleted."""
    paths = [folder / name for name in _ALWAYS_WRITTEN]
    paths += [path for kind in _EXHIBITS for path in folder.glob(f"{kind}s/{kind}_*")]
    paths += [p for p in folder.glob("forecasts.csv") if p.read_bytes().startswith(b"time,model,")]
    ours = [path for path in reversed(paths) if path.is_file() and not _is_input(path, inputs)]
    kept = _unused_name(folder, "damaged")
    _move([path.relative_to(folder).as_posix() for path in ours], folder, kept)
    notify(f"{folder / RECORD} was missing or damaged. That run's files are now in {kept}.")


def _move(names: Iterable[str], source: Path, target: Path) -> None:
    for name in names:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).replace(target / name)


def _unused_name(folder: Path, word: str) -> Path:
    paths = (folder / f"{word}-{number}" for number in itertools.count(1))
    return next(path for path in paths if not os.path.lexists(path))
