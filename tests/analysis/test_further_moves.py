"""Each further move must save what it says, keep every rule, and on small plans be the best."""

import dataclasses
import itertools
import math

import numpy as np
import pytest

from lshaped import Instance, Problem
from lshaped.analysis import further_moves as module
from lshaped.analysis.further_moves import further_moves
from lshaped.core.evaluation import resolve_plan
from lshaped.core.model import Model
from oracle import DISTANCES, random_instance
from town import route, town


def cost(model, tours):
    return sum(each.cost(day) for each, day in model.driven(tours))


def slow_best(vehicle, routes):
    """The most that one move or swap saves, with every place and both directions."""

    def cheapest(stops, newcomer):
        ways = [(*stops[:at], *newcomer, *stops[at:]) for at in range(len(stops) + 1)]
        return min(vehicle.orient(way)[1] if way else 0.0 for way in ways)

    best = 0.0
    for one, other in itertools.combinations(routes, 2):
        choices = ([(), *((customer,) for customer in each)] for each in (one, other))
        for going, coming in itertools.islice(itertools.product(*choices), 1, None):
            after = cheapest([c for c in one if c not in going], coming)
            after += cheapest([c for c in other if c not in coming], going)
            best = max(best, vehicle.cost(one) + vehicle.cost(other) - after)
    return best


@pytest.mark.parametrize("distances", DISTANCES)
@pytest.mark.parametrize("size", [1e-7, 1, 1e7])
def test_the_first_step_is_the_best_and_each_saving_is_exact(distances, size):
    for seed in range(3):
        instance = random_instance(seed, distances=distances)
        instance = dataclasses.replace(instance, distances=instance.distances * size)
        plan = ((3, 1, 6), (2, 5), (4,))
        most = max(instance.demand.mean[list(each)].sum() for each in plan) * 1.1
        model = Model(Problem(instance, max_load=most, vehicle_cost=seed * size))
        tours = model.tours(plan)
        steps = further_moves(model, tours)
        first = steps[0].saving if steps else 0.0
        assert first == pytest.approx(slow_best(model.largest, plan), abs=1e-6 * size)
        for step in steps:
            assert cost(model, tours) - cost(model, step.tours) == pytest.approx(step.saving)
            tours = step.tours
            assert not model.violations(tuple(day for _, day in tours), tours)


def crossed(**model):
    instance = town((3, 3, 3, 3), pins=model.pop("pins", ()))
    model = Model(Problem(instance, load_factor=0.6, **model))
    plan = [route("AD", depot="West", shift=1), route("CB", depot="East", shift=2)]
    return further_moves(model, model.tours(resolve_plan(model, plan)))


def test_routes_keep_their_depots_and_pinned_customers_stay():
    (step,) = crossed()
    assert {each.customer for each in step.transfers} == {2, 4} and step.saving == 76
    assert all(
        each.customer != 4 for s in crossed(pins=["", "", "", "", "1"]) for each in s.transfers
    )
    assert crossed(multi_trip=True, max_duration=99)[0].saving == 76


@pytest.mark.parametrize(("fleet", "saving"), [({}, [20]), ({"vehicles": 2}, [])])
def test_a_route_is_emptied_only_if_the_fleet_may_shrink(fleet, saving):
    instance = Instance.from_coordinates([(0, 0), (10, 0), (11, 0)], [1, 1], 9, family="fixed")
    model = Model(Problem(instance, **fleet))
    assert [step.saving for step in further_moves(model, model.tours(((1,), (2,))))] == saving


def test_two_routes_of_one_vehicle_are_priced_as_its_day():
    model = Model(Problem(town((5, 5, 5, 5)), multi_trip=True, max_duration=140))
    plan = [route(stops, depot="West", shift=1) for stops in ("AD", "BC")]
    (step,) = further_moves(model, model.tours(resolve_plan(model, plan)))
    assert step.saving == 32 and not model.violations(tuple(day for _, day in step.tours))


def test_the_work_is_bounded_on_a_large_plan(monkeypatch):
    generator, priced = np.random.default_rng(0), []
    points = generator.uniform(0, 99, (1201, 2))
    model = Model(
        Problem(Instance.from_coordinates(points, [1] * 1200, 25, family="fixed"), "none")
    )
    monkeypatch.setattr(module, "_STOPS_PRICED", 600)
    monkeypatch.setattr(model.largest, "allows", lambda stops: not priced.append(stops))
    tours = model.tours(tuple(map(tuple, np.arange(1, 1201).reshape(60, 20).tolist())))
    steps = further_moves(model, tours, 2)
    assert len(steps) == 2 and len(priced) < 2 * 30 * 20 and math.isfinite(steps[1].saving)
