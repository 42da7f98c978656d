"""Runs several chapters' studies side by side.

Each study has stretches that use one core, so one study per core ends sooner than all cores per
study. Each is a `paperlib run` of its own, which knows how to stop without harming earlier results.
"""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from paperlib.compendium.run.report import run_arguments
from paperlib.compendium.run.terminal import notify
from paperlib.compendium.studies import BookRun
from paperlib.errors import PaperlibError


def run_all(plans: Sequence[BookRun], folder: Path, jobs: int, flags: Sequence[str]) -> None:
    """Run each plan into `folder`, on `jobs` cores in all. The first failure stops the others."""
    width = min(jobs, len(plans))
    # Two sets of progress bars would draw over each other, so Rich is told to print lines.
    environment = os.environ | ({"TTY_COMPATIBLE": "0"} if width > 1 else {})
    waiting = list(plans)
    running: dict[str, subprocess.Popen] = {}
    try:
        while waiting or running:
            if waiting and len(running) < width:
                plan = waiting.pop(0)
                # The last one takes over the cores as the others end.
                workers = jobs // width if waiting else jobs
                command = [sys.executable, "-P", "-m", "paperlib"]
                command += [*run_arguments(plan.study, plan.overrides), *flags]
                command += ["--out", str(folder / plan.name), "--jobs", str(workers)]
                notify(f"{plan.name}: running")
                # In a session of its own, Ctrl-C reaches it once, from here, and not twice.
                running[plan.name] = subprocess.Popen(
                    command, env=environment, stdout=subprocess.DEVNULL, start_new_session=True
                )
                continue
            time.sleep(0.1)
            for name in [name for name, process in running.items() if process.poll() is not None]:
                if running.pop(name).returncode:
                    raise PaperlibError(f"The run of {name} failed, so the book was not rebuilt.")
                notify(f"{name}: done")
    finally:
        for process in running.values():
            process.terminate()
        for process in running.values():
            process.wait()
