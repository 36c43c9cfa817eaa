"""Depots, sites, measures, access, oversize customers, several routes a day and a start plan."""

import dataclasses
import itertools
import math
import random

import pytest

import lshaped
from lshaped import InputError, Problem
from lshaped.core.model import Model
from lshaped.core.starting import restricted
from lshaped.heuristic.annealer import Annealer
from lshaped.heuristic.loading import start_tours
from lshaped.heuristic.parameters import Cooling
from lshaped.search.start import read_start
from lshaped.search.state import Search
from oracle import DISTANCES, random_instance, with_fleet, with_times
from oracle_depots import FEATURES, optimum, with_features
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


@pytest.mark.parametrize("seed", range(12))
def test_running_totals_and_pool_match_a_fresh_evaluation(seed):
    check_books(seed, [name for place, name in enumerate(FEATURES) if (seed + place) % 3])
