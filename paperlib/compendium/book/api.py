"""The API reference, from each package's `__all__` and its docstrings."""

import dataclasses
import importlib
import inspect
import re
import textwrap
from collections.abc import Iterator
from typing import Any

from paperlib.compendium.notebook.escaping import as_markdown

PACKAGES = (
    "data",
    "distributions",
    "timeseries",
    "dependence",
    "risk",
    "diagnostics",
    "compendium",
)


def api_page(package: str) -> str:
    """The MyST page of one package."""
    module = importlib.import_module(f"paperlib.{package}")
    parts = [f"# `paperlib.{package}`", _docstring(module)]
    for name in module.__all__:
        member = getattr(module, name)
        parts += [f"## `{name}`", *_describe(name, member)]
    return "\n\n".join(part for part in parts if part) + "\n"


def _describe(name: str, member: Any) -> Iterator[str]:
    if inspect.ismodule(member):
        yield _docstring(member)
        yield "\n".join(_entry(key, getattr(member, key)) for key in member.__all__)
        return
    if not (inspect.isclass(member) or inspect.isfunction(member)):
        return
    is_constructed = not inspect.isclass(member) or not (
        inspect.isabstract(member)
        or issubclass(member, Exception)
        or getattr(member, "_is_protocol", False)
    )
    if is_constructed:
        call = textwrap.fill(name + _signature(member), 88, subsequent_indent="    ")
        yield f"```python\n{call}\n```"
    yield _docstring(member)
    if inspect.isclass(member):
        yield "\n".join(_entry(key, value) for key, value in _members(member))


def _members(kind: type) -> Iterator[tuple[str, Any]]:
    fields = (
        {field.name for field in dataclasses.fields(kind)}
        if dataclasses.is_dataclass(kind)
        else set()
    )
    for name, value in inspect.getmembers(kind):
        inherited = not any(
            name in vars(base) for base in kind.__mro__ if "paperlib" in base.__module__
        )
        if not (
            name.startswith("_")
            or name in fields
            or inherited
            or name in getattr(kind, "_fields", ())
        ):
            yield name, value


def _entry(name: str, value: Any) -> str:
    """A bullet for a method, property or constant."""
    call = (
        name + _signature(value)
        if inspect.isroutine(value) and not hasattr(value, "attrname")
        else name
    )
    documented = inspect.isroutine(value) or inspect.isdatadescriptor(value)
    text = _docstring(value) if documented else ""
    return f"- `{call}`" + (f": {textwrap.indent(text, '  ').lstrip()}" if text else "")


def _signature(function: Any) -> str:
    """The call's shape without annotations, which in this package say little beyond 'array'."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self" and not parameter.name.startswith("_")
    ]
    text = re.sub(r"<function (\w+) at \w+>", r"\1", str(inspect.Signature(parameters)))
    return re.sub(r"<class '[\w.]*\.(\w+)'>", r"\1", text).replace("<factory>", "...")


def _docstring(member: Any) -> str:
    """Examples and indented formulas as code; the rest as text with `code` spans."""
    parts = []
    for paragraph in (inspect.getdoc(member) or "").replace("\n\n::", "").split("\n\n"):
        if paragraph.lstrip().startswith(">>>"):
            parts.append(f"```pycon\n{textwrap.dedent(paragraph)}\n```")
        elif paragraph.startswith(" ") or re.search(r"\n\s", paragraph):
            parts.append(f"```text\n{textwrap.dedent(paragraph)}\n```")
        else:
            pieces = " ".join(paragraph.split()).split("`")
            pieces[::2] = map(as_markdown, pieces[::2])
            parts.append("`".join(pieces))
    return "\n\n".join(parts)
