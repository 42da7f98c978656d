"""One style for all figures, and the plots that several studies draw."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates, rcsetup, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from paperlib.distributions.base import Law

__all__ = [
    "COLOURS",
    "DATA",
    "density",
    "heatmap",
    "legend_above",
    "panels",
    "percent",
    "qq",
    "subplots",
    "time_axis",
    "value_at_risk",
]

# After Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#000000")
DATA = "#8c939b"
_WIDTH = 8.0  # inches

STYLE: dict[Any, Any] = {
    "axes.prop_cycle": rcsetup.cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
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


def subplots(
    rows: int = 1, columns: int = 1, height: float | None = None, **options: Any
) -> tuple[Figure, Any]:
    """A figure as wide as the page, and its axes. `height` is in inches."""
    figure = Figure(figsize=(_WIDTH, height or 1.3 + 2.1 * rows), layout="constrained")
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


def legend_above(ax: Axes, columns: int = 4, **options: Any) -> None:
    """Put the legend over the axes, where it hides no data."""
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0.1, **options)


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


def density(ax: Axes, sample: ArrayLike, laws: Mapping[str, Law]) -> None:
    """A kernel density of the sample's central 99.6%, with the density of each law."""
    from scipy.stats import gaussian_kde

    values = np.asarray(sample, dtype=float)
    x = np.linspace(np.quantile(values, 0.002), np.quantile(values, 0.998), 400)
    # Silverman's robust rule: heavy tails inflate the deviation and would flatten the peak.
    spread = np.subtract(*np.quantile(values, [0.75, 0.25])) / (1.349 * values.std()) or 1.0
    estimate = gaussian_kde(values, 0.9 * min(1.0, spread) * len(values) ** -0.2)(x)
    ax.fill_between(x, estimate, color=DATA, alpha=0.4, linewidth=0, label="Kernel density")
    for name, law in laws.items():
        ax.plot(x, law.pdf(x), label=name)
    ax.set_ylabel("Density")
    ax.legend()


def qq(ax: Axes, sample: ArrayLike, law: Law) -> None:
    """The sample's order statistics against the law's quantiles."""
    ordered = np.sort(np.asarray(sample, dtype=float))
    count = len(ordered)
    # Every point of the tails, but only enough of the centre to draw a line.
    depth = np.geomspace(1, (count + 1) // 2, 250).astype(int) - 1
    ranks = np.union1d(depth, count - 1 - depth)
    quantiles = law.ppf((ranks + 0.5) / count)
    ax.plot(quantiles, ordered[ranks], ".", markersize=4, label="Observations")
    ax.axline((0, 0), slope=1, color=DATA, linewidth=1, label="Perfect fit")
    ax.set(xlabel="Quantile of the law", ylabel="Quantile of the sample")
    ax.legend()


def value_at_risk(
    ax: Axes, forecasts: pd.DataFrame, level: float, models: Sequence[str] | None = None
) -> None:
    """Returns, each model's VaR drawn as a negative return, and its exceedances."""
    at_level = forecasts[np.isclose(forecasts["level"], level)]
    returns = at_level.drop_duplicates("time").set_index("time")["return"].sort_index()
    x = time_axis(ax, returns.index)
    ax.plot(x, returns.to_numpy(), color=DATA, linewidth=0.5, label="Return")
    for position, model in enumerate(models or at_level["model"].unique()):
        limit = -at_level[at_level["model"] == model].set_index("time")["var"]
        limit = limit.reindex(returns.index).to_numpy()
        exceeded = returns.to_numpy() < limit
        colour = COLOURS[position % len(COLOURS)]
        ax.plot(x, limit, color=colour, linewidth=1, label=f"{model}: {exceeded.sum()} exceedances")
        ax.plot(
            x[exceeded],
            returns.to_numpy()[exceeded],
            "o",
            color=colour,
            markerfacecolor="none",
            markersize=3.5 + 2.2 * position,
            markeredgewidth=0.9,
        )
    percent(ax.yaxis)
    ax.set_ylabel(f"Return and −VaR at {100 * level:g}%")
    legend_above(ax, columns=3)


def heatmap(ax: Axes, frame: pd.DataFrame, limit: float = 1.0) -> None:
    """A matrix in colours from `-limit` to `limit`, with its values if it is small."""
    values = frame.to_numpy(dtype=float)
    image = ax.imshow(values, cmap="RdBu_r", vmin=-limit, vmax=limit)
    size = 8 if len(frame) <= 12 else 6
    ax.set_xticks(range(frame.shape[1]), map(str, frame.columns), rotation=90, fontsize=size)
    ax.set_yticks(range(frame.shape[0]), map(str, frame.index), fontsize=size)
    ax.grid(False)
    if len(frame) > 9:
        ax.figure.colorbar(image, ax=ax, shrink=0.7)
        return
    for (row, column), value in np.ndenumerate(values):
        colour = "white" if abs(value) > 0.65 * limit else "black"
        ax.text(column, row, f"{value:.2f}", ha="center", va="center", fontsize=7, color=colour)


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


def _two_and_five(value: float, _: object) -> str:
    return f"{value:g}" if f"{value:e}".startswith(("2.0", "5.0")) else ""
