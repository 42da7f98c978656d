"""The data folder: find a pinned file there or download it, and check its digest either way."""

import hashlib
import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from paperlib._support.caches import cache_folder, is_writable
from paperlib._support.messages import is_full_disk
from paperlib.data.catalogue.sources import RemoteFile
from paperlib.errors import PaperlibError

# Why each host or address failed, as JSON. It is in the environment so that kernels inherit it.
_FAILURES = "PAPERLIB_FAILED_DOWNLOADS"


class DataUnavailableError(PaperlibError):
    """A data set is not in the data folder and cannot be downloaded."""


class DigestError(PaperlibError):
    """A file is not the one that was pinned. No fallback hides this."""


def data_folder() -> Path:
    """`PAPERLIB_DATA`, or else the user's cache."""
    if named := os.environ.get("PAPERLIB_DATA"):
        return Path(named).expanduser()
    return cache_folder()


def is_offline() -> bool:
    return os.environ.get("PAPERLIB_OFFLINE", "").strip().lower() not in {"", "0", "false", "no"}


@contextmanager
def remembering_failures() -> Iterator[None]:
    """Inside the block, and in the processes that it starts, a failed host is not asked again."""
    outermost = _FAILURES not in os.environ
    os.environ.setdefault(_FAILURES, "{}")
    try:
        yield
    finally:
        if outermost:
            os.environ.pop(_FAILURES, None)


def locate(file: RemoteFile) -> Path | None:
    """The local copy of `file`, unchecked, or None."""
    for folder in (data_folder(), _download_folder()):
        if os.path.isfile(folder / file.location):  # noqa: PTH113 (Path.is_file raises if denied)
            return folder / file.location
    return None


def obtain(file: RemoteFile) -> Path:
    """A checked local copy of `file`, downloaded if there is none."""
    path = locate(file)
    if path is None:
        return _download(file)
    found = file_digest(path, file.digest.partition(":")[0])
    if found != file.digest:
        raise DigestError(
            f"{path} is not the pinned file: its digest is {found}, not {file.digest}. "
            "Delete it and run `paperlib data fetch` again."
        )
    return path


def file_digest(path: Path, algorithm: str = "sha256") -> str:
    """`algorithm:hex`, for "sha256" or for "git-blob-sha1", the name that git gives a file."""
    as_blob = algorithm == "git-blob-sha1"
    state = hashlib.new("sha1" if as_blob else algorithm, usedforsecurity=False)
    if as_blob:
        state.update(b"blob %d\0" % path.stat().st_size)
    with path.open("rb") as stream:
        while block := stream.read(1 << 20):
            state.update(block)
    return f"{algorithm}:{state.hexdigest()}"


def _download_folder() -> Path:
    """The data folder, unless it is read-only: then downloads go to the user's cache."""
    return data_folder().absolute() if is_writable(data_folder()) else cache_folder()


def _download(file: RemoteFile) -> Path:
    if is_offline():
        raise DataUnavailableError(
            f"{file.location} is not in the data folder, and PAPERLIB_OFFLINE forbids downloads"
        )
    host, failures = urlsplit(file.url).netloc, json.loads(os.environ.get(_FAILURES, "{}"))
    if reason := failures.get(host) or failures.get(file.url):
        raise DataUnavailableError(reason)
    from paperlib.data.catalogue.transfer import TransferError, transfer

    target = _download_folder() / file.location
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        # A temporary folder, since a temporary file would be readable by its owner alone.
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=target.parent) as scratch:
            partial = Path(scratch, target.name)
            transfer(file.url, partial)
            found = file_digest(partial, file.digest.partition(":")[0])
            if found != file.digest:
                raise DigestError(
                    f"The download from {file.url} is not the pinned file: its digest is {found}, "
                    f"not {file.digest}. It was discarded. If a proxy or a login page answered "
                    "instead, set PAPERLIB_OFFLINE=1 to run without downloads."
                )
            return partial.replace(target)
    except TransferError as error:
        if _FAILURES in os.environ:
            failed = host if error.whole_host else file.url
            os.environ[_FAILURES] = json.dumps(failures | {failed: str(error)})
        raise DataUnavailableError(str(error)) from error
    except OSError as error:
        # A full disk is no reason to run on a fallback.
        full = is_full_disk(error)
        raise (PaperlibError if full else DataUnavailableError)(
            f"{target} could not be written ({error.strerror or error}); set PAPERLIB_DATA to a "
            "writable folder with room"
        ) from error
