"""Where caches go, also in a read-only install whose user has no home folder."""

import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path


def nearest_existing(path: Path) -> Path:
    """`path` if it exists, else the closest folder above it that does."""
    return next(p for p in (path, *path.absolute().parents) if os.access(p, os.F_OK))


def is_writable(folder: Path) -> bool:
    """Whether `folder` can be written, or made."""
    existing = nearest_existing(folder)
    return existing.is_dir() and os.access(existing, os.W_OK)


def cache_folder() -> Path:
    """paperlib's folder in the user's cache, or else a temporary one."""
    return _home_cache() or _temporary_cache()


def redirect_homeless_caches() -> None:
    """With no home to write in, numba would refuse to import and matplotlib would start slowly."""
    if _home_cache() is None:
        os.environ.setdefault("MPLCONFIGDIR", str(_temporary_cache() / "matplotlib"))
        if not os.access(Path(__file__).parents[1], os.W_OK):
            os.environ.setdefault("NUMBA_CACHE_DIR", str(_temporary_cache() / "numba"))
            if numba := sys.modules.get("numba"):
                numba.config.reload_config()


def _home_cache() -> Path | None:
    with suppress(RuntimeError):  # a user whom the system does not know
        folder = user_cache_path("paperlib", appauthor=False)
        if folder.is_absolute() and is_writable(folder):
            return folder
    return None


@cache
def _temporary_cache() -> Path:
    import tempfile

    # numba runs what it finds in its cache, so the folder must be this user's alone.
    with suppress(OSError, AttributeError):
        folder = Path(tempfile.gettempdir(), f"paperlib-cache-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        if folder.lstat().st_uid == os.getuid() and not folder.lstat().st_mode & 0o077:
            return folder
    return Path(tempfile.mkdtemp(prefix="paperlib-cache-"))
