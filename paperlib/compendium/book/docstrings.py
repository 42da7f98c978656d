"""A Sphinx extension that fits our docstrings to autodoc."""

import re
from typing import Any

from sphinx.application import Sphinx
from sphinx.ext.napoleon import GoogleDocstring


def setup(app: Sphinx) -> dict[str, bool]:
    app.setup_extension("sphinx.ext.autodoc")
    app.connect("autodoc-process-docstring", _prepare)
    return {"parallel_read_safe": True}


def _prepare(app: Sphinx, what: str, name: str, _: Any, __: Any, lines: list[str]) -> None:
    # Outside code, |x| is an absolute value and not a substitution.
    is_code = False
    for number, line in enumerate(lines):
        is_code = bool(line) and (is_code or line.startswith(">>>"))
        if not (is_code or line.startswith(" ")):
            lines[number] = re.sub(r"(`[^`]*`)|\|", lambda match: match[1] or r"\|", line)
    # For a field or property, Napoleon would take the words before a colon for a type.
    if what in ("class", "function", "method"):
        lines[:] = GoogleDocstring(lines).lines()
