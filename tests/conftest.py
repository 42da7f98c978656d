import os

# One thread each: the tests already run in parallel, and worker processes inherit this.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ["PAPERLIB_OFFLINE"] = "1"

import numpy as np  # noqa: E402
import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def real_data():
    """`real_data("dow29")` gives the real data set, or skips the test where it is absent."""
    from paperlib.data.catalogue.sets import DataUnavailableError, load_dataset

    def load(name):
        try:
            return load_dataset(name, strict=True)
        except DataUnavailableError:
            pytest.skip(f"needs the data set {name}: run `paperlib data fetch {name}`")

    return load
