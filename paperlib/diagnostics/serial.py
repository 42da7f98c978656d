"""Serial dependence: autocorrelations, the Ljung-Box test and Engle's ARCH test.

All three work through the FFT, so that a month of minute lags costs little more than one lag.
"""

import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import fft, linalg, special
from scipy.sparse.linalg import LinearOperator, cg

from paperlib._support.arrays import FloatArray, IntArray, as_probabilities, as_sample
from paperlib.errors import ConvergenceWarning, InputError


def autocorrelation(x: ArrayLike, lags: int) -> FloatArray:
    """Sample autocorrelations at lags 0 to `lags`, so that element k belongs to lag k.

    With y the series less its mean, rho_k = sum(y_t y_{t+k}) / sum(y_t^2).

    >>> autocorrelation([1.0, -1.0, 1.0, -1.0], 2).round(2).tolist()
    [1.0, -0.75, 0.5]
    """
    longest = int(_as_lags(lags).max())
    sample = as_sample(x, longest + 1, f"an autocorrelation at lag {longest}")
    products = _lagged_products(_standardised(sample), longest)
    return products / products[0]


def ljung_box(x: ArrayLike, lags: ArrayLike, significance: float = 0.05) -> pd.DataFrame:
    """Test that there is no autocorrelation up to each of `lags`.

    Q = n (n + 2) sum_{k <= m} rho_k^2 / (n - k) is chi-square with m degrees of freedom for an
    independent series. Volatility clustering alone makes the test reject too often.

    Returns one row per lag, with the columns `statistic`, `p_value` and `critical_value`. The last
    is that of a test of size `significance`.

    >>> noise = np.random.default_rng(0).standard_normal(1000)
    >>> (ljung_box(noise.cumsum(), [1, 10])["p_value"] < 0.05).tolist()
    [True, True]
    """
    orders = _as_lags(lags)
    longest = int(orders.max())
    sample = as_sample(x, longest + 1, f"the Ljung-Box test at lag {longest}")
    count = len(sample)
    terms = autocorrelation(sample, longest)[1:] ** 2 / (count - np.arange(1, longest + 1))
    statistics = count * (count + 2.0) * np.cumsum(terms)[orders - 1]
    return _chi_square_table(statistics, orders, significance)


def arch_lm(x: ArrayLike, lags: ArrayLike, significance: float = 0.05) -> pd.DataFrame:
    """Engle's test that there is no volatility clustering up to each of `lags`.

    The squared deviations from the mean are regressed on a constant and q of their own lags.
    Under the null, (n - q) R^2 is chi-square with q degrees of freedom.

    Returns one row per lag, with the columns `statistic`, `p_value` and `critical_value`. The last
    is that of a test of size `significance`.

    >>> noise = np.random.default_rng(0).standard_normal(1000)
    >>> calm_then_wild = noise * np.repeat([1.0, 4.0], 500)
    >>> [bool(arch_lm(x, 5).loc[5, "p_value"] < 0.05) for x in (noise, calm_then_wild)]
    [False, True]
    """
    orders = _as_lags(lags)
    longest = int(orders.max())
    sample = as_sample(x, 2 * longest + 2, f"the ARCH test at lag {longest}")
    squares = _standardised(sample) ** 2
    if np.ptp(squares[longest:]) < 1e-11:
        raise InputError(
            "The ARCH test has nothing to explain: the returns all have the same size. "
            "Use a series that varies more."
        )
    squares = _standardised(squares)
    products = _lagged_products(squares[:-1], longest)
    statistics = [(len(sample) - q) * _r_squared(squares, products[:q]) for q in orders]
    return _chi_square_table(np.array(statistics), orders, significance)


def _r_squared(series: FloatArray, products: FloatArray) -> float:
    """R^2 of `series` on a constant and `len(products)` lags, without forming the regressors.

    Their Gram matrix is the Toeplitz matrix of `products`, less the incomplete rows at either
    end and the column means. Conjugate gradients then need only FFTs about as long as the lag.
    """
    order = len(products)
    past, target = series[:-1], series[order:] - series[order:].mean()
    running = np.concatenate([[0.0], np.cumsum(past)])
    sums = (running[len(target) :] - running[:order])[::-1]
    length = fft.next_fast_len(len(past), real=True)
    cross_spectrum = fft.rfft(past, length) * fft.rfft(target, length).conj()
    moments = fft.irfft(cross_spectrum, length)[:order][::-1]
    zeros = np.zeros(order)
    head, tail = np.append(0.0, past[: order - 1]), np.append(0.0, past[:-order:-1])

    def gram(v: FloatArray) -> FloatArray:
        result = linalg.matmul_toeplitz(products, v) - sums * (sums @ v) / len(target)
        for column, row in ((head, zeros), (zeros, tail)):
            edge = linalg.matmul_toeplitz((column, row), v)
            result -= linalg.matmul_toeplitz((row, column), edge)
        return result

    # T. Chan's preconditioner: the circulant matrix nearest to the Toeplitz one.
    tapered = products * (1 - np.arange(order) / order)
    eigenvalues = np.maximum(2 * fft.rfft(tapered).real - products[0], 1e-12 * products[0])
    shape = (order, order)
    inverse = LinearOperator(shape, lambda v: fft.irfft(fft.rfft(v) / eigenvalues, order))
    # The absolute tolerance ends the search where the lags explain nothing but rounding noise.
    slopes, unfinished = cg(
        LinearOperator(shape, gram), moments, rtol=1e-9, atol=1e-12 * len(target), M=inverse
    )
    if unfinished:
        warnings.warn(
            f"The regression of the ARCH test at lag {order} did not converge; its statistic is "
            "a lower bound.",
            ConvergenceWarning,
            stacklevel=3,
        )
    return float(np.clip(slopes @ moments / (target @ target), 0, 1))


def _standardised(sample: FloatArray) -> FloatArray:
    centred = sample - sample.mean()
    return centred / centred.std()


def _lagged_products(series: FloatArray, longest: int) -> FloatArray:
    """sum(series_t * series_{t+k}) for k = 0, ..., longest."""
    if longest <= 100:  # so few products are quicker than two transforms
        return np.correlate(np.append(series, np.zeros(longest)), series)
    length = fft.next_fast_len(len(series) + longest, real=True)
    return fft.irfft(np.abs(fft.rfft(series, length)) ** 2, length)[: longest + 1]


def _as_lags(lags: ArrayLike) -> IntArray:
    orders = np.atleast_1d(lags)
    if orders.ndim != 1 or not len(orders) or orders.dtype.kind not in "iu" or orders.min() < 1:
        raise InputError(f"Lags are whole numbers from 1 up, such as 10 or [1, 5]; got {lags!r}.")
    return orders.astype(np.int64)


def _chi_square_table(statistics: FloatArray, lags: IntArray, significance: float) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "statistic": statistics,
            "p_value": special.chdtrc(lags, statistics),
            "critical_value": special.chdtri(lags, as_probabilities(significance)),
        },
        index=pd.Index(lags, name="lag"),
    )


def mean_error(values: FloatArray, lags: int | None) -> float:
    """The Newey-West standard error of the mean of `values`."""
    count, centred = len(values), values - values.mean()
    lags = min(int(4 * (count / 100) ** (2 / 9)) if lags is None else lags, count - 1)
    if lags < 0:
        raise InputError(f"The number of lags cannot be negative; got {lags}.")
    long_run = centred @ centred + 2 * sum(
        (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    )
    return float(np.sqrt(long_run) / count)
