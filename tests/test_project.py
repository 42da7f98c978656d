"""Promises about the project as a whole."""

import ast
import importlib
import re
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
import yaml
from papermill.translators import PythonTranslator

import paperlib
from paperlib.compendium import run_study
from paperlib.compendium.studies import all_studies

ROOT = Path(__file__).parents[1]
API = ROOT / "book" / "api"
API_EXAMPLES = sorted(path.name for path in API.glob("*.md") if "```python" in path.read_text())
NOTEBOOKS = sorted((ROOT / "analysis").rglob("*.py"))
LAYERS = {
    "distributions": 1,
    "diagnostics": 2,
    "timeseries": 3,
    "dependence": 4,
    "risk": 5,
    "experiments": 6,
    "data": 7,
    "compendium": 8,
}


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = ((start + alias.name).split(".") for alias in node.names)
            yield from (name[1] for name in names if name[0] == "paperlib" and name[1:])


def first_example(page):
    return re.search(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)[1]


def test_every_form_of_import_is_seen(tmp_path):
    path = tmp_path / "module.py"
    path.write_text("import paperlib.a.x\nfrom paperlib import b\nfrom paperlib.c import y")
    assert list(imported_packages(path)) == ["a", "b", "c"]


@pytest.mark.parametrize("package", LAYERS)
def test_imports_run_one_way(package):
    for path in (ROOT / "paperlib" / package).rglob("*.py"):
        for other in set(imported_packages(path)) - {package}:
            assert LAYERS.get(other, 0) < LAYERS[package], f"{path.name} imports {other}"


def test_the_numerical_packages_load_neither_jupyter_nor_matplotlib():
    imports = "; ".join(f"import paperlib.{name}" for name in LAYERS if name != "compendium")
    script = f"import sys, paperlib.compendium.var.call; {imports}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not {"matplotlib", "IPython", "nbformat", "papermill"} & set(loaded.stdout.split())


def test_the_citations_give_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == paperlib.__version__
    assert f"Version {paperlib.__version__}" in (ROOT / "book/references.bib").read_text()


def test_the_manuals_api_example(capsys):
    exec(first_example("book/manual/api.md"), {})
    var, avar = map(float, re.findall(r"(\d+\.\d+)%", capsys.readouterr().out))
    assert 1 < var < avar < 10


@pytest.mark.parametrize("page", API_EXAMPLES)
def test_the_example_of_each_api_page_runs_without_a_warning(page, capsys):
    with warnings.catch_warnings(action="error", category=paperlib.PaperlibWarning):
        exec(first_example(f"book/api/{page}"), {})
    assert capsys.readouterr().out.strip()


@pytest.mark.parametrize("package", ["", *(f".{name}" for name in LAYERS)])
def test_every_public_class_and_function_is_on_an_api_page(package):
    pages = "".join(path.read_text() for path in API.glob("*.md"))
    module = importlib.import_module(f"paperlib{package}")
    names = [name for name in module.__all__ if callable(getattr(module, name))]
    assert not [name for name in names if f":: paperlib{package}.{name}\n" not in pages]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: str(path.relative_to(ROOT)))
def test_notebooks_import_public_names_only(path):
    public = rf"paperlib(\.({'|'.join(LAYERS)}|experiments\.\w+|compendium\.(types|prose)))?"
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("paperlib"):
            assert re.fullmatch(public, node.module)
            exported = importlib.import_module(node.module).__all__
            for name in (alias.name for alias in node.names):
                assert name in exported or re.fullmatch(public, f"{node.module}.{name}")


@pytest.mark.parametrize("study", all_studies(), ids=lambda study: study.name)
def test_papermill_sees_every_parameter(study):
    (cell,) = [c for c in study.notebook().cells if "parameters" in c.metadata.get("tags", [])]
    assert [seen.name for seen in PythonTranslator.inspect(cell)] == list(study.parameters)


def test_the_manuals_new_study(tmp_path):
    (tmp_path / "tails.py").write_text(first_example("book/manual/adding-a-study.md"))
    run = run_study(str(tmp_path / "tails.py"), tmp_path / "out", jobs=1)
    assert [claim.verdict for claim in run.claims] == ["holds"]
