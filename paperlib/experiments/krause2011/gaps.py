"""Checks that start from the printed tables, to find why our numbers differ from them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pandas as pd
from scipy import optimize

from paperlib._support.arrays import Seed
from paperlib.diagnostics import distances
from paperlib.distributions import MultivariateNTS, StandardNTS
from paperlib.distributions.multivariate_normal import JointLaw
from paperlib.experiments.krause2011.portfolios import Strategies, record
from paperlib.parallel import recorded_warnings
from paperlib.risk import NormalGarch, NTSGarch

Tables = Mapping[str, pd.DataFrame]
Printed = Callable[[str], pd.DataFrame]
Cell = tuple[str, str]

SYMBOLS = {"const": "C", "ar1": "b", "ma1": "η", "omega": "α", "alpha1": "θ", "beta1": "β"}
"""The thesis's symbols for the ARMA-GARCH coefficients."""
_COPIES = 19  # the largest of 19 moves exceeds a twentieth 95% of the time
_LARGE = 0.05


class Sample(Protocol):
    """What these checks read of a `paperlib.data.Sample`, which lies in a higher layer."""

    @property
    def table(self) -> pd.DataFrame: ...
    @property
    def assets(self) -> list[str]: ...
    @property
    def returns(self) -> pd.DataFrame: ...
    @property
    def market(self) -> pd.Series: ...


def price_noise(sample: Sample, printed: pd.DataFrame, rng: Seed) -> float:
    """The deviation of errors in log prices that would account for the gaps of Table 5.5.

    Errors of this size, drawn by `rng` for each stock and day of `sample`, move the median
    correlation as far as our Brownian correlation lies from the `printed` one.
    """
    returns, assets = sample.returns, sample.assets
    ours = pd.DataFrame(MultivariateNTS.fit(returns, sample.market).law.correlation, assets, assets)
    gap, pairs = np.nanmedian((ours - printed).abs()), np.tril_indices(len(assets), -1)
    seeds, before = np.random.default_rng(rng).integers(2**32, size=5), np.corrcoef(returns.T)

    def excess(size: float) -> float:
        moves = [np.corrcoef(_noisy(returns, size, seed).T) - before for seed in seeds]
        return float(np.median(np.abs(moves)[:, *pairs]) - gap)

    return float(optimize.brentq(excess, 0, returns.std().max(), rtol=1e-3))


@dataclass(frozen=True, eq=False)
class VendorNoise:
    """Which gaps to the printed tables are no larger than errors in prices would make them."""

    size: float = 0.0
    """The deviation of the errors in log prices."""
    cells: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """By table and cell, whether the gap is `large` (over 5%) and whether noise `covers` it."""

    @classmethod
    def check(
        cls,
        tables: Callable[[pd.DataFrame], Tables],
        sample: Sample,
        size: float,
        printed: Printed,
        rng: np.random.Generator,
    ) -> "VendorNoise":
        """Recompute `tables` on 19 copies of `sample` whose stocks' prices have errors of `size`.

        A gap to the `printed` table is covered if some copy, drawn by `rng`, moves the cell as far.
        """
        ours, cells = tables(sample.table), {}
        with recorded_warnings():  # a copy's troubles are not the data's
            noisy = (_noisy(sample.returns, size, rng) for _ in range(_COPIES))
            copies = [tables(sample.table.assign(**returns)) for returns in noisy]
        for name, table in ours.items():
            stated = printed(_stem(name))[list(table)].loc[table.index]
            gap, band = (
                (table - stated).abs(),
                np.max([abs(c[name] - table) for c in copies], axis=0),
            )
            flags = {"large": gap > _LARGE * stated.abs(), "covers": gap <= band}
            cells[name] = pd.DataFrame({key: flag.stack() for key, flag in flags.items()})
        return cls(size, cells)

    def notes(self, table: str) -> dict[Cell, str]:
        """A sentence for each cell of `table` that the noise covers, and for its p-value."""
        if table not in self.cells:
            return {}
        cells, (large, covered) = self.cells[table], self.summary().loc[table]
        return _with_p_values(
            cells["covers"],
            f"Price errors of {self.size:.2%}, the size that Table 5.5 implies, move this number "
            f"as far. They cover {covered} of the {large} gaps of over 5% in Table {table}.",
        )

    def summary(self) -> pd.DataFrame:
        """By table, the gaps of over 5% and how many of them the noise covers."""
        rows = [[c["large"].sum(), c.all(axis="columns").sum()] for c in self.cells.values()]
        return pd.DataFrame(rows, list(self.cells), ["Gaps of over 5%", "Within the noise"])


def static_tables(table: pd.DataFrame, sample: Sample, train: Sample, benchmark: str) -> Tables:
    """Chapter 5's tables from the rows of `table` that `sample` and `train` span."""
    returns, earlier = table.loc[sample.table.index], table.loc[train.table.index]
    fit = MultivariateNTS.fit(returns[sample.assets], returns[benchmark])
    chosen = Strategies.choose(earlier, benchmark)
    labels = ["Mean", "Deviation", "β", "Lower 95% bound", "Upper 95% bound"]
    estimates = fit.summary().set_axis(labels, axis="columns")
    return {
        "5.3": estimates[labels[:2]],
        "5.4": estimates[labels[2:]],
        "5.7": _distances(returns[sample.assets], fit.law),
        "5.11": chosen.optima.rename(columns=str.title),
        "5.12": chosen.positions.loc[sample.assets, ["Sharpe", "NTS VaR ratio", "NTS STARR"]],
        "5.13": record(chosen.earned(earlier)),
    }


def garch_tables(table: pd.DataFrame, assets: list[str]) -> Tables:
    """Chapter 6's tables of the `assets`, from a `table` of their returns."""
    nts, normal = (model().fit(table[assets]) for model in (NTSGarch, NormalGarch))
    assert nts.nts_fit is not None
    return {
        "6.6": nts.margins.params.rename(columns=SYMBOLS)[list(SYMBOLS.values())],
        "6.7": _skews(nts.nts_fit.summary()[["beta", "lower", "upper"]]),
        "6.9": _distances(nts.margins.to_frame(), nts.innovations),
        "6.10": _distances(normal.margins.to_frame(), normal.innovations),
    }


def traced_gaps(
    returns: pd.DataFrame, index_law: StandardNTS, printed: Printed
) -> dict[str, dict[Cell, str]]:
    """By table, a sentence for each cell whose gap one change shrinks by at least three quarters.

    Table 6.6 of `returns` is searched for from the `printed` coefficients, Table 6.7 takes the
    clock of `index_law`, and Table 6.9 is computed from the printed coefficients and skews.
    """
    model, assets = NTSGarch(), list(returns)
    state, ours = model.fit(returns), garch_tables(returns, assets)
    given = printed("table_6_6").rename(columns={v: k for k, v in SYMBOLS.items()})
    given["nu"], (alpha, theta) = state.margins.params["nu"], printed("table_clock")["Estimate"]
    restarted, skews, shocks = {}, {}, {}
    for name, residuals in state.margins.to_frame().items():
        start = given.loc[[name]].iloc[0].to_dict()
        restarted[name] = model.margin.fit(returns[name], start=start).params.rename(SYMBOLS)
        fit = StandardNTS.fit(residuals, alpha=index_law.alpha, theta=index_law.theta)
        skews[name] = [fit.beta, *fit.conf_int().loc["beta"]]
        shocks[name] = model.margin.filter(returns[name], start).std_residuals
    law = MultivariateNTS(alpha, theta, printed("table_6_7")["γ"][assets], np.eye(len(assets)))
    changes = {
        "6.6": ("Searching from the printed coefficients", pd.DataFrame(restarted).T),
        "6.7": ("Taking the index's λ", _skews(pd.DataFrame(skews).T)),
        "6.9": ("Taking Tables 6.6 and 6.7 as printed", _distances(pd.DataFrame(shocks), law)),
    }
    notes = {}
    for name, (change, other) in changes.items():
        stated = printed(_stem(name))[list(ours[name])].loc[assets]
        gap = (ours[name] - stated).abs()
        closed, large = (other[list(gap)] - stated).abs() <= gap / 4, gap > _LARGE * stated.abs()
        notes[name] = _with_p_values(
            closed.stack(),
            f"{change} removes three quarters or more of this gap; it does so for "
            f"{np.count_nonzero(closed & large)} of the table's {np.count_nonzero(large)} gaps of "
            "over 5%.",
        )
    return notes


def _noisy(returns: pd.DataFrame, size: float, rng: Seed) -> pd.DataFrame:
    errors = size * np.random.default_rng(rng).standard_normal((len(returns) + 1, returns.shape[1]))
    return (1 + returns) * np.exp(np.diff(errors, axis=0)) - 1


def _distances(table: pd.DataFrame, joint: JointLaw) -> pd.DataFrame:
    margins = zip(table, map(joint.portfolio, np.eye(table.shape[1])), strict=True)
    rows = [distances(table[name], law)[:3] for name, law in margins]
    return pd.DataFrame(rows, list(table), ["KS", "AD", "AD²"])


def _skews(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_axis(["γ", "Lower", "Upper"], axis="columns")


def _stem(number: str) -> str:
    return f"table_{number.replace('.', '_')}"


def _with_p_values(flags: pd.Series, note: str) -> dict[Cell, str]:
    """A p-value is a function of its statistic, so their gaps have one cause."""
    return {(row, column + p): note for row, column in flags.index[flags] for p in ("", " p")}
