"""The version, commit and addresses that a run and the book give."""

import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest
import yaml
from bs4 import BeautifulSoup
from pybtex.database import parse_file

import paperlib
from paperlib import InputError
from paperlib._support.sources import STAMP, Sources
from paperlib.compendium import open_run, release
from paperlib.compendium.book import exports
from paperlib.compendium.book.imprint import imprint
from paperlib.compendium.release import Release, recorded_release, this_release

ROOT = Path(__file__).parents[2]
UNKNOWN = (None, None)
ADDRESS, DOI = "https://github.com/example/a_book", "10.5555/an_example"


def git(folder, *words):
    if not shutil.which("git"):
        pytest.skip("needs git")
    author = ["-c", "user.name=A", "-c", "user.email=a@example.org", "-c", "commit.gpgsign=false"]
    return subprocess.check_output(["git", *author, *words], cwd=folder, text=True).strip()


def commit_all(folder):
    git(folder, "init", "--quiet")
    git(folder, "add", "--all")
    git(folder, "commit", "--quiet", "--message", folder.name)
    return git(folder, "rev-parse", "HEAD")


def tree(root):
    for name in ("paperlib/cli.py", "tests/test_cli.py", "Makefile"):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(name)
    return Sources(root / "paperlib", root)


@pytest.mark.parametrize("changed", ["paperlib/cli.py", "paperlib/new.py", "Makefile"])
def test_a_checkout_gives_its_commit_and_says_when_its_sources_changed(tmp_path, changed):
    sources, commit = tree(tmp_path), commit_all(tmp_path)
    (tmp_path / "my prices.csv").write_text("not a source")
    assert sources.commit() == (commit, False)
    (tmp_path / changed).write_text("edited")
    assert sources.commit() == (commit, True)


def test_the_commit_of_another_repository_is_never_taken(tmp_path, monkeypatch):
    inner = tree(tmp_path / "vendored")
    commit_all(tmp_path)
    assert inner.commit() == UNKNOWN
    (inner.root / ".git").mkdir()
    assert inner.commit() == UNKNOWN
    git(inner.root, "init", "--quiet")
    monkeypatch.setenv("GIT_DIR", str(tmp_path / ".git"))
    assert inner.commit() == UNKNOWN


def test_without_git_the_commit_is_unknown(tmp_path, monkeypatch):
    sources, _ = tree(tmp_path), commit_all(tmp_path)
    monkeypatch.setenv("PATH", "")
    assert sources.commit() == UNKNOWN


@pytest.mark.parametrize("damage", ["", "[]", '{"commit": 5}', '{"commit": "abc"}'])
def test_a_damaged_stamp_gives_no_commit(tmp_path, damage):
    (tmp_path / STAMP).write_text(damage)
    assert tree(tmp_path).commit() == UNKNOWN


def test_an_archive_keeps_its_commit_in_any_repository_and_notices_edits(tmp_path, monkeypatch):
    sources, commit = tree(tmp_path / "checkout"), commit_all(tmp_path / "checkout")
    monkeypatch.setattr(exports, "OWN_SOURCES", sources)
    with zipfile.ZipFile(exports.pack_archive(tmp_path / "build")) as archive:
        archive.extractall(tmp_path / "unpacked")
    (code,) = tmp_path.glob("unpacked/*/code")
    copy = Sources(code / "paperlib", code)
    (code / "paperlib" / "__pycache__").mkdir()
    (code / "paperlib" / "__pycache__" / "cli.pyc").write_text("left by a run")
    assert commit_all(code) != commit
    assert copy.commit() == (commit, False)
    (code / "tests" / "test_cli.py").write_text("edited")
    assert copy.commit() == (commit, True)
    (code / STAMP).write_text(copy.stamp())  # as when a wheel is built from it
    assert copy.commit() == (commit, True)


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout")
def test_a_release_holds_every_file_of_the_repository():
    tracked = [name for name in git(ROOT, "ls-files", "-z").split("\0") if name]
    assert {name for name in tracked if (ROOT / name).exists()} <= {*release.OWN_SOURCES.files()}


def test_the_addresses_come_from_the_citation_file(tmp_path, monkeypatch):
    monkeypatch.setattr(release, "CITATION", tmp_path / "CITATION.cff")
    release.CITATION.write_text("title: A\nreferences:\n  - doi: 10.5555/a_paper")
    assert this_release().links == []
    release.CITATION.write_text(f"repository-code: {ADDRESS}\ndoi: {DOI}")
    assert this_release().links == [ADDRESS, f"https://doi.org/{DOI}"]
    assert this_release().version == paperlib.__version__


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"doi: https://doi.org/{DOI}", "the DOI alone"),
        ("repository-code: git@example.org:a/b.git", "https:// in front"),
        ("doi: [", "cannot be read"),
        ("", "holds no citation"),
    ],
)
def test_a_faulty_citation_file_is_named(tmp_path, monkeypatch, text, message):
    monkeypatch.setattr(release, "CITATION", tmp_path / "CITATION.cff")
    release.CITATION.write_text(text)
    with pytest.raises(InputError, match=message):
        this_release()


def test_a_run_of_the_first_release_has_a_version_and_no_commit():
    record = open_run(Path(__file__).parent / "stored" / "format_1").record
    assert recorded_release(record).edition == "0.1.0, commit unknown"


@pytest.mark.parametrize(
    ("address", "doi", "buttons"),
    [
        (None, None, None),
        (f"{ADDRESS}.git", DOI, ADDRESS),
        ("https://example.org/a/book", None, None),
    ],
)
def test_the_books_footer_buttons_and_citation(tmp_path, address, doi, buttons):
    for name in ("_config.yml", "book/references.bib"):
        shutil.copy(ROOT / name, tmp_path)
    edition = Release("9.1", "0123456789abcdef", True, address, doi)
    imprint(tmp_path, edition)
    config = yaml.safe_load((tmp_path / "_config.yml").read_text())["sphinx"]["config"]
    footer = BeautifulSoup(config["html_theme_options"]["extra_footer"], "html.parser")
    assert footer.text.startswith("paperlib 9.1, commit 0123456789ab (modified)")
    assert [link["href"] for link in footer("a")] == edition.links
    assert config["html_theme_options"].get("repository_url") == buttons
    cited = parse_file(tmp_path / "references.bib").entries["paperlib"].fields
    assert cited["note"] == "Version 9.1, commit 0123456789ab (modified)"
    assert (cited.get("url"), cited.get("doi")) == (address, doi)
