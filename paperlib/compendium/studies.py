"""The studies: each is a notebook in `analysis/` that describes itself in its header."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import jupytext
import yaml
from nbformat import NotebookNode

from paperlib._support.messages import suggest
from paperlib.compendium.parameters import Parameter, parse_parameters, resolve
from paperlib.errors import InputError

PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the notebooks and the book inside the package; a checkout has them beside it.
SOURCES = PACKAGE / "_sources" if (PACKAGE / "_sources").is_dir() else PACKAGE.parent
ANALYSIS = SOURCES / "analysis"
_OPEN_DATE = ("Optional[Date]", "Date | None")


@dataclass(frozen=True)
class BookRun:
    """One chapter of the book: a study with fixed parameters."""

    name: str
    title: str
    study: "StudySource"
    overrides: dict[str, Any]

    @property
    def data(self) -> str:
        return self.overrides.get("data", self.study.parameters["data"].default)


@dataclass(frozen=True)
class StudySource:
    """A study's notebook, before it is run."""

    path: Path

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def errata(self) -> Path:
        """Where the slips of the study's paper are checked, if it has any."""
        return self.path.parent / "errata" / self.path.name

    @property
    def code(self) -> str:
        """The text of the notebook and of its errata."""
        return "".join(
            p.read_text(encoding="utf-8") for p in (self.path, self.errata) if p.exists()
        )

    def notebook(self, data: object = None) -> NotebookNode:
        """A fresh copy. If `data` is a chapter's, the errata run before its last cell."""
        notebook = jupytext.read(self.path, fmt="py:percent")
        if data is not None and self.errata.exists() and self.is_book_data(data):
            cells = jupytext.read(self.errata, fmt="py:percent").cells
            for cell in cells:
                cell.metadata["tags"] = ["errata", *cell.metadata.get("tags", [])]
            notebook.cells[-1:-1] = cells
        return notebook

    def is_book_data(self, data: object) -> bool:
        return any(data in (run.data, [run.data]) for run in self.runs)

    @cached_property
    def _original(self) -> NotebookNode:
        return self.notebook()

    @property
    def header(self) -> dict[str, Any]:
        return self._original.metadata.get("paperlib", {})

    @property
    def title(self) -> str:
        first = next(cell for cell in self._original.cells if cell.cell_type == "markdown")
        return first.source.splitlines()[0].lstrip("# ")

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        code = [cell for cell in self._original.cells if cell.cell_type == "code"]
        for position, cell in enumerate(code):
            if "parameters" in cell.metadata.get("tags", []):
                return parse_parameters(cell.source, [above.source for above in code[:position]])
        raise InputError(f"{self.path} is not a study: it has no cell tagged `parameters`.")

    @property
    def runs(self) -> list[BookRun]:
        declared = self.header.get("runs") or {self.name: {}}
        return [
            BookRun(name, run.get("title", self.title), self, dict(run.get("parameters", {})))
            for name, run in declared.items()
        ]

    def resolve(self, given: dict[str, Any], small: bool = False) -> dict[str, Any]:
        """All parameter values; `small` starts from the header's quick settings."""
        quick = dict(self.header.get("small", {})) if small else {}
        if "data" in given and not self.is_book_data(given["data"]):
            # Names, dates and windows suit the book's data only; on other data they follow it.
            dates = [p.name for p in self.parameters.values() if p.annotation in _OPEN_DATE]
            ours = ("assets", "books", "window", *dates)
            quick = {k: v for k, v in quick.items() if k not in ours}
        # A quick choice from a list, such as the race's optimisers, goes when that list is given.
        for whole in [quick[name] for name in given if isinstance(quick.get(name), list)]:
            parts = [k for k, v in quick.items() if isinstance(v, list) and {*v} < {*whole}]
            quick = {k: v for k, v in quick.items() if k not in parts}
        return resolve(self.parameters, quick | given)

    def is_papers_setting(self, values: dict[str, Any]) -> bool:
        """Whether `values` ask for the paper's own series, period and settings."""
        if "paper_sample" not in self.header:
            return False
        papers = self.resolve(self.header["paper_sample"])
        neutral = {"seed", *self.header.get("neutral", [])}
        return all(values[name] == papers[name] for name in papers.keys() - neutral)


def book_pages() -> list[str]:
    """The book's pages in reading order, as named in its table of contents."""
    contents = yaml.safe_load((SOURCES / "book" / "_toc.yml").read_text(encoding="utf-8"))
    pages = [contents["root"]]
    for part in contents["parts"]:
        for chapter in part["chapters"]:
            pages += [chapter["file"], *(entry["file"] for entry in chapter.get("sections", []))]
    return pages


def all_studies() -> list[StudySource]:
    """The studies in the book's order; any that the book leaves out come last."""
    order = {page: position for position, page in enumerate(book_pages())}
    paths = sorted(ANALYSIS.glob("*.py"))
    paths.sort(key=lambda path: order.get(f"chapters/{path.stem}", len(order)))
    return [StudySource(path) for path in paths]


def book_runs() -> list[BookRun]:
    """The runs that have a chapter in the table of contents."""
    pages = book_pages()
    return [run for study in all_studies() for run in study.runs if f"chapters/{run.name}" in pages]


def find_study(name: str) -> StudySource:
    """The study called `name`, or the notebook at that path if it ends in `.py`."""
    if name.endswith(".py"):
        if not Path(name).is_file():
            raise InputError(f"There is no notebook at {name}.")
        return StudySource(Path(name).resolve())
    studies = {study.name: study for study in all_studies()}
    if name not in studies:
        raise InputError(f"There is no study '{name}'. {suggest(name, studies)}")
    return studies[name]
