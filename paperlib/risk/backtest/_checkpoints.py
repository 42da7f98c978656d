"""Finished blocks of a backtest on disk, and the identity of the model that made them."""

import base64
import dis
import functools
import hashlib
import inspect
import io
import json
import os
import pickle
import site
import sys
import sysconfig
import uuid
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any, ForwardRef, TypeVar

import numpy as np

_LIBRARY = Path(__file__).parents[2]
_SITES = [*site.getsitepackages(), site.getusersitepackages()]
_INSTALLED = [sysconfig.get_path("stdlib"), *_SITES, str(_LIBRARY)]
# Code that uses one of these can depend on anything.
_OPAQUE_GLOBALS = {"eval", "exec", "globals", "__import__"}
_OPAQUE_NAMES = {"environ", "getenv", "import_module"}
# What Python keeps in a class or module for its own use.
_BOOKKEEPING = {"__dict__", "__weakref__", "__slotnames__", "_abc_impl", "__annotations__"}
_BOOKKEEPING |= {"__builtins__", "__loader__", "__spec__", "__cached__", "__warningregistry__"}
_BOOKKEEPING |= {"__firstlineno__", "__static_attributes__"}
# From Python 3.14, annotations are a function that holds its class's whole namespace.
_BOOKKEEPING |= {"__annotate__", "__annotate_func__", "__annotations_cache__", "__classdictcell__"}


class Checkpoints:
    """JSON records in a folder, each under the digest of all that went into it."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)

    def load(self, key: str) -> Any:
        """The record, or None if it is absent or damaged."""
        try:
            checksum, _, text = (self.folder / f"{key}.json").read_bytes()[2:-1].partition(b'",')
        except OSError:
            return None
        return json.loads(text, object_hook=_unpack) if checksum == _checksum(key, text) else None

    def save(self, key: str, record: Any) -> None:
        """Write the record whole or not at all, even while another run writes the same one."""
        partial = self.folder / f"{uuid.uuid4().hex}.partial"
        text = json.dumps(record, default=_pack).encode()
        try:
            partial.write_bytes(b'["%s",%s]' % (_checksum(key, text), text))
            partial.replace(self.folder / f"{key}.json")
        finally:
            partial.unlink(missing_ok=True)


def model_digest(model: object) -> str | None:
    """A digest of all that a model's forecasts can be seen to depend on; None if that is unknown.

    It covers the settings, the classes with their bases, the functions with their closures and
    the globals and modules that they use, every file that any of these names, and the installed
    packages. A file whose name is only put together while the model runs is not seen.
    """
    stream = io.BytesIO()
    try:
        _Identity(stream).dump(model)
    except Exception:  # pickling runs the user's own code, which can raise anything
        return None
    return hashlib.sha256(_environment() + stream.getvalue()).hexdigest()


class _Identity(pickle.Pickler):
    """A pickler that writes out the code which an ordinary one would only name."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream, protocol=4)
        self.fast = True  # equal values must pickle alike, whether or not they are one object
        self.seen: dict[Any, int] = {}

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, type | FunctionType | ModuleType):
            if value in self.seen:
                return [self.seen[value]]
            self.seen[value] = len(self.seen)
            return _definition(value)
        if isinstance(value, str | Path) and (content := _content(value)):
            return [os.fsencode(value), content]
        if isinstance(value, CodeType):
            signature = value.co_varnames, value.co_argcount, value.co_kwonlyargcount
            body = value.co_code, value.co_consts, value.co_names, value.co_exceptiontable
            return [signature, body, _content(value.co_filename)]
        if isinstance(value, set | frozenset):
            return [type(value), sorted(value, key=repr), getattr(value, "__dict__", None)]
        if isinstance(value, MappingProxyType):
            return dict(value)
        # The type of a dataclass's field, or a class's type parameter, that no module names.
        if isinstance(value, ForwardRef):
            return [value.__forward_arg__]
        if isinstance(value, TypeVar):
            return [value.__name__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, functools.cached_property):
            return [value.func]
        # Static and class methods, and the wrappers of `functools.cache` and of numba.
        if type(value).__module__ in ("builtins", "functools", "numba.core.registry"):
            wrapped = getattr(value, "__wrapped__", None)
            if wrapped and not (inspect.ismethod(value) or isinstance(value, functools.partial)):
                return [type(value), wrapped]
        return None


def _definition(value: type | FunctionType | ModuleType) -> list[Any]:
    """The name of something installed; else all that it is made of."""
    if isinstance(value, ModuleType):
        return [value.__name__, None if _is_installed(value) else _members(value)]
    name, module = value.__qualname__, sys.modules.get(value.__module__)
    # Under `python -m`, `__main__` can be an installed file and still hold the user's classes.
    named = "<" not in name and value.__module__ != "__main__"
    fixed = module is not None and _is_installed(module) and named
    if isinstance(value, type):
        # The library's own classes are read too, since a notebook may have patched them.
        if fixed and not value.__module__.startswith("paperlib."):
            return [value.__module__, name]
        return [name, type(value), value.__bases__, _members(value)]
    installed = any(map(Path(value.__code__.co_filename).is_relative_to, _INSTALLED))
    if fixed and installed and not value.__closure__:
        return [value.__module__, name]
    closure = [cell.cell_contents for cell in value.__closure__ or ()]
    used = [] if installed else list(_globals_used(value.__code__, value.__globals__))
    return [value.__code__, value.__defaults__, value.__kwdefaults__, vars(value), closure, used]


def _globals_used(code: CodeType, namespace: dict[str, Any]) -> Iterator[Any]:
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for position, step in enumerate(steps):
        loads = step.opname in ("LOAD_GLOBAL", "LOAD_NAME")
        if (loads and step.argval in _OPAQUE_GLOBALS) or _OPAQUE_NAMES & set(code.co_names):
            raise pickle.PicklingError(f"{code.co_name} reaches beyond what it names.")
        if loads:
            yield namespace.get(step.argval)
        elif step.opname == "IMPORT_NAME":
            level, names = (earlier.argval for earlier in steps[position - 2 : position])
            yield __import__(step.argval, namespace, None, names, level)
        elif isinstance(step.argval, CodeType):
            yield from _globals_used(step.argval, namespace)


def _members(owner: type | ModuleType) -> dict[str, Any]:
    return {name: value for name, value in vars(owner).items() if name not in _BOOKKEEPING}


def _is_installed(module: ModuleType) -> bool:
    file = vars(module).get("__file__")
    if file is None:
        return module.__name__ in sys.stdlib_module_names
    return any(map(Path(file).is_relative_to, _INSTALLED))


def _content(file: str | Path) -> bytes | None:
    try:
        if not (path := Path(file).expanduser()).is_file():
            return None
    except (OSError, RuntimeError):  # text that cannot be a file's name
        return None
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").digest()


def _checksum(key: str, text: bytes) -> bytes:
    return hashlib.sha256(key.encode() + text).hexdigest().encode()


def _pack(value: np.ndarray | np.generic) -> Any:
    """An array as its bytes: writing out decimals would take longer than most forecasts."""
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "bf":
        return value.tolist()
    return {"__array__": [value.dtype.str, value.shape, base64.b64encode(value.tobytes()).decode()]}


def _unpack(entry: dict[str, Any]) -> Any:
    if "__array__" not in entry:
        return entry
    dtype, shape, content = entry["__array__"]
    return np.frombuffer(base64.b64decode(content), dtype).reshape(shape)


@functools.cache
def _environment() -> bytes:
    """Changes with Python, with the library's source, and whenever a package is installed."""
    packages = sorted(path for folder in _SITES for path in Path(folder).glob("*.dist-info"))
    source = [_content(path) for path in sorted(_LIBRARY.rglob("*.py"))]
    return repr((sys.version, source, [(p.name, p.stat().st_mtime) for p in packages])).encode()
