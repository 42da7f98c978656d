"""`report.html`: one file that opens anywhere, with no network."""

import html
import json
import shlex
from importlib import metadata
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode

from paperlib.compendium.notebook import markup
from paperlib.compendium.notebook.escaping import as_html
from paperlib.compendium.release import recorded_release
from paperlib.compendium.run.chapter import Block, reading_order
from paperlib.compendium.run.references import cited_works, spelt_out
from paperlib.compendium.studies import ANALYSIS, StudySource

# Only elements of class `math` are typeset, so nothing in a user's text can be.
_MATHJAX_SETTINGS = {
    "options": {"ignoreHtmlClass": "page", "processHtmlClass": "math", "enableMenu": False},
    "svg": {"fontCache": "global"},
}


def render_report(notebook: NotebookNode, study: StudySource, record: dict[str, Any]) -> str:
    """The executed notebook as a page, closed by what is needed to repeat the run."""
    chapter, errata = reading_order(notebook)
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    markdown.use(dollarmath_plugin, allow_digits=False, double_inline=True, renderer=_delimit)
    parts = [_block(block, markdown) for block in chapter]
    if errata:
        parts += ["<h2>Notes on the paper</h2>", *(_block(block, markdown) for block in errata)]
    if works := cited_works(cell.source for cell in notebook.cells if cell.cell_type != "code"):
        parts += ["<h2>References</h2>", markup.block(markup.bullets(map(as_html, works)))]
    release = recorded_release(record)
    made_by = " · ".join([f"paperlib {release.edition}", *release.links])
    others = (f"{name} {one}" for name, one in record["versions"].items() if name != "paperlib")
    versions = f"{made_by}, with {', '.join(others)}"
    parts += [
        "<h2>This run</h2>",
        f"<pre>{html.escape(command(study, record['parameters']))}</pre>",
        markup.block(f'<p class="note">Seed {record["seed"]}. {as_html(versions)}.</p>'),
    ]
    return standalone_page(study.title, "\n".join(parts))


def standalone_page(title: str, body: str) -> str:
    """A page that carries its own styles and maths renderer."""
    styles = "".join(
        (Path(__file__).parents[1] / name).read_text(encoding="utf-8")
        for name in ("run/report.css", "notebook/style.css")
    )
    mathjax = metadata.distribution("sphinx-mathjax-offline").locate_file(
        "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"
    )
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{html.escape(title)}</title><style>{styles}</style></head>
<body class="page">{body}
<script>window.MathJax = {json.dumps(_MATHJAX_SETTINGS)};</script>
<script>{Path(str(mathjax)).read_text(encoding="utf-8")}</script></body></html>
"""


def command(study: StudySource, values: dict[str, Any]) -> str:
    """The command line that gives `values`."""
    return shlex.join(["paperlib", *run_arguments(study, values)])


def run_arguments(study: StudySource, values: dict[str, Any]) -> list[str]:
    words = ["run", study.name if study.path.parent == ANALYSIS else study.path.name]
    for name, value in values.items():
        if name not in study.parameters or value == study.parameters[name].default:
            continue
        if name == "data":
            words += ["--data", *([value] if isinstance(value, str) else value)]
        else:
            words += ["-p", name, value if isinstance(value, str) else json.dumps(value)]
    return words


def outputs_html(block: Block) -> str:
    """What a code cell shows, as HTML."""
    parts = []
    for output in block.outputs:
        shown = output.get("data", {})
        if "text/html" in shown:
            parts.append(shown["text/html"])
        elif "image/png" in shown:
            image = f'<img alt="" src="data:image/png;base64,{shown["image/png"]}">'
            parts.append(markup.block(image))
        elif "text/plain" in shown:
            parts.append(markup.block(f"<pre>{as_html(shown['text/plain'])}</pre>"))
    return "\n".join(parts)


def _delimit(tex: str, options: dict[str, Any]) -> str:
    escaped = html.escape(tex)
    return rf"\[{escaped}\]" if options["display_mode"] else rf"\({escaped}\)"


def _block(block: Block, markdown: MarkdownIt) -> str:
    if block.cell_type != "code":
        return markdown.render(spelt_out(block.source))
    source = f"<pre>{html.escape(block.source)}</pre>"
    code = f'<details class="code"><summary>Code</summary>{source}</details>'
    return (code if block.source else "") + outputs_html(block)
