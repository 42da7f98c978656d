"""The HTML of exhibits, findings and summaries: the same in a notebook, a report and the book."""

import base64
import html
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal

from paperlib.compendium.notebook.comparison import Comparison
from paperlib.compendium.notebook.escaping import as_html
from paperlib.compendium.notebook.printed import Cell
from paperlib.compendium.notebook.tables import Table
from paperlib.compendium.notebook.verdicts import VERDICTS, Claim, Printed

MOST_ROWS, MOST_COLUMNS = 90, 32
_MATRIX_KEY = "Point at a cell for the printed number. Underlined cells do not reproduce."
_MARKS = {"reproduced": " ✓", "close": " ≈", "differs": " ✗"}


def block(content: str) -> str:
    """The wrapper that styles `content` and keeps MathJax out of it."""
    return f'<div class="paperlib mathjax_ignore tex2jax_ignore">{content}</div>'


def paragraph(text: str, style: str = "") -> str:
    return f'<p class="{style}">{as_html(text)}</p>'


def bullets(items: Iterable[str]) -> str:
    """A list of items that are HTML already."""
    return "<ul>" + "".join(f"<li>{item}</li>" for item in items) + "</ul>"


def link(address: str, text: str) -> str:
    return f'<a href="{html.escape(address)}">{as_html(text)}</a>'


def folded(summary: str, content: str) -> str:
    return f"<details><summary>{summary}</summary>{content}</details>"


def badge(verdict: str, text: str | None = None) -> str:
    return f'<span class="verdict {verdict.replace(" ", "-")}">{text or verdict}</span>'


def finding(claim: Claim) -> str:
    """The statement and its verdict, over the evidence and the rule's record in simulation."""
    statement = f"<strong>Claim.</strong> {as_html(claim.quantity.rstrip('.'))}."
    notes = [
        f'<br><span class="note">{as_html(n)}</span>' for n in (claim.computed, claim.note) if n
    ]
    return f'<p class="finding">{statement} {badge(claim.verdict)}{"".join(notes)}</p>'


def tally(verdicts: Iterable[str]) -> str:
    """One badge per verdict that occurs, with its count."""
    counts = Counter(verdicts)
    return " ".join(badge(name, f"{name}: {counts[name]}") for name in VERDICTS if counts[name])


def grid(
    header: Sequence[str], rows: Iterable[Sequence[str]], left: Iterable[int] = (), style: str = ""
) -> str:
    """A table of HTML cells. The first column and those in `left` hold text; the rest, numbers."""
    text_columns = {0, *left}

    def line(tag: str, cells: Sequence[str]) -> str:
        opening = {True: f'<{tag} class="text">', False: f"<{tag}>"}
        parts = (f"{opening[i in text_columns]}{cell}</{tag}>" for i, cell in enumerate(cells))
        return f"<tr>{''.join(parts)}</tr>"

    body = "\n".join(line("td", row) for row in rows)
    return (
        f'<div class="scroll"><table class="{style}"><thead>{line("th", header)}</thead>'
        f"<tbody>{body}</tbody></table></div>"
    )


def figure(stem: str, label: str, caption: str, png: bytes) -> str:
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    image = f'<img src="{source}" alt="{html.escape(caption)}">'
    return f'<div class="exhibit" id="{stem}">{image}{_caption(label, caption)}</div>'


def table(
    stem: str, label: str, caption: str, content: Table, compared: Mapping[Cell, Comparison]
) -> str:
    """The computed table, each printed number under its counterpart."""
    rows, columns = content.rows[:MOST_ROWS], content.columns[:MOST_COLUMNS]
    style = "matrix" if len(columns) > 12 else "wide" if len(columns) > 7 else ""
    body = [
        [as_html(row), *(_cell(content, (row, column), compared, style) for column in columns)]
        for row in rows
    ]
    left = [i for i, column in enumerate(columns, start=1) if content.is_text_column(column)]
    header = [as_html(content.corner), *(f"<span>{as_html(column)}</span>" for column in columns)]
    parts = [_caption(label, caption), grid(header, body, left, style)]
    if (len(rows), len(columns)) != (len(content.rows), len(content.columns)):
        size = f"{len(content.rows)} rows and {len(content.columns)} columns"
        parts.append(paragraph(f"Shortened. tables/{stem}.csv has all {size}.", "note"))
    parts += _comparison_notes(compared, style)
    return f'<div class="exhibit" id="{stem}">{"".join(parts)}</div>'


def _caption(label: str, caption: str) -> str:
    return f'<p class="legend"><strong>{as_html(label)}.</strong> {as_html(caption)}</p>'


def _cell(content: Table, cell: Cell, compared: Mapping[Cell, Comparison], style: str) -> str:
    text = as_html(content.text(cell))
    if style == "matrix" and abs(content.number(cell)) < 1:
        text = f"{content.number(cell):.2f}".replace("0.", ".").replace("-", "−")
    comparison = compared.get(cell)
    if comparison is None or math.isnan(comparison.computed):
        return text
    printed = _printed_text(comparison.printed, content.formats[cell])
    verdict = comparison.verdict
    if style == "matrix":  # there is no room for a second number
        shown = f"<u>{text}</u>" if verdict in ("close", "differs") else text
        colour = verdict.replace(" ", "-")
        return f'<span class="{colour}" title="printed: {printed}">{shown}</span>'
    return (
        f'{text}<br><small class="printed {verdict.replace(" ", "-")}" title="printed: {verdict}">'
        f"{printed}{_MARKS.get(verdict, '')}</small>"
    )


def _printed_text(printed: Printed, number_format: str | None = None) -> str:
    """The paper's own digits, in the unit that the cell shows."""
    if math.isinf(printed.value):
        return "∞"
    number, number_format = Decimal(printed.text), number_format or ""
    smallest = -5 if number_format.endswith("f") else -3  # the last power of ten written out
    if number_format.endswith("%"):
        text = f"{number.scaleb(2):f}%"
    elif number and (number_format.endswith("e") or not smallest <= number.adjusted() < 7):
        text = f"{number:e}"
    else:
        text = f"{number:,f}"
    return text.replace("-", "−")


def _comparison_notes(compared: Mapping[Cell, Comparison], style: str) -> list[str]:
    beside = [entry for entry in compared.values() if not math.isnan(entry.computed)]
    apart = {cell: entry.printed for cell, entry in compared.items() if math.isnan(entry.computed)}
    parts = []
    if beside:
        verdicts = tally(entry.verdict for entry in beside)
        key = _MATRIX_KEY if style == "matrix" else "Small type: as printed in the paper."
        parts.append(f'<p class="note">{key} {verdicts}</p>')
        notes = dict.fromkeys(entry.note for entry in beside if entry.note)
        parts += [paragraph(note, "note") for note in notes]
    if apart:
        rows, columns = (list(dict.fromkeys(labels)) for labels in zip(*apart, strict=True))
        body = [
            [
                as_html(row),
                *(_printed_text(apart[row, c]) if (row, c) in apart else "" for c in columns),
            ]
            for row in rows
        ]
        printed = grid(["", *map(as_html, columns)], body, style="wide" if len(columns) > 7 else "")
        parts.append(folded("Printed numbers that have no counterpart in this run", printed))
    return parts
