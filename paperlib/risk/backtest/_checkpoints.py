"""Finished blocks of a backtest on disk, so that an interrupted one resumes."""

import inspect
import json
import pickle
from functools import cache
from pathlib import Path
from typing import Any

import joblib


class Checkpoints:
    """JSON records in a folder, each under the digest of all that went into it."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)

    def load(self, key: str) -> Any:
        """The record, or None if it is absent or damaged."""
        try:
            return json.loads((self.folder / f"{key}.json").read_text(encoding="utf-8"))
        except (OSError, ValueError):
            return None

    def save(self, key: str, record: Any) -> None:
        """Write the record whole or not at all."""
        partial = self.folder / f"{key}.partial"
        partial.write_text(json.dumps(record), encoding="utf-8")
        partial.replace(self.folder / f"{key}.json")


def model_digest(model: object) -> str | None:
    """A digest of a model's settings, its class's code and the library's; None if it has none."""
    methods = inspect.getmembers(type(model), inspect.isfunction)
    code = [(name, _describe(method.__code__)) for name, method in methods]
    # The files cover the functions and constants that the methods use.
    files = sorted({method.__code__.co_filename for _, method in methods})
    source = [Path(file).read_bytes() for file in files if Path(file).is_file()]
    try:
        settings = getattr(model, "__dict__", model)
        return joblib.hash((type(model).__qualname__, settings, code, source, _library_digest()))
    except (pickle.PicklingError, TypeError, AttributeError):
        return None


def _describe(code: Any) -> Any:
    if inspect.iscode(code):
        return code.co_code, code.co_names, [_describe(constant) for constant in code.co_consts]
    return sorted(map(repr, code)) if isinstance(code, frozenset) else repr(code)


@cache
def _library_digest() -> str:
    package = Path(__file__).parents[2]
    return joblib.hash([path.read_bytes() for path in sorted(package.rglob("*.py"))])
