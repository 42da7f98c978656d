"""From the paths and patterns that a user gives to those that exist."""

import difflib
import glob
import os
from collections.abc import Iterable
from pathlib import Path, PurePath

from paperlib.errors import InputError

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


def expand_sources(sources: Paths) -> list[Path]:
    """The files and folders behind paths and patterns such as `prices/*.csv`, each once.

    A name that exists is never taken for a pattern. One that matches nothing is an `InputError`.
    """
    found: dict[Path, Path] = {}
    for item in [sources] if isinstance(sources, str | os.PathLike) else sources:
        if not isinstance(item, str | os.PathLike) or hasattr(sources, "columns"):
            raise InputError(f"Give the paths of files or folders, not a {type(sources).__name__}.")
        if "://" in str(item):
            raise InputError(f"{item} is an address. Download the file and give its path.")
        if not str(item).strip():
            raise InputError("The path is empty. Name a file or a folder of prices.")
        try:
            for path in _matches(Path(item).expanduser()):
                found.setdefault(path.resolve(), path)
        except OSError as error:
            raise InputError(f"{printable(item)} cannot be opened: {error.strerror}.") from None
    if not found:
        raise InputError("No file was given. Name a file or a folder of prices.")
    return list(found.values())


def printable(path: str | os.PathLike[str]) -> str:
    """A file's name as text that can be printed and stored. Bytes that are no UTF-8 are Latin-1."""
    return os.fspath(path).translate({0xDC00 + byte: byte for byte in range(128, 256)})


def is_hidden(name: str) -> bool:
    """Whether a relative path is, or lies in, something that a program left behind."""
    return any(
        part.startswith((".", "~$", "__MACOSX", "_SUCCESS")) for part in PurePath(name).parts
    )


def _matches(path: Path) -> list[Path]:
    if path.exists():
        return [path]
    # Quotes, and the Windows shell, pass patterns on unexpanded.
    matches = map(Path, sorted(glob.glob(str(path), recursive=True)))  # noqa: PTH207 (absolute)
    if files := [match for match in matches if match.is_file() and not is_hidden(match.name)]:
        return files
    if set(str(path)) & set("*?"):
        raise InputError(f"No file matches the pattern {printable(path)}. Check its folder.")
    beside = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
    nearest = difflib.get_close_matches(path.name, beside, n=1)
    hint = f"Did you mean {path.with_name(nearest[0])}?" if nearest else "Check the path."
    raise InputError(printable(f"The file {path} does not exist. {hint}"))
