"""What a benchmark file uses: `Measurement`, and a timer that alternates the contenders."""

import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Measurement:
    """Our time beside a peer's from the same run. `speedup` is the peer's time over ours."""

    task: str
    seconds: float
    peer: str
    peer_seconds: float
    target: float | None = None  # the least acceptable speedup
    note: str = ""  # evidence that both did the same job, or memory used
    # A "peer" is another way to do the task, a "limit" the least that it could cost, and a
    # "yardstick" anything else, such as a budget. Rows with the same `task` are shown as one.
    kind: str = "peer"

    @property
    def speedup(self):
        return self.peer_seconds / self.seconds


def best_times(*contenders, repeats=5):
    """The best wall time of each callable, after one untimed call that compiles and caches."""
    for contender in contenders:
        contender()
    best = [float("inf")] * len(contenders)
    for _ in range(repeats):
        for position, contender in enumerate(contenders):
            start = time.perf_counter()
            contender()
            best[position] = min(best[position], time.perf_counter() - start)
    return best


def time_once(contender):
    """The wall time of one call, for what compiles nothing and takes seconds."""
    start = time.perf_counter()
    contender()
    return time.perf_counter() - start
