"""The papers' printed numbers, stored once in `analysis/printed/<study>.csv`."""

import csv
from collections import defaultdict
from pathlib import Path

from paperlib.compendium.notebook.verdicts import Printed

Cell = tuple[str, str]
"""A row label and a column label."""


def read_printed(notebook: Path) -> dict[str, dict[Cell, Printed]]:
    """The printed cells of each exhibit of a study, keyed by the exhibit's file stem."""
    path = notebook.parent / "printed" / f"{notebook.stem}.csv"
    exhibits: dict[str, dict[Cell, Printed]] = defaultdict(dict)
    if path.exists():
        with path.open(encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file):
                kinds = (row.get("kind") or "").split()
                exhibits[row["exhibit"]][row["row"], row["column"]] = Printed(
                    row["printed"],
                    float(row.get("low") or "nan"),
                    float(row.get("high") or "nan"),
                    "p" in kinds,
                    next((kind for kind in kinds if kind in ("repeat", "constant")), ""),
                )
    return dict(exhibits)
