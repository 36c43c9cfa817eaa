"""Branching on the number of vehicles, on a customer's class where classes have names, or on the
flow over a cluster, an edge or, at last, an arc."""

from __future__ import annotations

import math

import numpy as np

from lshaped.pricing.master.capacity_cuts import inside
from lshaped.pricing.master.program import Master
from lshaped.pricing.master.rows import ArcRow, VehicleRow
from lshaped.pricing.network import Network
from recourse.demand import Flags, Floats

_FRACTIONAL = 1e-5
_TRIAL_ITERATIONS = 60
_CLUSTER, _ARC, _CLASSES, _VISIT = -1, -2, -3, -4

Branches = tuple[ArcRow | VehicleRow, ArcRow | VehicleRow]


def fleet_arcs(nodes: int) -> np.ndarray:
    arcs = np.zeros((nodes, nodes), np.int8)
    arcs[0, 1:] = 1
    return arcs


class Brancher:
    """Remembers how each candidate did in its last trial, and tries the promising ones again.

    ``fleets`` are the sets of classes to branch on: each alone, and each with all larger
    ones. No two of them cross, so whole routes always have a best assignment that is whole.
    """

    def __init__(self, network: Network, on_clusters: bool) -> None:
        self.nodes = network.nodes
        self.on_clusters = on_clusters
        self.distance = network.distance + network.distance.T
        self.clusters = _clusters(self.distance)
        alone = np.eye(len(network.classes), dtype=np.int16)
        self.fleets = np.vstack([alone, np.triu(np.ones_like(alone))[1:-1]])
        self.named = network.model.unnamed is not None
        self.scores: dict[tuple[int, int], float] = {}

    def choose(self, master: Master, trials: int, cutoff: float, in_pool: bool) -> Branches | None:
        """The two rows to branch by, or None if the flow is whole on every arc."""
        routes, values = master.support()
        flow = routes.flow(values, self.nodes)
        counts = self.fleets[:, routes.vehicle] @ values if len(self.fleets) else np.zeros(0)
        visits = np.zeros((self.fleets.shape[1] * self.named, self.nodes))
        if self.named:
            np.add.at(visits, (routes.vehicle[:, None], routes.stops), values[:, None])
            visits[:, 0] = 0
        keys = self._candidates(flow, counts, visits, trials, self.on_clusters or in_pool)
        if len(keys) <= 1 or trials <= 1:
            return self._rows(keys[0], flow, counts) if keys else None
        basis, best, choice = master.basis(), -1.0, keys[0]
        room, least = cutoff - master.value, master.network.tolerance
        for key in keys:
            rows = self._rows(key, flow, counts)
            score = 1.0
            for side, row in enumerate(rows):
                gain = master.trial(row, basis, _TRIAL_ITERATIONS, cutoff) - master.value
                score *= max(gain, least)
                if side == 0 and score * room <= best:
                    break
            self.scores[key] = score
            if score > best and side == 1:
                best, choice = score, key
        return self._rows(choice, flow, counts)

    def _candidates(
        self, flow: Floats, vehicles: Floats, visits: Floats, count: int, on_clusters: bool
    ) -> list[tuple[int, int]]:
        """An edge (i, j), the whole fleet (0, 0), or a kind and a number: of one of the clusters,
        the arcs, or the ``fleets``, which use so many ``vehicles``, or of the ``visits``."""
        edges = np.triu(_fraction(flow + flow.T))
        ranked = [
            (edges[i, j] * (1 + self.distance[i, j] / (self.distance.mean() or 1)), (i, j))
            for i, j in np.argwhere(edges > _FRACTIONAL).tolist()
        ]
        parts = _fraction(visits).ravel()
        ranked += [
            (1.5 * parts[k], (_VISIT, k)) for k in np.flatnonzero(parts > _FRACTIONAL).tolist()
        ]
        if not ranked:
            arcs = _fraction(flow).ravel()
            return [(_ARC, int(arcs.argmax()))] if arcs.max() > _FRACTIONAL else []
        if on_clusters:
            tails, heads = np.nonzero(flow)
            within = self.clusters[:, tails] & self.clusters[:, heads]
            parts = _fraction((within * flow[tails, heads]).sum(axis=1))
            ranked += [(2 * parts[k], (_CLUSTER, k)) for k in np.flatnonzero(parts > 0.05).tolist()]
        if (fleet := _fraction(flow[0].sum())) > 0.02:
            ranked.append((10 * float(fleet), (0, 0)))
        parts = _fraction(vehicles)
        ranked += [(10 * parts[k], (_CLASSES, k)) for k in np.flatnonzero(parts > 0.02).tolist()]
        keys = [key for _, key in sorted(ranked, reverse=True)]
        tried = sorted((k for k in keys if k in self.scores), key=lambda k: -self.scores[k])
        fresh = [key for key in keys if key not in self.scores]
        if count <= 1:
            return keys[:1]
        return (tried[: count // 2] + fresh + tried[count // 2 :])[:count]

    def _rows(self, key: tuple[int, int], flow: Floats, vehicles: Floats) -> Branches:
        if key[0] == _CLASSES:
            classes, below = self.fleets[key[1]], math.floor(vehicles[key[1]])
            return VehicleRow(classes, -np.inf, below), VehicleRow(classes, below + 1, np.inf)
        if key[0] == _VISIT:
            visits = np.zeros((self.fleets.shape[1], self.nodes), np.int16)
            visits.flat[key[1]], classes = 1, np.zeros(len(visits), np.int16)
            return VehicleRow(classes, -np.inf, 0, visits), VehicleRow(classes, 1, np.inf, visits)
        arcs = np.zeros((self.nodes, self.nodes), np.int8)
        if key == (0, 0):
            arcs = fleet_arcs(self.nodes)
        elif key[0] == _CLUSTER:
            arcs = inside(self.clusters[key[1]])
        elif key[0] == _ARC:
            arcs.flat[key[1]] = 1
        else:
            arcs[key] = arcs[key[::-1]] = 1
        below = math.floor((flow * arcs).sum())
        return ArcRow(arcs, -np.inf, below), ArcRow(arcs, below + 1, np.inf)


def _fraction(values: Floats) -> Floats:
    return abs(values - np.round(values))


def _clusters(distance: Floats) -> Flags:
    """The sets of three or more customers that average linkage forms."""
    nodes = len(distance)
    members, between = np.eye(nodes, dtype=np.bool_), distance.copy()
    between[0] = between[:, 0] = np.inf
    np.fill_diagonal(between, np.inf)
    found = []
    for _ in range(nodes - 3):
        a, b = divmod(int(between.argmin()), nodes)
        sizes = members[[a, b]].sum(axis=1)
        between[a] = between[:, a] = sizes @ between[[a, b]] / sizes.sum()
        between[b] = between[:, b] = np.inf
        members[a] |= members[b]
        if sizes.sum() > 2:
            found.append(members[a].copy())
    return np.array(found, dtype=np.bool_).reshape(-1, nodes)
