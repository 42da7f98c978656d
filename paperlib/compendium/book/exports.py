"""The built book as one PDF, and as an archive for a repository deposit."""

import csv
import io
import os
import posixpath
import shutil
import subprocess
import zipfile
from pathlib import Path

from bs4 import BeautifulSoup

from paperlib import __version__
from paperlib._support.sources import STAMP
from paperlib.compendium.release import OWN_SOURCES
from paperlib.compendium.run.fingerprint import files_under
from paperlib.compendium.run.ownership import locked, replace
from paperlib.compendium.run.report import standalone_page
from paperlib.compendium.studies import book_pages
from paperlib.errors import PaperlibError

PDF, ARCHIVE = "paperlib.pdf", f"paperlib-{__version__}.zip"
_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
OFFLINE_FLAGS = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
)
_PRINT_STYLE = """<style>
@page { size: A4; margin: 18mm; @bottom-center { content: counter(page); font: 9px sans-serif; } }
html { font-size: 13px; }
article { break-before: page; }
td p, th p { margin: 0; }
.paperlib p.summary, .paperlib .entry { margin: 0.8em 0; }
</style>"""


def find_chromium() -> str:
    """The browser that `PAPERLIB_CHROMIUM` names, or else the first on the PATH."""
    chosen = os.environ.get("PAPERLIB_CHROMIUM")
    for name in [chosen] if chosen else _BROWSERS:
        if path := shutil.which(name):
            return path
    raise PaperlibError("Found no Chromium. Install it, or set PAPERLIB_CHROMIUM to its path.")


def print_pdf(out: Path) -> Path:
    """Print the book in `out/html` to `out/paperlib.pdf`. What the pages fold away is left out."""
    browser, target = find_chromium(), out / PDF
    articles = [_article(out / "html", page) for page in book_pages()]
    page = standalone_page("paperlib", _PRINT_STYLE + "\n".join(articles))
    with locked(out) as scratch:
        (scratch / "book.html").write_text(page, encoding="utf-8")
        command = [browser, "--headless", "--disable-gpu", *OFFLINE_FLAGS]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            command.append("--no-sandbox")  # Chromium does not start as root otherwise
        command += [
            f"--user-data-dir={scratch / 'profile'}",
            "--no-pdf-header-footer",
            "--generate-pdf-document-outline",
            "--virtual-time-budget=60000",  # lets MathJax finish
            f"--print-to-pdf={scratch / 'book.pdf'}",
            (scratch / "book.html").as_uri(),
        ]
        finished = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if finished.returncode or not (scratch / "book.pdf").exists():
            raise PaperlibError(f"Chromium could not print the book: {finished.stderr[-500:]}")
        replace(target, scratch / "book.pdf")
    return target


def _article(html: Path, page: str) -> str:
    """A page's content, with its anchors and links made to work inside one document."""
    soup = BeautifulSoup((html / f"{page}.html").read_text(encoding="utf-8"), "html.parser")
    article = soup.select("article.bd-article")[0]
    for element in article.select(".headerlink, .cell_input, details.hide, script"):
        element.decompose()
    for fold in article.select("details"):
        if fold.select("summary .verdict"):
            fold.replace_with(fold.select("summary")[0].extract())
        else:
            fold["open"] = ""
    for element in article.select("[id]"):
        element["id"] = f"{page}:{element['id']}"
    article["id"] = f"{page}:"
    folder = posixpath.dirname(page)
    for image in article.select("img[src]:not([src^='data:'])"):
        image["src"] = (html / folder / str(image["src"])).resolve().as_uri()
    for link in article.select("a[href]:not([href*='://'])"):
        path, _, anchor = str(link["href"]).partition("#")
        other = (
            posixpath.normpath(posixpath.join(folder, path)).removesuffix(".html") if path else page
        )
        if other.startswith(("runs/", "_")):
            link.unwrap()
        else:
            link["href"] = f"#{other}:{anchor}"
    return str(article)


def pack_archive(out: Path) -> Path:
    """Zip the code and the built book, whose `runs` folder holds the results, without prices."""
    name, target = Path(ARCHIVE).stem, out / ARCHIVE
    with locked(out) as scratch:
        partial = scratch / ARCHIVE
        with zipfile.ZipFile(
            partial, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False
        ) as archive:
            (scratch / STAMP).write_text(OWN_SOURCES.stamp(), encoding="utf-8")
            code = OWN_SOURCES.files() | {STAMP: scratch / STAMP}
            files = {f"code/{inside}": path for inside, path in code.items()}
            files |= {path.relative_to(out).as_posix(): path for path in files_under(out / "html")}
            for inside, path in files.items():
                if path.name == "forecasts.csv":
                    archive.writestr(f"{name}/{inside}", without_returns(path))
                else:
                    archive.write(path, f"{name}/{inside}")
        replace(target, partial)
    return target


def without_returns(forecasts: Path) -> str:
    """A forecasts file with `exceeded` in place of `return`, from which prices could be rebuilt."""
    buffer = io.StringIO()
    columns = ["time", "model", "level", "exceeded", "var", "avar"]
    writer = csv.DictWriter(buffer, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    with forecasts.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            exceeded = int(float(row["return"]) < -float(row["var"])) if row["var"] else ""
            writer.writerow(row | {"exceeded": exceeded})
    return buffer.getvalue()
