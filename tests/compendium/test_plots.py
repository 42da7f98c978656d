import io
import warnings

import matplotlib as mpl
import pandas as pd

from paperlib.compendium import plots
from paperlib.compendium.plots.canvas import STYLE
from paperlib.compendium.plots.saving import prepare

NAMES = ["_hidden", "Газпром", "ΟΠΑΠ", "トヨタ", "$x$"]


def test_every_name_is_in_the_legend_and_has_glyphs():
    table = pd.DataFrame(0.1, NAMES, NAMES)
    with mpl.rc_context(STYLE), warnings.catch_warnings(action="error"):
        figure, (left, right) = plots.subplots(1, 2)
        plots.lines(left, table.reset_index(drop=True), NAMES[3])
        plots.heatmap(right, table)
        prepare(figure)
        figure.savefig(io.BytesIO(), format="png")  # a missing glyph would warn
    shown = [text.get_text().lstrip("\N{ZERO WIDTH SPACE}") for text in left.get_legend().texts]
    assert shown in (NAMES, [name.replace("トヨタ", "toyota") for name in NAMES])
    assert right.get_xticklabels()[3].get_text() in ("トヨタ", "toyota")


def test_a_plain_legend_keeps_a_name_that_starts_with_an_underscore():
    _, ax = plots.subplots()
    ax.plot([1, 2], label="_hidden")
    ax.plot([2, 1])
    assert [text.get_text()[-7:] for text in ax.legend().get_texts()] == ["_hidden"]
