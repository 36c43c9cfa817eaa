"""Dual smoothing, from Wentges, "Weighted Dantzig-Wolfe Decomposition for Linear Mixed-Integer
Programming".

A master with few columns has wild duals, and the routes that they call for are of no use. So the
heuristic searches price at a point between those duals and a *centre*: the best duals so far. A mix
of valid duals is valid, so a bound may be taken at any such point.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lshaped.core.model import Plan
from lshaped.pricing.master.routes import Routes
from lshaped.pricing.master.rows import Prices
from lshaped.pricing.network import Network
from lshaped.pricing.parameters import PARAMETERS
from recourse.demand import Floats

_NEIGHBOURS = 3


class Smoothing:
    """``value`` is a guess at the centre's Lagrangian bound, from the routes found there."""

    def __init__(self, network: Network, plan: Plan, cost: float) -> None:
        self.centre, self.value = Prices.of_prizes(first_prizes(network, len(plan), cost)), -np.inf
        self._routes = len(plan)

    def points(self, prices: Prices, master_value: float) -> Iterator[Prices]:
        """Where to price, each nearer to the master's duals. None once the centre is as good."""
        if self.value == -np.inf:
            yield self.centre
        for share in np.arange(PARAMETERS.smoothing, 0.05, PARAMETERS.smoothing - 1):
            if master_value - self.value > PARAMETERS.smoothed_gap * abs(master_value):
                yield _mixed(self.centre, prices, share)

    def observe(self, point: Prices, routes: Routes) -> None:
        value = point.constant + self._routes * point.reduced_costs(routes).min(initial=0.0)
        if value > self.value:
            self.centre, self.value = point, value


def first_prizes(network: Network, routes: int, cost: float) -> Floats:
    """Each customer pays its load's share of a round trip, and the rest of the plan's cost goes by
    the distance to its neighbours."""
    distance = np.minimum(network.distance + network.distance.T, 2 * abs(cost))
    radial = distance[0] * network.load * routes / max(network.load.sum(), 1e-300)
    radial *= min(1.0, PARAMETERS.radial_share * abs(cost) / max(radial.sum(), 1e-300))
    local = np.take_along_axis(distance, network.nearest[:, : 1 + _NEIGHBOURS], axis=1).sum(axis=1)
    local[0] = 0
    return radial + local * ((cost - radial.sum()) / (local.sum() or np.inf))


def _mixed(one: Prices, other: Prices, share: float) -> Prices:
    """That share of ``one``, and the rest of ``other``."""
    penalties = dict(zip(one.cuts, share * one.penalties, strict=True))
    for cut, penalty in zip(other.cuts, other.penalties, strict=True):
        penalties[cut] = penalties.get(cut, 0.0) + (1 - share) * penalty
    return Prices(
        share * one.prizes + (1 - share) * other.prizes,
        share * one.tolls + (1 - share) * other.tolls,
        tuple(penalties),
        np.array(list(penalties.values()), dtype=np.float64),
        share * one.constant + (1 - share) * other.constant,
        (1 - share) * other.vehicles + (share * one.vehicles if len(one.vehicles) else 0.0),
        (1 - share) * other.visits + (share * one.visits if len(one.visits) else 0.0),
    )
