"""`make bench`: every bench_*.py, each in a process of its own. Exits 1 if a target is missed.

Pass topics to run only those, and --record to store the figures that the book shows.
"""

import argparse
import importlib
import json
import multiprocessing
import os
import platform
import re
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

HERE = Path(__file__).parent
RECORD = HERE.parents[1] / "book" / "replication" / "benchmarks.json"


def measure(topic):
    return list(importlib.import_module(f"bench_{topic}").measure())


def machine():
    cpuinfo = Path("/proc/cpuinfo")
    model = cpuinfo.exists() and re.search(r"model name\s*: (.+)", cpuinfo.read_text())
    peers = ("arch", "scivol", "levy-stable", "EMD-signal", "statsmodels")
    packages = ("numpy", "scipy", "pandas", "numba", *peers)
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"{platform.system()}, Python {platform.python_version()}, "
        + ", ".join(f"{name} {version(name)}" for name in packages)
    )


def main():
    known = sorted(path.stem.removeprefix("bench_") for path in HERE.glob("bench_*.py"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topics", nargs="*", help=f"any of: {', '.join(known)}")
    parser.add_argument("--record", action="store_true")
    arguments = parser.parse_args()
    if set(arguments.topics) - set(known) or (arguments.topics and arguments.record):
        parser.error(f"give --record, or topics from: {', '.join(known)}")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

    rows, missed, start = [], 0, time.perf_counter()
    for topic in arguments.topics or known:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            for row in process.submit(measure, topic).result():
                short = row.target is not None and row.speedup < row.target
                missed += short
                target = f" (target {row.target:.3g}{', MISSED' * short})" if row.target else ""
                print(
                    f"{row.task}\n  {row.seconds:.4g} s against {row.peer_seconds:.4g} s for "
                    f"{row.peer}: ratio {row.speedup:.3g}{target}\n  {row.note}".rstrip(),
                    flush=True,
                )
                rows.append(asdict(row))
    print(f"{machine()}; {time.perf_counter() - start:.0f} s in all")
    if arguments.record:
        record = {"machine": machine(), "measurements": rows}
        RECORD.write_text(json.dumps(record, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
