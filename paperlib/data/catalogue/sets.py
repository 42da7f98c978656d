"""The named data sets of the studies: load one, fetch its files, or ask whether they are there."""

from __future__ import annotations

import dataclasses
import hashlib
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from paperlib._support.messages import did_you_mean
from paperlib.data.catalogue.download import DataUnavailableError, DigestError, locate, obtain
from paperlib.data.catalogue.sources import CATALOGUE, CatalogueEntry, RemoteFile
from paperlib.errors import DataWarning, InputError
from paperlib.progress import track

if TYPE_CHECKING:
    from paperlib.data.dataset import Dataset

__all__ = [
    "CATALOGUE",
    "DataUnavailableError",
    "DigestError",
    "default_names",
    "fetch",
    "fingerprint",
    "load_dataset",
    "status",
]


def load_dataset(name: str, strict: bool = False) -> Dataset:
    """A data set of the catalogue, downloaded on first use and checked against its digests.

    When its files can be neither found nor downloaded, the result is the set's fallback, whose
    `kind` is "stand-in" or "simulated" and whose first note gives the reason. With `strict`, or
    for a set without a fallback, that raises `DataUnavailableError`. A wrong digest always raises
    `DigestError`.

    A collection ("league_daily", "league_minute") joins several sets, with columns named
    "SET:ASSET". An unavailable member is left out with a `DataWarning`, never replaced.

    >>> load_dataset("sp500").returns().shape
    (3729, 1)
    """
    from paperlib.data.catalogue.loaders import LOADERS

    entry = _entry(name)
    if entry.members:
        from paperlib.data.catalogue.collection import collect

        found, notes = _fetch_members(entry, strict)
        for note in notes:
            warnings.warn(note, DataWarning, stacklevel=2)
        sets = [LOADERS[member](CATALOGUE[member], paths) for member, paths in found.items()]
        return collect(entry, sets, notes)
    try:
        paths = fetch(name)
    except DataUnavailableError as error:
        if strict or entry.fallback is None:
            raise
        from paperlib.data.catalogue.fallbacks import FALLBACKS

        substitute = FALLBACKS[name](entry)
        reason = f"This is not the data set {name}, which is unavailable: {error.__cause__}."
        return dataclasses.replace(substitute, notes=(reason, *substitute.notes))
    return LOADERS[name](entry, paths)


def fetch(name: str) -> list[Path]:
    """The checked files of a data set, after downloading those that are missing."""
    files = _files(name)
    # Files at hand go first, so that a wrong digest is never hidden behind a failed download.
    paths = {file: obtain(file) for file in files if locate(file)}
    missing = [file for file in files if file not in paths]
    if missing:
        try:
            for file in track(missing, f"Downloading {name}", len(missing)):
                paths[file] = obtain(file)
        except DataUnavailableError as error:
            raise DataUnavailableError(
                f"The data set {name} is unavailable: {error}. Run `paperlib data fetch {name}` "
                "with a network, or set PAPERLIB_DATA to a folder that holds its files."
            ) from error
    return [paths[file] for file in files]


def prepare(name: str, strict: bool) -> None:
    """Download what `load_dataset` will need, and raise now if it would."""
    entry = _entry(name)
    if entry.members:
        _fetch_members(entry, strict)
        return
    try:
        fetch(name)
    except DataUnavailableError:
        if strict or entry.fallback is None:
            raise


def default_names() -> list[str]:
    """The sets that `paperlib data fetch` downloads when given no name."""
    return [name for name, entry in CATALOGUE.items() if entry.files and not entry.opt_in]


def status(name: str) -> str:
    """A few words on whether the files of a set are at hand. Digests are not checked."""
    entry = _entry(name)
    if entry.members:
        whole = sum(status(member) in ("bundled", "present") for member in entry.members)
        return f"{whole} of {len(entry.members)} sets"
    present = sum(locate(file) is not None for file in entry.files)
    if not entry.files:
        return "bundled"
    if present == len(entry.files):
        return "present"
    state = f"{present} of {len(entry.files)} files" if present else "not downloaded"
    return f"{state}, opt-in" if entry.opt_in else state


def fingerprint(name: str) -> str:
    """A short string that changes when a local file of the set appears, changes or goes."""
    marks = [name]
    for file in _files(name):
        path = locate(file)
        state = (path.stat().st_size, path.stat().st_mtime_ns) if path else None
        marks.append(f"{file.digest} {state}")
    return hashlib.sha256("\n".join(marks).encode()).hexdigest()[:16]


def _files(name: str) -> list[RemoteFile]:
    entry = _entry(name)
    return [*entry.files, *(file for member in entry.members for file in _files(member))]


def _fetch_members(entry: CatalogueEntry, strict: bool) -> tuple[dict[str, list[Path]], list[str]]:
    """The files of each available member, and a note on each of the others."""
    found, errors = {}, {}
    for member in entry.members:
        try:
            found[member] = fetch(member)
        except DataUnavailableError as error:
            errors[member] = error
    if errors and (strict or not found):
        raise DataUnavailableError(
            f"The data set {entry.name} is unavailable: it lacks {', '.join(errors)}. "
            f"{next(iter(errors.values())).__cause__}. Run `paperlib data fetch {entry.name}` "
            "with a network, or set PAPERLIB_DATA to a folder that holds its files."
        )
    notes = [
        f"{member} is unavailable and is left out of {entry.name}: {error.__cause__}."
        for member, error in errors.items()
    ]
    return found, notes


def _entry(name: str) -> CatalogueEntry:
    if name not in CATALOGUE:
        hint = did_you_mean(name, CATALOGUE)
        raise InputError(f"There is no data set '{name}'.{hint} The sets: {', '.join(CATALOGUE)}.")
    return CATALOGUE[name]
