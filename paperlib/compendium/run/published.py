"""The published edition: the release's runs, cut down to what may be kept in git for good.

A published run has no forecasts and no vector figures, since returns could be read from both, and
no report, which is made again from its notebook. Each figure is stored once, in 256 colours.
"""

import base64
import io
import json
import math
import re
import shutil
import sys
import tempfile
from collections.abc import Collection, Mapping
from pathlib import Path

import nbformat
import yaml
from nbformat import NotebookNode
from PIL import Image

from paperlib.compendium.run.fingerprint import files_under
from paperlib.compendium.run.folder import RECORD, Run, open_run
from paperlib.compendium.studies import ANALYSIS, SOURCES
from paperlib.data.catalogue.download import data_folder
from paperlib.errors import PaperlibError

PUBLISHED = SOURCES / "book" / "published"
SECONDS = ANALYSIS / "seconds.yml"
MOST_BYTES = 8_000_000
NOTEBOOK = "notebook.ipynb"
RUN_TIMES = re.compile(r'<div class="exhibit" id=.timings.*?</table>', re.DOTALL)

_KEPT = re.compile(r"(claims|evidence)\.csv|tables/.+|figures/.+\.png")
_OF_ONE_MACHINE = ("finished", "fingerprint", "file_digests")

Files = dict[str, bytes]


def published_run(name: str) -> Run | None:
    """The published results of the chapter `name`, if it has any."""
    return open_run(PUBLISHED / name) if (PUBLISHED / name).is_dir() else None


def read_notebook(run: Run) -> NotebookNode:
    """A run's executed notebook, with the figures in it even if they are stored apart."""

    def embed(match: re.Match[str]) -> str:
        return match[1] + _as_address((run.folder / match[2]).read_bytes())

    text = (run.folder / NOTEBOOK).read_text(encoding="utf-8")
    return nbformat.reads(re.sub(r'(<img src=\\")(figures/\w+\.png)', embed, text), as_version=4)


def renew(runs: Mapping[str, Run], chapters: Collection[str]) -> None:
    """Publish `runs`, and drop what is published of any run that is not among `chapters`.

    A run that changed in nothing but its times and its commit is left as it is, byte for byte.
    """
    stored = {folder.name: _read(folder) for folder in PUBLISHED.glob("*/")}
    edition = {name: files for name, files in stored.items() if name in chapters}
    changed = {}
    for name, run in runs.items():
        files = _cut_down(run)
        _refuse_paths(name, files, run)
        if name not in stored or _untimed(files) != _untimed(stored[name]):
            changed[name] = edition[name] = files
    size = sum(len(content) for files in edition.values() for content in files.values())
    if size > MOST_BYTES:
        raise PaperlibError(
            f"The published results would take {size / 1e6:.1f} MB, and the limit is "
            f"{MOST_BYTES / 1e6:g}. Drop or shorten an exhibit. Nothing was changed."
        )

    for name in stored.keys() - edition.keys():
        shutil.rmtree(PUBLISHED / name)
    for name, files in changed.items():
        _write(PUBLISHED / name, files)
    seconds = {name: time for name, time in recorded_seconds().items() if name in chapters}
    for name, run in runs.items():
        if name in changed or name not in seconds:
            timings = run.record["timings"]
            seconds[name] = math.ceil(timings["total_seconds"] * timings["jobs"])
        print(f"{name}: {'published' if name in changed else 'unchanged'}")
    SECONDS.write_text(yaml.safe_dump(seconds), encoding="utf-8")
    print(f"The published results take {size / 1e6:.1f} MB.")


def recorded_seconds() -> dict[str, int]:
    """Each run's time on one core when it was last published. It orders the book's runs."""
    return yaml.safe_load(SECONDS.read_text(encoding="utf-8")) if SECONDS.exists() else {}


def _cut_down(run: Run) -> Files:
    files = {n: (run.folder / n).read_bytes() for n in run.record["files"] if _KEPT.fullmatch(n)}
    notebook = json.loads((run.folder / NOTEBOOK).read_text(encoding="utf-8"))
    for number, cell in enumerate(notebook["cells"]):
        cell["id"] = str(number)  # in place of a random one
    text = json.dumps(notebook, indent=0, sort_keys=True, ensure_ascii=False)
    for name in [name for name in files if name.endswith(".png")]:
        text = text.replace(_as_address(files[name]), name)
        files[name] = _in_256_colours(files[name])
    files[NOTEBOOK] = f"{text}\n".encode()
    record = {key: value for key, value in run.record.items() if key not in _OF_ONE_MACHINE}
    record["files"] = sorted(files)
    return files | {RECORD: f"{json.dumps(record, indent=1, ensure_ascii=False)}\n".encode()}


def _as_address(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def _in_256_colours(png: bytes) -> bytes:
    image, smaller = Image.open(io.BytesIO(png)).convert("RGB"), io.BytesIO()
    # The default method gives up the colours of thin lines first.
    image = image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    image.save(smaller, "png", optimize=True)
    return smaller.getvalue()


def _untimed(files: Files) -> Mapping[str, object]:
    try:
        record, notebook = json.loads(files[RECORD]), json.loads(files[NOTEBOOK])
    except (KeyError, ValueError):  # damaged, so it equals no run
        return {}
    for cell in notebook["cells"]:
        for shown in (output.get("data", {}) for output in cell.get("outputs", [])):
            shown["text/html"] = RUN_TIMES.sub("", "".join(shown.get("text/html", "")))
    return {**files, RECORD: record | {"timings": None, "release": None}, NOTEBOOK: notebook}


def _refuse_paths(name: str, files: Files, run: Run) -> None:
    folders = (SOURCES, run.folder, data_folder(), sys.prefix, tempfile.gettempdir(), "~")
    paths = (Path(folder).expanduser().absolute() for folder in folders)
    local = "|".join(re.escape(str(path)) for path in paths if path != path.parent)
    for file, content in files.items():
        text = "" if file.endswith(".png") else content.decode().replace("\\n", " ")
        if found := re.search(rf"(?<![\w.<-])({local})(?![\w-])", text):
            raise PaperlibError(
                f"{name}/{file} names {found[0]}, a folder of this machine, so it cannot be "
                "published. Take the path out of the study's output. Nothing was changed."
            )


def _read(folder: Path) -> Files:
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files_under(folder)}


def _write(folder: Path, files: Files) -> None:
    """A write that fails leaves the earlier results whole."""
    folder.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".") as scratch:
        for name, content in files.items():
            Path(scratch, "new", name).parent.mkdir(parents=True, exist_ok=True)
            Path(scratch, "new", name).write_bytes(content)
        if folder.exists():
            folder.rename(Path(scratch, "earlier"))
        Path(scratch, "new").rename(folder)
