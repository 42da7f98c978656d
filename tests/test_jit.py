"""Kernels are compiled by a trimmed numba, so each is held to what plain Python makes of it."""

import copy
import itertools
import math
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numba.core.dispatcher import Dispatcher
from numba.core.errors import TypingError

from paperlib._support.jit import kernel
from paperlib.dependence import DynamicCorrelation
from paperlib.diagnostics import goodness_of_fit, two_sample_distances
from paperlib.distributions import StandardNormal, StandardNTS
from paperlib.risk import Caviar, ScoreDriven
from paperlib.timeseries import ArmaGarch, IndexedSemiMarkov, MultiScaleGarch, VolterraFilter


def uses():
    """Small tasks that between them call every kernel."""
    truth = {"omega": 0.1, "alpha1": 0.2, "beta1": 0.7, "nu": 6}
    pair = ArmaGarch(innovations="t", constant=False).sample(truth, (260, 2), 0).returns
    sample, history, rng = pair[:120, 0], pd.DataFrame(pair / 100), np.random.default_rng(0)
    return [
        lambda: ArmaGarch(1, 1, o=1, innovations="skewt").fit(sample, warn=False).simulate(sample),
        lambda: ArmaGarch(innovations="nig").fit(sample, warn=False),
        lambda: MultiScaleGarch().fit(sample, warn=False).lookahead_volatility(sample),
        lambda: StandardNTS(1.2, 0.8, -0.2).avar([0.01, 0.3]),
        lambda: StandardNTS.fit(sample),
        lambda: goodness_of_fit(sample, StandardNormal()),
        lambda: two_sample_distances(sample, -sample),
        lambda: VolterraFilter(0.6).invert(sample),
        lambda: IndexedSemiMarkov.fit(pair[:, 0]).rvs(10, 0),
        lambda: DynamicCorrelation.fit(pair).variances(pair, pair),
        lambda: Caviar().fit(history, np.ones(2), None, rng),
        lambda: ScoreDriven().fit(history, np.ones(2), None, rng),
    ]


def library_kernels():
    """Each kernel, with every module and name under which it is called."""
    return [
        (module, name, value)
        for path, module in list(sys.modules.items())
        if path.startswith("paperlib.")
        for name, value in vars(module).items()
        if isinstance(value, Dispatcher)
    ]


def numbers(value):
    """All the numbers in nested tuples of arrays."""
    if isinstance(value, tuple):
        return np.concatenate([numbers(part) for part in value])
    return np.ravel(np.nan if value is None else value).astype(float)


def test_every_kernel_does_what_its_python_source_does(monkeypatch):
    kernels, tasks, calls, reached = library_kernels(), uses(), {}, set()

    def recording(compiled):
        def call(*arguments):
            calls.setdefault((task, compiled), copy.deepcopy(arguments))
            return compiled(*arguments)

        return call

    def plain(compiled):
        return lambda *arguments: reached.add(compiled) or compiled.py_func(*arguments)

    for task in tasks:
        task()  # compiles, while kernels can still find each other
    for module, name, compiled in kernels:
        monkeypatch.setattr(module, name, recording(compiled))
    for task in tasks:
        task()
    for module, name, compiled in kernels:
        monkeypatch.setattr(module, name, plain(compiled))
    for hint in ("_never_inline", "_never_unroll"):
        monkeypatch.setattr(f"paperlib.timeseries.garch.kernels.{hint}", lambda: None)

    for (_, compiled), arguments in calls.items():
        twins = copy.deepcopy(arguments)
        with np.errstate(all="ignore"):
            expected = numbers((plain(compiled)(*twins), twins))
        found = numbers((compiled(*arguments), arguments))
        np.testing.assert_allclose(found, expected, 1e-6, 1e-8, err_msg=compiled.__name__)
    assert reached == {compiled for _, _, compiled in kernels}


def test_min_and_max_treat_nan_and_integers_as_python_does():
    @kernel(cache=False)
    def extremes(a, b, whole):
        return min(a, b), max(a, b), min(a, whole, b), max(whole, a, b), max(whole, -1)

    edges = (math.nan, -math.inf, -0.5, 0.0, 2.5, math.inf)
    for given in itertools.product(edges, edges, (-3, 2)):
        np.testing.assert_array_equal(extremes(*given), extremes.py_func(*given))
    assert isinstance(extremes(0.0, 0.0, 2)[-1], int)


def test_a_variable_that_changes_its_type_is_widened_or_refused():
    @kernel(cache=False)
    def halved(count):
        total = count
        for _ in range(count):
            total = total / 2
        return total

    @kernel(cache=False)
    def first(values):
        found = values
        if len(values):
            found = values[0]
            return found
        return 0.0

    assert halved(3) == 3 / 8
    with pytest.raises(TypingError, match="unify"):
        first(np.ones(2))


CACHED = """
from paperlib._support.jit import inner_kernel, kernel

@inner_kernel
def square(x):
    return max(x, -x) * abs(x)

@kernel
def above(x):
    return square(x) + 1

@kernel
def below(x):
    return square(x) - 1
"""


def test_another_process_loads_kernels_and_builds_on_their_parts(tmp_path):
    (tmp_path / "cached.py").write_text(CACHED)

    def output(expression):
        command = [sys.executable, "-c", f"from cached import *; print({expression})"]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    assert output("above(-3.0)") == ["10.0"]
    loaded = "*(len(one.stats.cache_hits) for one in (above, below, square))"
    assert output(f"above(-3.0), below(-3.0), {loaded}") == ["10.0", "8.0", "1", "0", "1"]
