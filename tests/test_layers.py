"""Imports point down the layers only, and the command line starts without the heavy ones."""

import ast
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
ABOVE_ROUTES = {"gurobipy", "pyscipopt", "highspy", "pyvrp", "pandas", "matplotlib", "dask"}
FORBIDDEN = {
    "recourse": {"separation", "lshaped", "experiments", "networkx", *ABOVE_ROUTES},
    "separation": {"lshaped", "experiments", *ABOVE_ROUTES},
    "lshaped": {"experiments"},
}


def imports(folder):
    """Each import in a folder, as (file, module, names)."""
    for path in sorted((ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name, []) for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield path, node.module, [alias.name for alias in node.names]


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_imports_point_down(layer):
    found = list(imports(layer))
    assert found
    assert [(p, m) for p, m, _ in found if m.split(".")[0] in FORBIDDEN[layer]] == []


def test_only_the_program_imports_the_command_line():
    inside = ROOT / "lshaped" / "cli"
    users = {
        path.relative_to(ROOT).as_posix()
        for path, module, names in imports("lshaped")
        for name in names or [""]
        if f"{module}.{name}.".startswith("lshaped.cli.") and inside not in path.parents
    }
    assert users == {"lshaped/__main__.py"}


@pytest.mark.parametrize("folder", ["experiments", "examples"])
def test_experiments_and_examples_use_the_public_api(folder):
    for path, module, names in imports(folder):
        if module.split(".")[0] in FORBIDDEN:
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
    assert not loaded & {"numba", "numpy", "scipy", *ABOVE_ROUTES}
