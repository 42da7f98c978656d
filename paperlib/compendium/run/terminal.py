"""Progress and notices on the terminal."""

import threading
import time
from types import TracebackType

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from paperlib.progress import listen

_LOG_INTERVAL = 10.0  # seconds between lines when the output is a file


def notify(text: str) -> None:
    """Print plain text to standard error."""
    Console(stderr=True).print(text, markup=False, highlight=False, emoji=False, soft_wrap=True)


class Monitor:
    """Bars for the notebook's cells and its current loop; in a log, a line now and then."""

    def __init__(self, name: str, cells: int = 0) -> None:
        self._name = name
        console = Console(stderr=True)
        # Runs side by side have a thread each, and their bars would draw over each other.
        alone = threading.current_thread() is threading.main_thread()
        self._interactive = console.is_terminal and alone
        self._bars = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            console=console,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._cells = self._bars.add_task(name, total=cells, visible=cells > 0)
        self._loop = self._bars.add_task("", visible=False)
        self._last_line = time.monotonic()

    def __enter__(self) -> "Monitor":
        if self._interactive:
            self._bars.start()
        listen(self.progress)
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        listen(None)
        if self._interactive:
            self._bars.stop()

    def cell(self, position: int, section: str) -> None:
        self._bars.update(self._cells, completed=position, description=f"{self._name}: {section}")
        self._log(section)

    def progress(self, label: str, done: int, total: int) -> None:
        if done == 0:
            self._bars.reset(self._loop)
        self._bars.update(
            self._loop, description=f"  {label}", completed=done, total=total, visible=done < total
        )
        self._log(f"{label}, {done} of {total}")

    def notice(self, text: str) -> None:
        self._bars.console.print(text, markup=False, highlight=False, emoji=False, soft_wrap=True)

    def _log(self, text: str) -> None:
        if not self._interactive and time.monotonic() - self._last_line > _LOG_INTERVAL:
            self._last_line = time.monotonic()
            self.notice(f"  {self._name}: {text}")
