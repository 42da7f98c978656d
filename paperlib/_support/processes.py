"""The set-up of the processes that paperlib starts: kernels and workers."""

import gc
import os
import threading
import time
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import psutil


def prepare_child(parent: int) -> None:
    """Make this process end with `parent`, however that ends, and cut its start-up time."""
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()
    # Importing and compiling make many lasting objects, which the collector need not keep visiting.
    gc.set_threshold(50_000)
    _compile_each_kernel_once()
    _type_each_operation_once()


def _follow(parent: int) -> None:
    # Unix gives an orphan a new parent; Windows does not.
    first = os.getppid()
    while os.getppid() == first and psutil.pid_exists(parent):
        time.sleep(0.5)
    os._exit(1)


def _compile_each_kernel_once() -> None:
    """A process that needs a kernel which another is compiling waits, and loads it from the cache.

    numba has no lock between processes, and no hook that comes before it looks in its cache.
    """
    from filelock import FileLock
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.dispatcher import Dispatcher

    compile_or_load = Dispatcher.compile

    def in_turn(kernel: Any, signature: Any) -> Any:
        with global_compiler_lock, ExitStack() as held:
            if folder := kernel.stats.cache_path:
                path = Path(folder, f"{kernel.__module__}.{kernel.__name__}.lock")
                with suppress(OSError):  # a time-out too: the lock only saves time
                    held.enter_context(FileLock(path, timeout=120, is_singleton=True))
            return compile_or_load(kernel, signature)

    Dispatcher.compile = in_turn  # type: ignore[method-assign, assignment]


def _type_each_operation_once() -> None:
    """numba searches all its rules anew for the type of every `a * b` or `a[i]` that it meets."""
    from numba import types

    search = types.BaseFunction.get_call_type
    remembered = cache(lambda function, context, operands: search(function, context, operands, {}))

    def call_type(function: Any, context: Any, args: Any, kws: Any) -> Any:
        is_operator = getattr(function.typing_key, "__module__", None) == "_operator"
        if is_operator and args and not kws and isinstance(args[0], types.Number | types.Array):
            return remembered(function, context, tuple(args))
        return search(function, context, args, kws)

    types.BaseFunction.get_call_type = call_type  # type: ignore[method-assign, assignment]
