"""Runs the notebooks, records their exhibits and claims, and builds the book."""

from typing import TYPE_CHECKING

from paperlib._support.lazy import on_demand

if TYPE_CHECKING:
    from paperlib.compendium import plots, prose, types
    from paperlib.compendium.book.build import build_book
    from paperlib.compendium.notebook.own_models import load_own_models
    from paperlib.compendium.notebook.study import Exhibit, Study
    from paperlib.compendium.notebook.verdicts import Cause
    from paperlib.compendium.run.folder import Run, open_run
    from paperlib.compendium.run.runner import run_study
    from paperlib.compendium.var.answer import PortfolioRisk
    from paperlib.compendium.var.call import portfolio_risk

__all__ = [
    "Cause",
    "Exhibit",
    "PortfolioRisk",
    "Run",
    "Study",
    "build_book",
    "load_own_models",
    "open_run",
    "plots",
    "portfolio_risk",
    "prose",
    "run_study",
    "types",
]

__getattr__ = on_demand(
    __name__,
    {
        "Cause": "notebook.verdicts",
        "Exhibit": "notebook.study",
        "PortfolioRisk": "var.answer",
        "Run": "run.folder",
        "Study": "notebook.study",
        "build_book": "book.build",
        "load_own_models": "notebook.own_models",
        "open_run": "run.folder",
        "plots": "plots",
        "portfolio_risk": "var.call",
        "prose": "prose",
        "run_study": "run.runner",
        "types": "types",
    },
)
