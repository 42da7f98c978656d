"""The files that make up a release, and the commit that they came from.

The build runs this file before paperlib is installed, so it imports the standard library only.
"""

import hashlib
import json
import os
import subprocess
from pathlib import Path
from typing import NamedTuple

# An sdist, a wheel and an archive have no repository, so each carries its commit in this file.
STAMP = "commit.json"
# By name, never the whole checkout: a data folder inside it must not be swept up.
_BESIDE_THE_PACKAGE = (
    *("analysis", "book", "locks", "tests", ".ci", ".github", ".gitignore", "_config.yml"),
    *("CITATION.cff", "CONTRIBUTING.md", "LICENSE", "Makefile", "README.md", "environment.yml"),
    *("hatch_build.py", "pyproject.toml", "requirements.lock"),
)
_LEFT_OUT = {"_sources", "__pycache__", ".ipynb_checkpoints", ".DS_Store"}
_LEFT_OUT |= {".hypothesis", ".mypy_cache", ".pytest_cache", ".ruff_cache"}


class Commit(NamedTuple):
    """A commit's name, and whether the files differ from it. Both are None if it is unknown."""

    commit: str | None = None
    modified: bool | None = None


class Sources(NamedTuple):
    """The package's folder, and the folder that holds the rest of the release."""

    package: Path
    root: Path

    def files(self) -> dict[str, Path]:
        """Every file, by its name in a checkout."""
        places = {name: self.root / name for name in _BESIDE_THE_PACKAGE}
        found = {}
        for name, place in (places | {"paperlib": self.package}).items():
            for path in [place, *place.rglob("*")]:
                inside = Path(name, path.relative_to(place))
                if _LEFT_OUT.isdisjoint(inside.parts) and path.is_file():
                    found[inside.as_posix()] = path
        return dict(sorted(found.items()))

    def commit(self) -> Commit:
        """From the stamp, or else from the repository whose top folder is `root`."""
        try:
            stamp = json.loads((self.root / STAMP).read_text(encoding="utf-8"))
            if not isinstance(stamp["commit"], str):
                return Commit()
            return Commit(stamp["commit"], stamp["modified"] or stamp["digest"] != self._digest())
        except FileNotFoundError:
            return self._ask_git()
        except (OSError, ValueError, KeyError, TypeError):  # a damaged stamp must not stop a run
            return Commit()

    def stamp(self) -> str:
        """The text of the stamp for a copy of these files. Its digest reveals later edits."""
        return json.dumps(self.commit()._asdict() | {"digest": self._digest()}, indent=1) + "\n"

    def _digest(self) -> str:
        total = hashlib.sha256()
        for name, path in self.files().items():
            total.update(os.fsencode(name) + hashlib.sha256(path.read_bytes()).digest())
        return total.hexdigest()

    def _ask_git(self) -> Commit:
        # Inside a hook, git's variables point to the repository that called it.
        environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith("GIT_") or name.startswith("GIT_CONFIG")
        }

        def git(*words: str) -> str:
            command = ["git", "--no-optional-locks", "-C", str(self.root), *words]
            finished = subprocess.run(
                command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, check=True
            )
            return os.fsdecode(finished.stdout).strip()

        if not (self.root / ".git").exists():
            return Commit()
        try:
            if git("rev-parse", "--show-prefix"):  # git passed over a broken .git, to one above
                return Commit()
            changes = git(
                *("status", "--porcelain", "--untracked-files=normal"),
                *("--", "paperlib", *_BESIDE_THE_PACKAGE),
            )
            return Commit(git("rev-parse", "--verify", "HEAD"), bool(changes))
        except (OSError, subprocess.CalledProcessError):  # no git, or no commit yet
            return Commit()
