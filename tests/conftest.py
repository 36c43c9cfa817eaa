import contextlib
import signal
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
# The tables of cases whose models are all built. A new feature adds its tables here.
CASE_TABLES = (
    "chance",
    "classical-long-routes",
    "classical-long-routes-rest",
    "classical-variants",
    "duration",
    "fill-rate",
    "mixed-fleet",
    "multi-depot",
    "poisson",
    "restocking-long-routes",
    "restocking-poisson-variants",
    "restocking-short-routes",
    "restocking-variants",
    "scenario-optimal",
    "scenario-optimal-long-routes",
    "scenarios",
    "scenarios-long-routes",
    "switch",
    "time-windows",
    "two-loads",
)


@pytest.fixture
def shared():
    """The folder of benchmark files beside the checkout, which only developers have."""
    if not (SHARED / "cases").is_dir():
        pytest.skip("the benchmark files in ../shared are not here")
    return SHARED


@pytest.fixture(params=CASE_TABLES)
def case_table(request, shared):
    """The path of each table of published cases."""
    return shared / "cases" / f"{request.param}.csv"


@pytest.fixture
def ctrl_c():
    """Ctrl-C works here and in child processes. A command started in the background ignores it."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.fixture
def tune():
    """Give a method's tuning parameters other values, for the rest of the test."""
    from oracle import tuned

    with contextlib.ExitStack() as stack:
        yield lambda parameters, **values: stack.enter_context(tuned(parameters, **values))


@pytest.fixture(params=["gurobi", "scip"])
def solver(request):
    if request.param == "gurobi":
        from oracle import gurobi_problem

        if reason := gurobi_problem():
            pytest.skip(reason)
    return request.param
