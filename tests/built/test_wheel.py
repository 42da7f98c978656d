"""The package installed outside the checkout, in a path with spaces and with no data folder."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from dataclasses import asdict, replace
from pathlib import Path

import pytest
import yaml
from bs4 import BeautifulSoup

from paperlib.compendium.release import OWN_SOURCES, this_release
from paperlib.compendium.studies import book_pages, book_runs

pytestmark = pytest.mark.built
ROOT = Path(__file__).parents[2]
UV = shutil.which("uv", path=Path(sys.executable).parent) or "uv"


def call(folder, *command):
    environment = {**os.environ, "PAPERLIB_DATA": str(folder / "no data")}
    finished = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    return finished


def install(folder, requirement):
    """A new environment with the package's own dependencies only, at the locked versions."""
    folder.mkdir()
    call(folder, UV, "venv", "--python", sys.executable, "new env")
    pins = (ROOT / "requirements.lock").read_text().splitlines()
    (folder / "pins.txt").write_text("\n".join(p.rstrip("\\") for p in pins if p[:1].isalpha()))
    call(folder, UV, "pip", "install", "--python", "new env", "-c", "pins.txt", requirement)
    return folder / "new env" / "bin" / "paperlib"


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    """A folder, and the `paperlib` command that a wheel installed in it."""
    root = tmp_path_factory.mktemp("wheel")
    call(root, "git", "init")  # a repository around the package, which must not lend its commit
    author = ["-c", "user.name=A", "-c", "user.email=a@example.org", "-c", "commit.gpgsign=false"]
    call(root, "git", *author, "commit", "--allow-empty", "--message", "Unrelated")
    call(ROOT, UV, "build", "--out-dir", root / "dist")  # through the sdist
    return root / "my work", install(root / "my work", next(root.glob("dist/*.whl")))


@pytest.fixture(scope="module")
def html(from_wheel):
    """The published book, which the installed package has built and packed."""
    folder, paperlib = from_wheel
    call(folder, paperlib, "book", "--published", "--archive", "--out", "to read")
    return folder / "to read" / "html"


def footer(page):
    return BeautifulSoup(page.read_text(), "html.parser").select_one(".extra_footer")


def test_the_wheel_builds_the_published_book_with_no_run(html, broken_links):
    assert footer(html / "index.html").text.strip().startswith(f"paperlib {this_release().edition}")
    assert not (html.parent / "runs").exists() and not list(html.rglob("forecasts.csv"))
    assert not [link for page in book_pages() for link in broken_links(html / f"{page}.html")]
    for plan in book_runs():
        assert "They were not re-run" in (html / f"chapters/{plan.name}.html").read_text()


def test_make_works_in_the_archive_of_an_installed_package(html, tmp_path):
    with zipfile.ZipFile(next(html.parent.glob("*.zip"))) as archive:
        archive.extractall(tmp_path)
    (code,) = tmp_path.glob("*/code")
    for name, path in OWN_SOURCES.files().items():
        assert (code / name).read_bytes() == path.read_bytes()

    # The one edit that a maintainer makes for a deposit.
    address, doi = "https://github.com/example/book", "10.5555/an_example"
    citation = yaml.safe_load((code / "CITATION.cff").read_text())
    citation |= {"repository-code": address, "doi": doi}
    (code / "CITATION.cff").write_text(yaml.safe_dump(citation))
    call(code, "make", "read", f"PYTHON={sys.executable}", "CC=false", "CXX=false")

    links, book = [address, f"https://doi.org/{doi}"], code / "build" / "html"
    shown = footer(book / "index.html")
    assert [link["href"] for link in shown("a")] == links
    assert replace(this_release(), modified=True).edition in shown.text
    assert f"{address}/issues/new" in (book / "index.html").read_text()
    assert (
        f'href="{links[1]}"' in (book / "replication/citing.html").read_text().split("<footer")[0]
    )
    (metadata,) = code.glob(".venv/lib/*/site-packages/paperlib-*.dist-info/METADATA")
    assert re.findall(r"^Project-URL: \w+, (.+)", metadata.read_text(), re.MULTILINE) == links
    assert not [*code.glob(".venv/lib/*/site-packages/scivol*"), *code.glob(".venv/bin/pytest")]


def test_without_data_the_book_shows_the_published_results_and_links_the_fallbacks(
    from_wheel, broken_links
):
    folder, paperlib = from_wheel
    terminal = call(folder, paperlib, "book", "--small", "--out", "my book").stderr
    book, html = folder / "my book", folder / "my book" / "html"
    for name, kind in (("mvnts_garch", "stand-in"), ("fractional_nts", "simulated")):
        record = json.loads((book / f"runs/{name}/run.json").read_text())
        assert (record["data"]["kind"], record["release"]) == (kind, asdict(this_release()))
        label, page = f"{kind.capitalize()} data:", html / f"chapters/{name}.html"
        assert label in terminal
        assert label in (html / f"runs/{name}/fallback_report.html").read_text()
        assert label not in page.read_text() and "fallback_report.html" in page.read_text()
        assert not broken_links(page)
    assert "They were not re-run" in (html / "chapters/copula_comovement_aord.html").read_text()


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout")
def test_an_install_from_git_runs_a_study(tmp_path, own_prices):
    folder = tmp_path / "my work"
    paperlib = install(folder, f"git+{ROOT.as_uri()}")
    call(folder, paperlib, "run", "mvnts_portfolio", "--data", own_prices, "--out", "my run")
    assert (folder / "my run" / "tables" / "table_5_2.csv").exists()
    release = json.loads((folder / "my run" / "run.json").read_text())["release"]
    assert (release["commit"], release["modified"]) == (this_release().commit, False)
