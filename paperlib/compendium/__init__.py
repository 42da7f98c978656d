"""Runs the notebooks, records their exhibits and claims, and builds the book."""

from typing import TYPE_CHECKING

from paperlib._lazy import on_demand

if TYPE_CHECKING:
    from paperlib.compendium import plots, types
    from paperlib.compendium.book.build import build_book
    from paperlib.compendium.notebook.study import Study
    from paperlib.compendium.run.folder import Run, open_run
    from paperlib.compendium.run.runner import run_study

__all__ = ["Run", "Study", "build_book", "open_run", "plots", "run_study", "types"]

__getattr__ = on_demand(
    __name__,
    {
        "Run": "run.folder",
        "Study": "notebook.study",
        "build_book": "book.build",
        "open_run": "run.folder",
        "plots": "plots",
        "run_study": "run.runner",
        "types": "types",
    },
)
