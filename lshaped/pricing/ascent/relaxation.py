"""The relaxed routes that given prizes make cheapest, and the bound that those prizes prove."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lshaped.pricing.ascent.overflow import overflow_chances, return_costs
from lshaped.pricing.ascent.walks import (
    SLOTS,
    Arcs,
    Walks,
    add_visits,
    colours,
    emptied,
    fill_walks,
    new_walks,
)
from lshaped.pricing.interruptions import HALTED, Halt
from lshaped.pricing.master.rows import VehicleRow
from lshaped.pricing.network import Network
from lshaped.pricing.parameters import PARAMETERS
from lshaped.search.state import Search
from recourse.demand import Flags, Floats


@dataclass(frozen=True, eq=False)
class Relaxed:
    """Routes with a negative reduced cost, as ``visits[route, prize]`` and their cost."""

    visits: Floats
    cost: Floats
    bound: float


class WalkRelaxation:
    """Takes a prize for each node, and then one for each of the ``rows`` on the fleet.

    A row is divided by its side, so that a plan collects every prize once. Its slack is a column
    without customers.
    """

    def __init__(self, networks: list[Network], rows: list[VehicleRow], search: Search) -> None:
        self._classes = [_ClassWalks(network, search) for network in networks]
        self._room = new_walks(max(each.buckets for each in self._classes))
        self._nodes = networks[0].nodes
        self._signs = np.array([1.0 if row.upper < np.inf else -1.0 for row in rows])
        self._shares = np.zeros((len(networks), len(rows)))
        self._visit_shares = np.zeros((len(networks), self._nodes, len(rows)))
        for place, row in enumerate(rows):
            side = row.upper if row.upper < np.inf else row.lower
            self._shares[:, place] = row.classes / side
            self._visit_shares[:, :, place] = 0 if row.visits is None else row.visits / side
        self._all_levels = np.max([n.bulk / n.bulk.sum() for n in networks], axis=0).sum()

    def solve(self, prizes: Floats, exact: bool) -> Relaxed:
        """Unless ``exact``, it keeps to arcs between neighbours and those of earlier routes."""
        prizes, on_rows = np.split(prizes, [self._nodes])
        on_rows = np.where(self._signs * on_rows < 0, on_rows, 0.0)
        slacks = np.pad(np.diag(self._signs), ((0, 0), (self._nodes, 0)))
        visits, costs, tables = [slacks], [np.zeros(len(slacks))], []
        for kind, walks in enumerate(self._classes):
            shares, by_visit = self._shares[kind], self._visit_shares[kind]
            earned = prizes + np.einsum("nr,r->n", by_visit, on_rows)
            own, cost, reduced = walks.solve(earned, float(shares @ on_rows), exact, self._room)
            visits.append(np.hstack([own, shares + np.einsum("kn,nr->kr", own, by_visit)]))
            costs.append(cost)
            tables.append((np.arange(1, len(reduced))[:, None] / walks.all_levels, reduced[1:]))
        bound = float(prizes.sum() + on_rows.sum()) + self._least_total(tables)
        return Relaxed(np.vstack(visits), np.concatenate(costs), bound)

    def _least_total(self, tables: list[tuple[Floats, Floats]]) -> float:
        """A bound on the sum of a plan's reduced costs, from each class's by level and last stop.

        The routes end at different customers. Their levels, each as a share of all in its class,
        add up to ``_all_levels`` at most. That sum is relaxed, with the best of a few multipliers.
        """
        share, reduced = map(np.vstack, zip(*tables, strict=True))
        return max(
            float(price * self._all_levels + (reduced - price * share).min(0, initial=0.0).sum())
            for price in min((reduced / share).min(), 0.0) * np.array([1.0, 0.8, 0.6, 0.4, 0.2])
        )


class _ClassWalks:
    """A class's routes as walks, which pay its ``arc_cost`` and the recourse of ``overflow``.

    The least cost of the walks to one customer and level is concave in the chance of overflow, and
    rises with it. So the labels for the chance 0, and those for one other, bound it at any chance.
    """

    def __init__(self, network: Network, search: Search) -> None:
        self._network, self._search = network, search
        vehicle, nodes = network.vehicle, network.nodes
        returns = vehicle.weight and vehicle.evaluator.keeps_order
        chances, ticks = overflow_chances(network) if returns else (np.zeros(1), 0)
        search.spend(ticks + 100 * nodes**2)
        spread = math.sqrt(vehicle.setting.demand.variance.sum() / max(vehicle.mean.sum(), 1e-300))
        chance = PARAMETERS.priced_overflow * spread / math.sqrt(vehicle.setting.capacity)
        trip = float(np.median(vehicle.setting.legs.round_trip[1:])) or 1.0
        chance = min(chance * (1 + vehicle.fixed_cost / trip) ** 2, chances[-1])
        self._paying = np.minimum(chances / chance, 1) if chance > 1e-4 else None
        self._return_cost = chance * return_costs(vehicle)
        self._layers, self.all_levels = 1 if self._paying is None else 2, network.bulk.sum()
        self.buckets = (network.levels + 1) * nodes * self._layers
        self._bit, self._near = colours(network.nearest[:, : PARAMETERS.ascent_memory])
        self._shared = np.zeros((nodes, nodes), np.int64)
        for node in range(1, nodes):
            hosts = np.flatnonzero(self._near[:, node])
            self._shared[np.ix_(hosts, hosts)] |= self._bit[node]
        self._home = vehicle.arc_cost[:, 0].copy()
        if vehicle.weight and vehicle.evaluator.shifted is None:
            self._home += vehicle.weight * vehicle.evaluator.route_floor
        self._home[0] = np.inf
        self._by_distance = np.argsort(vehicle.arc_cost.T, axis=1, kind="stable")
        self._likely = network.neighbourhoods(PARAMETERS.ascent_arcs)
        self._likely |= self._likely.T
        self._likely[0] = True

    def solve(
        self, prizes: Floats, bonus: float, exact: bool, room: Walks
    ) -> tuple[Floats, Floats, Floats]:
        """The visits and costs of the best routes, and ``_closed``. Each route earns ``bonus``."""
        network, walks = self._network, emptied(room, self.buckets, self._layers)
        arcs = self._arcs(prizes, (self._likely | exact) & network.vehicle.serves)
        if fill_walks(arcs, walks, network.bulk, network.levels, self._search.meter) == HALTED:
            raise Halt
        reduced = self._closed(walks) - bonus
        self._search.spend(400_000 + 25 * reduced.size + 25 * network.nodes**2)
        lasts = np.flatnonzero(reduced.min(axis=0) < -network.tolerance)
        levels = reduced[:, lasts].argmin(axis=0)
        ends = (levels * network.nodes + lasts) * walks.layers * SLOTS
        paying = np.zeros(len(ends)) if self._paying is None else self._paying[levels]
        visits = np.zeros((len(ends), network.nodes))
        add_visits(walks, ends, 1 - paying, visits, self._likely)
        add_visits(walks, ends + SLOTS, paying, visits, self._likely)
        cost = reduced[levels, lasts] + bonus + np.einsum("rn,n->r", visits, prizes)
        return visits, cost, reduced

    def _arcs(self, prizes: Floats, allowed: Flags) -> Arcs:
        nodes = self._network.nodes
        heads, places = np.nonzero(np.take_along_axis(allowed.T, self._by_distance, axis=1))
        tails = self._by_distance[heads, places]
        heads, tails = heads[heads != tails], tails[heads != tails]
        return Arcs(
            np.searchsorted(heads, np.arange(nodes + 1)),
            tails.astype(np.int32),
            self._network.vehicle.arc_cost[tails, heads] - prizes[heads],
            self._return_cost[tails, heads],
            self._bit[heads] * self._near[tails, heads],
            self._shared[tails, heads] & ~self._bit[heads],
            self._bit * self._near.diagonal(),
        )

    def _closed(self, walks: Walks) -> Floats:
        """``[level, last customer]``: a bound on the reduced cost of such a route."""
        network = self._network
        costs = walks.cost[::SLOTS].reshape(network.levels + 1, network.nodes, -1)
        reduced = costs[:, :, 0] + self._home
        if self._paying is not None:
            extra, reached = np.zeros_like(reduced), np.isfinite(reduced)
            np.subtract(costs[:, :, 1], costs[:, :, 0], out=extra, where=reached)
            reduced += self._paying[:, None] * extra
        return reduced
