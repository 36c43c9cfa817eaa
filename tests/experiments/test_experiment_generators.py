"""The generators follow the papers' recipes, and the helpers agree with slow twins."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest

import lshaped
from experiments import generate
from experiments.model_comparison import generators as comparison
from experiments.packing import fewest_vehicles
from experiments.routes import setting_of
from experiments.rule_based import generator as rule_based
from experiments.rule_based.trips import forced_trips
from experiments.study import Study
from experiments.switch import generator as single_routes
from experiments.switch import plans
from experiments.switch.figures import leg_counts
from experiments.tables import printed
from recourse import Switch, parse_policy, simulate_route


def test_the_440_rule_based_instances():
    designs = rule_based.designs()
    assert len({design.name for design in designs}) == 440
    for design in designs[::37]:
        instance = design.instance()
        assert instance.num_customers == design.nodes - 1
        assert set(instance.demand.mean[1:]) == {3, 8, 13}
        exact = instance.demand.mean.sum() / (design.vehicles * design.filling)
        assert abs(instance.capacity - exact) <= 0.5
        assert (instance.distances % 1 == 0).all()
    values, chances = instance.demand.distribution(1)
    assert (values - instance.demand.mean[1]).tolist() == [-2, -1, 0, 1, 2]
    assert chances == pytest.approx([0.1, 0.2, 0.4, 0.2, 0.1])


def test_fillings_share_a_base_instance_and_seeds_do_not():
    loose, tight, other = (
        rule_based.Design(20, 2, filling, 1, seed).instance()
        for filling, seed in [(0.9, 0), (0.96, 0), (0.9, 1)]
    )
    assert (loose.distances == tight.distances).all() and loose.capacity > tight.capacity
    assert (loose.distances != other.distances).any()


def scenarios(name):
    (configuration,) = [c for c in comparison.CONFIGURATIONS if c.name == name]
    return comparison.Design(configuration, 1).instance().demand.values[1:]


def test_the_configurations_are_those_of_the_printed_tables():
    names = {configuration.name for configuration in comparison.CONFIGURATIONS}
    assert set(printed("model-comparison-2")["configuration"]) < names
    families = pd.Series([design.configuration.family for design in comparison.designs()])
    counts = printed("model-comparison-1").groupby("set")["instances"].first()
    assert families.value_counts().to_dict() == counts.to_dict()


def test_independent_and_high_failure_scenarios():
    values = scenarios("I-n25-LB0-UB30-V10")
    assert values.shape == (24, 200) and values.min() == 0
    assert values[values.mean(axis=1) > 20].std(axis=1).mean() == pytest.approx(10, rel=0.1)
    together = scenarios("HF-n15-LB10-UB20-V5-B0.05") > 37
    assert together[:, :10].all() and not together[:, 10:].any()
    apart = scenarios("HF-n15-LB10-UB20-V5-B0.2") > 37
    assert apart.mean() == pytest.approx(0.2, abs=0.03) and not apart.all(axis=0).any()


def test_correlated_scenarios(monkeypatch):
    monkeypatch.setattr(comparison, "SCENARIOS", 50_000)
    pairs = np.triu_indices(15, 1)
    positive, mixed = (
        np.corrcoef(scenarios(f"Corr{sign}-n16-LB5-UB33-High"))[pairs] for sign in ("", "-neg")
    )
    assert positive.min() > -0.015 and positive.max() > 0.15 and mixed.min() < -0.015


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("days, overflows", [(1, 0), (10, 2)])
def test_the_fleet_is_the_least_by_enumeration(seed, days, overflows):
    demands = np.random.default_rng(seed).integers(2, 9, (days, 7))

    def packs(fleet):
        homes = np.array(list(itertools.product(range(fleet), repeat=7)))
        over = [((homes == k) @ demands.T > 13).sum(axis=1) for k in range(fleet)]
        return (np.max(over, axis=0) <= overflows).any()

    fleet = fewest_vehicles(demands, 13, overflows)
    assert packs(fleet) and not packs(fleet - 1)


def test_generate_writes_a_table_for_batch(tmp_path):
    generate.main(["rule-based", str(tmp_path), "--count", "1"])
    cases = pd.read_csv(tmp_path / "cases.csv")
    assert len(cases) == 44 and cases["options"].str.startswith("--policy pi2:1 ").all()
    stored, drawn = (
        lshaped.read(tmp_path / cases["instance"][0]),
        rule_based.designs()[0].instance(),
    )
    assert (stored.distances == drawn.distances).all() and stored.capacity == drawn.capacity
    assert stored.demand.mean.tolist() == drawn.demand.mean.tolist()


@pytest.mark.parametrize("policy", ["classical", "pi1:0.05", "pi2:1", "pi3:0.9"])
def test_forced_trips_against_the_penalty_and_a_simulation(policy):
    instance = rule_based.Design(20, 2, 0.96, 1).instance()
    route = tuple(range(1, 15))
    failures, stockouts = forced_trips(setting_of(instance), policy, route)
    plain, fined = (parse_policy(policy).bind(setting_of(instance, b)) for b in (0, 1))
    assert failures == pytest.approx(fined.cost(route) - plain.cost(route), abs=1e-9)
    days = instance.demand.sample(20_000, np.random.default_rng(0))
    driven = simulate_route(plain, route, days)
    load, emptied = np.full(len(days), instance.capacity), 0
    for stop, customer in enumerate(route[:-1]):
        emptied += (load == days[:, customer]).mean()
        load += instance.capacity * driven.failures[:, stop] - days[:, customer]
        load[driven.restocks[:, stop] > 0] = instance.capacity
    assert stockouts == pytest.approx(emptied, abs=0.01)


@pytest.mark.parametrize("customers", [3, 7])
def test_the_planned_route_is_a_shortest_tour(customers):
    design = single_routes.Design(customers, 1.6, 1)
    length = setting_of(design.instance("poisson")).travel_cost
    assert sorted(design.route) == list(range(1, customers + 1))
    assert length(design.route) == pytest.approx(
        min(map(length, itertools.permutations(design.route)))
    )


def test_the_legs_as_driven_add_up_to_the_days_costs():
    design = single_routes.Design(6, 2.5, 1)
    instance = design.instance("negative-binomial")
    days = simulate_route(Switch().bind(setting_of(instance)), design.route, 500)
    legs = leg_counts(days.visits, days.failures, days.restocks)
    assert (legs * instance.distances).sum() == pytest.approx(days.cost.sum())


def test_the_switch_cases_equal_the_benchmark_table(shared, tmp_path):
    study = Study(tmp_path, 1, data=shared / "instances")
    rows = pd.read_csv(shared / "cases" / "switch.csv")
    for row in rows[rows["case"].str.endswith("-poisson")].itertuples():
        case = plans.case(study, re.fullmatch(r"(.*)-f(1\.\d)-(.*)", row.case).groups())
        assert case.options == row.options
        figures = pytest.approx([row.best, row.bound, row.seconds], abs=1e-3, nan_ok=True)
        assert [case.best, case.bound, case.seconds] == figures
