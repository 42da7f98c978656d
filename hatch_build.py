"""Build hooks: put the whole release and its commit into the sdist and the wheel."""

import runpy
import tempfile
from pathlib import Path
from typing import Any

import yaml
from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface


class CarrySources(BuildHookInterface):
    """An installed package runs the studies, builds the book and packs the archive by itself."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        if version == "editable":  # it reads the checkout
            return
        root = Path(self.root)
        module = runpy.run_path(str(root / "paperlib" / "_support" / "sources.py"))
        sources = module["Sources"](root / "paperlib", root)
        stamp = Path(self.scratch.name, module["STAMP"])
        stamp.write_text(sources.stamp(), encoding="utf-8")
        for name, path in (sources.files() | {stamp.name: stamp}).items():
            moves = self.target_name == "wheel" and not name.startswith("paperlib/")
            build_data["force_include"][str(path)] = f"paperlib/_sources/{name}" if moves else name

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()


class Addresses(MetadataHookInterface):
    """The package's links are those of CITATION.cff."""

    def update(self, metadata: dict[str, Any]) -> None:
        citation = yaml.safe_load(Path(self.root, "CITATION.cff").read_text(encoding="utf-8"))
        metadata["urls"] = {}
        if address := citation.get("repository-code"):
            metadata["urls"]["Repository"] = address
        if doi := citation.get("doi"):
            metadata["urls"]["DOI"] = f"https://doi.org/{doi}"
