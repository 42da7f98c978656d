"""Users' text stays text in every format that a run writes."""

import csv
import html
import io
import re
import unicodedata
from collections.abc import Iterable

from anyascii import anyascii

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
for _letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ":  # the Greek letters that TeX has names for
    _name = unicodedata.name(_letter).split()[-1].lower().replace("lamda", "lambda")
    _LATEX[_letter] = f"$\\{_name.title() if _letter.isupper() else _name}$"
# What pdflatex sets with no package loaded: these signs, and these accents on a Latin letter.
_SIGNS = "ßæÆøØœŒłŁı£€¥§°±×÷·–—‘’“”…µ†©®\N{NO-BREAK SPACE}"
_ACCENTS = {
    unicodedata.normalize("NFD", example)[1]: command
    for example, command in zip("àáâãāăżäåőčç", "`'^~=u.\"rHvc", strict=True)
}
FOREIGN_TEXT = (
    "% Names in other scripts are set in Latin letters. With a font that has them, first say\n"
    "% \\newcommand{\\foreigntext}[2]{#1}\n"
    "\\providecommand{\\foreigntext}[2]{#2}\n"
)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+|inf)([eE][-+]?\d+)?%?")


def as_html(text: object) -> str:
    """HTML text. Dollar signs are set apart, or JupyterLab would typeset what lies between two."""
    return html.escape(str(text)).replace("$", "<span>$</span>")


def as_markdown(text: object) -> str:
    """Markdown text, with all punctuation that could start markup escaped."""
    return re.sub(r"([\\`*_{}\[\]<>#|$&~!])", r"\\\1", str(text).replace("\n", " "))


def as_latex(text: object) -> str:
    """LaTeX text that pdflatex can set. A word in another script needs `FOREIGN_TEXT`."""
    words = re.split(r"(\W)", unicodedata.normalize("NFC", str(text)))
    return "".join(map(_latex_word, words))


def _latex_word(word: str) -> str:
    pieces = [_latex_character(character) for character in word]
    if None not in pieces:
        return "".join(map(str, pieces))
    original = "".join(_LATEX.get(c, c) if c.isascii() else c for c in word)
    return f"\\foreigntext{{{original}}}{{{as_latex(anyascii(word))}}}"


def _latex_character(character: str) -> str | None:
    if character in _LATEX:
        return _LATEX[character]
    if character.isascii() or character in _SIGNS:
        return character if character.isprintable() else " "
    parts = unicodedata.normalize("NFD", character)
    if parts[0].isascii() and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1:]]}{{{parts[0]}}}".replace("{i}", r"{\i}")
    kind, _, code = unicodedata.decomposition(character).partition(" ")
    if kind in ("<sub>", "<super>") and " " not in code:
        return f"\\text{kind[1:-1]}script{{{as_latex(chr(int(code, 16)))}}}"
    return None


def as_cell(value: object) -> object:
    """A CSV cell. A leading apostrophe stops a spreadsheet from running text as a formula."""
    is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if is_formula and not _NUMBER.fullmatch(str(value)) else value


def as_csv(rows: Iterable[Iterable[object]]) -> str:
    """The rows as CSV text, every cell passed through `as_cell`."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(as_cell, row) for row in rows)
    return buffer.getvalue()
