"""The files that GitHub reads. The workflow has never run there."""

import re
import subprocess
from pathlib import Path

from check_jsonschema import main
from click.testing import CliRunner

ROOT = Path(__file__).parents[2]
WORKFLOW = ROOT / ".github" / "workflows" / "book.yml"


def check(path):
    return CliRunner().invoke(main, ["--builtin-schema", "vendor.github-workflows", str(path)])


def test_it_follows_githubs_schema_and_a_misspelt_copy_does_not(tmp_path):
    assert check(WORKFLOW).exit_code == 0
    (tmp_path / "wrong.yml").write_text(WORKFLOW.read_text().replace("runs-on", "run-on"))
    assert "run-on" in check(tmp_path / "wrong.yml").output


def test_the_citation_file_follows_its_schema():
    schema = ["--builtin-schema", "vendor.citation-file-format"]
    assert CliRunner().invoke(main, [*schema, str(ROOT / "CITATION.cff")]).exit_code == 0


def test_the_targets_that_it_makes_exist():
    called = set(re.findall(r"run: make ([\w-]+)", WORKFLOW.read_text()))
    targets = set(re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE))
    assert "test" in called and called <= targets


def test_it_builds_and_verifies_strictly():
    commands = []
    for step in re.findall(r"run: (.+)", WORKFLOW.read_text()):
        if step.startswith("make"):
            step = subprocess.check_output([*step.split(), "--dry-run"], cwd=ROOT, text=True)
        commands += re.findall(r"bin/paperlib (\w+)(.*)", step)
    assert [name for name, flags in commands if "--strict" in flags] == ["book", "verify"]
