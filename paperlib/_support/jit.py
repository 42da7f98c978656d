"""How kernels are compiled."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from numba import njit
from numba.core import event

kernel: Any = partial(njit, cache=True, error_model="numpy")


class _Announcer(event.Listener):
    said = False

    def on_start(self, _: event.Event) -> None:
        if not self.said:
            self.said = True
            text = "Compiling the models, on this first run only. It may take a minute."
            print(text, file=sys.stderr, flush=True)

    def on_end(self, _: event.Event) -> None:
        """Nothing is said."""


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say so on standard error, once, if a kernel has to be compiled and not just loaded."""
    with event.install_listener("numba:compile", _Announcer()):
        yield
