"""A program written against a release works in every later one.

To record a release, run this file in its checkout: `python tests/test_released_surface.py COMMIT`.
"""

import argparse
import csv
import dis
import importlib
import inspect
import json
import pkgutil
import re
import sys
from dataclasses import is_dataclass
from functools import cache
from pathlib import Path
from typing import Protocol

import pytest

import paperlib
from paperlib import cli
from paperlib.compendium.studies import all_studies

RECORD = Path(__file__).with_name("released_surface.json")
RELEASES = json.loads(RECORD.read_text(encoding="utf-8"))
PUBLISHED = Path(paperlib.__file__).parents[1] / "book" / "published"
PLAIN = (bool, int, float, str, tuple, type(None))
ANY = "..."  # a default that is an object, and so has no lasting text


def signature(function):
    """The parameters as text. Those after "*" are passed by name only."""
    words = []
    for name, one in inspect.signature(function).parameters.items():
        if one.kind is one.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {one.VAR_POSITIONAL: "*", one.VAR_KEYWORD: "**"}.get(one.kind, "")
        default = repr(one.default) if isinstance(one.default, PLAIN) else ANY
        words.append(stars + name + ("" if one.default is one.empty else f"={default}"))
    return words


def members(kind):
    """The public methods, properties, fields and attributes that paperlib gives a class."""
    names = set()
    for owner in (one for one in kind.__mro__ if one.__module__.startswith("paperlib")):
        names |= {*vars(owner), *inspect.get_annotations(owner)}
        if not is_dataclass(owner) and is_routine(init := vars(owner).get("__init__")):
            names |= {s.argval for s in dis.get_instructions(init) if s.opname == "STORE_ATTR"}
    return {name: getattr(kind, name, None) for name in sorted(names) if name[0] != "_"}


def is_routine(value):
    return inspect.isfunction(value) or inspect.ismethod(value)


def python_surface():
    """What each `__all__` names, and the members of the classes that any of it returns."""
    found = pkgutil.walk_packages(paperlib.__path__, "paperlib.")
    modules = [paperlib, *(importlib.import_module(m.name) for m in found if "._" not in m.name)]
    classes = {
        name: value
        for module in modules
        for name, value in vars(module).items()
        if inspect.isclass(value) and value.__module__.startswith("paperlib") and name[0] != "_"
    }
    exported = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in modules
        for name in getattr(module, "__all__", ())
    }
    surface, seen = {}, {value for value in exported.values() if inspect.isclass(value)}

    def describe(path, value):
        built = inspect.isclass(value) and not issubclass(value, BaseException | str)
        built = built and Protocol not in value.__bases__
        surface[path] = signature(value) if is_routine(value) or built else []
        if inspect.isclass(value):
            describe_members(path, value)
        elif is_routine(value):
            for name in re.findall(r"\w+", str(inspect.signature(value).return_annotation)):
                if name in classes and classes[name] not in seen:
                    seen.add(classes[name])
                    describe_members(f"result {name}", classes[name])

    def describe_members(path, kind):
        for name, member in members(kind).items():
            describe(f"{path}.{name}", member if is_routine(member) else None)

    for path, value in exported.items():
        describe(path, value)
    return surface


def command_flags(parser, path="paperlib"):
    flags = {path: [flag for one in parser._actions for flag in one.option_strings]}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, command in action.choices.items():
                flags |= command_flags(command, f"{path} {name}")
    return flags


def outputs():
    """Of each published run: its files, their columns, and the entries of its record."""
    found = {}
    for folder in sorted(PUBLISHED.glob("*/")):
        record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
        found[f"{folder.name}/run.json"] = [*record, *(f"data.{key}" for key in record["data"])]
        found[folder.name] = record["files"]
        for name in (name for name in record["files"] if name.endswith(".csv")):
            with (folder / name).open(encoding="utf-8", newline="") as file:
                found[f"{folder.name}/{name}"] = next(csv.reader(file))
    return found


@cache
def surface():
    return {
        "python": python_surface(),
        "entrants": {"names": list(importlib.import_module("paperlib.risk").ENTRANTS)},
        "commands": command_flags(cli._parser()),
        "parameters": {study.name: list(study.parameters) for study in all_studies()},
        "outputs": outputs(),
    }


def accepts_the_same_calls(old, new):
    """Whether every call that suits the `old` signature means the same under the `new`."""

    def parts(words):
        pairs = [word.partition("=")[::2] for word in words]
        last = next((k for k, word in enumerate(words) if word[0] == "*"), len(words))
        return [name for name, _ in pairs[:last]], {n: value for n, value in pairs if n != "*"}

    (ordered, defaults), (ordered_now, defaults_now) = parts(old), parts(new)
    added = defaults_now.keys() - defaults.keys()
    return (
        ordered_now[: len(ordered)] == ordered
        and defaults.keys() <= defaults_now.keys()
        and all(defaults_now[name] == value for name, value in defaults.items() if value)
        and all(defaults_now[name] or name[0] == "*" for name in added)
    )


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_name_takes_the_calls_that_it_took(release):
    now = surface()["python"]
    broken = {
        name: (old, now.get(name))
        for name, old in RELEASES[release]["python"].items()
        if name not in now or (old and not accepts_the_same_calls(old, now[name]))
    }
    assert not broken


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("part", ["entrants", "commands", "parameters", "outputs"])
def test_no_released_flag_parameter_file_or_column_has_gone(release, part):
    now = surface()[part]
    gone = {key: {*old} - {*now.get(key, ())} for key, old in RELEASES[release][part].items()}
    assert not {key: names for key, names in gone.items() if names}


@pytest.mark.parametrize(
    ("new", "accepted"),
    [
        ("x y=1 z=2 * w=3", True),
        ("x=0 y=1 w=3 **more", True),
        ("y=1 x * w=3", False),
        ("x y=2 * w=3", False),
        ("x * y=1 w=3", False),
        ("x y=1", False),
        ("x y=1 * w=3 needed", False),
    ],
)
def test_which_changes_to_a_signature_break_it(new, accepted):
    assert accepts_the_same_calls(["x", "y=1", "*", "w=3"], new.split()) == accepted


if __name__ == "__main__":
    text = json.dumps(RELEASES | {sys.argv[1]: surface()}, indent=0, ensure_ascii=False)
    one_line_each = re.sub(
        r"\[\n(.*?)\n\]", lambda m: f"[{' '.join(m[1].splitlines())}]", text, flags=re.S
    )
    RECORD.write_text(one_line_each + "\n", encoding="utf-8")
