"""What a first run spends on compiling, beside what the first release spent.

Each side compiles all its kernels in a fresh process with an empty cache, set up as a study's is.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Measurement
from numba.core import event
from numba.core.dispatcher import Dispatcher

from paperlib import risk
from paperlib.diagnostics import goodness_of_fit, two_sample_distances
from paperlib.distributions import StandardNTS
from paperlib.timeseries import ArmaGarch, IndexedSemiMarkov, MultiScaleGarch, VolterraFilter

ROOT = Path(__file__).parents[2]
RELEASE = "d1dfb64"
REPEATS = 2


def use_released_kernels():
    sample = np.random.default_rng(0).standard_t(5, 300) * 0.6**0.5
    for innovations in ("normal", "t", "nig"):
        fit = ArmaGarch(1, 1, innovations=innovations).fit(sample, warn=False)
        fit.summary(), fit.simulate(sample), fit.extend(sample).forecast()
    MultiScaleGarch().fit(sample, warn=False).lookahead_volatility(sample)
    law = StandardNTS.fit(sample).law
    law.avar(0.01), goodness_of_fit(sample, law), two_sample_distances(sample, -sample)
    VolterraFilter(0.6).invert(sample)
    IndexedSemiMarkov.fit(sample).rvs(10, 0)


def use_later_kernels():
    from paperlib.dependence import DynamicCorrelation

    sample = np.random.default_rng(0).standard_t(5, 300) * 0.6**0.5
    pair = np.column_stack([sample, np.roll(sample, 1)])
    replace(DynamicCorrelation.fit(pair), a=0.05).variances(pair, pair)  # a = 0 needs no kernel
    returns = pd.DataFrame(np.random.default_rng(0).standard_t(5, (620, 2)) / 100)
    models = {"dcc": risk.DccGarch("t"), "caviar": risk.Caviar(), "score": risk.ScoreDriven()}
    assert not risk.walk_forward(returns, models, start=600, refit=20).runs["failed"].any()


def unused_kernels():
    """Those of paperlib that this process has not compiled, unless they are always inlined."""
    modules = [module for name, module in sys.modules.items() if name.startswith("paperlib.")]
    kernels = [one for m in modules for one in vars(m).values() if isinstance(one, Dispatcher)]
    return [
        one
        for one in kernels
        if not (one.signatures or one.targetoptions.get("inline") == "always")
    ]


class Stopwatch(event.Listener):
    """CPU seconds in numba's compiler by module, with each kernel's callees counted in."""

    def __init__(self):
        self.seconds, self.starts = {}, []

    def on_start(self, happening):
        self.starts.append(time.process_time())

    def on_end(self, happening):
        spent = time.process_time() - self.starts.pop()
        if not self.starts:
            module = happening.data["dispatcher"].__module__
            self.seconds[module] = self.seconds.get(module, 0) + spent


def compile_seconds(source, side):
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(source)}
        command = [sys.executable, __file__, side]
        return json.loads(subprocess.check_output(command, env=environment))


def measure():
    try:
        command = ["git", "archive", RELEASE, "paperlib"]
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        print(
            f"Compiling is not measured: that needs git and the first release, commit {RELEASE}. "
            "Use a full clone, or complete this one with `git fetch --unshallow`.",
            file=sys.stderr,
        )
        return
    with tempfile.TemporaryDirectory() as release:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(release, filter="data")
        sides = {"ours": ROOT, "release": release}
        runs = [[compile_seconds(sides[side], side) for side in sides] for _ in range(REPEATS)]
    ours, theirs = (
        min(side, key=lambda run: sum(run.values())) for side in zip(*runs, strict=True)
    )
    assert "paperlib.timeseries.garch_kernels" in theirs, "that was not the release"
    slowest = max(ours, key=ours.get)
    yield Measurement(
        "Compiling every kernel, once after installing",
        sum(ours.values()),
        "the first release",
        sum(theirs.values()),
        target=1,
        note=f"CPU time in a study's process; {ours[slowest]:.1f} s of it for {slowest}",
        kind="yardstick",
    )


if __name__ == "__main__":
    if ours := sys.argv[1] == "ours":
        from paperlib._support.processes import prepare_child

        prepare_child(os.getppid())
    with event.install_listener("numba:compile", Stopwatch()) as stopwatch:
        use_released_kernels()
        if ours:
            use_later_kernels()
            assert not unused_kernels(), f"the time leaves out {unused_kernels()}"
    print(json.dumps(stopwatch.seconds))
