import warnings

import numpy as np
import pandas as pd
import pytest

from paperlib import DataWarning


@pytest.fixture(scope="session")
def prices():
    """Two made-up daily series in cents. The first crosses 1,000, where thousands marks begin."""
    moves = np.random.default_rng(7).normal(0, 0.01, (45, 2))
    days = pd.bdate_range("2021-02-01", periods=45, name="Date")
    levels = np.exp(moves.cumsum(axis=0) - moves.cumsum(axis=0).mean(axis=0)) * [1000, 50]
    return pd.DataFrame(levels.round(2), days, ["ACME", "BETA"])


@pytest.fixture
def write(tmp_path):
    """`write(text or bytes, name)` gives the path of a new file."""

    def write(content, name="ACME.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture(scope="session")
def assert_reads():
    """Check that a data set has the stamps, names and log returns of a frame of prices."""

    def check(dataset, expected, atol=1e-12):
        expected = pd.DataFrame(expected)
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            returns = dataset.returns(overnight=True)
        assert list(returns.columns) == list(expected.columns)
        assert list(returns.index) == list(expected.index[1:])
        np.testing.assert_allclose(returns, np.diff(np.log(expected), axis=0), rtol=0, atol=atol)

    return check
