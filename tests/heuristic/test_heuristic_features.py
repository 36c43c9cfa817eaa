"""Depots, sites, measures, access, oversize customers, several routes a day and a start plan."""

import dataclasses
import itertools
import math
import random

import numpy as np
import pytest

import lshaped
from lshaped import InputError, Instance, Measure, Problem, VehicleType
from lshaped.core.model import Model, Tour
from lshaped.core.named_route import Label, NamedRoute
from lshaped.core.starting import restricted
from lshaped.heuristic.annealer import Annealer
from lshaped.heuristic.loading import start_tours
from lshaped.heuristic.parameters import Cooling
from lshaped.heuristic.partition import recombine
from lshaped.heuristic.seeds import margin_plan
from lshaped.search.start import read_start
from lshaped.search.state import Search
from oracle import DISTANCES, random_instance, with_fleet, with_times
from oracle_depots import FEATURES, optimum, with_features, with_sites
from recourse import demand_family
from recourse.setting import day_of_routes

PAIRS = list(itertools.combinations_with_replacement(FEATURES, 2))


def generated(seed, customers, features):
    """A problem with these features, and the keywords for ``solve``."""
    pick = random.Random(seed).choice
    instance = random_instance(seed, customers, pick(DISTANCES), "scenarios", 2 + customers // 5)
    options = {"policy": pick(["none", "classical"]), "vehicle_cost": pick([0, 40])}
    if "trips" in features or pick([False, True]):
        instance = with_times(instance, seed, windows=pick([False, True]))
        options |= {"max_duration": pick([150, 250]), "skip_absent": pick([False, False, True])}
        options["overtime_chance"] = pick([None, 0.2])
    if "access" in features or pick([False, True]):
        instance = with_fleet(instance, seed)
    options["chance"] = pick([None, None, 0.4])
    return with_features(Problem(instance, **options), seed, features)


def days_of(state):
    """The class and the slots of each day."""
    routes = state.routes
    for slot in range(len(routes)):
        if routes["size"][slot] and routes["before"][slot] < 0:
            day = [slot]
            while (following := routes["after"][day[-1]]) >= 0:
                assert routes["before"][following] == day[-1]
                day.append(following)
            [kind] = set(routes["vehicle"][day])
            yield kind, day


def stops_in(state, slot):
    return state.stops[slot, 1 : state.routes["size"][slot] + 1].tolist()


def check_books(seed, features):
    problem, keywords = generated(seed, 16, features)
    limit = keywords.get("max_moves")
    start = read_start(problem, keywords.get("start"), limit and 3 * limit, ())
    model = Model(restricted(problem, start) if start else problem)
    annealer = Annealer(Search(model), [0])
    assert annealer.load(start_tours(model, start))
    state, control = annealer.state, annealer.control
    for _ in range(8):
        annealer.cool(100, Cooling(hot=2, cold=1, strictness=0.01))
        days, cost, moves, visited = list(days_of(state)), 0.0, 0, []
        for kind, slots in days:
            vehicle, day = model.classes[kind], day_of_routes(stops_in(state, s) for s in slots)
            cost, visited, pinned = cost + vehicle.cost(day), visited + [c for c in day if c], True
            for slot in slots if model.namer else ():
                name = slot if slot < len(start.routes) and model.namer.fits[slot, kind] else None
                moves += start.limits_moves * start.movers(name)[stops_in(state, slot)].sum()
                pinned &= set(start.pinned[stops_in(state, slot)]) <= {-1, name}
            assert (pinned and vehicle.allows(day)) == (not state.routes["excess"][slots].any())
        used = [sum(kind == each for each, _ in days) for kind in range(len(model.classes))]
        assert sorted(visited) == list(range(1, 17))
        assert used == state.vehicles["used"].tolist()
        assert all(used <= state.vehicles["count"])
        assert control["days"] == len(days) <= model.max_routes
        assert (control["cost"], control["moves"]) == (pytest.approx(cost), moves)
        assert control["faults"] == (state.routes["excess"] > 0).sum()
    for entry, row in zip(state.pool[:2000], state.pool_stops, strict=False):
        if day := row[: max(entry["size"] - 1, 0)].clip(0).tolist():
            vehicle = model.classes[entry["vehicle"]]
            assert vehicle.allows(day) and entry["cost"] == pytest.approx(vehicle.cost(day))


@pytest.mark.parametrize("seed", range(9))
def test_running_totals_and_pool_match_a_fresh_evaluation(seed):
    check_books(seed, [name for place, name in enumerate(FEATURES) if (seed + place) % 3])


@pytest.mark.parametrize("feature", FEATURES)
def test_finds_the_optimum_with_a_feature_alone_and_beside_each_other(feature):
    solvable = 0
    for seed, pair in enumerate(PAIRS):
        if feature in pair and pair[seed % 2] == feature:
            problem, keywords = generated(seed, 4, pair)
            try:
                result = lshaped.solve(problem, method="heuristic", iterations=2000, **keywords)
                found = result.objective if result.routes else math.inf
            except InputError:  # pins that cannot be met
                found = math.inf
            assert found == pytest.approx(optimum(problem, **keywords)), pair
            solvable += math.isfinite(found)
    assert solvable


def test_a_start_plan_is_completed_and_each_further_move_pays():
    problem = Problem(random_instance(0, 40, demand="fixed", routes=5), "none")
    start = [list(range(first, first + 5)) for first in range(1, 36, 5)]
    costs = []
    for most in (0, 4, 12):
        limits = {"max_moves": most, "iterations": 3000}
        result = lshaped.solve(problem, method="heuristic", start=start, **limits)
        assert len(result.changes["moved"]) == most
        costs.append(result.objective)
    assert costs[0] > costs[1] > costs[2]


@pytest.mark.parametrize("seed", range(3))
def test_set_partitioning_keeps_to_the_names_and_the_moves(seed):
    problem = Problem(random_instance(seed, 6, routes=3), load_factor=None)
    routes = [NamedRoute(range(first, 7, 2), Label(str(first))) for first in (1, 2)]
    model = Model(restricted(problem, read_start(problem, routes, 2, ())))
    annealer, search = Annealer(Search(model), [0]), Search(model)
    assert search.offer(routes) and annealer.load(search.tours)
    annealer.cool(2000, Cooling(hot=5, cold=3))
    assert search.offer(recombine(search, annealer.state, 60))
    assert search.cost == pytest.approx(optimum(problem, routes, 2))


@pytest.mark.parametrize("seed", range(2))
def test_full_loads_are_packed_into_shifts_with_no_time_to_spare(seed):
    """Each customer fills a vehicle, and their trips were cut from six shifts of 100."""
    generator = np.random.default_rng(seed)
    cuts = [np.sort(generator.choice(np.arange(1, 100), 2, replace=False)) for _ in range(6)]
    away = np.concatenate([[0], *(np.diff([0, *cut, 100]) for cut in cuts)]) / 2
    distances = (away[:, None] + away) * (1 - np.eye(19))
    instance = Instance(distances, demand_family("fixed", [10] * 18), 10)
    problem = Problem(instance, "none", multi_trip=True, max_duration=100, vehicle_cost=50)
    result = lshaped.solve(problem, method="heuristic", iterations=15_000)
    assert result.objective == pytest.approx(6 * (100 + 50))


def test_pyvrp_starts_know_the_depots_the_measures_and_the_access():
    instance = random_instance(0, 30, demand="scenarios", routes=5)
    fleet = VehicleType("van", instance.capacity, None, 9), VehicleType("truck", instance.capacity)
    instance = dataclasses.replace(
        with_sites(instance, 0, depots=2),
        fleet=fleet,
        measures=[Measure("boxes", np.ones_like(instance.demand.values[1:].T), 4.5)],
        access=[("van",) * (node % 7 == 1) for node in range(31)],
    )
    model = Model(Problem(instance, "none"))
    tours = margin_plan(Search(model), 0.97 * instance.capacity, 0)
    assert not model.violations(model.as_plan(stops for _, stops in tours), tours)
    assert len({each.depot for each, _ in model.driven(tours)}) > 1


def test_surrogate_follows_the_measure_that_fills_a_vehicle():
    loose = random_instance(0, 40, demand="scenarios", routes=2)
    measure = Measure("m3", loose.demand.values[1:].T, loose.capacity)
    instance = dataclasses.replace(loose, capacity=50 * loose.capacity, measures=[measure])
    annealer = Annealer(Search(Model(Problem(instance, "classical", load_factor=None))), [0])
    annealer.load([Tour(0, range(1, 41))])
    route = annealer.state.routes[0]
    assert route["forward"] == pytest.approx(route["recourse"], rel=0.3) and route["forward"] > 0
