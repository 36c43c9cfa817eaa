"""What the tree has proven, and the cost under which it still looks."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lshaped.core.result import OPTIMAL_GAP
from lshaped.pricing.interruptions import Halt, ScaleOutdated
from lshaped.pricing.network import Network
from lshaped.search.state import Search
from lshaped.search.tree import OpenNodes


class DualBound:
    """``nodes`` holds the bounds of all parts of the tree."""

    def __init__(
        self, network: Network, search: Search, nodes: OpenNodes[Any], least_magnitude: float = 0.0
    ) -> None:
        self.network, self.search, self.nodes = network, search, nodes
        model = network.model
        costs = [each.distance for each in model.classes]
        self.whole = not model.weight and all(np.array_equal(c, np.round(c)) for c in costs)
        self.least_magnitude = least_magnitude
        network.set_scale(search.keeper.scale("pricing", self._magnitude()))
        self._margin = 4 * network.nodes * network.tolerance

    def _magnitude(self) -> float:
        cost = self.search.cost if self.search.plan else self.network.ceiling
        return max(self.network.magnitude_for(cost), self.least_magnitude)

    @property
    def cutoff(self) -> float:
        """Only plans under this cost are sought. It never rises.

        The tree runs without a plan only where travel is all that counts.
        """
        search = self.search
        if search.plan is None:
            return self.network.ceiling + self.network.unit
        cutoff = search.cost - self._margin
        if search.options.gap > OPTIMAL_GAP:
            cutoff = min(cutoff, search.cutoff + self._margin)
        if self.whole and self._margin < 0.1:
            cutoff = min(cutoff, math.ceil(cutoff - 2 * self._margin) - 1 + 2 * self._margin)
        return cutoff

    def report(self, bound: float) -> None:
        """Report the bound of the node in hand, and raise ``Halt`` if the search is over."""
        self.nodes.hold(bound)
        bound = min(self.nodes.bound, self.cutoff) - self.network.slack
        if self.whole and math.isfinite(bound):
            bound = math.ceil(bound - self._margin)
        if self.search.plan or bound < self.network.ceiling:
            self.search.raise_bound(bound, "highs")
        if self.search.stopping():
            raise Halt
        if not 1 / 16 < self._magnitude() / self.network.magnitude < 16:
            raise ScaleOutdated(self.least_magnitude)
