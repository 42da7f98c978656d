"""Progress of long loops. The library reports; whoever listens decides how to show it."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")
Listener = Callable[[str, int, int], None]

_listener: Listener | None = None


def listen(listener: Listener | None) -> None:
    """Send `(label, done, total)` to `listener` from now on; None turns reporting off."""
    global _listener
    _listener = listener


def track(items: Iterable[Item], label: str, total: int) -> Iterator[Item]:
    """Yield `items`, reporting each as done."""
    if _listener is not None:
        _listener(label, 0, total)
    for done, item in enumerate(items, start=1):
        yield item
        if _listener is not None:
            _listener(label, done, total)
