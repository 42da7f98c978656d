"""The largest table in a JSON document, as rows of values under a row of headings."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from paperlib.data.reader.files import Source
from paperlib.data.reader.limits import check_limit
from paperlib.data.reader.remarks import Remarks, quote, quoted
from paperlib.data.reader.stamps import is_count_of_time, is_stamp
from paperlib.errors import InputError

_DEEPEST = 20
Path = tuple[str, ...]


@dataclass(frozen=True)
class _Found:
    path: Path
    headings: list[str]
    rows: list[list[Any]]

    @property
    def size(self) -> int:
        return len(self.rows) * len(self.rows[0])

    @property
    def name(self) -> str:
        return "/".join(self.path)


def is_json(text: bytes) -> bool:
    return re.match(rb'\s*(\{\s*["}]|\[\s*[\[{\]])', text[:1000]) is not None


def json_tables(source: Source, text: bytes, remarks: Remarks) -> dict[str, list[list[Any]]]:
    """The largest table; or, by their names, all those like it, as when each asset has one."""
    check_limit(source.name, len(text), "bytes of JSON")
    document = _parsed(source, text)
    found = [table for table in _tables(source, document, (), []) if len(table.rows) > 1]
    if not found:
        begins = quote(" ".join(text[:200].decode(errors="ignore").split()))
        raise InputError(f"{source.name} is JSON that holds no table. It begins {begins}.")
    best = max(found, key=lambda table: table.size)
    alike = [t for t in found if t.headings == best.headings and len(t.path) == len(best.path)]
    alike = alike if best.headings else [best]
    if best.path and len(alike) == 1:
        remarks.note(source.name, f"its largest table is read, {quote(best.name)}.")
    paths = {table.path for table in alike}
    if rivals := [t.name for t in found if t.path not in paths and 2 * t.size > best.size]:
        said = f"only {quote(best.name)} is read, and not the tables {quoted(rivals)}."
        remarks.problem(source.name, said)
    common = set.intersection(*map(set, paths))
    return {
        " ".join(key for key in table.path if key not in common): [table.headings, *table.rows]
        for table in alike
    }


def _parsed(source: Source, text: bytes) -> Any:
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if not error.msg.startswith("Extra data"):
                raise
            return [json.loads(line) for line in text.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source.name} is damaged JSON ({error}). Download it again.") from None


def _tables(source: Source, node: Any, path: Path, headings: list[list[str]]) -> Iterator[_Found]:
    """Every table in the node. `headings` are the lists of names that stand beside it."""
    if not isinstance(node, dict | list) or not node or len(path) > _DEEPEST:
        return
    keys, items = (list(node), list(node.values())) if isinstance(node, dict) else ([], node)
    dated = bool(keys) and all(map(_is_time, keys[:20]))
    if all(isinstance(item, dict) for item in items) and (dated or not keys) and len(items) > 1:
        records = [dict(_leaves(item)) for item in items]
        if not any(
            isinstance(value, list) and len(value) > len(items) for value in records[0].values()
        ):
            fields = list(dict.fromkeys(field for record in records for field in record))
            check_limit(source.name, len(fields) * len(records), "cells")
            rows = [[record.get(field) for field in fields] for record in records]
            yield _keyed(path, _names(fields), rows, keys)
            return
    if not keys and all(_is_column(item) for item in items) and len(items) > 1:
        names = next((names for names in headings if len(names) == len(items[0])), [])
        yield _Found(path, names, items)
        return
    if dated and not any(isinstance(item, dict | list) for item in items):
        yield _keyed(path[:-1], list(path[-1:]) or ["value"], [[item] for item in items], keys)
        return
    if isinstance(node, dict) and (table := _by_columns(source, node, path)):
        yield table
        return
    beside = [item for item in items if _is_column(item) and all(isinstance(x, str) for x in item)]
    for at, item in enumerate(items):
        label = keys[at] if keys else _label(item, at)
        yield from _tables(source, item, (*path, label) if keys or len(items) > 1 else path, beside)


def _by_columns(source: Source, node: dict[str, Any], path: Path) -> _Found | None:
    """The table of an object whose members are columns: lists of one length, or values by key."""
    items = list(node.values())
    if {"index", "columns", "data"} <= set(node) and all(map(_is_column, node["data"] or [0])):
        return _keyed(path, list(map(str, node["columns"])), node["data"], node["index"])
    if all(isinstance(item, dict) and _is_column(list(item.values())) for item in items):
        keys = list(dict.fromkeys(key for item in items for key in item))
        if all(_is_time(key) or key.isdigit() for key in keys[:20]):
            check_limit(source.name, len(keys) * len(items), "cells")
            rows = [[item.get(key) for item in items] for key in keys]
            return _keyed(path, list(node), rows, keys if _is_time(keys[-1]) else [])
    columns = {field: value for field, value in _leaves(node) if _is_column(value)}
    length = max(map(len, columns.values()), default=0)
    columns = {field: value for field, value in columns.items() if len(value) == length}
    times = {field[:-1] for field, value in columns.items() if _is_time(str(value[-1]))}
    if len(columns) < 2 or () not in times:
        return None
    return _Found(path, _names(list(columns)), list(map(list, zip_longest(*columns.values()))))


def _leaves(node: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    """The values in nested objects, and in lists that only wrap one."""
    if isinstance(node, list) and len(node) == 1 and isinstance(node[0], dict):
        node = node[0]
    if isinstance(node, dict) and len(path) < _DEEPEST:
        for key, value in node.items():
            yield from _leaves(value, (*path, key))
    else:
        yield path, node


def _names(fields: list[Path]) -> list[str]:
    """Each field's own key, or with the keys above it where that is not enough."""
    counts = Counter(field[-1:] for field in fields)
    return [" ".join(field[-1:] if counts[field[-1:]] == 1 else field) for field in fields]


def _keyed(path: Path, headings: list[str], rows: list[list[Any]], keys: list[Any]) -> _Found:
    if not isinstance(keys, list) or len(keys) != len(rows) or not _is_time(str(keys[-1])):
        return _Found(path, headings, rows)
    return _Found(path, ["date", *headings], [[k, *row] for k, row in zip(keys, rows, strict=True)])


def _label(item: Any, at: int) -> str:
    """An element of a list goes by its symbol, if it has one."""
    leaves = _leaves(item) if isinstance(item, dict) else ()
    names = (value for field, value in leaves if field[-1].lower() in ("symbol", "ticker"))
    return str(next(names, at + 1))


def _is_column(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and not isinstance(node[0], dict | list)


def _is_time(text: str) -> bool:
    return is_stamp(text) or (len(text) > 8 and is_count_of_time(text))
