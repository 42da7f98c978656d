"""A notebook's parameters: read from its `parameters` cell, and checked against what users type."""

import ast
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, Optional, Union

import yaml
from pydantic import ConfigDict, Field, TypeAdapter, ValidationError

from paperlib._support.messages import suggest
from paperlib.compendium import types
from paperlib.errors import InputError

_TYPE_NAMES = {name: getattr(types, name) for name in types.__all__} | {
    "Annotated": Annotated,
    "Field": Field,
    "Literal": Literal,
    "Optional": Optional,
    "Union": Union,
}
_ALIAS = re.compile(r"^\w+ = (Annotated|Literal)\[.*\]$", re.MULTILINE)
_CONFIG = ConfigDict(coerce_numbers_to_str=True, allow_inf_nan=False)
_NULL_WORDS = ("", "~", "none", "null")


@dataclass(frozen=True)
class Parameter:
    """One annotated assignment of the cell; `meaning` is the comment above it."""

    name: str
    annotation: str
    default: Any
    meaning: str
    type_names: Mapping[str, Any] = field(repr=False)

    def convert(self, value: Any) -> Any:
        """`value`, possibly text from a command line, as this parameter's type."""
        adapter = TypeAdapter(eval(self.annotation, dict(self.type_names)), config=_CONFIG)
        problems = []
        for reading in _readings(value):
            try:
                converted = adapter.validate_python(reading)
            except ValidationError as error:
                problems += error.errors()
            else:
                self._check_shared_rules(converted)
                return converted
        # A complaint about the value says more than one about the shape of a discarded reading.
        problem = min(problems, key=lambda problem: problem["type"].endswith("_type"))
        reason = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
        raise self._refusal(value, f"it {reason}")

    def _check_shared_rules(self, value: Any) -> None:
        if self.name == "seed" and value < 0:
            raise self._refusal(value, "it should be 0 or more")
        if not isinstance(value, list):
            return
        if not value and self.default != []:
            raise self._refusal(value, "it should have at least one entry")
        if self.name == "levels" or all(isinstance(entry, str) for entry in value):
            for position, entry in enumerate(value):
                if entry in value[:position]:
                    raise self._refusal(value, f"{entry!r} is duplicated; give it once")

    def _refusal(self, value: Any, reason: str) -> InputError:
        return InputError(
            f"The parameter '{self.name}' cannot be {value!r}: {reason}. "
            f"{self.meaning} (Default: {self.default!r}.)"
        )


def parse_parameters(source: str, earlier_cells: Iterable[str] = ()) -> dict[str, Parameter]:
    """The parameters declared in a `parameters` cell, whose types `earlier_cells` may name."""
    type_names = dict(_TYPE_NAMES)
    for alias in _ALIAS.finditer("\n".join(earlier_cells)):
        with suppress(NameError, SyntaxError):  # then no parameter can use it
            exec(alias[0], type_names)
    type_names.pop("__builtins__", None)  # a kernel's cannot be pickled, and nor then its study
    lines = source.splitlines()
    parameters = {}
    previous_end = 0
    for node in ast.parse(source).body:
        if not (
            isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name) and node.value
        ):
            raise InputError(
                f"Write each parameter as `name: type = default`, not `{ast.unparse(node)}`."
            )
        comment = " ".join(line.lstrip("# ") for line in lines[previous_end : node.lineno - 1])
        name = node.target.id
        annotation, default = ast.unparse(node.annotation), ast.literal_eval(node.value)
        parameters[name] = Parameter(name, annotation, default, comment.strip(), type_names)
        previous_end = node.end_lineno or node.lineno
    return parameters


def resolve(parameters: Mapping[str, Parameter], given: Mapping[str, Any]) -> dict[str, Any]:
    """Every parameter's value: the given one, checked and converted, or else the default."""
    for name in given:
        if name not in parameters:
            raise InputError(f"There is no parameter '{name}'. {suggest(name, parameters)}")
    return {
        name: parameter.convert(given.get(name, parameter.default))
        for name, parameter in parameters.items()
    }


def read_parameter_file(path: Path) -> dict[str, Any]:
    """A YAML mapping with every scalar left as text, so that the ticker NO is not read as False."""
    try:
        content = yaml.load(path.read_bytes(), Loader=yaml.BaseLoader)
    except OSError as error:
        raise InputError(f"Cannot read the parameter file {path}: {error.strerror}.") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    if not isinstance(content, dict | None):
        raise InputError(f"{path} should hold one `name: value` line per parameter.")
    return content or {}


def _readings(value: Any) -> Iterator[Any]:
    """The things that `value` may mean, most specific first."""
    if not isinstance(value, str):
        yield value
        if not isinstance(value, list | tuple | dict | None):
            yield [value]
        return
    text = value.strip()
    if text.lower() in _NULL_WORDS:
        yield None
    if text.startswith(("[", "{")):
        try:
            yield yaml.load(text, Loader=yaml.BaseLoader)
        except yaml.YAMLError:
            pass
        else:
            yield value
            return
    yield value
    if text.startswith("(") and text.endswith(")"):  # papermill passes a tuple as its text
        text = text[1:-1]
    entries = [entry.strip() for entry in text.split(",") if entry.strip()]
    yield entries
    if entries and all("=" in entry for entry in entries):
        yield dict(entry.rsplit("=", 1) for entry in entries)
