"""What a finished figure needs before it is saved."""

from functools import cache

import numpy as np
from anyascii import anyascii
from matplotlib import font_manager, ticker
from matplotlib.figure import Figure
from matplotlib.text import Text

_FONT = "DejaVu Sans"


def prepare(figure: Figure) -> None:
    """Make a finished figure fit for saving under this style."""
    for ax in figure.axes:
        for axis in (ax.xaxis, ax.yaxis):
            # Matplotlib labels log axes in TeX, which this style would print literally.
            if isinstance(axis.get_major_formatter(), ticker.LogFormatter):
                axis.set_major_formatter(lambda value, _: f"{value:g}".replace("-", "−"))
            if isinstance(axis.get_minor_formatter(), ticker.LogFormatter):
                low, high = sorted(axis.get_view_interval())
                narrow = low > 0 and high / low < 20
                axis.set_minor_formatter(_two_and_five if narrow else ticker.NullFormatter())
        for line in ax.lines:
            if np.size(line.get_xdata()) > 5000:
                line.set_rasterized(True)  # keeps the PDF small
    _find_glyphs(figure)


def _two_and_five(value: float, _: object) -> str:
    return f"{value:g}" if f"{value:e}".startswith(("2.0", "5.0")) else ""


def _find_glyphs(figure: Figure) -> None:
    """Draw foreign names in an installed font that has them, or else in Latin letters."""
    axes = [axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)]
    for axis in axes:
        if not isinstance(axis.get_major_locator(), ticker.FixedLocator):
            continue
        labels = axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
        if any(map(_missing, labels)):
            axis.set_major_formatter(ticker.FixedFormatter([_drawable(text) for text in labels]))
            axis.get_ticklabels()  # hands the new labels to the ticks
    for text in figure.findobj(Text):
        if missing := _missing(text.get_text()):
            text.set_text(_drawable(text.get_text()))
            text.set_fontfamily([_FONT, *sorted(filter(None, set(map(_font_with, missing))))])


def _missing(text: str) -> set[str]:
    return set() if text.isascii() else {c for c in text if c != "\n" and not _has(_FONT, c)}


def _drawable(text: str) -> str:
    lost = {character for character in _missing(text) if not _font_with(character)}
    return "".join(anyascii(c) or "?" if c in lost else c for c in text)


@cache
def _font_with(character: str) -> str | None:
    # "Last Resort" has a box for every character.
    names = {font.name for font in font_manager.fontManager.ttflist}
    families = sorted(name for name in names if not name.startswith("Last Resort"))
    return next((family for family in families if _has(family, character)), None)


@cache
def _has(family: str, character: str) -> bool:
    path = font_manager.findfont(font_manager.FontProperties(family=[family]))
    return bool(font_manager.get_font(path).get_char_index(ord(character)))
