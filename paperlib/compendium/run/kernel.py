"""Executes a study's notebook with papermill, in a kernel of the running Python."""

import json
import logging
import os
import re
import subprocess
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from paperlib.compendium.notebook.context import EVENT_PREFIX, RunContext
from paperlib.compendium.run.terminal import Monitor
from paperlib.errors import PaperlibError

# Threaded linear algebra sums in an order that depends on the cores, and so would the results.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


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
    import papermill
    from jupyter_client import KernelManager
    from jupyter_client.kernelspec import KernelSpecManager
    from nbclient.exceptions import DeadKernelError

    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    manager = KernelManager(
        kernel_name="python3",
        kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
        client_class="jupyter_client.asynchronous.AsyncKernelClient",
        connection_file=str(scratch / "kernel.json"),
    )
    environment = {**os.environ, **_ONE_THREAD, **context.as_environment()}
    # Keeps the user's IPython start-up files and history out of the run.
    environment["IPYTHONDIR"] = str(scratch / "ipython")
    events = _Events(monitor)
    succeeded = False
    try:
        manager.start_kernel(env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        executed = papermill.execute_notebook(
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
        succeeded = True
    except papermill.PapermillExecutionError as error:
        raise _explain(error, events.section) from None
    except DeadKernelError:
        raise StudyFailedError(
            f"The study's Python process died in '{events.section}', most likely for lack of "
            "memory. Try fewer assets, a shorter sample or --jobs 1."
        ) from None
    finally:
        if manager.has_kernel:
            manager.shutdown_kernel(now=not succeeded)
    return executed


def _explain(error: Any, section: str) -> StudyFailedError:
    details = re.sub(r"\x1b\[[0-9;]*m", "", "\n".join(error.traceback))
    if error.ename in _names(PaperlibError):
        return StudyFailedError(error.evalue, details)
    return StudyFailedError(
        f"The study stopped in '{section}' with {error.ename}: {error.evalue}\n"
        "`paperlib run` with --debug shows where.",
        details,
    )


def _names(kind: type) -> set[str]:
    return {kind.__name__}.union(*map(_names, kind.__subclasses__()))
