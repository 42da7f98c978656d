"""Arranges an executed notebook for reading."""

import copy
from collections.abc import Iterator
from typing import Any

from nbformat import NotebookNode

from paperlib.compendium.studies import StudySource

Block = NotebookNode
"""A cell, or a stand-in for one that holds outputs and no code."""


def tags(cell: NotebookNode) -> list[str]:
    return cell.metadata.get("tags", [])


def tidy(notebook: NotebookNode, study: StudySource, data: dict[str, Any]) -> None:
    """Drop the prose that speaks of other data than this run's, and the kernel's chatter."""
    runs = {run.name for run in study.runs if run.data == data["name"]}

    def applies(tag: str) -> bool:
        if tag.startswith("only:"):
            return data["kind"] == "real" and tag.removeprefix("only:") in runs
        if tag == "book-data":
            return data["kind"] == "real" and bool(runs)
        return tag != "errata" or (data["kind"] != "user" and bool(runs))

    notebook.cells = [cell for cell in notebook.cells if all(map(applies, tags(cell)))]
    for cell in notebook.cells:
        cell.metadata = NotebookNode(tags=tags(cell))
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if output.output_type != "stream"]
    notebook.metadata.pop("papermill", None)


def reading_order(notebook: NotebookNode) -> tuple[list[Block], list[Block]]:
    """The chapter and its errata. The data summary, findings and `lead` cells follow the title."""
    cells = copy.deepcopy(notebook.cells)
    title = next(cell for cell in cells if cell.cell_type == "markdown")
    opening = [block for role in ("data", "findings") for block in _take_outputs(cells, role)]
    lead, body, errata = [], [], []
    for cell in cells:
        if "errata" in tags(cell):
            errata.append(cell)
        elif "lead" in tags(cell):
            lead.append(cell)
        elif cell is not title and cell.source.strip() != "study.finish()":
            body.append(cell)
    return [title, *opening, *lead, *_merge_silent_cells(body)], errata


def _take_outputs(cells: list[NotebookNode], role: str) -> Iterator[Block]:
    for cell in cells:
        for output in list(cell.get("outputs", [])):
            if output.get("metadata", {}).get("paperlib", {}).get("role") == role:
                cell.outputs.remove(output)
                yield NotebookNode(cell_type="code", source="", outputs=[output], metadata={})


def _merge_silent_cells(cells: list[Block]) -> list[Block]:
    """Join code that shows nothing to the code after it, so that a page has fewer folds."""
    merged: list[Block] = []
    for cell in cells:
        previous = merged[-1] if merged else None
        if previous and previous.cell_type == cell.cell_type == "code" and not previous.outputs:
            cell.source = f"{merged.pop().source.rstrip()}\n\n{cell.source}"
        merged.append(cell)
    return merged
