"""A slow, obvious driver, who reads the places and the orders and none of the product's tables."""

import dataclasses
import itertools
import math
from fractions import Fraction
from types import SimpleNamespace

import numpy as np

import oracle
from lshaped import Measure, Site
from recourse import ScenarioDemand, demand_family


def with_places(instance, seed, kind="refill_at", timed=True, windows=False):
    """With a second depot and two stations, on generated ways that are neither metric nor
    symmetric. ``kind`` says what the stations are for, if anything."""
    rng, nodes = np.random.default_rng([seed, 5]), len(instance.ids)
    distances, times = rng.uniform(1, 60, (2, nodes + 3, nodes + 3))
    sites = []
    for place, name in enumerate(("south", "east", "west"), nodes):
        more = {"is_depot": name == "south"}
        if timed:
            more |= {"leaving_times": times[place], "arriving_times": times[:, place]}
        if timed and name == "south":
            more |= {"loading": 17.0, "window": (30.0, 400.0)}
        sites.append(Site(name, distances[place], distances[:, place], **more))
    data = {kind: ["east", "west", "0"][: 2 + seed % 2]} if kind else {}
    if timed:
        opens = rng.uniform(0, 150, nodes) * windows
        spans = np.column_stack([opens, opens + (rng.uniform(100, 400, nodes) if windows else 1e4)])
        spans[0] = 5, 450
        data |= {"times": times[:nodes, :nodes], "windows": spans, "loading": 4.0}
        data["service"] = rng.uniform(0, 9, nodes)
    return dataclasses.replace(instance, sites=sites, **data)


def with_measures(instance, seed, fixed=False, further=1):
    """With measures that are about as tight as the first, and have other customers heavy. In
    eighths, which floating point holds exactly. Some orders have nothing in the first measure."""
    rng, demand = np.random.default_rng([seed, 6]), instance.demand
    first = demand.values[1:].T
    if fixed:
        first = first[:1]
        demand = demand_family("fixed", first[0])
    measures = []
    for name in ("m3", "cages")[:further]:
        ordered = (first > 0) | (rng.random(first.shape) < 0.3)
        amounts = rng.integers(1, 9, first.shape[1]) * rng.integers(1, 4, first.shape) * ordered / 8
        room = np.ceil(8 * amounts.mean(axis=0).sum() / rng.uniform(1.5, 2.5) + 1) / 8
        measures.append(Measure(name, amounts, room))
    return dataclasses.replace(instance, demand=demand, measures=measures, load_unit="kg")


def scenarios(instance):
    """Pairs of a chance and the orders ``[measure][node]``."""
    demand = instance.demand
    if isinstance(demand, ScenarioDemand):
        first, weights = demand.values[1:].T, demand.weights
    else:
        first, weights = [demand.mean[1:]], [1.0]
    tables = [first, *(each.amounts for each in instance.measures)]
    return [(w, [[0, *table[day]] for table in tables]) for day, w in enumerate(weights)]


def _way(instance, timed, *places):
    return sum(instance.ways(a, timed)[0][b] for a, b in itertools.pairwise(places))


def _is_low(problem, loads, rooms, rest):
    name, _, factor = problem.recourse_policy.name.partition(":")
    if not name.startswith("pi"):
        return False
    means = [problem.instance.demand.mean, *(each.mean for each in problem.instance.measures)]
    for load, room, mean in zip(loads, rooms, means, strict=True):
        base = {"pi1": room, "pi2": mean[rest[0]], "pi3": mean[list(rest)].sum()}[name]
        if load < min(float(factor) * base, room) - 1e-7:
            return True
    return False


def drive_day(problem, vehicle, stops, orders, departure=0.0, refills=(), planned=False):
    """One day of one vehicle. It also restocks before each customer in ``refills``."""
    instance, home, kind = problem.instance, vehicle.depot.place, vehicle.type
    rooms = [(kind or instance).capacity]
    rooms += (kind and kind.capacities) or [each.capacity for each in instance.measures]
    rooms, rate = [*map(Fraction, rooms)], kind.distance_cost if kind else 1
    names = instance.refill_at or instance.unload_at
    stations = [instance.place_ids.index(name) for name in names] or [home]
    loading = instance.sites[home - len(instance.ids)].loading if home else instance.loading
    now, routes, reloading, been_out = departure, [], problem.reload_time or 0, False

    def go(start, end, by_station, pause=0):
        nonlocal now
        ways = [(start, at, end) for at in stations] if by_station else [(start, end)]
        way = min(ways, key=lambda way: _way(instance, False, *way))
        log.cost += rate * _way(instance, False, *way)
        now += _way(instance, True, *way) + pause

    for route in ([*group] for driven, group in itertools.groupby(stops, bool) if driven):
        log = SimpleNamespace(cost=0, trips=0, restocks=0, late=0, starts=[], filled={})
        totals = [sum(Fraction(row[stop]) for stop in route) for row in orders]
        log.overflows = any(total > room for total, room in zip(totals, rooms, strict=True))
        routes.append(log)
        if problem.skip_absent and not planned:
            route = [stop for stop in route if any(row[stop] for row in orders)]
        if not route:
            continue
        now += reloading if been_out else loading
        log.leaves, here, loads, failed, been_out = now, home, rooms, True, True
        for position, stop in enumerate(route):
            low = not (failed or planned) and _is_low(problem, loads, rooms, route[position:])
            if restocks := position > 0 and (low or stop in refills):
                loads, log.restocks = rooms, log.restocks + 1
            go(here, stop, restocks, reloading * restocks)
            if instance.windows is not None:
                now = max(now, instance.windows[stop, 0])
                log.late += max(now - instance.windows[stop, 1], 0)
            log.starts.append(now)
            now += 0 if instance.service is None else instance.service[stop]
            here, failed, left = stop, False, [Fraction(row[stop]) for row in orders]
            while True:
                share = min([1, *(q / d for q, d in zip(loads, left, strict=True) if d)])
                log.filled.setdefault(stop, float(share))
                if share == 1:
                    break
                left, loads, failed = [d * (1 - share) for d in left], rooms, True
                go(stop, stop, True, reloading)
                log.cost, log.trips = log.cost + problem.failure_penalty, log.trips + 1
            loads = [q - d for q, d in zip(loads, left, strict=True)]
        go(here, home, bool(instance.unload_at))
        log.home = now
    closes = math.inf if instance.windows is None else instance.windows[0, 1]
    closes = instance.sites[home - len(instance.ids)].window[1] if home else closes
    over = max(0, now - closes, now - departure - (problem.duration_limit or math.inf))
    cost = sum(log.cost for log in routes) + vehicle.fixed_cost
    return SimpleNamespace(routes=routes, cost=cost, home=now, overtime=over)


def expected_cost(problem, vehicle, route):
    """As driven. Under ``restocking``, on fixed demand, the best of all places to restock."""
    choices = [()]
    if problem.recourse_policy.name == "restocking":
        choices = [c for k in range(len(route)) for c in itertools.combinations(route[1:], k)]
    return sum(
        chance * min(drive_day(problem, vehicle, route, orders, 0, c).cost for c in choices)
        for chance, orders in scenarios(problem.instance)
    )


def measured_instance(seed, customers=5, fixed=False, further=1):
    distances = oracle.DISTANCES[seed % 4]
    instance = oracle.random_instance(seed, customers, distances, "scenarios")
    return with_measures(instance, seed, fixed, further)
