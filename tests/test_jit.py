"""Each compiled kernel is held to what plain Python makes of its source."""

import copy
import os
import subprocess
import sys

import numpy as np
import pandas as pd
from numba.core.dispatcher import Dispatcher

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

    for (_, compiled), arguments in calls.items():
        twins = copy.deepcopy(arguments)
        with np.errstate(all="ignore"):
            expected = numbers((plain(compiled)(*twins), twins))
        found = numbers((compiled(*arguments), arguments))
        np.testing.assert_allclose(found, expected, 1e-6, 1e-8, err_msg=compiled.__name__)
    assert reached == {compiled for _, _, compiled in kernels}


def test_a_fit_is_the_same_without_the_compiler():
    script = (
        "import numpy as np; from paperlib.timeseries import ArmaGarch; "
        "model = ArmaGarch(innovations='t', constant=False); "
        "sample = model.sample(dict(omega=0.1, alpha1=0.2, beta1=0.7, nu=6), 300, 0).returns; "
        "print(*model.fit(sample).params)"
    )
    plain, compiled = (
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"NUMBA_DISABLE_JIT": off}
        ).split()
        for off in "10"
    )
    assert len(plain) == 4
    np.testing.assert_allclose(np.array(plain, float), np.array(compiled, float), rtol=1e-6)
