"""Small problems whose trees branch, and ways to stop a search in them."""

import contextlib
import dataclasses
import math
import time
from unittest import mock

import pytest

import lshaped
import oracle
from lshaped.pricing import PricingOptions
from lshaped.search.state import Search

_ALONE = PricingOptions(heuristic=False, pool_plans=False, subset_row_cuts=False)

TREES = {
    "sets": {"method": "lshaped", "without": ["heuristic"]},
    "pools": {"method": "pricing", "pricing": dataclasses.replace(_ALONE, capacity_cuts=False)},
    "labels": {
        "method": "pricing",
        "pricing": dataclasses.replace(_ALONE, capacity_cuts=False, enumeration=False, ng_size=2),
    },
    "cuts": {
        "method": "pricing",
        "pricing": dataclasses.replace(_ALONE, subset_row_cuts=True, ng_size=2),
    },
}

MODELS = {
    "travel": ("non-metric", "finite", {"policy": "none"}),
    "classical": ("asymmetric", "finite", {"policy": "classical", "load_factor": 1.3}),
    "restocking": ("non-metric", "poisson", {"load_factor": 1.4}),
    "scenarios": ("euclidean", "scenarios", {"vehicles": 3}),
    "fleet": ("euclidean", "finite", {"policy": "none"}),
}


def small_problem(model, seed, customers=7):
    distances, demand, keywords = MODELS[model]
    instance = oracle.random_instance(seed, customers, distances, demand, routes=3)
    if model == "fleet":
        instance = oracle.with_fleet(instance, seed)
    return lshaped.Problem(instance, **keywords)


def solve(problem, tree, **options):
    with oracle.short_root():
        return lshaped.solve(problem, **{"threads": 1, "gap": 0, **TREES[tree], **options})


@contextlib.contextmanager
def stopped_at(method, number):
    """Ctrl-C comes at that call of a method of ``Search``."""
    original, calls = getattr(Search, method), []

    def counting(search, *arguments, **keywords):
        if type(search) is Search and search.account.name:
            calls.append(arguments)
            if len(calls) == number:
                search.stop("interrupt")
        return original(search, *arguments, **keywords)

    with mock.patch.object(Search, method, counting):
        yield


def until(condition):
    deadline = time.monotonic() + 600  # a first run compiles
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.002)
    return value


def assert_proves(result, optimum):
    if math.isinf(optimum):
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal"
        assert result.objective == pytest.approx(optimum, rel=1e-6)
        assert result.bound <= optimum + 1e-9 * abs(optimum)
