"""Executes a study's notebook with papermill, in a kernel of the running Python."""

import errno
import json
import logging
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from paperlib._support.messages import FULL_DISK
from paperlib.compendium.notebook.context import EVENT_PREFIX, RunContext
from paperlib.compendium.run.terminal import Monitor
from paperlib.compendium.studies import PACKAGE
from paperlib.errors import PaperlibError

# Threaded linear algebra sums in an order that depends on the cores, and so would the results.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

# Nobody attaches a debugger, so it is not imported; nor need objects be collected at the exit.
_LAUNCH = """
import atexit, gc, sys
sys.path.insert(0, {root!a})  # the very paperlib that started it
from paperlib._support.processes import prepare_child
del sys.path[0]
prepare_child({parent})
atexit.register(gc.freeze)
sys.modules["debugpy"] = None
from ipykernel.kernelapp import launch_new_instance
launch_new_instance()
"""
_DIED = (
    "A Python process of the study died in '{}', most likely for lack of memory. Try fewer "
    "assets, a shorter sample or --jobs 1."
)
_CRASHED = (
    "A worker process of the study crashed in '{}', with {}. Try --jobs 1, which needs no workers."
)
_running: set[Any] = set()


class StudyFailedError(PaperlibError):
    """A notebook raised an exception; `details` is its traceback."""

    def __init__(self, message: str, details: str = "") -> None:
        super().__init__(message)
        self.details = details


class _Events:
    """Stands in for the kernel's standard output, and passes its events to the monitor."""

    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor
        self.section = "Start"
        self._pending = ""

    def write(self, text: str) -> None:
        *lines, self._pending = (self._pending + text).split("\n")
        for line in lines:
            if line.startswith(EVENT_PREFIX):
                kind, *arguments = json.loads(line.removeprefix(EVENT_PREFIX))
                if kind == "notice":
                    self.monitor.notice(*arguments)
                else:
                    self.monitor.progress(*arguments)

    def flush(self) -> None:
        """Lines are handled as they arrive."""

    def cell_started(self, cell: NotebookNode, cell_index: int) -> None:
        heading = cell.cell_type == "markdown" and re.search(r"^## (.+)", cell.source, re.MULTILINE)
        if heading:
            self.section = heading[1]
        self.monitor.cell(cell_index, self.section)


def execute(
    notebook: NotebookNode,
    parameters: dict[str, Any],
    context: RunContext,
    monitor: Monitor,
    scratch: Path,
) -> NotebookNode:
    """The executed notebook. A failure raises `StudyFailedError` with a one-paragraph message."""
    from jupyter_client import KernelManager
    from jupyter_client.kernelspec import KernelSpecManager

    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    manager = KernelManager(
        kernel_name="python3",
        kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
        client_class="jupyter_client.asynchronous.AsyncKernelClient",
        connection_file=str(scratch / "kernel.json"),
    )
    code = _LAUNCH.format(root=str(PACKAGE.parent), parent=os.getpid())
    launch = [sys.executable, "-P", "-c", code]
    manager.kernel_spec.argv = [*launch, "-f", "{connection_file}"]  # type: ignore[union-attr]
    environment = {**os.environ, **_ONE_THREAD, **context.as_environment()}
    # Keeps the user's IPython start-up files and history out of the run.
    environment["IPYTHONDIR"] = str(scratch / "ipython")
    # Or workers would take a file in the user's folder, such as copy.py, for Python's own module.
    environment["PYTHONSAFEPATH"] = "1"
    try:
        with (scratch / "kernel.log").open("wb") as log:
            manager.start_kernel(env=environment, stdout=subprocess.DEVNULL, stderr=log)
        _running.add(manager.provisioner)
        return _run_cells(notebook, parameters, manager, _Events(monitor), scratch / "kernel.log")
    except BaseException:
        if manager.has_kernel:
            manager.shutdown_kernel(now=True)
        raise
    finally:
        _running.discard(manager.provisioner)
        if manager.has_kernel:
            manager.shutdown_kernel()


def stop_all() -> None:
    """Kill the kernels that other threads wait for, and so make their runs fail."""
    for provisioner in list(_running):
        if process := provisioner.process:
            process.kill()


def _run_cells(
    notebook: NotebookNode, parameters: dict[str, Any], manager: Any, events: _Events, log: Path
) -> NotebookNode:
    import papermill  # while the kernel starts
    from nbclient.exceptions import DeadKernelError

    try:
        return papermill.execute_notebook(
            notebook,
            None,
            parameters=parameters,
            kernel_name="python3",
            language="python",
            km=manager,
            progress_bar=False,
            request_save_on_cell_execute=False,
            start_timeout=180,
            stdout_file=events,
            on_cell_start=events.cell_started,
        )
    except papermill.PapermillExecutionError as error:
        raise _explain(error, events.section) from None
    except DeadKernelError:
        raise StudyFailedError(_DIED.format(events.section)) from None
    except RuntimeError as error:
        last_words = log.read_text(encoding="utf-8", errors="replace")
        raise StudyFailedError(
            f"The study's Python process did not start ({error}). {last_words[-300:]}", last_words
        ) from None


def _explain(error: Any, section: str) -> StudyFailedError:
    details = re.sub(r"\x1b\[[0-9;]*m", "", "\n".join(error.traceback))
    if error.ename in _names(PaperlibError):
        return StudyFailedError(error.evalue, details)
    if re.search(rf"\[Errno ({errno.ENOSPC}|{errno.EDQUOT})\]", error.evalue):
        return StudyFailedError(f"The study stopped in '{section}'. {FULL_DISK}", details)
    # The system ends a process that takes too much memory with SIGKILL.
    ending = re.search(r"exit codes of the workers are \{(.*?)\}", error.evalue)
    if error.ename == "TerminatedWorkerError" and ending and "SIGKILL" not in ending[1]:
        return StudyFailedError(_CRASHED.format(section, ending[1]), details)
    if error.ename in ("MemoryError", "TerminatedWorkerError"):
        return StudyFailedError(_DIED.format(section), details)
    return StudyFailedError(
        f"The study stopped in '{section}' with {error.ename}: {error.evalue}\n"
        "`paperlib run` with --debug shows where.",
        details,
    )


def _names(kind: type) -> set[str]:
    return {kind.__name__}.union(*map(_names, kind.__subclasses__()))
