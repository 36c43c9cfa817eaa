"""Imports point down the layers only, and the command line starts without the heavy ones."""

import ast
import importlib
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
HEAVY = {"gurobipy", "pyscipopt", "highspy", "pyvrp", "pandas", "matplotlib", "dask", "numba"}
PACKAGES = {"lshaped", "recourse", "separation"}


def imports(folder):
    """Each import in a folder, as (file, module, names)."""
    for path in sorted((ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name, []) for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield path, node.module, [alias.name for alias in node.names]


def lint_imports(folder):
    code = "from importlinter.cli import lint_imports_command as lint; lint()"
    command = [sys.executable, "-c", code, "--no-cache"]
    return subprocess.run(command, capture_output=True, encoding="utf-8", cwd=folder)


def test_the_import_contracts_in_pyproject_hold():
    run = lint_imports(ROOT)
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.parametrize(
    ("file", "line"),
    [
        ("lshaped/search/options.py", "import lshaped.pricing.network"),
        ("lshaped/pricing/node.py", "if TYPE_CHECKING: import lshaped.heuristic"),
        ("lshaped/pricing/labelling/labels.py", "import lshaped.pricing.labelling.pricer"),
    ],
)
def test_the_contracts_catch_an_upward_import_a_sideways_one_and_a_circle(file, line, tmp_path):
    for package in PACKAGES:
        shutil.copytree(ROOT / package, tmp_path / package, ignore=lambda *_: ["__pycache__"])
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    with (tmp_path / file).open("a") as source:
        source.write(line)
    assert "BROKEN" in lint_imports(tmp_path).stdout


@pytest.mark.parametrize("folder", ["experiments", "examples"])
def test_experiments_and_examples_use_the_public_api(folder):
    for path, module, names in imports(folder):
        if module.split(".")[0] in PACKAGES:
            public = getattr(importlib.import_module(module), "__all__", ())
            assert public, (path, module)
            assert set(names) <= set(public), (path, module)


@pytest.mark.parametrize("package", ["lshaped", "recourse"])
def test_every_public_name_exists_and_is_documented(package):
    module = importlib.import_module(package)
    for name in module.__all__:
        assert getattr(module, name).__doc__, name


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "lshaped", "solve", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=True)
    loaded = {line.rsplit("|", 1)[-1].strip() for line in run.stderr.splitlines()}
    assert "argparse" in loaded
    assert not loaded & {"numpy", "scipy", *HEAVY}
