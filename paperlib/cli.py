"""The `paperlib` command. Imports wait until a command needs them, so that help is instant."""

import argparse
import atexit
import gc
import io
import os
import re
import signal
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from paperlib import __version__
from paperlib._support.messages import FULL_DISK, is_full_disk
from paperlib.data.reader.options import AMOUNTS, HOLDINGS_OPTIONS, READ_OPTIONS, flag
from paperlib.errors import ForecastError, InputError, PaperlibError, StalePriceError

Arguments = argparse.Namespace
_STATUS: dict[type, int] = {StalePriceError: 3, ForecastError: 4}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 1 for a failure, 2 for a misspelt command.

    So that a nightly job can tell them apart, a stale price gives 3 and a failed model 4.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a letter that the terminal lacks is escaped
            stream.reconfigure(errors="backslashreplace")
    arguments = _parser().parse_args(argv)
    # Being terminated or losing the terminal cleans up like Ctrl-C does, unless under `nohup`.
    endings = [number for number in signal.Signals if number.name in ("SIGTERM", "SIGHUP")]
    previous = {
        number: signal.signal(number, signal.default_int_handler)
        for number in endings
        if signal.getsignal(number) != signal.SIG_IGN
    }
    try:
        status = arguments.action(arguments) or 0
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        with suppress(OSError):  # the terminal may be gone
            print("Interrupted. Finished results are kept.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        return 0
    except (PaperlibError, OSError) as error:
        if getattr(arguments, "debug", False):
            print(getattr(error, "details", ""), file=sys.stderr)
        print(f"Error: {FULL_DISK if is_full_disk(error) else error}", file=sys.stderr)
        return _STATUS.get(type(error), 1)
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        try:
            sys.stdout.flush()
        except OSError:  # or Python would try again at the exit, and complain
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _list(arguments: Arguments) -> None:
    from paperlib.compendium.studies import all_studies, find_study

    if not arguments.study:
        for study in all_studies():
            print(_hanging(f"{study.name:<20}", study.header.get("summary", study.title)))
        return
    study = find_study(arguments.study)
    print(_hanging(f"{study.name}: ", study.header.get("summary", study.title)), end="\n\n")
    for parameter in study.parameters.values():
        print(f"{parameter.name} = {parameter.default!r}\n{_hanging('    ', parameter.meaning)}")


def _run(arguments: Arguments) -> None:
    from paperlib.compendium.parameters import read_parameter_file
    from paperlib.compendium.run.runner import run_study
    from paperlib.compendium.studies import find_study

    study = find_study(arguments.study)
    given = read_parameter_file(arguments.params) if arguments.params else {}
    given |= dict(arguments.parameter)
    if arguments.data:
        given["data"] = arguments.data[0] if len(arguments.data) == 1 else arguments.data
    if options := _read_options(arguments):
        given["read_options"] = study.resolve(given).get("read_options", {}) | options
    run = run_study(
        arguments.study,
        arguments.out or Path("runs", study.name),
        given,
        jobs=arguments.jobs,
        scheduler=arguments.scheduler,
        strict=arguments.strict,
        small=arguments.small,
    )
    for headline in run.record["headlines"]:
        print(_hanging("- ", headline))
    for warning in run.record["warnings"][:5]:
        print(warning, file=sys.stderr)
    if len(run.record["warnings"]) > 5:
        print("More warnings are in run.json.", file=sys.stderr)
    print(f"Report: {run.folder / 'report.html'} ({run.record['timings']['total_seconds']:.0f} s)")


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """Spares a short command the search for garbage among the objects that its imports make."""
    usual = gc.get_threshold()
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@_collecting_seldom()
def _var(arguments: Arguments) -> None:
    import json

    from paperlib._support.jit import announcing_compilation
    from paperlib.compendium.var.call import portfolio_risk

    names = ["horizon", "model", "amounts", "capital", "as_of", "record", "seed"]
    names += ["cash", "leave_out", "rename", "proxy", "currency", "quoted_in"]
    own = {name: getattr(arguments, f"holdings_{name}") for name in HOLDINGS_OPTIONS}
    given: dict[str, Any] = {name: getattr(arguments, name) for name in names} | {
        "data": arguments.data[0] if len(arguments.data) == 1 else arguments.data,
        "holdings": ",".join(arguments.holdings),
        "confidence": arguments.confidence and ",".join(arguments.confidence).split(","),
        "read_options": _read_options(arguments),
        "holdings_options": {name: value for name, value in own.items() if value is not None},
    }
    given = {name: value for name, value in given.items() if value is not None}
    with warnings.catch_warnings(action="ignore"), announcing_compilation():
        answer = portfolio_risk(**given)
    if not arguments.json:
        print(answer, flush=True)
    for warning in answer.warnings:
        print(_hanging("Warning: ", warning), file=sys.stderr)
    if arguments.out:
        from paperlib.compendium.run.runner import run_study

        given["confidence"] = answer.risk["confidence"].unique().tolist()
        run = run_study("portfolio_risk", arguments.out, given, jobs=1, strict=True)
        print(f"Report: {run.folder / 'report.html'}", file=sys.stderr if arguments.json else None)
    if arguments.json:  # last, so that a failure leaves standard output empty
        print(json.dumps(answer.to_dict(), indent=2, allow_nan=False))


def _book(arguments: Arguments) -> None:
    from paperlib.compendium.book.build import build_book
    from paperlib.compendium.book.exports import (
        ARCHIVE,
        PDF,
        find_chromium,
        pack_archive,
        print_pdf,
    )
    from paperlib.compendium.run.ownership import check_replaceable

    if arguments.pdf:
        find_chromium()
        check_replaceable(arguments.out / PDF)
    if arguments.archive:
        check_replaceable(arguments.out / ARCHIVE)
    book = build_book(
        arguments.out,
        arguments.jobs,
        arguments.strict,
        arguments.small,
        published=arguments.published,
        renew=arguments.renew,
    )
    print(f"Book: {book / 'index.html'}")
    if arguments.pdf:
        print(f"PDF: {print_pdf(arguments.out)}")
    if arguments.archive:
        print(f"Archive: {pack_archive(arguments.out)}")


def _verify(arguments: Arguments) -> int:
    from paperlib.compendium.run.verify import update_published, verify

    if arguments.update:
        if not arguments.runs:
            raise InputError("--update takes its results from --runs, such as --runs build/runs.")
        update_published(arguments.study, arguments.runs)
        return 0
    return 0 if verify(arguments.study, arguments.runs, arguments.jobs, arguments.strict) else 1


def _data_list(arguments: Arguments) -> None:
    from paperlib.data.catalogue.download import data_folder
    from paperlib.data.catalogue.sets import CATALOGUE, status

    for name, entry in CATALOGUE.items():
        print(_hanging(f"{name:<16}", f"[{status(name)}] {entry.description}"))
    print(f"\nData folder: {data_folder()}")


def _data_fetch(arguments: Arguments) -> int:
    from paperlib.compendium.run.terminal import Monitor
    from paperlib.data.catalogue.download import remembering_failures
    from paperlib.data.catalogue.sets import DataUnavailableError, default_names, fetch

    failures = 0
    with remembering_failures():
        for name in arguments.name or default_names():
            try:
                with Monitor(name):
                    fetch(name)
            except DataUnavailableError as error:
                print(f"Error: {error}", file=sys.stderr)
                failures += 1
            else:
                print(f"{name}: ready")
    return 1 if failures else 0


def _data_inspect(arguments: Arguments) -> None:
    from paperlib.compendium.notebook.data_source import open_data
    from paperlib.compendium.notebook.escaping import as_cell

    dataset = open_data(arguments.file, _read_options(arguments), strict=False)
    if not arguments.csv:
        print(dataset.summary())
        return
    with warnings.catch_warnings(record=True, action="always") as caught:
        returns = dataset.returns().rename(columns=as_cell)
    for warning in caught:
        print(warning.message, file=sys.stderr)
    returns.to_csv(sys.stdout.buffer, encoding="utf-8", lineterminator="\n")


def _read_options(arguments: Arguments) -> dict[str, str]:
    given = {name: getattr(arguments, f"read_{name}") for name in READ_OPTIONS}
    return {name: value for name, value in given.items() if value is not None}


def _hanging(label: str, text: str) -> str:
    return textwrap.fill(text, 100, initial_indent=label, subsequent_indent=" " * len(label))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="paperlib", description="Re-run five papers on heavy-tailed market risk."
    )
    parser.add_argument("--version", action="version", version=f"paperlib {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    listing = _command(commands, "list", _list, "show the studies, or one study's parameters")
    listing.add_argument("study", nargs="?", metavar="STUDY")

    run = _command(commands, "run", _run, "run a study and write its report")
    # Lets a value such as -1e-3 or -0.5,1.5 through, which argparse would take for an option.
    run._negative_number_matcher = re.compile(r"-\.?\d")
    run.add_argument(
        "study", metavar="STUDY", help="a name from `paperlib list`, or a .py notebook"
    )
    run.add_argument(
        "--data",
        nargs="+",
        action="extend",
        metavar="FILE",
        help="your files or a folder of them, or a name from `paperlib data list`",
    )
    run.add_argument(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter; separate a list's entries by commas",
    )
    run.add_argument("--params", type=Path, metavar="FILE", help="parameters in YAML; -p overrides")
    run.add_argument("--out", type=Path, metavar="DIR", help="where to write (default: runs/STUDY)")
    run.add_argument("--scheduler", metavar="ADDRESS", help="work on this Dask cluster")
    run.add_argument("--debug", action="store_true", help="show a failed notebook's traceback")
    _add_execution_options(run)
    _add_read_options(run)

    _add_var_options(_command(commands, "var", _var, "tomorrow's risk of your holdings"))

    book = _command(commands, "book", _book, "run the studies that changed and build the book")
    book.add_argument(
        "--out",
        type=Path,
        default=Path("build"),
        metavar="DIR",
        help="gets html/ and runs/ (default: build)",
    )
    book.add_argument(
        "--published", action="store_true", help="show the published results: no data, no study run"
    )
    book.add_argument("--renew", action="store_true", help="make these runs the published results")
    book.add_argument("--pdf", action="store_true", help="also print it with an installed Chromium")
    book.add_argument("--archive", action="store_true", help="also pack book, code and results")
    _add_execution_options(book)

    verify = _command(commands, "verify", _verify, "compare a fresh run with the published results")
    verify.add_argument("study", nargs="*", metavar="STUDY", help="default: all")
    verify.add_argument(
        "--runs", type=Path, metavar="DIR", help="compare these runs, not fresh ones"
    )
    verify.add_argument("--update", action="store_true", help="make --runs the published results")
    verify.add_argument("--strict", action="store_true", help="fail if a study has to be skipped")
    verify.add_argument(
        "--jobs", type=int, metavar="N", help="worker processes (default: all cores)"
    )

    data = commands.add_parser("data", help="list and fetch data sets; inspect your own files")
    actions = data.add_subparsers(required=True, metavar="ACTION")
    _command(actions, "list", _data_list, "show the data sets and whether they are at hand")
    fetch = _command(actions, "fetch", _data_fetch, "download data sets and check their digests")
    fetch.add_argument("name", nargs="*", metavar="NAME", help="default: all but the opt-in ones")
    inspect = _command(actions, "inspect", _data_inspect, "show how files are understood")
    inspect.add_argument("file", nargs="+", metavar="FILE")
    inspect.add_argument("--csv", action="store_true", help="print the log returns instead")
    _add_read_options(inspect)
    return parser


def _command(
    commands: argparse._SubParsersAction,
    name: str,
    action: Callable[[Arguments], int | None],
    purpose: str,
) -> argparse.ArgumentParser:
    # An abbreviation that works today would break when a later version adds an option.
    parser = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
    parser.set_defaults(action=action)
    return parser


def _add_var_options(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Exit status: 0 with an answer, 1 for input that cannot be used, 2 for a misspelt command, "
        "3 for a stale or missing latest price or rate, 4 if the model gives no usable forecast."
    )
    add = parser.add_argument
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    add(
        "--data",
        **several,
        required=True,
        metavar="FILE",
        help="daily prices: your files or a folder of them, or a name from `paperlib data list`",
    )
    add(
        "--holdings",
        **several,
        required=True,
        metavar="FILE|NAME=AMOUNT,...",
        help="such as IBM=60%%,KO=40%% or IBM=60000USD,KO=-9000USD,CASH=500USD or IBM=400sh; or a "
        "file with a column of assets and one headed weight, value or shares",
    )
    add("--confidence", **several, metavar="C", help="as 99 or 0.99 (default: 99 97.5)")
    add("--horizon", type=int, metavar="N", help="also give the figures for N trading days")
    add("--model", metavar="NAME", help="an entrant of the race (default: recommended)")
    add("--amounts", choices=AMOUNTS, help="what the holdings' numbers are, if they do not say")
    add("--capital", metavar="AMOUNT", help="the money that weights are shares of")
    add("--currency", metavar="CODE", help="answer in this currency, with its exchange risk")
    add("--quoted-in", **several, metavar="[NAME=]CODE", help="the currency of an asset's prices")
    add("--cash", **several, metavar="NAME", help="count these rows of the holdings as cash")
    add("--leave-out", **several, metavar="NAME", help="leave these rows out, or all 'unpriced'")
    add("--rename", **several, metavar="OLD=NEW", help="a row's name in the prices")
    add("--proxy", **several, metavar="NAME=OTHER", help="a young listing borrows OTHER's history")
    add("--as-of", metavar="DATE", help="stand at this day's close, which must have prices")
    add("--record", type=int, metavar="N", help="past days to test the model on (default: 250)")
    add("--seed", type=int, metavar="N", help="of the simulations (default: 0)")
    add("--json", action="store_true", help="print JSON, and nothing else, to standard output")
    add("--out", type=Path, metavar="DIR", help="also write a report there")
    _add_read_options(parser)
    group = parser.add_argument_group("reading the holdings (needed only when a message asks)")
    for name in HOLDINGS_OPTIONS:
        metavar = "|".join(READ_OPTIONS[name].choices) or "TEXT"
        group.add_argument(flag(f"holdings_{name}"), metavar=metavar, help=f"As {flag(name)}.")


def _add_execution_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--jobs", type=int, metavar="N", help="worker processes (default: all cores)"
    )
    parser.add_argument("--strict", action="store_true", help="fail rather than use fallback data")
    parser.add_argument(
        "--small", action="store_true", help="use small settings, for a quick trial"
    )


def _add_read_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading your files (needed only when a message asks)")
    for name, option in READ_OPTIONS.items():
        group.add_argument(
            flag(name),
            dest=f"read_{name}",
            metavar="|".join(option.choices) or "TEXT",
            help=option.help.replace("%", "%%"),
        )
