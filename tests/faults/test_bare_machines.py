"""The command where memory is short and where nothing but the working folder can be written."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lshaped

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's resource limits")

ROOT = Path(lshaped.__file__).parents[1]
MEMORY_CAP = 2**30
"""Too little for the distances of 10,000 customers beside the libraries."""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(arguments, cap=None, **environment):
    import resource

    kept = {key: value for key, value in os.environ.items() if not key.startswith(("XDG", "MPL"))}
    return subprocess.run(
        [sys.executable, "-m", "lshaped", *arguments.split()],
        env=kept | {"PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"} | environment,
        preexec_fn=cap and (lambda: resource.setrlimit(resource.RLIMIT_AS, (cap, cap))),
        capture_output=True,
        text=True,
    )


def customers(count):
    rows = (f"C{number},{number % 101},{number % 103},5\n" for number in range(count))
    Path("customers.csv").write_text("id,x,y,demand\ndepot,0,0,0\n" + "".join(rows))


@pytest.mark.parametrize(
    ("count", "arguments", "status", "message"),
    [
        (10_001, "--capacity 50", 2, "more than 10,000 customers"),
        (10_000, "--capacity 1e9", 2, "above the limit of 200,000"),
        (10_000, "--capacity 50 --history days.csv", 2, "over the limit of 50,000,000 values"),
        (5, "--capacity 50 --distances huge.csv", 2, "over the limit of 512 MB"),
        (10_000, "--capacity 50", 1, "out of memory"),
    ],
)
def test_too_much_input_gives_one_line_under_a_memory_cap(count, arguments, status, message):
    customers(count)
    orders = (f"{day},C0,1\n" for day in range(1, 6001))
    Path("days.csv").write_text("day,customer,demand\n" + "".join(orders))
    with open("huge.csv", "wb") as file:
        file.truncate(2 * MEMORY_CAP)
    done = run(f"solve customers.csv {arguments}", MEMORY_CAP)
    assert done.returncode == status
    assert message in done.stderr
    assert done.stderr.count("\n") == 1


def test_no_cache_folder_and_no_gurobipy_are_needed(tmp_path):
    """A file stands wherever a cache folder would go, which stops root as well."""
    site = tmp_path / "site"
    for package in ("lshaped", "recourse", "separation"):
        shutil.copytree(ROOT / package, site / package, ignore=shutil.ignore_patterns("__pyc*"))
    for module in site.rglob("__init__.py"):
        module.with_name("__pycache__").touch()
    (site / "gurobipy.py").write_text("raise ImportError('not here')")
    Path("home").touch()
    customers(2)
    Path("plan.sol").write_text("Route #1: 1 2")
    done = run(
        "evaluate customers.csv plan.sol --capacity 10 --demand normal:0.2 --policy none "
        "--json out.json --plot map.svg",
        PYTHONPATH=str(site),
        HOME=str(tmp_path / "home"),
        NUMBA_CACHE_DIR="",
    )
    assert done.returncode == 0, done.stderr
    route = json.loads(Path("out.json").read_text())["routes"][0]
    assert route["overflow_probability"] == pytest.approx(0.5)
    assert "<svg" in Path("map.svg").read_text()
    assert not list(tmp_path.rglob("*.kernel"))
