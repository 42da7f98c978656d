"""From a study's `data` parameter to a data set."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from paperlib._support.messages import suggest
from paperlib.compendium.run.terminal import Monitor
from paperlib.data.catalogue.sets import CATALOGUE, load_dataset, prepare
from paperlib.data.paths import expand_sources
from paperlib.errors import InputError

if TYPE_CHECKING:
    from paperlib.data.dataset import Dataset


def catalogue_name(data: str | list[str]) -> str | None:
    """The catalogue's set that `data` names, or None if it names files."""
    sources = [data] if isinstance(data, str) else data
    return sources[0] if len(sources) == 1 and sources[0] in CATALOGUE else None


def user_paths(data: str | list[str]) -> list[Path]:
    """The files and folders that `data` names, with patterns expanded; each must exist."""
    for word in [data] if isinstance(data, str) else data:
        if word.isidentifier() and not Path(word).exists():
            hint = suggest(word, CATALOGUE)
            raise InputError(f"There is no file, folder or data set '{word}'. {hint}")
    return expand_sources(data)


def input_files(data: str | list[str]) -> list[Path]:
    """The user's files that `data` names, directly or by folder or pattern."""
    if catalogue_name(data):
        return []
    from paperlib.data.reader.files import files_in
    from paperlib.data.reader.remarks import Remarks

    return [file for path in user_paths(data) for file in files_in(path, Remarks())]


def prefetch(data: str | list[str], strict: bool) -> None:
    """Download a set of the catalogue if need be; raise if neither it nor a fallback will do."""
    if name := catalogue_name(data):
        with Monitor(name):
            prepare(name, strict)


def open_data(data: str | list[str], read_options: Mapping[str, str], strict: bool) -> "Dataset":
    """A set of the catalogue, or the user's files read with `read_options`."""
    if name := catalogue_name(data):
        if read_options:
            raise InputError(
                f"Reading options ({', '.join(read_options)}) apply to your own files, not to "
                f"the data set {name}. Leave them out."
            )
        return load_dataset(name, strict=strict)
    from paperlib.data.reader.read import read_dataset

    return read_dataset(user_paths(data), **read_options)


def substitute_label(name: str, kind: str) -> str | None:
    """The warning that goes wherever results from a fallback appear."""
    return {
        "stand-in": f"Stand-in data: {name} was not available, so these results come from other "
        "real prices and cannot be compared with the paper's.",
        "simulated": f"Simulated data: {name} was not available, so these results say nothing "
        "about real markets, and no claim is tested.",
    }.get(kind)
