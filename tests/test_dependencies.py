"""What is declared, what is locked, and what each `make` target installs."""

import ast
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).parents[1]
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text())
RUNTIME, EXTRAS = (SETTINGS["project"][key] for key in ("dependencies", "optional-dependencies"))
LOCKS = {
    "requirements.lock": RUNTIME,
    "locks/test.lock": [*RUNTIME, *EXTRAS["test"], *EXTRAS["cluster"]],
    "locks/bench.lock": [*RUNTIME, *EXTRAS["bench"]],
    "locks/build.lock": [
        *SETTINGS["build-system"]["requires"],
        *SETTINGS["dependency-groups"]["build"],
    ],
}


def names(requirements):
    return {re.match(r"[\w-]+", entry)[0].lower().replace("_", "-") for entry in requirements}


def pins(lock):
    """The lock's entries, each of which must have a hash."""
    return set(re.findall(r"^(\S+==\S+).*\\\n +--hash", (ROOT / lock).read_text(), re.MULTILINE))


def test_the_conda_environment_follows_pyproject():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    newest = re.search(r"NEWEST_PYTHON := 3\.(\d+)", (ROOT / "Makefile").read_text())[1]
    assert f"python{SETTINGS['project']['requires-python']},<3.{int(newest) + 1}" in environment
    assert environment[-1]["pip"] == [*RUNTIME, "--editable ."]


@pytest.mark.parametrize("lock", LOCKS)
def test_each_lock_has_its_packages_at_the_versions_of_the_others(lock):
    own = pins(lock)
    assert names(LOCKS[lock]) <= names(own)
    for other in map(pins, LOCKS):
        shared = names(own) & names(other)
        assert not [pin for pin in own ^ other if names([pin]) <= shared]


def test_only_the_benchmarks_need_the_peer_that_is_compiled():
    assert [lock for lock in LOCKS if "scivol" in names(pins(lock))] == ["locks/bench.lock"]


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize(
    ("target", "more"),
    [("read", []), ("book", []), ("test", ["locks/test.lock"]), ("bench", ["locks/bench.lock"])],
)
def test_a_target_installs_only_what_it_needs(target, more):
    plan = subprocess.check_output(["make", "--dry-run", "--always-make", target], cwd=ROOT)
    installed = re.findall(r"-r (\S+\.lock)", plan.decode())
    assert installed == ["locks/build.lock", "requirements.lock", *more]


def test_every_package_that_the_library_or_a_notebook_imports_is_declared():
    imported = set()
    for path in [*ROOT.glob("paperlib/**/*.py"), *ROOT.glob("analysis/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    # `distributed` is the extra "cluster", and is imported only when a cluster is asked for.
    outside = imported - {"paperlib", "distributed", *sys.stdlib_module_names}
    providers = packages_distributions()
    assert not [name for name in outside if not names(providers.get(name, [])) & names(RUNTIME)]
