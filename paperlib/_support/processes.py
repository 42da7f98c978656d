"""The set-up of the processes that paperlib starts: kernels and workers."""

import gc
import os
import threading
import time

import psutil


def prepare_child(parent: int) -> None:
    """Make this process end with `parent`, however that ends, and cut its start-up time."""
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()
    # Importing and compiling make many lasting objects, which the collector need not keep visiting.
    gc.set_threshold(50_000)


def _follow(parent: int) -> None:
    # Unix gives an orphan a new parent; Windows does not.
    first = os.getppid()
    while os.getppid() == first and psutil.pid_exists(parent):
        time.sleep(0.5)
    os._exit(1)
