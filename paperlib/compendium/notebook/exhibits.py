"""The ledger of a run: the one place where tables, figures and claims are recorded."""

import io
import re
from collections.abc import Mapping
from dataclasses import asdict, astuple, dataclass, fields
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from paperlib.compendium.notebook import markup
from paperlib.compendium.notebook.comparison import Notes, compare
from paperlib.compendium.notebook.escaping import as_cell, as_csv
from paperlib.compendium.notebook.printed import Cell
from paperlib.compendium.notebook.tables import Table
from paperlib.compendium.notebook.verdicts import Basis, Claim, Printed, grade_finding
from paperlib.compendium.plots.saving import prepare
from paperlib.diagnostics.effects import Finding
from paperlib.experiments.calibration import Rates

FORECAST_COLUMNS = ["time", "model", "level", "return", "var", "avar"]
_EFFECT = ["measure", "estimate", "lower", "upper"]
_DETAILS = ["kind", "cause", *_EFFECT, *(field.name for field in fields(Rates))]
_PAPERS_NUMBER = re.compile(r"\d+(\.\d+)*")


@dataclass(frozen=True)
class Entry:
    """A table or figure. `stem` names its files and its anchor in the page."""

    stem: str
    label: str
    caption: str
    in_paper: bool


def file_stem(kind: str, name: str) -> str:
    """The name of an exhibit's files, such as table_5_2 for Table 5.2."""
    return f"{kind}_{name.replace('.', '_')}"


class Ledger:
    """Writes each exhibit's files into `folder`, if there is one, and returns its HTML."""

    def __init__(self, folder: Path | None, printed: Mapping[str, Mapping[Cell, Printed]]) -> None:
        self.folder = folder
        self.printed = printed
        self.exhibits: dict[str, Entry] = {}
        # Keyed, so that running a cell again in JupyterLab replaces its claims.
        self._claims: dict[tuple[str, str], Claim] = {}

    @property
    def claims(self) -> list[Claim]:
        return list(self._claims.values())

    def table(
        self, name: str, table: Table, caption: str, basis: Basis, notes: Notes, inferred: Notes
    ) -> str:
        exhibit = self._register("table", name, caption)
        printed = {} if basis is Basis.USER else self.printed.get(exhibit.stem, {})
        compared = compare(table, printed, basis, notes, inferred)
        for cell, comparison in compared.items():
            self._add(comparison.claim(exhibit.label, cell))
        self.write(f"tables/{exhibit.stem}.csv", table.to_csv())
        self.write(f"tables/{exhibit.stem}.tex", table.to_latex(caption, exhibit.stem))
        return markup.table(exhibit.stem, exhibit.label, caption, table, compared)

    def figure(self, name: str, figure: Figure, caption: str) -> str:
        exhibit = self._register("figure", name, caption)
        prepare(figure)
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=150)
        if self.folder:
            self.write(f"figures/{exhibit.stem}.png", png.getvalue())
            # The layout is settled. Any engine, even "none", would have the figure drawn twice.
            figure.set_layout_engine(None)
            pdf = self.folder / "figures" / f"{exhibit.stem}.pdf"
            figure.savefig(pdf, dpi=200, metadata={"CreationDate": None})
        return markup.figure(exhibit.stem, exhibit.label, caption, png.getvalue())

    def finding(
        self,
        stem: str,
        statement: str,
        finding: Finding | None,
        evidence: str,
        basis: Basis,
        rates: Rates | None = None,
    ) -> str:
        if stem not in self.exhibits:
            raise ValueError(f"Record the exhibit '{stem}' before a finding that rests on it.")
        verdict, note = grade_finding(finding, basis, rates), str(rates or "")
        details = {"kind": "finding", **(asdict(rates) if rates else {})}
        if finding and finding.effect:
            details |= {name: getattr(finding.effect, name) for name in _EFFECT}
        if finding and verdict == "inconclusive" != finding.verdict:
            note += f" So its verdict here, {finding.verdict}, cannot be trusted."
        claim = Claim(self.exhibits[stem].label, statement, "", evidence, verdict, note, details)
        self._add(claim)
        return markup.finding(claim)

    def forecasts(self, frame: pd.DataFrame) -> None:
        rows = frame[FORECAST_COLUMNS].assign(model=frame["model"].map(as_cell))
        self.write("forecasts.csv", rows.to_csv(index=False, lineterminator="\n"))

    def write_claims(self) -> None:
        """`claims.csv`, and row for row in `evidence.csv` what its fixed columns leave out."""
        header = [field.name for field in fields(Claim)][:-1]
        self.write("claims.csv", as_csv([header, *(astuple(claim)[:-1] for claim in self.claims)]))
        rows = [[c.exhibit, c.quantity, *map(c.details.get, _DETAILS)] for c in self.claims]
        self.write("evidence.csv", as_csv([[*header[:2], *_DETAILS], *rows]))

    def write(self, name: str, content: str | bytes) -> None:
        if self.folder:
            path = self.folder / name
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(content.encode() if isinstance(content, str) else content)

    def _add(self, claim: Claim) -> None:
        self._claims[claim.exhibit, claim.quantity] = claim

    def _register(self, kind: str, name: str, caption: str) -> Entry:
        if not re.fullmatch(r"[\w.]+", name, flags=re.ASCII):
            raise ValueError(f"An exhibit's name is a number or a word, not '{name}'.")
        stem = file_stem(kind, name)
        in_paper = bool(_PAPERS_NUMBER.fullmatch(name))
        if stem in self.exhibits:
            label = self.exhibits[stem].label
        elif in_paper:
            label = f"{kind.title()} {name}"
        else:
            prefix = f"{kind.title()} E"
            earlier = sum(other.label.startswith(prefix) for other in self.exhibits.values())
            label = f"{prefix}{earlier + 1}"
        self.exhibits[stem] = Entry(stem, label, caption, in_paper)
        return self.exhibits[stem]
