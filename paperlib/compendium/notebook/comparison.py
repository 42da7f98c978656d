"""A computed table set against the printed one, cell by cell."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from paperlib.compendium.notebook.printed import Cell
from paperlib.compendium.notebook.tables import Table
from paperlib.compendium.notebook.verdicts import (
    Basis,
    Cause,
    Claim,
    Printed,
    grade_number,
    number_kind,
)

Notes = str | Mapping[str | Cell, str] | None


@dataclass(frozen=True)
class Comparison:
    """One printed number with its verdict."""

    printed: Printed
    computed: float
    verdict: str
    note: str
    kind: str
    cause: str

    def claim(self, exhibit: str, cell: Cell) -> Claim:
        computed = "" if math.isnan(self.computed) else f"{self.computed:.6g}"
        quantity = ": ".join(label for label in cell if label)
        details = {"kind": self.kind, "cause": self.cause}
        return Claim(
            exhibit, quantity, self.printed.text, computed, self.verdict, self.note, details
        )


def compare(
    table: Table, printed: Mapping[Cell, Printed], basis: Basis, notes: Notes, inferred: Notes
) -> dict[Cell, Comparison]:
    """Grade every printed cell. A note explains a gap, so a reproduced cell gets none."""
    comparisons = {}
    for cell, number in printed.items():
        computed = table.number(cell)
        verdict = grade_number(number, computed, basis)
        note = "" if verdict in ("reproduced", "not tested") else _note(notes, cell)
        if math.isnan(computed) and not (note and basis is Basis.PAPER and cell in table.values):
            note = "This run has no counterpart."
        cause = ""
        if verdict in ("close", "differs"):
            cause, note = _explained(note, verdict)
        setting = _note(inferred, cell) if basis is Basis.PAPER else ""
        if setting:
            note = f"Under a setting that we inferred: {setting.rstrip('.')}. {note}".strip()
        kind = number_kind(number, computed, bool(setting))
        comparisons[cell] = Comparison(number, computed, verdict, note, kind, cause)
    return comparisons


def _explained(note: str, verdict: str) -> tuple[str, str]:
    """How well a gap is explained, and the note that says so."""
    if isinstance(note, Cause):
        return "computed", note
    if note:
        return "guess", f"A guess: {note}"
    return "none", "Where a cell differs and no cause is given, we found none." * (
        verdict == "differs"
    )


def _note(notes: Notes, cell: Cell) -> str:
    if notes is None or isinstance(notes, str):
        return notes or ""
    row, column = cell
    return notes.get(cell) or notes.get(row) or notes.get(column) or ""
