"""A digest of everything that a run's results depend on, to tell whether it must be repeated."""

import ast
import hashlib
import json
import os
import platform
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import paperlib
from paperlib.compendium.notebook.data_source import catalogue_name, input_files
from paperlib.compendium.studies import PACKAGE, SOURCES, StudySource
from paperlib.data.catalogue import sets as catalogue

_LIBRARIES = (
    "numpy",
    "scipy",
    "pandas",
    "numba",
    "arch",
    "statsmodels",
    "pywavelets",
    "skfolio",
    "matplotlib",
    "papermill",
)


def versions() -> dict[str, str]:
    """The versions of Python, this package and the libraries that compute or draw.

    A library that is not installed is left out: not every study needs each.
    """
    found = {"paperlib": paperlib.__version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def fingerprint(study: StudySource, values: dict[str, Any]) -> str:
    """Covers the notebook, the code it reaches, its printed numbers, parameters and data."""
    notebooks = [path for path in (study.path, study.errata) if path.exists()]
    files = [
        *study.path.parent.glob(f"printed/{study.name}.csv"),
        *sorted(reached_modules([*notebooks, Path(__file__).with_name("runner.py")])),
        SOURCES / "book" / "references.bib",
        *sorted(PACKAGE.rglob("compendium/*/*.css")),
    ]
    if name := catalogue_name(values["data"]):
        data = catalogue.fingerprint(name)
    else:
        data = digest(input_files(values["data"]))
    return digest(files, [values, data, versions()])


def digest(files: Iterable[Path], settings: object = None) -> str:
    """SHA-256 of the files' names and contents, and of any JSON-like settings."""
    total = hashlib.sha256(json.dumps(settings, sort_keys=True).encode())
    for path in files:
        with path.open("rb") as file:
            total.update(os.fsencode(path.name) + hashlib.file_digest(file, "sha256").digest())
    return total.hexdigest()


def files_under(path: Path) -> list[Path]:
    """`path` itself if it is a file; else the files below it, in a fixed order."""
    found = [path] if path.is_file() else sorted(path.rglob("*"))
    return [file for file in found if file.is_file() and "__pycache__" not in file.parts]


def reached_modules(roots: Iterable[Path]) -> set[Path]:
    """`roots` and the modules of this package that they import, directly or not."""
    reached: set[Path] = set()
    waiting = list(roots)
    while waiting:
        path = waiting.pop()
        if path not in reached:
            reached.add(path)
            for module, name in _imports(path.read_text(encoding="utf-8")):
                waiting += _defining_files(module, name)
    return reached


@cache
def _imports(source: str) -> list[tuple[str, str]]:
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            found += [(node.module or "", alias.name) for alias in node.names]
        elif isinstance(node, ast.Import):
            found += [(alias.name, "*") for alias in node.names]
    return [(module, name) for module, name in found if module.split(".")[0] == "paperlib"]


def _defining_files(module: str, name: str) -> Iterator[Path]:
    """Where `name` lives. A package's re-export leads to one module, not to all of the package."""
    location = PACKAGE.joinpath(*module.split(".")[1:])
    if not location.is_dir():
        yield from location.parent.glob(f"{location.name}.py")
    elif (location / f"{name}.py").exists():
        yield location / f"{name}.py"
    elif (location / name / "__init__.py").exists():
        yield location / name / "__init__.py"
    else:
        index = location / "__init__.py"
        origins = [pair for pair in _imports(index.read_text(encoding="utf-8")) if pair[1] == name]
        yield from _defining_files(*origins[0]) if origins else [index]
