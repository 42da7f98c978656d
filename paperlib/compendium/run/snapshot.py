"""A run reduced to its numbers and verdicts, and the differences between two such snapshots."""

import csv
import json
import math
from collections.abc import Iterator
from typing import Any

from paperlib.compendium.run.folder import Run

RELATIVE_TOLERANCE = 1e-3
# For a number near zero: this share of the median size of the numbers in its column.
COLUMN_TOLERANCE = 1e-4

Snapshot = dict[str, Any]


def take_snapshot(run: Run) -> Snapshot:
    """Every table to six digits, and the verdict on every finding."""
    tables = {}
    for name in run.record["files"]:
        if name.startswith("tables/") and name.endswith(".csv"):
            with (run.folder / name).open(encoding="utf-8", newline="") as file:
                header, *rows = csv.reader(file)
            cells = [[label, *map(_rounded, values)] for label, *values in rows]
            tables[name.removeprefix("tables/").removesuffix(".csv")] = [header, *cells]
    findings = {f"{c.exhibit}: {c.quantity}": c.verdict for c in run.claims if not c.printed}
    data = {key: run.record["data"][key] for key in ("name", "kind", "digests")}
    return {"data": data, "findings": findings, "tables": tables}


def to_text(snapshot: Snapshot) -> str:
    """JSON with one table row a line, so that a change reads well as a diff."""
    head = {key: value for key, value in snapshot.items() if key != "tables"}
    tables = ",\n".join(
        f'"{name}": [\n' + ",\n".join(json.dumps(row, ensure_ascii=False) for row in rows) + "]"
        for name, rows in snapshot["tables"].items()
    )
    opening = json.dumps(head, indent=1, ensure_ascii=False).removesuffix("\n}")
    return f'{opening},\n"tables": {{\n{tables}}}}}\n'


def differences(expected: Snapshot, found: Snapshot) -> Iterator[str]:
    """A sentence for each table cell or finding that moved."""
    for name in expected["tables"] | found["tables"]:
        if name not in found["tables"]:
            yield f"{name} is missing"
        elif name not in expected["tables"]:
            yield f"{name} is new"
        else:
            yield from _table_differences(name, expected["tables"][name], found["tables"][name])
    for finding in expected["findings"] | found["findings"]:
        before, now = (side["findings"].get(finding, "absent") for side in (expected, found))
        if before != now:
            yield f"{finding}: was '{before}', is '{now}'"


def _table_differences(name: str, expected: list[list], found: list[list]) -> Iterator[str]:
    before, now = _cells(expected), _cells(found)
    typical = {}
    for column in expected[0][1:]:
        sizes = sorted(
            abs(v) for (_, c), v in before.items() if c == column and isinstance(v, float)
        )
        typical[column] = sizes[len(sizes) // 2] if sizes else 0.0
    for row, column in before | now:
        old, new = before.get((row, column), "absent"), now.get((row, column), "absent")
        if isinstance(old, float) and isinstance(new, float):
            allowed = RELATIVE_TOLERANCE * abs(old) + COLUMN_TOLERANCE * typical[column]
            if abs(new - old) <= allowed:
                continue
        if old != new:
            yield f"{name}, row '{row}', column '{column}': was {old}, is {new}"


def _cells(table: list[list]) -> dict[tuple[str, str], float | str]:
    header, *rows = table
    return {
        (row[0], c): value for row in rows for c, value in zip(header[1:], row[1:], strict=True)
    }


def _rounded(text: str) -> float | str:
    try:
        number = float(text)
    except ValueError:
        return text
    return float(f"{number:.6g}") if math.isfinite(number) else text
