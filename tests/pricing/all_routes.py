"""A pricer's bounds and listed routes, held against all routes under random duals."""

import itertools

import numpy as np
import pytest

import oracle
from lshaped.pricing.master.capacity_cuts import inside, lifted
from lshaped.pricing.master.rows import ArcRow, Prices, SubsetRow
from lshaped.pricing.sets.absent import AbsentPricer


def plain_coefficient(cut, route):
    state = count = 0
    for customer in route:
        carried, state = divmod(
            state * cut.memory[customer] + cut.numerators[customer], cut.denominator
        )
        count += carried
    return count


def plain_reduced_cost(prices, route, cost):
    tolls = sum(prices.tolls[arc] for arc in itertools.pairwise((0, *route, 0)))
    cuts = sum(
        penalty * plain_coefficient(cut, route)
        for cut, penalty in zip(prices.cuts, prices.penalties, strict=True)
    )
    return cost - prices.prizes[list(route)].sum() + tolls + cuts


def random_prices(rng, model, pricer, by_set):
    """With ``by_set``, a route's duals depend only on its customers."""
    nodes, scale = model.n + 1, model.largest.distance.mean()
    cuts = []
    for size in (3, 3, 5):
        members = np.isin(np.arange(nodes), rng.choice(model.n, size, replace=False) + 1)
        memory = members | (rng.random(nodes) < (1 if by_set else 0.4))
        cuts.append(SubsetRow(members.astype(np.int16), 2, memory, size // 2))
    if pricer.lifts_cuts:
        members = np.isin(np.arange(nodes), rng.choice(model.n, 4, replace=False) + 1)
        cuts.append(lifted(ArcRow(inside(members), -np.inf, 2, members)))
    tolls = np.zeros((nodes, nodes))
    if not by_set:
        tolls = rng.normal(0, 0.2 * scale, tolls.shape) * (rng.random(tolls.shape) < 0.3)
        tolls = tolls + tolls.T if rng.random() < 0.5 else tolls
    tolls[0] += rng.normal(0, 0.3 * scale)
    np.fill_diagonal(tolls, 0)
    prizes = np.append(0, rng.uniform(0.5, 2.5, model.n) * scale)
    return Prices(prizes, tolls, tuple(cuts), rng.uniform(0, 0.4 * scale, len(cuts)), 0.0)


def check_against_all_routes(pricer, rng):
    model, problem = pricer.model, pricer.model.problem
    costs, cheapest = oracle.allowed_routes(problem), {}
    for route, cost in costs.items():
        if len(route) <= model.n - model.min_routes + 1:  # the other routes need a customer each
            cheapest.setdefault(frozenset(route), []).append((cost, route))
    for trial in range(4):
        prices = random_prices(rng, model, pricer, by_set=trial == 0)
        allowed = ~np.eye(model.n + 1, dtype=bool) & (
            rng.random(model.largest.distance.shape) > trial / 20
        )
        # A set's cheapest route stands for it. Of several that tie, any one may.
        reduced = {}
        for orders in map(sorted, cheapest.values()):
            (cost, route), tied = orders[0], len(orders) > 1 and orders[1][0] < orders[0][0] + 1e-5
            ways = [r for c, r in orders if c < cost + 1e-5] if tied else [route]
            if all(allowed[arc] for way in ways for arc in itertools.pairwise((0, *way, 0))):
                reduced[route] = max(plain_reduced_cost(prices, way, cost) for way in ways)
        least = min(reduced.values(), default=0.0)
        if not isinstance(pricer, AbsentPricer):
            by_level, bulk = pricer.rough_by_level(prices, allowed), pricer.network.bulk
            assert all(by_level[bulk[list(r)].sum()] <= c + 1e-7 for r, c in reduced.items())
        by_set = {frozenset(route): cost for route, cost in reduced.items()}
        totals = [
            sum(by_set.get(frozenset(part), np.inf) for part in parts)
            for parts in oracle.partitions(list(range(1, model.n + 1)))
            if len(parts) <= model.max_routes
        ]
        assert pricer.rough_total(prices, allowed) <= min(totals) + 1e-6
        priced = pricer.price(prices, allowed, pricer.stages)
        assert priced.least <= least + 1e-7
        assert priced.total <= min(totals) + 1e-6
        gap = float(np.median([0.0, *reduced.values()])) + 1e-4
        usable, pool = pricer.fix_by_reduced_cost(prices, allowed, gap, 1.0)
        listed = dict(zip(map(frozenset, pool.tuples()), pool.cost, strict=True))
        for route in (route for route in reduced if reduced[route] < gap):
            assert listed[frozenset(route)] == pytest.approx(costs[route], abs=1e-5)
            assert usable[(0, *route), (*route, 0)].all()
        for routes in (pool, priced.routes):
            for route, cost in zip(routes.tuples(), routes.cost, strict=True):
                if len(set(route)) == len(route):
                    assert cost == pytest.approx(costs[route], abs=1e-8)
