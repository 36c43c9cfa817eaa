"""Every cut that the master can get is violated where it is found, and holds for every plan."""

import dataclasses
import itertools

import numpy as np
import pytest
from pricing.pricing_models import MODELS

import lshaped
import oracle
from lshaped.core.model import Model
from lshaped.pricing import PricingOptions
from lshaped.pricing.choice import choose_pricer
from lshaped.pricing.master.capacity_cuts import lifted, violated_capacity_rows
from lshaped.pricing.master.fleet_rows import fleet_covers
from lshaped.pricing.master.routes import Routes
from lshaped.pricing.master.rows import RowTable
from lshaped.pricing.master.subset_row_cuts import ALL_PATTERNS, HALVES, violated_subset_rows
from lshaped.search.state import Search


def as_routes(routes):
    return Routes.of(list(routes), [0.0] * len(routes))


def excess(rows, routes, values, nodes):
    sides = values @ RowTable(rows, nodes).coefficients(routes)
    return sides - [row.upper for row in rows]


def assert_valid(rows, plans, nodes):
    assert plans
    for plan in plans:
        assert excess(rows, as_routes(plan), np.ones(len(plan)), nodes).max() <= 0


@pytest.mark.parametrize(("patterns", "limited"), [(HALVES, True), (ALL_PATTERNS, False)])
@pytest.mark.parametrize("seed", range(3))
def test_rank_one_cuts(patterns, limited, seed):
    rng = np.random.default_rng(seed)
    routes = as_routes([tuple(rng.choice(7, 3, replace=False) + 1) for _ in range(9)])
    values = rng.uniform(0.2, 0.4, 9)
    rows = violated_subset_rows(routes, values, 8, patterns, 40, limited)
    assert excess(rows, routes, values, 8).min() > 0
    assert_valid(rows, list(oracle.partitions(list(range(1, 8)))), 8)


@pytest.mark.parametrize(
    "name", ["travel", "chance-finite", "chance-scenarios", "robust", "fill-rate", "fill-rate-dp"]
)
def test_capacity_cuts_plain_and_lifted(name):
    demand, keywords = MODELS[name]
    problem = lshaped.Problem(oracle.random_instance(4, 6, "non-metric", demand, 2), **keywords)
    model = Model(problem)
    network = choose_pricer(model, Search(model), PricingOptions()).network
    tours = as_routes([(1, 2, 3, 4, 5, 6), (2, 1, 3, 5, 4, 6)])
    halves = np.full(2, 0.5)
    rows = violated_capacity_rows(network, tours.flow(halves, 7))
    rows += [lifted(row) for row in rows]
    assert excess(rows, tours, halves, 7).min() > 0
    assert_valid(rows, [plan for plan, _ in oracle.all_plans(problem)], 7)


@pytest.mark.parametrize("seed", range(12))
def test_fleet_covers_hold_for_every_fleet_that_takes_the_load(seed):
    instance = oracle.with_fleet(oracle.random_instance(seed, 8, routes=3), seed)
    model = Model(lshaped.Problem(instance, load_factor=[1, 1.3][seed % 2]))
    limits, rows = np.array([each.tightest_limit for each in model.classes]), fleet_covers(model)
    fleets = np.array(list(itertools.product(range(14), repeat=len(limits))))
    enough = fleets[fleets @ limits >= model.mean.sum()]
    assert rows and all((enough @ row.classes >= row.lower).all() for row in rows)
    in_part = model.mean.sum() / limits
    assert any((in_part * row.classes < row.lower).any() for row in rows)


@pytest.mark.parametrize("unit", [1, 1e-6, 1e6])
def test_capacity_cuts_on_time(unit):
    """The load is no limit here, so each cut is a shift's."""
    instance = oracle.with_times(oracle.random_instance(0, 6, "non-metric"), 1, False, unit)
    instance = dataclasses.replace(instance, service=instance.service + 20 * unit)
    problem = lshaped.Problem(instance, "none", load_factor=None, max_duration=110 * unit)
    model, tours = Model(problem), as_routes([(1, 2, 3, 4, 5, 6), (2, 1, 3, 5, 4, 6)])
    network = choose_pricer(model, Search(model), PricingOptions()).network
    rows = violated_capacity_rows(network, tours.flow(np.full(2, 0.5), 7))
    rows += [lifted(row) for row in rows]
    assert excess(rows, tours, np.full(2, 0.5), 7).min() > 0
    assert_valid(rows, [plan for plan, _ in oracle.all_plans(problem)], 7)
