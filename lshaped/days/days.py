"""A model as the linear program sees it: its days, and the least that each leg and trip costs.

A *day* is one scenario or the average of several. Independent demand is a single averaged day.
A *layer* is a graph of legs. Layer 0 is the plan, and each day has another, unless all days drive
the plan's own legs.
"""

from __future__ import annotations

import functools
import itertools

import numpy as np

from lshaped.core.model import Model
from lshaped.core.route_counts import route_counts
from lshaped.days.entries import expected_entries
from lshaped.days.parameters import PARAMETERS
from recourse.demand import Flags, Floats, IndependentDemand, Ints, ScenarioDemand
from recourse.policies import NoRecourse, ScenarioOptimal
from recourse.returns import Overflows


class Days:
    """With vehicle types, each cost is that of the cheapest and the capacity that of the largest.

    Attributes
    ----------
    skips, restocks, layered
        Whether absent customers are skipped, whether a driver may restock, and so whether the days
        have layers of their own.
    symmetric
        Whether a leg costs the same both ways. Only the pairs (i, j) with i < j are then used.
    direct, via_depot, failure
        The objective's cost of a leg, of a leg with restocking, and of a failure at each node.
    entries
        How often a set is entered in the mean, by its expected load, or None.
    weights
        Each day's chance.
    starts, chances, presence
        Day d has the scenarios ``starts[d]:starts[d + 1]``, with these chances given the day. In
        each, the nodes are visited independently with the chances ``presence[node, scenario]``.
    demand
        ``[node, scenario]``. For independent demand it is a sample, which only guides separation.
    visits, together
        By layer, the chance that a node is visited, and that both ends of a leg are.
    least_failures, most_failures
        ``[day, node]``: limits on the expected failures.
    """

    def __init__(self, model: Model) -> None:
        self.model, self.nodes, self.counts = model, model.n + 1, route_counts(model)
        skipping = model.largest.skipping
        weight = 0.0 if isinstance(model.policy, NoRecourse) else model.problem.recourse_weight
        self.skips, self.has_recourse = skipping is not None, weight > 0
        self.restocks = self.has_recourse and (skipping or model.largest.evaluator).restocks
        self.layered = self.skips or self.restocks
        self.capacity = float(model.largest.setting.capacity)
        self.entries = expected_entries(model)
        self._set_costs(weight)
        demand = model.setting.demand
        if isinstance(demand, ScenarioDemand):
            self._group(demand)
        else:
            assert isinstance(demand, IndependentDemand) and skipping
            self._average(demand, skipping.present)
        self.presence[0] = 1.0
        visits, together = [np.ones(self.nodes)], [np.ones((self.nodes, self.nodes))]
        for scenarios in self.scenarios * self.layered:
            presence, chances = self.presence[:, scenarios], self.chances[scenarios]
            visits.append(np.einsum("is,s->i", presence, chances))
            together.append(np.einsum("is,js->ij", presence * chances, presence))
        pairs = 1 - (np.tri(self.nodes) if self.symmetric else np.eye(self.nodes))
        self.visits, self.together = np.array(visits), np.array(together) * pairs

    def _set_costs(self, weight: float) -> None:
        classes = self.model.classes
        self.symmetric = all(each.symmetric for each in classes)
        self.direct = self.via_depot = self.failure = np.array(np.inf)
        for each in classes:
            legs = each.setting.legs
            via_depot = (1 - weight) * legs.straight() + weight * legs.via_depot()
            if weight > 1:
                via_depot = legs.straight() + weight * legs.detours()
            self.direct = np.minimum(self.direct, legs.straight())
            self.via_depot = np.minimum(self.via_depot, via_depot)
            self.failure = np.minimum(self.failure, weight * legs.round_trip)

    def _group(self, demand: ScenarioDemand) -> None:
        """Where there are too many scenarios, those of a like total demand share a day."""
        order = np.argsort(demand.values.sum(axis=0), kind="stable")
        order = order[demand.weights[order] > 0]
        days = min(len(order), PARAMETERS.most_days, PARAMETERS.most_legs // self.nodes**2)
        self.starts: Ints = np.arange(days + 1) * len(order) // days
        self.weights: Floats = np.add.reduceat(demand.weights[order], self.starts[:-1])
        self.chances: Floats = demand.weights[order] / self.weights.repeat(np.diff(self.starts))
        self.demand: Floats = np.ascontiguousarray(demand.values[:, order])
        self.presence: Floats = np.where(self.demand > 0, 1.0, not self.skips)
        self.least_failures, self.most_failures = (
            np.add.reduceat(failures * self.chances, self.starts[:-1], axis=1).T
            for failures in self._failures(self.demand)
        )

    def _average(self, demand: IndependentDemand, present: Floats) -> None:
        self.starts, self.weights, self.chances = np.arange(2), np.ones(1), np.ones(1)
        self.demand = demand.sample(PARAMETERS.samples, np.random.default_rng(0)).T.copy()
        self.presence = present[:, None].copy()
        self.least_failures, self.most_failures = np.zeros((2, 1, self.nodes))
        for node in range(1, self.nodes):
            values, chances = demand.distribution(node)
            limits = [(failures * chances).sum() for failures in self._failures(values)]
            self.least_failures[0, node], self.most_failures[0, node] = limits

    def _failures(self, demand: Floats | Ints) -> tuple[Floats, Floats]:
        """The fewest and the most failures at a stop. With hindsight, any stop may take one."""
        smallest = min(each.setting.capacity for each in self.model.classes)
        hindsight = isinstance(self.model.policy, ScenarioOptimal)
        fewest = np.maximum(np.ceil(demand / self.capacity) - 1, 0)
        return fewest, np.maximum(np.ceil(demand / smallest), hindsight)

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def scenarios(self) -> list[slice]:
        return list(itertools.starmap(slice, itertools.pairwise(self.starts)))

    @property
    def sampled(self) -> bool:
        return isinstance(self.model.setting.demand, IndependentDemand)

    @functools.cached_property
    def layer_weights(self) -> Floats:
        """What the legs of each layer count for in the objective."""
        return np.append(0.0, self.weights) if self.layered else np.ones(1)

    @functools.cached_property
    def most_legs(self) -> Floats:
        """``[layer, i, j]``: how often a leg can be driven. To one customer and back is twice."""
        most = self.together.copy()
        most[:, 0] *= 1 + self.symmetric
        return most

    @functools.cached_property
    def usual_leg(self) -> float:
        """The scale of the costs that matter."""
        near = np.sort(np.where(self.direct > 0, self.direct, np.inf), axis=1)
        near = near[:, : max(1, min(PARAMETERS.nearest, self.nodes // 4))]
        finite = near[np.isfinite(near)]
        return float(np.quantile(finite, 0.5, method="lower")) if len(finite) else 1.0

    def fold(self, tails: Ints, heads: Ints) -> tuple[Ints, Ints]:
        """The pairs that stand for these legs."""
        if self.symmetric:
            return np.minimum(tails, heads), np.maximum(tails, heads)
        return tails, heads

    def independent_need(self, members: Flags, with_returns: bool) -> float:
        """The chance that a set is visited or, with returns, at most its expected loads."""
        visited = 1 - float(np.prod(1 - self.presence[members, 0]))
        return visited + (float(self._overflows(members).sum()) if with_returns else 0.0)

    @functools.cached_property
    def _overflows(self) -> Overflows:
        return Overflows(self.model.largest.setting)
