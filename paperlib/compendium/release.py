"""Which paperlib this is: its version and commit, and where it is kept and cited."""

import re
from dataclasses import dataclass, fields
from typing import Any

import yaml

import paperlib
from paperlib._support.sources import Sources
from paperlib.compendium.studies import PACKAGE, SOURCES
from paperlib.errors import InputError

OWN_SOURCES = Sources(PACKAGE, SOURCES)
CITATION = SOURCES / "CITATION.cff"
# Each setting's pattern, and how a message describes it.
_FORMS = {
    "repository-code": (r"https?://[^\s/{}]+/[^\s{}]+", "an address with https:// in front."),
    "doi": (r"10\.\d{4,9}(\.\d+)?/[^\s{}]+", "the DOI alone, from its '10.' on."),
}


@dataclass(frozen=True)
class Release:
    """The entry `release` of `run.json`. What is unknown or not set is None."""

    version: str
    commit: str | None = None
    modified: bool | None = None
    repository: str | None = None
    doi: str | None = None

    @property
    def edition(self) -> str:
        """Such as "0.2.0, commit 0123456789ab (modified)"."""
        if not self.commit:
            return f"{self.version}, commit unknown"
        return f"{self.version}, commit {self.commit[:12]}{' (modified)' if self.modified else ''}"

    @property
    def links(self) -> list[str]:
        """The addresses of the repository and of the DOI, as far as they are set."""
        return list(filter(None, [self.repository, self.doi and f"https://doi.org/{self.doi}"]))


def this_release() -> Release:
    """The release that is running."""
    try:
        citation = yaml.safe_load(CITATION.read_text(encoding="utf-8"))
    except (OSError, ValueError, yaml.YAMLError) as error:
        raise InputError(f"{CITATION} cannot be read. Mend or restore it: {error}") from None
    if not isinstance(citation, dict):
        raise InputError(f"{CITATION} holds no citation. Restore it.")
    for key, (pattern, form) in _FORMS.items():
        if citation.get(key) and not re.fullmatch(pattern, str(citation[key])):
            raise InputError(f"{CITATION} gives '{citation[key]}' as its {key}. Write {form}")
    repository, doi = (citation.get(key) or None for key in _FORMS)
    return Release(paperlib.__version__, *OWN_SOURCES.commit(), repository, doi)


def recorded_release(record: dict[str, Any]) -> Release:
    """The release that made a run. Version 0.1.0 recorded no more than its version."""
    entry: Any = record.get("release") or {"version": record["versions"]["paperlib"]}
    return Release(**{field.name: entry.get(field.name) for field in fields(Release)})
