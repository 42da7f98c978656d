"""Running the league: each model on each book is one task, and one checkpoint."""

import warnings
import zlib
from collections.abc import Mapping, Sequence
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from paperlib import progress
from paperlib._support.arrays import Seed
from paperlib.errors import ConvergenceWarning, DataWarning, InputError
from paperlib.experiments.league.books import Book
from paperlib.experiments.league.field import BENCHMARK, Field
from paperlib.experiments.league.pooling import DEVELOPMENT, HOLD_OUT, League
from paperlib.experiments.league.terms import Terms
from paperlib.risk.backtest._resume import model_digests, resumable_map, rows_digest
from paperlib.risk.backtest.coverage import dynamic_quantile, exceeds
from paperlib.risk.backtest.ranking import charge_failures
from paperlib.risk.backtest.rolling import walk_forward
from paperlib.risk.backtest.scores import fissler_ziegel_loss
from paperlib.risk.forecasters.protocol import Forecaster


def play(
    books: Sequence[Book],
    returns: Mapping[str, pd.DataFrame],
    field: Field,
    terms: Terms,
    rng: Seed = 0,
    checkpoints: str | Path | None = None,
) -> League:
    """Walk each model of the `field` forward through each of its `books`.

    `returns` holds the simple returns of each book's assets, by the book's name; a book
    without any is passed over. The tasks go to
    the workers of `paperlib.cluster.workers`, and those found in the folder `checkpoints` are not
    run again. A book's results do not depend on the other books.
    """
    books = [book for book in books if book.name in returns]
    entropy = int(np.random.default_rng(rng).integers(2**63))
    pairs = [(book, name) for book in books for name in field.on(book)]
    # Large books go first, so that small ones fill the workers at the end.
    pairs.sort(key=lambda pair: -returns[pair[0].name].size * (1 + 10 * field.is_slow(pair[1])))
    models = field.forecasters
    tasks = [(name, models[name], book, returns[book.name], terms, entropy) for book, name in pairs]
    keys = [None] * len(tasks) if checkpoints is None else _keys(tasks, models)
    records = resumable_map(
        _match, lambda missing: [tasks[k] for k in missing], keys, checkpoints, "League", _whole
    )
    by_pair = {(book.name, name): one for (book, name), one in zip(pairs, records, strict=True)}

    losses: dict[str, pd.DataFrame] = {}
    tallies: dict[tuple[str, str, str], dict[str, Any]] = {}
    for book in books:
        times = returns[book.name].index
        own = {name: by_pair[book.name, name] for name in field.on(book)}
        scores = {name: record["loss"] for name, record in own.items()}
        scored = charge_failures(pd.DataFrame(scores, times[terms.first_step(times) :]))
        if scored.empty:
            reason = next(era["note"] for era in own[BENCHMARK]["eras"].values() if era["failed"])
            refusal = f"No model could forecast the book '{book.name}'. {reason}"
            warnings.warn(refusal, DataWarning, stacklevel=2)
            continue
        losses[book.name] = scored
        for name, record in own.items():
            tallies |= {(book.name, name, era): row for era, row in record["eras"].items()}
    if not losses:
        raise InputError(refusal)
    return League(
        pd.concat(losses, names=["book", "time"]).reindex(columns=list(models)),
        pd.DataFrame.from_dict(tallies, orient="index").rename_axis(["book", "model", "era"]),
        {book.name: book for book in books if book.name in losses},
        terms.levels[0],
        terms.hold_out,
    )


def _keys(tasks: list[tuple[Any, ...]], models: Mapping[str, Forecaster]) -> list[str | None]:
    tables = {book.name: frame for _, _, book, frame, *_ in tasks}
    digests, data = model_digests(models), {name: rows_digest(t) for name, t in tables.items()}
    return [
        digests[name]
        and sha256(repr((name, digests[name], book, rest, data[book.name])).encode()).hexdigest()
        for name, _, book, _, *rest in tasks
    ]


def _whole(record: dict[str, Any]) -> bool:
    return not any(era["failed"] for era in record["eras"].values())


def _match(
    name: str, model: Forecaster, book: Book, returns: pd.DataFrame, terms: Terms, entropy: int
) -> dict[str, Any]:
    """One model on one book: each period's loss, and a tally for each era."""
    first, levels = terms.first_step(returns.index), len(terms.levels)
    times = returns.index[first:]
    rng = np.random.default_rng([entropy, zlib.crc32(book.name.encode())])
    # Trouble is counted in the tallies: a warning for each of many books would bury it.
    with progress.muted(), warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        try:
            backtest = walk_forward(
                returns,
                {name: model},
                weights=book.weights,
                levels=terms.levels,
                rng=rng,
                start=first,
                window=terms.window,
                refit=terms.refit,
                block=len(times),
            )
        except InputError as error:
            table = pd.DataFrame(np.nan, range(len(times) * levels), ["return", "var", "avar"])
            table, seconds = table.assign(level=terms.levels[0], status="", note=str(error)), 0.0
        else:
            if list(backtest.runs.index) != [name]:
                raise InputError(f"In the league, model '{name}' must give one forecast a period.")
            table, seconds = backtest.forecasts, backtest.runs["seconds"].sum()
    scores = fissler_ziegel_loss(table["return"], table["var"], table["avar"], table["level"])
    loss = scores.reshape(-1, levels).mean(axis=1)
    rows = table[::levels].assign(scored=np.isfinite(loss))
    cut = times.searchsorted(terms.hold_out) if terms.hold_out else len(times)
    eras = {
        era: _tally(part, terms.levels[0]) | {"seconds": seconds * len(part) / len(rows)}
        for era, part in {DEVELOPMENT: rows[:cut], HOLD_OUT: rows[cut:]}.items()
        if len(part)
    }
    return {"loss": loss.astype(np.float32), "eras": eras}


def _tally(rows: pd.DataFrame, level: float) -> dict[str, Any]:
    """The record of one era's forecasts at the lowest level."""
    scored, failed = rows[rows["scored"]], rows[~rows["scored"]]
    returns, var, avar = (scored[column].to_numpy() for column in ("return", "var", "avar"))
    beyond, testable = exceeds(returns, var), len(scored) * level >= 10
    test = dynamic_quantile(returns, var, level, simulations=199) if testable else None
    return {
        "forecasts": len(rows),
        "unconverged": int((scored["status"] == "unconverged").sum()),
        "failed": len(failed),
        "exceedances": int(beyond.sum()),
        "shortfall": float(np.sum(-returns[beyond] / avar[beyond])),
        "p_dq": test.p_value if test else np.nan,
        "note": (failed["note"].iloc[0] or "Its AVaR was not a loss.") if len(failed) else "",
    }
