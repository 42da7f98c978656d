"""`Study`: what a notebook calls to load its data and record its results."""

import json
import time
import warnings
import zlib
from collections import Counter
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from paperlib import progress
from paperlib.cluster import workers
from paperlib.compendium import plots
from paperlib.compendium.notebook import markup
from paperlib.compendium.notebook.comparison import Notes
from paperlib.compendium.notebook.context import RESULTS_FILE, RunContext, send
from paperlib.compendium.notebook.data_source import open_data, substitute_label
from paperlib.compendium.notebook.escaping import as_html
from paperlib.compendium.notebook.exhibits import Ledger
from paperlib.compendium.notebook.printed import read_printed
from paperlib.compendium.notebook.tables import Formats, Table
from paperlib.compendium.notebook.verdicts import Basis
from paperlib.compendium.studies import ANALYSIS, find_study
from paperlib.data.dataset import Dataset
from paperlib.errors import PaperlibError, PaperlibWarning

_MOST_WARNINGS_SHOWN = 8

# The workers and the warning hook of the open study; opening another releases them.
_open_study = ExitStack()


class Study:
    """A running study. Create it with the study's name and the notebook's `globals()`.

    The parameters in `namespace` are checked and converted in place, so a notebook behaves the
    same in JupyterLab, under papermill and under `paperlib run`. Every text passed to a method is
    plain text: it is escaped for each format it is written in.
    """

    def __init__(self, name: str, namespace: dict[str, Any]) -> None:
        self._context = context = RunContext.from_environment()
        beside_us = not (ANALYSIS / f"{name}.py").exists() and Path(f"{name}.py").exists()
        self._source = find_study(context.notebook or (f"{name}.py" if beside_us else name))
        self._values = self._source.resolve(
            {key: namespace[key] for key in self._source.parameters}
        )
        namespace.update(self._values)

        folder = Path(context.folder) if context.folder else None
        self._ledger = Ledger(folder, read_printed(self._source.path))
        self._dataset: Dataset | None = None
        self._headlines: list[str] = []
        self._timings: dict[str, dict[str, float]] = {}
        self._warnings: Counter[str] = Counter()
        self._last_progress = 0.0

        mpl.rcParams.update(plots.STYLE)
        _open_study.close()
        _open_study.enter_context(workers(context.jobs, context.scheduler))
        _open_study.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always", PaperlibWarning)
        warnings.showwarning = self._note_warning
        if folder:
            progress.listen(self._send_progress)
        else:
            style = Path(__file__).with_name("style.css").read_text(encoding="utf-8")
            display({"text/html": f"<style>{style}</style>"}, raw=True)

    def load(self) -> Dataset:
        """Open the data that the `data` parameter names, and show what was understood."""
        values = self._values
        dataset = open_data(values["data"], values.get("read_options", {}), self._context.strict)
        self._dataset = dataset
        summary = f"<pre>{as_html(dataset.summary())}</pre>"
        if dataset.kind == "user":
            content = f'<div class="box">{summary}</div>'
        else:
            content = markup.folded(as_html(f"Data: {dataset.description}"), summary)
        if label := substitute_label(dataset.name, dataset.kind):
            content = markup.paragraph(label, "alert-label") + content
        if self._context.folder:
            problems = dataset.problems if dataset.kind == "user" else ()
            for notice in filter(None, [label, *problems]):
                send("notice", notice)
        _show(content, dataset.summary(), role="data")
        return dataset

    @property
    def comparable(self) -> bool:
        """Whether this run has the paper's own series, period and settings."""
        return self._basis is Basis.PAPER

    @property
    def on_book_data(self) -> bool:
        """Whether this run has the real data of one of the study's chapters."""
        chapters_data = {run.data for run in self._source.runs}
        return self._data.kind == "real" and self._data.name in chapters_data

    @property
    def checkpoints(self) -> Path | None:
        """A folder that outlives an interrupted run, for a long backtest to resume from."""
        return Path(self._context.checkpoints) if self._context.checkpoints else None

    def rng(self, purpose: str) -> np.random.Generator:
        """A generator fixed by the seed and `purpose`, whatever other cells have drawn."""
        return np.random.default_rng([self._values["seed"], zlib.crc32(purpose.encode())])

    def printed(self, exhibit: str) -> pd.DataFrame:
        """A table as the paper prints it, for a check that is labelled as starting from it."""
        rows: dict[str, dict[str, float]] = {}
        for (row, column), number in self._ledger.printed[exhibit].items():
            rows.setdefault(row, {})[column] = number.value
        return pd.DataFrame(list(rows.values()), index=list(rows))

    def table(
        self,
        name: str,
        frame: pd.DataFrame,
        caption: str,
        *,
        formats: Formats = None,
        row_formats: Mapping[str, str] | None = None,
        note: Notes = None,
        comparable: bool = True,
    ) -> None:
        """Record a table, and grade each number that the paper prints for it.

        `name` is the paper's number ("5.2"), or a word for a table of our own. `formats` is a
        format specification, or one per column. `note` explains the cells that do not reproduce:
        one text, or texts by row, column or (row, column). `comparable=False` says that this
        table's sample is not the paper's, even where the run's is.
        """
        table = Table.from_frame(frame, formats, row_formats)
        basis = Basis.OTHER if self.comparable and not comparable else self._basis
        _show(self._ledger.table(name, table, self._labelled(caption), basis, note), caption)

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        """Record a figure, named like a table."""
        if self._data.kind in ("simulated", "stand-in"):
            figure.suptitle(f"{self._data.kind.capitalize()} data", color="#b02a37", fontsize=9)
        _show(self._ledger.figure(name, figure, self._labelled(caption)), caption)

    def finding(self, exhibit: str, statement: str, holds: bool | None, evidence: str = "") -> None:
        """Record a qualitative claim that rests on `exhibit`, a file stem such as "table_5_13"."""
        _show(self._ledger.finding(exhibit, statement, holds, evidence, self._basis), statement)

    def forecasts(self, frame: pd.DataFrame) -> None:
        """Record a backtest from the columns time, model, level, return, var and avar."""
        self._ledger.forecasts(frame)

    def timings(self, frame: pd.DataFrame, caption: str) -> None:
        """Show run times. They go to `run.json`, so that the tables repeat exactly."""
        table = Table.from_frame(frame, ".1f", None)
        self._timings |= {
            column: {row: round(table.number((row, column)), 3) for row in table.rows}
            for column in table.columns
        }
        _show(markup.table("timings", "Run times", caption, table, {}), caption)

    def say(self, text: str) -> None:
        """Show a paragraph whose numbers come from the run."""
        _show(markup.paragraph(text), text)

    def headline(self, text: str) -> None:
        """Add a main result to the top of the report. The first also goes on the front page."""
        if text not in self._headlines:
            self._headlines.append(text)

    def finish(self) -> None:
        """Show the findings and write the claims. A run without this call has failed."""
        _open_study.close()
        _show(self._findings(), "\n".join(self._headlines), role="findings")
        self._ledger.write_claims()
        data = self._data
        results = {
            "data": {
                "name": data.name,
                "kind": data.kind,
                "digests": dict(data.digests),
                "description": data.description,
            },
            "basis": self._basis.value,
            "headlines": self._headlines,
            "exhibits": [asdict(exhibit) for exhibit in self._ledger.exhibits.values()],
            "warnings": self._warning_lines(),
            "timings": self._timings,
        }
        self._ledger.write(RESULTS_FILE, json.dumps(results))

    @property
    def _data(self) -> Dataset:
        if self._dataset is None:
            raise PaperlibError("Call `study.load()` before recording results.")
        return self._dataset

    @property
    def _basis(self) -> Basis:
        data = self._data
        if data.kind in ("user", "simulated"):
            return Basis(data.kind)
        papers = self._source.is_papers_setting({**self._values, "data": data.name})
        return Basis.PAPER if data.kind == "real" and papers else Basis.OTHER

    def _labelled(self, caption: str) -> str:
        kind = self._data.kind
        return caption if kind in ("real", "user") else f"{caption} ({kind.capitalize()} data.)"

    def _findings(self) -> str:
        parts = ["<p><strong>Findings</strong></p>", markup.bullets(map(as_html, self._headlines))]
        if verdicts := markup.tally(claim.verdict for claim in self._ledger.claims):
            parts.append(f'<p class="note">Claims checked below: {verdicts}</p>')
        if lines := self._warning_lines():
            shown = markup.bullets(map(as_html, lines[:_MOST_WARNINGS_SHOWN]))
            summary = f"Warnings from this run: {len(lines)} (all are in run.json)"
            parts.append(markup.folded(summary, f'<div class="note">{shown}</div>'))
        return f'<div class="box">{"".join(parts)}</div>'

    def _warning_lines(self) -> list[str]:
        return [text if n == 1 else f"{text} ({n} times)" for text, n in self._warnings.items()]

    def _note_warning(
        self, message: Warning | str, category: type[Warning], *_: Any, **__: Any
    ) -> None:
        self._warnings[f"{category.__name__}: {message}"] += 1

    def _send_progress(self, label: str, done: int, total: int) -> None:
        if done in (0, total) or time.monotonic() - self._last_progress > 0.2:
            self._last_progress = time.monotonic()
            send("progress", label, done, total)


def _show(content: str, plain: str, role: str | None = None) -> None:
    bundle = {"text/html": markup.block(content), "text/plain": plain}
    display(bundle, raw=True, metadata={"paperlib": {"role": role}} if role else None)
