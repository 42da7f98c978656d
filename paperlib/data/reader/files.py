"""From the paths that a user gives to the unpacked content of each file."""

import bz2
import gzip
import hashlib
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pyarrow as pa

from paperlib.data.paths import Paths, expand_sources, is_hidden, printable
from paperlib.data.reader.limits import check_limit
from paperlib.data.reader.remarks import Remarks, quoted
from paperlib.errors import InputError

_SUFFIX = r"\.(csv|tsv|tab|txt|dat|prn|xls[xmb]?|ods|parquet|pq|gz|bz2|xz|zst|zip|tar|tgz)"
# Beside the others, these may well be results, settings or copies.
_RARER = r"\.(feather|arrow|dta|rds|rda|rdata|json|jsonl)"
_STREAMS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda stream: pa.CompressedInputStream(stream, "zstd"),
} | {b"BZh%d" % level: bz2.open for level in range(1, 9)}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


@dataclass(frozen=True)
class Source:
    """Where a table comes from: `name` for messages, `stem` for an asset that has no other name."""

    name: str
    stem: str


class Unpacker:
    """Reads files, opens archives and compressed streams, and keeps count of the bytes."""

    def __init__(self, remarks: Remarks, limit: str = "bytes") -> None:
        self.digests: dict[str, str] = {}
        self._remarks = remarks
        self._bytes, self._limit = 0, limit

    def contents(self, paths: Paths) -> Iterator[tuple[Source, bytes]]:
        found = (file for path in expand_sources(paths) for file in files_in(path, self._remarks))
        files = list({file.resolve(): file for file in found}.values())
        check_limit("The input", len(files), "files")
        check_limit("The input", sum(path.stat().st_size for path in files), self._limit)
        for path, name in zip(files, _short_names(files), strict=True):
            try:
                yield from self._unpack(name, self._read(path, name), depth=0)
            except PermissionError:
                raise InputError(
                    f"{name} cannot be opened: permission is denied. Close it in other programs."
                ) from None
            except (*_DAMAGE, RuntimeError) as error:  # RuntimeError: a zip with a password
                raise InputError(
                    f"{name} cannot be unpacked ({error}). Download or save it again."
                ) from None

    def _read(self, path: Path, name: str) -> bytes:
        with path.open("rb") as stream:
            content = path.read_bytes() if path.is_file() else self._drain(name, stream)
        self.digests[name] = f"sha256:{hashlib.sha256(content).hexdigest()}"
        return content

    def _unpack(self, name: str, content: bytes, depth: int) -> Iterator[tuple[Source, bytes]]:
        opener = next((opener for key, opener in _STREAMS.items() if content.startswith(key)), None)
        if depth > 3:
            raise InputError(f"{name} is an archive within archives. Unpack it first.")
        if opener is not None:
            yield from self._unpack(name, self._drain(name, opener(io.BytesIO(content))), depth + 1)
        elif content.startswith(b"PK\x03\x04") and not is_workbook(content):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                check_limit(name, sum(item.file_size for item in archive.infolist()), self._limit)
                members = [item.filename for item in archive.infolist() if not item.is_dir()]
                for member in _data_names(name, members, self._remarks):
                    inner = self._drain(name, archive.open(member))
                    yield from self._unpack(f"{name}/{member}", inner, depth + 1)
        elif content[257:262] == b"ustar":
            with tarfile.open(fileobj=io.BytesIO(content)) as tape:
                members = [item.name for item in tape if item.isfile()]
                for member in _data_names(name, members, self._remarks):
                    inner = self._drain(name, tape.extractfile(member) or io.BytesIO())
                    yield from self._unpack(f"{name}/{printable(member)}", inner, depth + 1)
        else:
            self._bytes += len(content)
            check_limit("The input", self._bytes, self._limit)
            stem = re.sub(
                f"({_SUFFIX}|{_RARER})+$", "", PurePosixPath(name).name, flags=re.IGNORECASE
            )
            yield Source(name, stem or name), content

    def _drain(self, name: str, stream: IO[bytes]) -> bytes:
        content = io.BytesIO()
        while block := stream.read(1 << 24):
            content.write(block)
            check_limit(name, self._bytes + content.tell(), self._limit)
        return content.getvalue()


def is_workbook(content: bytes) -> bool:
    """Whether the bytes are those of an xls, xlsx, xlsb or ods file."""
    if not content.startswith(b"PK\x03\x04"):
        return bool(re.match(rb"\xd0\xcf\x11\xe0|\x09[\x00\x02\x04\x08][\x04-\x10]\x00", content))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return bool({"[Content_Types].xml", "content.xml"} & set(archive.namelist()))


def is_prose(source: Source, content: bytes) -> bool:
    """Whether a text file is made of sentences, as a vendor's report on its data is."""
    lines = [line.strip() for line in content[:20_000].splitlines() if line.strip()]
    sentence = rb"[A-Za-z][^\t;|]*\b[a-z]{2,} [^\t;|]*\b[a-z]{2,}\b([^\t;|]*\D)?"
    count = sum(
        len(line) < 300 and line.count(b",") < 2 and bool(re.fullmatch(sentence, line))
        for line in lines
    )
    whole = len(content) <= 20_000 or count > 0.9 * len(lines)
    dated = sum(line[:1].isdigit() for line in lines)
    return source.name.lower().endswith(".txt") and whole and count > len(lines) / 2 and dated < 3


def files_in(path: Path, remarks: Remarks) -> list[Path]:
    if not path.is_dir():
        return [path]
    name = printable(path.resolve().name)
    try:
        inside = [file.name for file in path.iterdir() if file.is_file()]
        if not any(map(_is_data, inside)):  # a folder per asset, perhaps
            below = (file for file in path.glob("*/*") if file.is_file())
            inside += [file.relative_to(path).as_posix() for file in below]
    except OSError as error:
        raise InputError(f"{name} cannot be opened: {error.strerror}.") from None
    return [path / member for member in _data_names(name, inside, remarks)]


def _is_data(name: str) -> bool:
    base = PurePosixPath(name).name.lower()
    prose = re.match(r"(read_?me|licen[cs]e|notes?|terms|changelog)\b.*\.txt", base)
    return bool(re.search(f"{_SUFFIX}$", base)) and not prose and not is_hidden(name)


def _data_names(container: str, names: list[str], remarks: Remarks) -> list[str]:
    visible = sorted(name for name in names if not is_hidden(name))
    chosen = [name for name in visible if _is_data(name)]
    chosen = chosen or [name for name in visible if re.search(f"(?i){_RARER}$", name)]
    if not chosen:
        raise InputError(f"{container} holds no CSV, workbook or other file of data.")
    check_limit(container, len(chosen), "files")
    others = sorted(set(visible) - set(chosen))
    if rarer := [name for name in others if re.search(f"(?i){_RARER}$", name)]:
        remarks.note(container, f"not read unless they are named on their own: {quoted(rarer)}.")
    if others := sorted(set(others) - set(rarer)):
        remarks.note(container, f"not read, since they are not data files: {quoted(others)}.")
    return chosen


def _short_names(files: list[Path]) -> list[str]:
    """The files' names, with as many parent folders as it takes to tell them apart."""
    parts = [Path(os.path.abspath(path)).parts for path in files]  # noqa: PTH100 (keeps links)
    depth = 1
    while len({part[-depth:] for part in parts}) < len(set(parts)):
        depth += 1
    return [printable("/".join(part[-depth:])) for part in parts]
