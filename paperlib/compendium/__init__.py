"""Runs the notebooks, records their exhibits and claims, and builds the book."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from paperlib.compendium import plots, types
    from paperlib.compendium.run_folder import Run, open_run
    from paperlib.compendium.runner import run_study
    from paperlib.compendium.study import Study

__all__ = ["Run", "Study", "open_run", "plots", "run_study", "types"]

_HOMES = {"Run": "run_folder", "open_run": "run_folder", "run_study": "runner", "Study": "study"}


def __getattr__(name: str) -> Any:
    # On demand, so that the command line refuses bad input without first loading matplotlib.
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
