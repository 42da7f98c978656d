"""The data folder: find a pinned file there or download it, and check its digest either way."""

import hashlib
import logging
import os
from pathlib import Path

from paperlib.data.catalogue.sources import RemoteFile
from paperlib.errors import PaperlibError

# Seconds to connect and between two packets. Short, so that a run with no network soon falls back.
TIMEOUT = (3.0, 30.0)


class DataUnavailableError(PaperlibError):
    """A data set is not in the data folder and cannot be downloaded."""


class DigestError(PaperlibError):
    """A file is not the one that was pinned. No fallback hides this."""


def data_folder() -> Path:
    """`PAPERLIB_DATA`, or else the user's cache."""
    if named := os.environ.get("PAPERLIB_DATA"):
        return Path(named).expanduser()
    return _user_cache()


def is_offline() -> bool:
    return os.environ.get("PAPERLIB_OFFLINE", "").strip().lower() not in {"", "0", "false", "no"}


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


def _user_cache() -> Path:
    from platformdirs import user_cache_path

    return user_cache_path("paperlib", appauthor=False)


def _download_folder() -> Path:
    """The data folder, unless it is read-only: then downloads go to the user's cache."""
    folder = data_folder().absolute()
    existing = next(path for path in (folder, *folder.parents) if os.access(path, os.F_OK))
    return folder if os.access(existing, os.W_OK) else _user_cache()


def _download(file: RemoteFile) -> Path:
    if is_offline():
        raise DataUnavailableError(
            f"{file.location} is not in the data folder, and PAPERLIB_OFFLINE forbids downloads"
        )
    import pooch
    import requests

    fetch = pooch.HTTPDownloader(timeout=TIMEOUT, chunk_size=1 << 16)

    # pooch moves the file into place only after this returns, so a bad one is never cached.
    def fetch_and_check(url: str, partial: str, registry: object) -> None:
        fetch(url, partial, registry)
        found = file_digest(Path(partial), file.digest.partition(":")[0])
        if found != file.digest:
            raise DigestError(
                f"The download from {url} is not the pinned file: its digest is {found}, not "
                f"{file.digest}. It was discarded. If a proxy or a login page answered instead, "
                "set PAPERLIB_OFFLINE=1 to run without downloads."
            )

    target = _download_folder() / file.location
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        pooch.retrieve(file.url, None, target.name, target.parent, downloader=fetch_and_check)
    except requests.HTTPError as error:
        code = "an error" if error.response is None else error.response.status_code
        raise DataUnavailableError(f"{file.url} answered with {code}") from error
    except requests.RequestException as error:
        raise DataUnavailableError(
            f"{file.url} could not be downloaded ({type(error).__name__})"
        ) from error
    except OSError as error:
        raise DataUnavailableError(
            f"{target} could not be written ({error.strerror or error}); set PAPERLIB_DATA to a "
            "writable folder"
        ) from error
    finally:
        logger.setLevel(level)
    return target
