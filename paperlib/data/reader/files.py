"""From the paths that a user gives to the unpacked content of each file."""

import bz2
import difflib
import glob
import gzip
import hashlib
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pyarrow as pa

from paperlib.data.reader.limits import check_limit
from paperlib.data.reader.remarks import Remarks, quoted
from paperlib.errors import InputError

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_SUFFIX = r"\.(csv|tsv|tab|txt|dat|prn|xls[xmb]?|ods|parquet|pq|gz|bz2|xz|zst|zip|tar|tgz)"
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

    def __init__(self, remarks: Remarks) -> None:
        self.digests: dict[str, str] = {}
        self._remarks = remarks
        self._bytes = 0

    def contents(self, paths: Paths) -> Iterator[tuple[Source, bytes]]:
        files = list_files(paths, self._remarks)
        check_limit("The input", sum(path.stat().st_size for path in files), "bytes")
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
                check_limit(name, sum(item.file_size for item in archive.infolist()), "bytes")
                members = [item.filename for item in archive.infolist() if not item.is_dir()]
                for member in _data_names(name, members, self._remarks):
                    inner = self._drain(name, archive.open(member))
                    yield from self._unpack(f"{name}/{member}", inner, depth + 1)
        elif content[257:262] == b"ustar":
            with tarfile.open(fileobj=io.BytesIO(content)) as tape:
                members = [item.name for item in tape if item.isfile()]
                for member in _data_names(name, members, self._remarks):
                    inner = self._drain(name, tape.extractfile(member) or io.BytesIO())
                    yield from self._unpack(f"{name}/{member}", inner, depth + 1)
        else:
            self._bytes += len(content)
            check_limit("The input", self._bytes, "bytes")
            stem = re.sub(f"({_SUFFIX})+$", "", PurePosixPath(name).name, flags=re.IGNORECASE)
            yield Source(name, stem or name), content

    def _drain(self, name: str, stream: IO[bytes]) -> bytes:
        content = io.BytesIO()
        while block := stream.read(1 << 24):
            content.write(block)
            check_limit(name, self._bytes + content.tell(), "bytes")
        return content.getvalue()


def is_workbook(content: bytes) -> bool:
    """Whether the bytes are those of an xls, xlsx, xlsb or ods file."""
    if not content.startswith(b"PK\x03\x04"):
        return content.startswith(b"\xd0\xcf\x11\xe0")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return bool({"[Content_Types].xml", "content.xml"} & set(archive.namelist()))


def list_files(paths: Paths, remarks: Remarks) -> list[Path]:
    """The files behind paths, folders and patterns such as `prices/*.csv`, each once."""
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    files: dict[Path, Path] = {}
    for item in given:
        if not isinstance(item, str | os.PathLike) or hasattr(paths, "columns"):
            raise InputError(f"Give the paths of files or folders, not a {type(paths).__name__}.")
        for path in _expand(item, remarks):
            files.setdefault(path.resolve(), path)
    if not files:
        raise InputError("No file was given. Name a file or a folder of prices.")
    check_limit("The input", len(files), "files")
    return list(files.values())


def _expand(item: str | os.PathLike[str], remarks: Remarks) -> list[Path]:
    if "://" in str(item):
        raise InputError(f"{item} is an address. Download the file and give its path.")
    if not str(item).strip():
        raise InputError("The path is empty. Name a file or a folder of prices.")
    path = Path(item).expanduser()
    try:
        if path.is_dir():
            inside = [file.name for file in path.iterdir() if file.is_file()]
            if not any(_is_data(name) for name in inside):  # a folder per asset, perhaps
                below = (file for file in path.glob("*/*") if file.is_file())
                inside += [file.relative_to(path).as_posix() for file in below]
            return [path / name for name in _data_names(path.resolve().name, inside, remarks)]
        if path.exists():
            return [path]
        beside = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}.") from None
    # The Windows shell passes patterns on unexpanded.
    if matches := sorted(glob.glob(str(path))):  # noqa: PTH207 (Path.glob takes no absolute path)
        return [Path(match) for match in matches if Path(match).is_file()]
    nearest = difflib.get_close_matches(path.name, beside, n=1)
    hint = f"Did you mean {path.with_name(nearest[0])}?" if nearest else "Check the path."
    raise InputError(f"The file {path} does not exist. {hint}")


def _is_hidden(name: str) -> bool:
    parts = PurePosixPath(name).parts
    return any(part.startswith((".", "~$", "__MACOSX", "_SUCCESS")) for part in parts)


def _is_data(name: str) -> bool:
    base = PurePosixPath(name).name.lower()
    prose = re.match(r"(read_?me|licen[cs]e|notes?|terms|changelog)\b.*\.txt", base)
    return bool(re.search(f"{_SUFFIX}$", base)) and not prose and not _is_hidden(name)


def _data_names(container: str, names: list[str], remarks: Remarks) -> list[str]:
    visible = sorted(name for name in names if not _is_hidden(name))
    chosen = [name for name in visible if _is_data(name)]
    if not chosen:
        raise InputError(f"{container} holds no CSV, TSV, text, Excel or Parquet file.")
    check_limit(container, len(chosen), "files")
    if others := [name for name in visible if not _is_data(name)]:
        remarks.note(container, f"not read, since they are not data files: {quoted(others)}.")
    return chosen


def _short_names(files: list[Path]) -> list[str]:
    """The files' names, with as many parent folders as it takes to tell them apart."""
    parts = [Path(os.path.abspath(path)).parts for path in files]  # noqa: PTH100 (keeps links)
    depth = 1
    while len({part[-depth:] for part in parts}) < len(set(parts)):
        depth += 1
    return ["/".join(part[-depth:]) for part in parts]
