"""Every study on a user's file, and outside `paperlib run`."""

import re

import jupytext
import papermill
import pytest
from bs4 import BeautifulSoup
from jupyter_client import KernelManager
from jupyter_client.kernelspec import KernelSpecManager

from paperlib.compendium import run_study
from paperlib.compendium.studies import all_studies, find_study
from paperlib.data import read_dataset

pytestmark = pytest.mark.built
BOOK_DATA = (
    r"Dow|DJIA|S&P|Lehman|Apple|AORD|Italian|Fiat|\b200[0-9]-|\b2008\b|paper[’']s (data|sample)"
)


@pytest.mark.parametrize("name", [study.name for study in all_studies()])
def test_two_assets_for_two_years_on_default_settings(name, own_prices, tmp_path):
    run = run_study(name, tmp_path, {"data": str(own_prices)}, jobs=1)
    page = BeautifulSoup((tmp_path / "report.html").read_text(), "html.parser")
    for element in page.select("script, style, details.code"):
        element.decompose()
    understood = read_dataset([own_prices]).summary(checks=False)
    assert page.select_one(".paperlib pre").get_text() == understood
    assert not page.select("b, .printed")
    assert not re.findall(BOOK_DATA, page.get_text())
    assert not re.findall(r"\bnan\b", page.get_text())
    assert {claim.verdict for claim in run.claims} <= {
        "holds",
        "inconclusive",
        "fails",
        "not tested",
    }


def test_a_notebook_runs_under_plain_papermill(own_prices, tmp_path):
    manager = KernelManager(
        kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
        client_class="jupyter_client.asynchronous.AsyncKernelClient",
    )
    notebook = jupytext.read(find_study("mvnts_portfolio").path)
    try:
        executed = papermill.execute_notebook(
            notebook, None, {"data": str(own_prices)}, km=manager, cwd=tmp_path, progress_bar=False
        )
    finally:
        manager.shutdown_kernel(now=True)
    assert "Findings" in executed.cells[-1].outputs[0].data["text/html"]
    assert not list(tmp_path.iterdir())
