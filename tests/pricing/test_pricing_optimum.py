"""Branch-cut-and-price against the enumeration of all plans, for every pricer."""

import dataclasses
import math

import pytest
from pricing.pricing_models import MODELS, VALUE_LABELS, small_problem

import lshaped
import oracle
from lshaped.pricing import PricingOptions
from lshaped.pricing.parameters import PARAMETERS
from recourse import demand_family

ALONE = PricingOptions(heuristic=False, pool_plans=False)
BRANCHING = dataclasses.replace(ALONE, enumeration=False, subset_row_cuts=False, ng_size=2)
CUTTING = dataclasses.replace(ALONE, enumeration=False, heuristic_pricing=False, ng_size=3)


def check(problem, *settings):
    expected = oracle.optimum(problem)
    for options in settings:
        result = lshaped.solve(problem, method="pricing", pricing=options, time_limit=30)
        if math.isinf(expected):
            assert result.status == "infeasible"
        else:
            assert result.status == "optimal"
            assert result.objective == pytest.approx(expected, rel=1e-4)
            assert result.bound <= expected + 1e-9 * abs(expected)


@pytest.mark.parametrize("distances", oracle.DISTANCES)
@pytest.mark.parametrize("name", MODELS)
def test_the_optimum_matches_enumeration(name, distances):
    check(small_problem(name, distances), ALONE, BRANCHING, CUTTING)


@pytest.mark.parametrize("offset", [0, 100, 200])
@pytest.mark.parametrize("distances", oracle.DISTANCES)
@pytest.mark.parametrize("name", VALUE_LABELS)
def test_value_labels_find_the_optimum(name, distances, offset, tune):
    tune(PARAMETERS, few_customers=0)
    check(small_problem(name, distances, offset), ALONE, BRANCHING, CUTTING)


@pytest.mark.parametrize("magnitude", [1e-6, 1e6, 1e12])
@pytest.mark.parametrize("name", VALUE_LABELS)
def test_what_large_problems_use_holds_at_any_magnitude(name, magnitude, tune):
    tune(PARAMETERS, few_customers=0, ascent_work=0, deflation_work=0)
    problem = small_problem(name, "asymmetric")
    scaled = problem.instance.distances * min(magnitude, 1e9)
    for changes in (
        {"failure_penalty": magnitude},
        {"instance": dataclasses.replace(problem.instance, distances=scaled)},
        {"instance": oracle.with_closed_roads(problem.instance, "one-way"), "recourse_weight": 1},
    ):
        check(dataclasses.replace(problem, **changes), ALONE, CUTTING)


@pytest.mark.parametrize("name", ["pi2", "switch", "scenarios", "custom-policy"])
def test_searches_at_deflated_duals_keep_the_optimum(name, tune):
    tune(PARAMETERS, deflation_work=0)
    for distances in oracle.DISTANCES:
        check(small_problem(name, distances), ALONE, CUTTING)


@pytest.mark.parametrize(
    "switch", [field.name for field in dataclasses.fields(PricingOptions) if field.type is bool]
)
def test_no_switch_changes_the_optimum(switch):
    problem = lshaped.Problem(oracle.random_instance(5, 16, "non-metric", "poisson", 4), "none")
    full = lshaped.solve(problem, method="pricing")
    ablated = lshaped.solve(problem, method="pricing", pricing=PricingOptions(**{switch: False}))
    assert full.status == ablated.status == "optimal"
    assert ablated.objective == full.objective


@pytest.mark.parametrize(
    ("customers", "distances", "name"),
    [
        (12, "non-metric", "pi2"),
        (12, "rounded", "scenarios"),
        (12, "euclidean", "restocking"),
        (14, "euclidean", "chance-finite"),
        (14, "euclidean", "chance-scenarios"),
        (20, "euclidean", "chance-poisson"),
    ],
)
def test_the_two_exact_methods_agree(customers, distances, name):
    demand, keywords = MODELS[name]
    instance = oracle.random_instance(customers, customers, distances, demand, 3)
    problem = lshaped.Problem(instance, **keywords | {"load_factor": "auto"})
    pricing = lshaped.solve(problem, method="pricing", pricing=ALONE)
    cutting = lshaped.solve(problem, method="lshaped", solver="scip", threads=1)
    assert pricing.status == cutting.status == "optimal"
    assert pricing.objective == pytest.approx(cutting.objective, rel=1e-4)


@pytest.mark.parametrize("customers", [1, 2])
@pytest.mark.parametrize("name", ["travel", "switch", "scenarios", "fill-rate"])
def test_the_smallest_instances(customers, name):
    demand, keywords = MODELS[name]
    instance = oracle.random_instance(1, customers, "asymmetric", demand, 1)
    check(lshaped.Problem(instance, **keywords), ALONE)


@pytest.mark.parametrize("scale", [1e-4, 1e6])
@pytest.mark.parametrize("name", ["travel", "switch", "fill-rate"])
def test_customers_without_demand_and_distances_of_any_size(name, scale):
    distances = oracle.random_instance(3, 6, "non-metric").distances * scale
    instance = lshaped.Instance(distances, demand_family("poisson", [0, 3, 0, 5, 2.5, 4]), 8)
    check(lshaped.Problem(instance, **MODELS[name][1]), ALONE, BRANCHING)


@pytest.mark.parametrize("policy", ["none", "restocking"])
def test_a_fleet_that_only_packing_rules_out(policy):
    distances = oracle.random_instance(0, 3).distances
    instance = lshaped.Instance(distances, demand_family("poisson", [6, 6, 6]), 10)
    problem = lshaped.Problem(instance, policy, max_vehicles=2)
    assert lshaped.solve(problem, method="pricing", pricing=ALONE).status == "infeasible"
