"""Writes the release into the staged book: its footer, its buttons and its own citation."""

import re
from pathlib import Path
from urllib.parse import urlsplit

import yaml

from paperlib.compendium.notebook import markup
from paperlib.compendium.notebook.escaping import as_html
from paperlib.compendium.release import Release

# The theme's buttons know these hosts' addresses, and fail on others. Those get the footer's link.
_HOSTS_WITH_BUTTONS = ("github.com", "gitlab.com")
_VERSION_NOTE = re.compile(r"(@misc\{paperlib,.*?)note\s*= \{Version [^}]*\}", re.DOTALL)


def imprint(stage: Path, release: Release) -> None:
    """Complete the `_config.yml` and `references.bib` in `stage`."""
    for name, complete in (("_config.yml", _configuration), ("references.bib", _bibliography)):
        text = (stage / name).read_text(encoding="utf-8")
        (stage / name).write_text(complete(text, release), encoding="utf-8")


def _configuration(text: str, release: Release) -> str:
    settings = yaml.safe_load(text)
    theme = settings["sphinx"]["config"]["html_theme_options"]
    links = (markup.link(address, address.partition("://")[2]) for address in release.links)
    parts = [as_html(f"paperlib {release.edition}"), *links]
    theme["extra_footer"] = f"<p>{' · '.join(parts)}</p>"
    address = urlsplit((release.repository or "").rstrip("/").removesuffix(".git"))
    if address.hostname in _HOSTS_WITH_BUTTONS and address.path.count("/") >= 2:
        theme["repository_url"] = address.geturl()
        theme["use_repository_button"] = theme["use_issues_button"] = True
    return yaml.safe_dump(settings, sort_keys=False)


def _bibliography(text: str, release: Release) -> str:
    fields = {"note": f"Version {release.edition}", "url": release.repository, "doi": release.doi}
    lines = ",\n  ".join(f"{name:<6} = {{{value}}}" for name, value in fields.items() if value)
    return _VERSION_NOTE.sub(lambda match: match[1] + lines, text, count=1)
