"""The generated parts of the pages for the citer, and of the manual."""

import json
from typing import Any

from paperlib.compendium.book.notebooks import html_block
from paperlib.compendium.book.results import Results
from paperlib.compendium.book.standing import in_brief
from paperlib.compendium.notebook import markup
from paperlib.compendium.notebook.escaping import as_html, as_markdown
from paperlib.compendium.release import recorded_release
from paperlib.compendium.studies import SOURCES, all_studies
from paperlib.data.catalogue.pins import PINS
from paperlib.data.catalogue.sets import CATALOGUE

BENCHMARKS = SOURCES / "book" / "replication" / "benchmarks.json"


def data_sets(results: Results) -> str:
    """Each data set's source, terms, fallback and pinned files."""
    sections = []
    for name, entry in CATALOGUE.items():
        holders = {name, *(other.name for other in CATALOGUE.values() if name in other.members)}
        users = [c.link(c.plan.title, up="../") for c in results.pages if c.plan.data in holders]
        facts = {
            "Source": as_html(entry.credit),
            "Terms": as_html(entry.terms),
            "Used in": "; ".join(users),
            "Fallback": as_html(entry.fallback or ""),
        }
        lines = [
            f"<strong>{key}:</strong> {text.rstrip('.')}." for key, text in facts.items() if text
        ]
        parts = [markup.paragraph(f"{entry.description}."), markup.bullets(lines)]
        if entry.files:
            listing = "\n".join(f"{file.url}\n  {file.digest}" for file in entry.files)
            parts.append(markup.folded("Files and digests", f"<pre>{as_html(listing)}</pre>"))
        if pin := PINS.get(name):
            listing = f"The prices in use, as in {pin.package} {pin.version}\n  {pin.digest}"
            parts.append(markup.folded("Digest", f"<pre>{as_html(listing)}</pre>"))
        sections.append(f"### `{name}`\n\n{html_block(*parts)}")
    return "\n\n".join(sections)


def runs(results: Results) -> str:
    """The data, seed, run time and standing of each chapter, and the software versions."""
    records = [chapter.run.record for chapter in results.pages]
    rows = [
        [
            chapter.download("run.json", chapter.name),
            f"{record['data']['name']} ({record['data']['kind']})",
            str(record["seed"]),
            str(record["timings"]["jobs"]),
            f"{record['timings']['total_seconds']:.0f}",
            in_brief(chapter),
        ]
        for chapter, record in zip(results.pages, records, strict=True)
    ]
    software = dict.fromkeys(
        f"{name} {version}"
        for record in records
        for name, version in record["versions"].items()
        if name != "paperlib"
    )
    editions = dict.fromkeys(f"paperlib {recorded_release(record).edition}" for record in records)
    platforms = dict.fromkeys(record["platform"] for record in records)
    header = ["Run", "Data", "Seed", "Workers", "Seconds", "In this build"]
    return html_block(
        markup.grid(header, rows, left=[1, 5]),
        markup.paragraph(f"Computed by {'; '.join(editions)}."),
        markup.paragraph(f"On {', '.join(platforms)}, with {', '.join(software)}."),
    )


def exhibit_map(results: Results) -> str:
    """From each exhibit to the notebook that makes it and the files that hold it."""
    sections = []
    for chapter in results.pages:
        rows = []
        for exhibit in chapter.run.record["exhibits"]:
            files = [f for f in chapter.run.record["files"] if f"/{exhibit['stem']}." in f]
            links = ", ".join(chapter.download(file, file) for file in files)
            rows.append([chapter.link(exhibit["label"], exhibit["stem"], up="../"), links])
        notebook = f"analysis/{chapter.plan.study.name}.py"
        summary = as_html(f"{chapter.plan.title}: {notebook} writes runs/{chapter.name}")
        sections.append(markup.folded(summary, markup.grid(["Exhibit", "Files"], rows, left=[1])))
    return html_block(*sections)


def benchmarks(_: Results) -> str:
    """The recorded output of `make bench`: tasks that have a peer, then those that have none."""
    record = json.loads(BENCHMARKS.read_text(encoding="utf-8"))
    tasks: dict[str, list[dict[str, Any]]] = {}
    for row in record["measurements"]:
        ratio = row["peer_seconds"] / row["seconds"]
        tasks.setdefault(row["task"], []).append({"kind": "peer", "ratio": ratio} | row)
    tables: dict[str, list[list[str]]] = {"Fastest peer": [], "Yardstick": []}
    for rows in tasks.values():
        rows.sort(key=lambda row: (row["kind"] != "peer", row["peer_seconds"]))
        tables["Fastest peer" if rows[0]["kind"] == "peer" else "Yardstick"].append(_task(rows))
    grids = [
        markup.grid(["Task", "paperlib", title, "Its time", "Ratio", "Limit"], cells, left=[2, 5])
        for title, cells in tables.items()
        if cells
    ]
    return html_block(*grids, markup.paragraph(record["machine"], "note"))


def _task(rows: list[dict[str, Any]]) -> list[str]:
    """A task's cells. Its first row leads, and slower peers go into a note."""

    def noted(text: str, *notes: str) -> str:
        small = (f'<span class="note">{as_html(note)}</span>' for note in notes if note)
        return "<br>".join([as_html(text), *small])

    def target(row: dict[str, Any]) -> str:
        missed = row["target"] and row["ratio"] < row["target"]
        return f"target {row['target']:.3g}{', missed' if missed else ''}" if row["target"] else ""

    first, peers = rows[0], [row for row in rows[1:] if row["kind"] == "peer"]
    slower = [f"{r['peer']}: ratio {_rounded(r['ratio'])}, {target(r)}".strip(", ") for r in peers]
    limits = [noted(f"{1 / r['ratio']:.3g} ×", r["peer"]) for r in rows if r["kind"] == "limit"]
    return [
        noted(first["task"], first["note"]),
        _duration(first["seconds"]),
        noted(first["peer"], *slower),
        _duration(first["peer_seconds"]),
        noted(_rounded(first["ratio"]), target(first)),
        "<br>".join(limits),
    ]


def _rounded(ratio: float) -> str:
    return f"{float(format(ratio, '.3g')):,g}"


def parameters(_: Results) -> str:
    """Every study's parameters, as `paperlib list STUDY` gives them."""
    sections = []
    for study in all_studies():
        rows = [
            f"| `{parameter.name}` | `{parameter.default!r}` | {as_markdown(parameter.meaning)} |"
            for parameter in study.parameters.values()
            if parameter.name not in ("read_options", "seed")
        ]
        header = ["| Parameter | Default | Meaning |", "|---|---|---|"]
        sections.append("\n".join([f"## `{study.name}`", "", *header, *rows]))
    return "\n\n".join(sections)


def _duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"
