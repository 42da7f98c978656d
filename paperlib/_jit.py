"""How kernels are compiled. Every entry point that numba need not build shortens a first run."""

from functools import partial
from typing import Any

from numba import njit

kernel: Any = partial(njit, cache=True, error_model="numpy", no_cfunc_wrapper=True)
# Only other kernels may call one of these: it has no entry for Python.
inner_kernel: Any = partial(kernel, no_cpython_wrapper=True)
