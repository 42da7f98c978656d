"""Who may write in an output folder, and which of its files are paperlib's to replace."""

import json
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from paperlib._support.caches import is_writable, nearest_existing
from paperlib._support.messages import listed
from paperlib.data.catalogue.download import file_digest
from paperlib.errors import InputError

_COPYING_SECONDS = 5.0  # how far apart the times of files that were copied together may lie
_CLUTTER = (".DS_Store", "Thumbs.db")


@contextmanager
def locked(folder: Path) -> Iterator[Path]:
    """Keep other runs and builds out of `folder`, and give a scratch folder inside it.

    The system frees the lock of a killed process. A block that writes nothing leaves nothing.
    """
    existing = nearest_existing(folder)
    if not is_writable(folder):
        raise InputError(
            f"Cannot write to {folder}: {existing} is not a writable folder. Change --out."
        )
    made = [path for path in (folder, *folder.absolute().parents) if not path.exists()]
    lock, scratch = folder / ".paperlib-lock", folder.absolute() / ".paperlib-scratch"
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as held:
        try:
            held.enter_context(FileLock(lock, blocking=False))
            if not lock.exists():  # its last holder removed it as we took it
                raise Timeout(str(lock))
        except Timeout:
            raise InputError(
                f"Another run is writing to {folder}. Wait for it to end, or change --out."
            ) from None
        try:
            shutil.rmtree(scratch, ignore_errors=True)
            scratch.mkdir()
            yield scratch
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
            with suppress(OSError):
                lock.unlink()
                for path in made:
                    path.rmdir()


def digests(root: Path) -> dict[str, str]:
    """The digest of `root`, or of each file below it, by its name relative to `root`."""
    paths = (path for path in sorted([root, *root.rglob("*")]) if path.is_file())
    return {path.relative_to(root).as_posix(): file_digest(path) for path in paths}


def is_newer(path: Path, marker: Path) -> bool:
    """Whether `path` changed after `marker`: the sign of an edit where no digest was kept."""
    return path.stat().st_mtime > marker.stat().st_mtime + _COPYING_SECONDS


def refuse(names: Sequence[str], folder: Path) -> None:
    """Raise if there are `names`, the files of the user's that stand in the way."""
    if names:
        raise InputError(
            f"{folder} already holds {listed(names)}, which paperlib would have to replace but "
            "which you wrote, edited or gave as input. Change --out, or move what is yours."
        )


def check_replaceable(target: Path) -> None:
    """Refuse a built book, PDF or archive that holds anything but what `replace` put there."""
    found = {name: mark for name, mark in digests(target).items() if not name.endswith(_CLUTTER)}
    try:
        written = json.loads(_receipt(target).read_text(encoding="utf-8"))
        foreign = [name for name in found if not any(w.get(name) == found[name] for w in written)]
    except (OSError, ValueError):
        stamp = target / ".paperlib-book"  # all that version 0.1.0 left
        foreign = [name for name in found if not stamp.exists() or is_newer(target / name, stamp)]
    refuse([Path(target.name, name).as_posix() for name in foreign], target.parent)


def replace(target: Path, new: Path) -> None:
    """Put the file or folder `new`, which lies in the scratch folder, in place of `target`."""
    check_replaceable(target)
    # The receipt covers both versions, so that it is true wherever a kill comes.
    receipt, earlier = new.with_name("receipt.json"), new.with_name("earlier")
    receipt.write_text(json.dumps([digests(target), digests(new)]), encoding="utf-8")
    receipt.replace(_receipt(target))
    try:
        if target.is_dir():
            target.rename(earlier)
        new.replace(target)
    finally:
        if os.path.lexists(earlier) and not target.exists():
            earlier.rename(target)


def _receipt(target: Path) -> Path:
    return target.with_name(f".{target.name}.json")
