"""A notebook's citations and links to the book, as they read in a report that stands alone."""

import re
from collections.abc import Iterable
from functools import cache

from paperlib.compendium.studies import SOURCES

_CITATION = re.compile(r"\{cite(?::([tp]))?\}`([^`]+)`")
# Notebooks link to the book's sources, so that the links work in JupyterLab too.
BOOK_LINK = re.compile(r"\[([^\]]+)\]\(\.\./book/([^)]+)\)")


def spelt_out(text: str) -> str:
    """Markdown with citations as "Kim (2015)" or "(Kim 2015)", and the book's pages named."""

    def cite(match: re.Match[str]) -> str:
        works = [_works().get(key.strip(), (key, "n.d.", "")) for key in match[2].split(",")]
        if match[1] == "t":
            return ", ".join(f"{authors} ({year})" for authors, year, _ in works)
        return "({})".format("; ".join(f"{authors} {year}" for authors, year, _ in works))

    return BOOK_LINK.sub(r"\1 (in the book)", _CITATION.sub(cite, text))


def citation(key: str) -> str:
    """A work of the bibliography as "Kim (2015)"."""
    return spelt_out(f"{{cite:t}}`{key}`")


def cited_works(texts: Iterable[str]) -> list[str]:
    """One line of plain text for each work that the texts cite."""
    keys = {k.strip() for t in texts for _, group in _CITATION.findall(t) for k in group.split(",")}
    return sorted("{} ({}). {}.".format(*_works()[key]) for key in keys if key in _works())


@cache
def _works() -> dict[str, tuple[str, str, str]]:
    """The authors, year and source of each entry of the bibliography."""
    from pybtex.database import parse_file
    from pybtex.richtext import Text

    def plain(latex: str) -> str:
        return str(Text.from_latex(latex))

    works = {}
    for key, entry in parse_file(SOURCES / "book/references.bib", encoding="utf-8").entries.items():
        names = [plain(" ".join(p.prelast_names + p.last_names)) for p in entry.persons["author"]]
        authors = " and ".join(names) if len(names) < 3 else f"{names[0]} et al."
        where = (entry.fields.get(name) for name in ("title", "journal", "school", "publisher"))
        works[key] = authors, entry.fields["year"], ". ".join(map(plain, filter(None, where)))
    return works
