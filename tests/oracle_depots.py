"""Generated depots, sites, measures, shifts and start plans, and the best of all their plans."""

import dataclasses
import functools
import itertools
import math
import random

import numpy as np
from oracle_driver import with_measures

from lshaped import Site
from lshaped.core.model import Model
from lshaped.core.named_route import Label, NamedRoute
from oracle import partitions
from recourse import ScenarioDemand

FEATURES = ("depots", "refill", "unload", "measures", "access", "oversize", "trips", "start")
_ON_MEASURES = ("none", "classical", "pi1:0.25", "pi2:1", "pi3:0.8")


def with_sites(instance, seed, depots=0, places=0):
    """The instance with further depots, and with places that are none. A site's ways are those of
    a customer, shuffled for odd seeds, so they are on the instance's scale and may be closed."""
    rng, nodes, count = np.random.default_rng([seed, 3]), len(instance.ids), depots + places
    twins = np.append(np.arange(nodes), rng.integers(1, nodes, count))
    order = rng.permutation(twins) if seed % 2 else twins

    def ways(matrix, site):
        return matrix[twins[site], order] * 0.75, matrix[order, twins[site]] * 0.75

    sites = []
    for site in range(nodes, nodes + count):
        more = {"is_depot": site < nodes + depots}
        if instance.times is not None:
            more["leaving_times"], more["arriving_times"] = ways(instance.times, site)
            more["loading"] = instance.times.max() * rng.choice([0, 0, 0.25])
        if instance.windows is not None:
            opens, closes = instance.windows[0]
            more["window"] = (
                min(opens + instance.times.max() * rng.choice([0, 0.5]), closes),
                closes,
            )
        sites.append(Site(f"site {site}", *ways(instance.distances, site), **more))
    return dataclasses.replace(instance, sites=sites)


def with_features(problem, seed, features):
    """The problem with those ``FEATURES`` that it can take, and the keywords for ``solve``."""
    rng, instance, rules = random.Random(f"features {seed}"), problem.instance, {}
    pick, demand, size = rng.choice, instance.demand, instance.num_customers
    depots = pick([1, 1, 2]) * ("depots" in features)
    places = pick([1, 2]) * ("refill" in features or "unload" in features)
    instance, data = with_sites(instance, seed, depots, places), {}
    if places:
        stations = [site.id for site in instance.sites[depots:]] + pick([[], ["0"]])
        data["unload_at" if "unload" in features else "refill_at"] = stations
    homes = [None, *(instance.place_ids[place] for place in instance.depots)]
    fleet = [dataclasses.replace(each, depot=pick(homes)) for each in instance.fleet]
    plain = problem.policy in _ON_MEASURES and not (problem.robust or problem.fill_rate)
    if "measures" in features and plain and isinstance(demand, ScenarioDemand):
        (measure,) = data["measures"] = with_measures(instance, seed).measures
        fleet = [
            dataclasses.replace(t, capacities=(measure.capacity * pick([0.7, 1, 1.5]),))
            for t in fleet
        ]
    if "access" in features and fleet:
        data["access"] = [pick([(), (), (pick(fleet[:2]).name,)]) for _ in range(size + 1)]
    if "oversize" in features:
        rules["serve_oversize"] = True
        if problem.load_limit and problem.max_load is None:
            rules["load_factor"] = max(demand.mean.max(), 1) * pick([0.8, 0.95]) / instance.capacity
    if instance.times is not None:
        step = instance.times.max() / 8
        data["loading"], rules["reload_time"] = step * pick([0, 0, 2]), step * pick([0, 1, 3])
        if "trips" in features:
            rules["multi_trip"] = True
            rules["max_duration"] = pick([1, 1.5]) * (problem.max_duration or 24 * step) or 1.0
            rules |= pick([{}, {}, {"vehicles": None, "max_vehicles": pick([1, 2])}])
    keywords = {}
    if "start" in features:
        keywords, data["pins"] = _start(rng, size, fleet, homes, "multi_trip" in rules)
    instance = dataclasses.replace(instance, fleet=fleet, **data)
    return dataclasses.replace(problem, instance=instance, **rules), keywords


def _start(rng, size, fleet, homes, in_shifts):
    """Random routes, perhaps with a new customer, one who has left, pins and a missing vehicle."""
    pick, names = rng.choice, "ABC"[: rng.choice([2, 3, 3])]
    customers = [*rng.sample(range(1, size + 1), size - pick([0, 0, 1])), *pick([[], ["gone"]])]
    routes = []
    for place, name in enumerate(names):
        vehicle = pick([None, pick(fleet[:2])]) if fleet else None
        depot = vehicle.depot if vehicle and vehicle.depot else pick(homes)
        label = Label(name, vehicle and vehicle.name, depot, pick([1, 2, 3]) if in_shifts else None)
        routes.append(NamedRoute(customers[place :: len(names)], label))
    routes = [route for route in routes if route]
    without = []
    if len(routes) == 3 and not in_shifts and pick([False, False, True]):
        without = [routes[-1].name]
    kept = [route.name for route in routes if route.name not in without]
    pins = [""] * (size + 1)
    for customer in rng.sample(range(1, size + 1), pick([0, 0, 1, 2])):
        pins[customer] = pick(kept)
    return {
        "start": routes,
        "max_moves": pick([None, 0, 1, 1, 2, 3]),
        "without_route": without,
    }, pins


def optimum(problem, start=(), max_moves=None, without_route=()):
    """The least cost of any plan, or infinity. It takes the keywords of ``solve``.

    Days are priced and checked by the product's classes, which their own tests hold against slow
    twins. The vehicles, the names, the pins and the moves are worked out here.
    """
    classes, size = Model(problem).classes, problem.instance.num_customers
    kept = [route for route in start if route.name not in without_route]
    most = problem.vehicles or problem.max_vehicles or (len(kept) if without_route else size)
    counts = [_count(each, start, without_route) for each in classes]

    @functools.cache
    def best_day(kind, routes):
        orders = itertools.permutations(routes)
        ways = (way for order in orders for way in itertools.product(*map(_orders, order)))
        days = (sum(((0, *route) for route in way), ())[1:] for way in ways)
        each = classes[kind]
        return min((each.cost(day) for day in days if not each.faults(day)), default=math.inf)

    best = math.inf
    for parts in partitions(list(range(1, size + 1))):
        routes = list(map(tuple, parts))
        for days in partitions(routes) if problem.multi_trip else [[[route] for route in routes]]:
            if len(days) > most or problem.vehicles not in (None, len(days)):
                continue
            for kinds in itertools.product(range(len(classes)), repeat=len(days)):
                cost = sum(map(best_day, kinds, map(tuple, days)))
                if cost < best and all(kinds.count(k) <= n for k, n in enumerate(counts)):
                    driven = [
                        (classes[k], r) for k, day in zip(kinds, days, strict=True) for r in day
                    ]
                    moves = fewest_moves(problem.instance, kept, driven)
                    best = cost if moves <= (size if max_moves is None else max_moves) else best
    return best


def _orders(route):
    return itertools.permutations(route)


def _is_of(vehicle, route):
    label = route.labels[0]
    return label.vehicle in (None, vehicle.type and vehicle.type.name) and label.depot in (
        None,
        vehicle.depot.id,
    )


def _count(vehicle, start, without_route):
    if not (vehicle.type and vehicle.type.count):
        return math.inf
    several = len(vehicle.problem.instance.depots) > 1
    gone = [r for r in start if r.name in without_route and r.vehicle and _is_of(vehicle, r)]
    known = [r for r in gone if r.labels[0].depot or vehicle.type.depot or not several]
    return vehicle.type.count - len(known)


def fewest_moves(instance, start, driven):
    """Over all ways to name these pairs of a class and a route. Infinite if none keeps the pins."""
    fewest = math.inf if start else 0
    for places in itertools.product(range(-1, len(driven)), repeat=len(start)) if start else ():
        named = [(route, *driven[at]) for route, at in zip(start, places, strict=True) if at >= 0]
        now = {customer: route.name for route, _, stops in named for customer in stops}
        if (
            len({stops for *_, stops in named}) == len(named)
            and all(_is_of(vehicle, route) for route, vehicle, _ in named)
            and all(now.get(c) == pin for c, pin in enumerate(instance.pins) if pin)
        ):
            stops = [(c, route.name) for route in start for c in route if not isinstance(c, str)]
            fewest = min(fewest, sum(now.get(customer) != name for customer, name in stops))
    return fewest
