"""Whether a stop is late depends neither on other windows nor on where the clock starts."""

import dataclasses
import itertools
import sys

import numpy as np
import pytest

import lshaped
from lshaped import Instance, Problem
from lshaped.core.model import Model
from recourse import ScenarioDemand

UNIX = 1.8e9
# Each moves the customers' windows, moves the depot's opening, and sets the closing times that
# cannot bind.
CLOCKS = {
    "empty closing times": (0, 0, np.inf),
    "the largest int32": (0, 0, 2**31 - 1),
    "1e10": (0, 0, 1e10),
    "the largest float": (0, 0, sys.float_info.max),
    "Unix seconds": (UNIX, UNIX, np.inf),
    "Unix seconds and a depot from 0": (UNIX, 0, 1e10),
}
RULES = {
    "windows": {},
    "shift": {"max_duration": 9.1},
    "overtime": {"max_duration": 11.3, "overtime_chance": 0.25},
    "overtime, skipping": {"max_duration": 9.1, "overtime_chance": 0.25, "skip_absent": True},
}


def in_tenths(seed, customers=6):
    """Whole times, to be divided by 10: many schedules then meet a limit but for rounding. No
    window opens before a vehicle could have been anywhere, so the depot's opening never binds."""
    rng, nodes = np.random.default_rng(seed), customers + 1
    times = rng.integers(1, 30, (nodes, nodes)) * (1 - np.eye(nodes, dtype=int))
    opens = np.append(0, 200 + rng.integers(0, 60, customers))
    closes = opens + np.append(np.inf, rng.choice([0, 10, 30, np.inf], customers))
    days = rng.integers(0, 4, (4, customers))
    return rng.uniform(0, 50, (nodes, 2)), times, opens, closes, days


def clocked(seed, clock, rule, **changes):
    (points, times, opens, closes, days), (offset, depot, never) = in_tenths(seed), CLOCKS[clock]
    windows = np.column_stack([opens, closes]) / 10 + offset
    windows[0, 0], windows[np.isinf(closes), 1] = depot, never
    instance = Instance.from_coordinates(points, ScenarioDemand(days), 7)
    instance = dataclasses.replace(instance, times=times / 10, windows=windows)
    return Problem(instance, "classical", load_factor=2, **RULES[rule] | changes)


def slow_durations(seed, route, skips):
    """In whole tenths: the planned duration and each day's, or None if a window is missed."""
    _, times, opens, closes, days = in_tenths(seed)

    def drive(now, stops, orders):
        here, load, start, in_time = 0, 7, now, True
        for stop in stops:
            now = max(now + times[here, stop], opens[stop])
            in_time &= now <= closes[stop]
            here, load = stop, load - orders[stop - 1]
            if load < 0:
                now, load = now + times[stop, 0] + times[0, stop], load + 7
        return now + times[here, 0] - start, in_time

    plans = [(*drive(start, route, [0] * 6), start) for start in range(50, 261)]
    planned, start = min(((time, start) for time, fits, start in plans if fits), default=(None, 0))
    driven = [drive(start, [c for c in route if day[c - 1] or not skips], day)[0] for day in days]
    return planned, np.array(driven)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(3))
def test_every_clock_allows_the_windows_that_whole_numbers_allow(seed):
    vehicles = [Model(clocked(seed, clock, "windows")).largest for clock in CLOCKS]
    verdicts = set()
    for route in itertools.permutations(range(1, 7), 3):
        verdicts.add(allowed := slow_durations(seed, route, False)[0] is not None)
        assert [vehicle.allows(route) for vehicle in vehicles] == [allowed] * len(CLOCKS), route
    assert verdicts == {True, False}


@pytest.mark.parametrize("rule", ["shift", "overtime", "overtime, skipping"])
def test_a_day_that_ends_exactly_on_the_limit_is_in_time_on_every_clock(rule):
    tested = 0
    for seed, route in itertools.product(range(12), itertools.permutations((1, 2, 3))):
        planned, driven = slow_durations(seed, route, "skipping" in rule)
        if planned is None:
            continue
        tested, binding = tested + 1, planned if rule == "shift" else np.sort(driven)[-2]
        for clock, limit in itertools.product(CLOCKS, (binding, binding - 1)):
            problem = clocked(seed, clock, rule, max_duration=limit / 10)
            vehicle = Model(problem).largest
            assert vehicle.allows(route) == (limit == binding), (seed, route, clock)
            over = vehicle.drive(route, problem.instance.demand.values.T).overtime
            assert ((over > 0) == (driven > limit)).all(), (seed, route, clock)
    assert tested > 15


@pytest.mark.parametrize(
    ("method", "rule"),
    [
        pair
        for pair in itertools.product(["pricing", "lshaped", "heuristic"], RULES)
        if pair != ("lshaped", "overtime, skipping")
    ],
)
def test_each_method_finds_the_same_optimum_on_every_clock(method, rule):
    without = [] if method == "heuristic" else ["heuristic"]
    for seed in range(2):
        vehicle = Model(clocked(seed, "empty closing times", rule)).largest
        best = {frozenset(): 0.0}
        for size in range(1, 7):
            for customers in map(frozenset, itertools.combinations(range(1, 7), size)):
                whole = min(vehicle.orient(route)[1] for route in itertools.permutations(customers))
                parts = [
                    best[part] + best[customers - part]
                    for part in best
                    if part < customers and part
                ]
                best[customers] = min([whole, *parts])
        for clock in CLOCKS:
            problem = clocked(seed, clock, rule)
            result = lshaped.solve(problem, method=method, without=without, threads=1, gap=0)
            assert result.objective == pytest.approx(best[frozenset(range(1, 7))]), (seed, clock)
            assert method == "heuristic" or result.status == "optimal"


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_thousandth_of_a_second_is_late(clock):
    offset, depot, never = CLOCKS[clock]
    instance = Instance.from_coordinates([(0, 0), (10, 0), (10, 8)], [1, 1], 20)
    windows = [(depot, never), (offset + 10, offset + 10), (offset, offset + 17.999)]
    problem = Problem(dataclasses.replace(instance, windows=np.array(windows)))
    assert lshaped.evaluate(problem, [[1, 2]]).violations == ("route 1 breaks the time windows",)
    played = lshaped.simulate(problem, [[1, 2]], 2).summary.estimate
    assert played["lateness"] == pytest.approx(0.001, abs=1e-5)


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_heuristics_day_is_as_long_on_every_clock(clock):
    """PyVRP counts a day in 10,000 steps, so a distorted one would round each leg to 0."""
    timing = Model(clocked(0, clock, "windows")).timing
    assert 5 < timing.scale < 35
    opens = timing.on_short_clock(timing.opens)
    assert opens.max() < 12 * timing.scale
    assert np.diff(opens[1:]) == pytest.approx(np.diff(timing.opens[1:]), abs=1e-6)
