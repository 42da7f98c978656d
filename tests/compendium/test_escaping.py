from bs4 import BeautifulSoup
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from paperlib.compendium.notebook.escaping import as_csv, as_html, as_latex, as_markdown

NAMES = st.text("ab1<>&*_`[]()!$#|\\~{}", min_size=1)


@given(NAMES)
def test_html_and_markdown_give_back_the_text(name):
    assert BeautifulSoup(as_html(name), "html.parser").get_text() == name
    page = BeautifulSoup(MarkdownIt().render(f"x {as_markdown(name)}"), "html.parser")
    assert page.p.get_text() == f"x {name}"
    assert not page.p.find_all()


def test_latex():
    assert as_latex("<b>A&B_1 $x$ 5%") == r"\textless{}b\textgreater{}A\&B\_1 \$x\$ 5\%"
    assert as_latex("λ² Σ") == r"$\lambda$\textsuperscript{2} $\Sigma$"
    assert as_latex("Nestlé, Škoda") == r"Nestl\'{e}, \v{S}koda"


def test_latex_keeps_a_foreign_name_beside_latin_letters_that_pdflatex_can_set():
    assert as_latex("Газпром_1 & トヨタ") == (
        r"\foreigntext{Газпром\_1}{Gazprom\_1} \& \foreigntext{トヨタ}{toyota}"
    )
    assert as_latex("ΟΠΑΠ") == r"\foreigntext{ΟΠΑΠ}{OPAP}"  # TeX has no \Omicron


def test_a_spreadsheet_gets_no_formula_but_keeps_negative_numbers():
    assert as_csv([["=1+1", "@x", "-1+1", "-0.5", -0.5, "NO"]]) == "'=1+1,'@x,'-1+1,-0.5,-0.5,NO\n"
