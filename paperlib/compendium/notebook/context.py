"""What the runner tells the kernel, and how the kernel reports back while it works."""

import json
import os
from dataclasses import asdict, dataclass

VARIABLE = "PAPERLIB_RUN"
EVENT_PREFIX = "paperlib-event "
RESULTS_FILE = "results.json"


@dataclass(frozen=True)
class RunContext:
    """Settings that change where and how fast a study runs, never its results.

    The defaults apply in JupyterLab and under plain papermill, where no files are written.
    """

    notebook: str | None = None
    folder: str | None = None
    checkpoints: str | None = None
    jobs: int = -1
    scheduler: str | None = None
    strict: bool = False

    def as_environment(self) -> dict[str, str]:
        return {VARIABLE: json.dumps(asdict(self))}

    @classmethod
    def from_environment(cls) -> "RunContext":
        return cls(**json.loads(os.environ.get(VARIABLE, "{}")))


def send(*event: object) -> None:
    """Pass an event to the runner, which reads the kernel's standard output."""
    print(EVENT_PREFIX + json.dumps(event), flush=True)
