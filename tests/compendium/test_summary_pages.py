"""The pages that sum up the runs: written conclusions, pictures, errata and glossary."""

import csv
import re
from dataclasses import asdict

import nbformat
import pytest
import yaml
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from paperlib.compendium import Run
from paperlib.compendium.book import errata, pictures
from paperlib.compendium.book.glossary import Term, link_terms
from paperlib.compendium.book.results import Chapter, Results
from paperlib.compendium.book.statements import WITHHELD, checked
from paperlib.compendium.notebook.verdicts import Claim
from paperlib.compendium.studies import ANALYSIS, SOURCES, find_study

PAGE = """Before.

% given: fractional_nts | Memory helps | holds
% given: fractional_nts | rates | NTS | Rate | 0.005..0.015
1. It was broken on
   {{fractional_nts | rates | NTS | Rate | .1%}} of days.

After.
"""


def results_with(folder, verdict="holds", rate=0.012, kind="real"):
    """A made-up run of Kim's study, with one claim, one table and three errata."""
    claim = asdict(Claim("Table 1", "Memory helps a little", "", "", verdict))
    del claim["details"]
    for name, row in {
        "claims": claim,
        "evidence": {"estimate": -2, "lower": -4, "upper": 1},
    }.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows([row, row.values()])
    (folder / "tables").mkdir()
    (folder / "tables" / "table_rates.csv").write_text(f",Rate\nNTS,{rate}\n")
    cells, tagged = [new_markdown_cell("# Title")], {"metadata": {"tags": ["errata"]}}
    for word in ("Slight", "Other", "Grave"):
        cells += [new_markdown_cell(f"### {word} fault", **tagged), new_code_cell(word, **tagged)]
    nbformat.write(new_notebook(cells=cells), folder / "notebook.ipynb")
    record = {"data": {"name": "us5_minute", "kind": kind}, "files": ["evidence.csv"]}
    record |= {"basis": "other", "exhibits": [{"label": "Table 1", "stem": "table_1"}]}
    return Results([Chapter(find_study("fractional_nts").runs[0], Run(folder, record))], [])


def test_a_conclusion_whose_premises_hold_gets_the_runs_numbers(tmp_path):
    page, faults = checked(PAGE, results_with(tmp_path))
    assert page == "Before.\n\n1. It was broken on\n   1.2% of days.\n\nAfter.\n" and not faults


@pytest.mark.parametrize(
    "change", [{"verdict": "fails"}, {"rate": 0.02}, {"rate": ""}, {"kind": "simulated"}]
)
def test_a_conclusion_is_withheld_if_its_results_move_or_are_not_real(tmp_path, change):
    page, faults = checked(PAGE, results_with(tmp_path, **change))
    assert page == f"Before.\n\n1. {WITHHELD}\n\nAfter.\n" and len(faults) == 1


@pytest.mark.parametrize("name", ["index", "conclusions"])
def test_with_no_results_the_summaries_quote_nothing(name):
    page, _ = checked((SOURCES / f"book/{name}.md").read_text(), Results([], []))
    assert "{{" not in page and "% given" not in page


@pytest.mark.parametrize(("side", "left", "dot"), [("below", 38.6, 72.7), ("above", 4.5, 27.3)])
def test_the_picture_puts_what_favours_a_claim_on_the_right(tmp_path, monkeypatch, side, left, dot):
    entry = {"says": "It helps", "claim": "Memory", "effect": "Gap", "format": ".0f", side: 0}
    (tmp_path / "claims.yml").write_text(yaml.safe_dump({"fractional_nts": [entry]}))
    monkeypatch.setattr(pictures, "CENTRAL_CLAIMS", tmp_path / "claims.yml")
    picture = BeautifulSoup(pictures.central_claims(results_with(tmp_path)), "html.parser")
    assert picture.i["style"] == f"left:{left}%;width:56.8%"  # five units of a strip of 8.8
    assert picture.b["style"] == f"left:{dot}%"
    assert "Gap: −2 (−4 to 1)" in picture.text


def test_errata_come_in_the_pages_order_and_none_is_lost(tmp_path):
    page = "% erratum: fractional_nts | Grave\n% errata: the rest\n% erratum: fractional_nts | Sli"
    cells = errata.errata_notebook(page, results_with(tmp_path)).cells
    assert [cell.source for cell in cells[1::2]] == ["Grave", "Other", "Slight"]
    assert "### Kim (2015): Grave fault" in cells[0].source


def test_every_erratum_has_one_place_on_the_page():
    places = errata.NAMED.findall((SOURCES / "book/errata.md").read_text())
    headings = [
        (path.stem, heading)
        for path in (ANALYSIS / "errata").glob("*.py")
        for heading in re.findall(r"^# ### (.+)", path.read_text(), re.MULTILINE)
    ]
    named = [
        (s, h)
        for study, start in places
        for s, h in headings
        if (s, h[: len(start)]) == (study, start)
    ]
    assert sorted(named) == sorted(headings) and len(places) == len(headings)


TERMS = [Term(["value at risk", "VaR"], "var", 'A "limit".'), Term(["quantile"], "q", "A cut.")]
TERMS += [Term(["quantile loss"], "loss", "A score.")]


def test_a_term_is_linked_once_under_any_of_its_names():
    body = "<p>var, CAViaR, VaR-like. Value at\nrisk (VaR); quantile loss, quantiles, quantile.</p>"
    page = BeautifulSoup(link_terms(body, TERMS, "g.html"), "html.parser")
    links = {link["href"]: link.text for link in page("a")}
    assert links == {
        "g.html#var": "Value at\nrisk",
        "g.html#loss": "quantile loss",
        "g.html#q": "quantiles",
    }
    assert len(page("a")) == 3 and page.a["title"] == 'A "limit".'
    assert page.text == BeautifulSoup(body, "html.parser").text


@pytest.mark.parametrize(
    "closed",
    [
        "<h2>VaR</h2>",
        "<code><span>VaR</span></code>",
        '<a href="x"><em>VaR</em></a>',
        '<span class="math notranslate">\\(VaR\\)</span>',
        '<div class="math"><div></div>VaR</div>',
        "<details><details></details>VaR</details>",
        '<img alt="a > VaR">',
        "<!-- <b> VaR -->",
    ],
)
def test_no_link_goes_inside_headings_code_maths_or_links(closed):
    assert link_terms(f"{closed}<p>VaR</p>", TERMS, "").startswith(f'{closed}<p><a class="term"')
