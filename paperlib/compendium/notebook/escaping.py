"""Users' text stays text in every format that a run writes."""

import csv
import html
import io
import re
import unicodedata
from collections.abc import Iterable

_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # A row that starts with one of these would be read as an argument of the previous line break.
    "[": "{[}",
    "*": "{*}",
    "\n": " ",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "≈": r"$\approx$",
    "≠": r"$\ne$",
    "∞": r"$\infty$",
    "√": r"$\surd$",
    "\u0302": r"\textasciicircum{}",
}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)$")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+|inf)([eE][-+]?\d+)?%?")


def as_html(text: object) -> str:
    """HTML text. Dollar signs are set apart, or JupyterLab would typeset what lies between two."""
    return html.escape(str(text)).replace("$", "<span>$</span>")


def as_markdown(text: object) -> str:
    """Markdown text, with all punctuation that could start markup escaped."""
    return re.sub(r"([\\`*_{}\[\]<>#|$&~!])", r"\\\1", str(text).replace("\n", " "))


def as_latex(text: object) -> str:
    """LaTeX text that pdflatex can set, Greek letters included."""
    return "".join(_latex_character(character) for character in str(text))


def _latex_character(character: str) -> str:
    if character in _LATEX:
        return _LATEX[character]
    if greek := _GREEK.match(unicodedata.name(character, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        return f"$\\{name.title() if greek[1] == 'CAPITAL' else name}$"
    kind, _, code = unicodedata.decomposition(character).partition(" ")
    if kind in ("<sub>", "<super>") and " " not in code:
        return f"\\text{kind[1:-1]}script{{{_latex_character(chr(int(code, 16)))}}}"
    return character


def as_cell(value: object) -> object:
    """A CSV cell. A leading apostrophe stops a spreadsheet from running text as a formula."""
    is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if is_formula and not _NUMBER.fullmatch(str(value)) else value


def as_csv(rows: Iterable[Iterable[object]]) -> str:
    """The rows as CSV text, every cell passed through `as_cell`."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(as_cell, row) for row in rows)
    return buffer.getvalue()
