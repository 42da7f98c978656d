"""The one style of all figures, and their frames: panels, axes and legends."""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates, rcsetup, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

# After Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#000000")
DATA = "#8c939b"
_WIDTH = 8.0  # inches
_UNLABELLED = re.compile(r"_(child\d+|container\d+|nolegend_)")

STYLE: dict[Any, Any] = {
    "axes.prop_cycle": rcsetup.cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,  # `subplots` asks for it, and saving turns it off
    "figure.labelsize": "medium",
    "font.size": 9.5,
    "grid.color": "#e6e8eb",
    "grid.linewidth": 0.6,
    "legend.fontsize": 8.5,
    "legend.edgecolor": "none",
    "lines.linewidth": 1.3,
    "date.converter": "concise",
    "pdf.fonttype": 42,
    "text.parse_math": False,  # an asset may be called $x$
}


class _Axes(Axes):
    def legend(self, *arguments: Any, **options: Any) -> Any:
        _reveal_labels(self)
        return super().legend(*arguments, **options)


def subplots(
    rows: int = 1, columns: int = 1, height: float | None = None, **options: Any
) -> tuple[Figure, Any]:
    """A figure as wide as the page, and its axes. `height` is in inches."""
    figure = Figure(figsize=(_WIDTH, height or 1.3 + 2.1 * rows), layout="constrained")
    options.setdefault("subplot_kw", {"axes_class": _Axes})
    return figure, figure.subplots(rows, columns, **options)


def panels(
    count: int, columns: int = 3, height: float | None = None, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A figure with `count` small axes, filled row by row."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure, grid = subplots(rows, columns, height or 0.8 + 2.0 * rows, squeeze=False, **options)
    for unused in grid.flat[count:]:
        unused.remove()
    return figure, list(grid.flat[:count])


def named_panels(
    names: Iterable[str], xlabel: str = "", ylabel: str = "", **options: Any
) -> tuple[Figure, dict[str, Axes]]:
    """A figure with one titled panel for each name. `options` are those of `panels`."""
    names = list(names)
    figure, axes = panels(len(names), **options)
    for ax, name in zip(axes, names, strict=True):
        ax.set_title(name)
    if xlabel:
        figure.supxlabel(xlabel)
    if ylabel:
        figure.supylabel(ylabel)
    return figure, dict(zip(names, axes, strict=True))


def legend_above(ax: Axes, columns: int = 4, **options: Any) -> None:
    """Put the legend over the axes, where it hides no data."""
    _reveal_labels(ax)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0.1, **options)


def shared_legend(figure: Figure, columns: int = 5) -> None:
    """One legend over all panels, with the entries of the first."""
    _reveal_labels(figure.axes[0])
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper right", ncols=columns)


def _reveal_labels(ax: Axes) -> None:
    """Matplotlib leaves out of a legend any label that starts with an underscore."""
    artists: list[Any] = [*ax.lines, *ax.collections, *ax.patches, *ax.containers]
    for artist in artists:
        label = str(artist.get_label())
        if label.startswith("_") and not _UNLABELLED.fullmatch(label):
            artist.set_label(f"\N{ZERO WIDTH SPACE}{label}")


def percent(axis: Axis) -> None:
    """Label an axis of decimal values in percent."""
    axis.set_major_formatter(lambda value, _: f"{100 * value:.6g}%".replace("-", "−"))


def time_axis(ax: Axes, index: Any) -> np.ndarray:
    """The x values to plot `index` against. Intraday, they skip the hours without trading."""
    if not isinstance(index, pd.Index):
        index = pd.Index(index)
    if not isinstance(index, pd.DatetimeIndex):
        return index.to_numpy()
    index = index.tz_localize(None)
    if index.normalize().is_unique:
        locator = dates.AutoDateLocator(minticks=3, maxticks=8)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))
        return index.to_numpy()
    long_sample = index[-1] - index[0] > pd.Timedelta(days=20)
    pattern = "%d %b\n%Y" if long_sample else "%d %b\n%H:%M"

    def label(position: float, _: object) -> str:
        return index[int(position)].strftime(pattern) if 0 <= position < len(index) else ""

    ax.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    ax.xaxis.set_major_formatter(label)
    return np.arange(len(index))
