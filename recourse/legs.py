"""The legs between the nodes, in cost or in time, and the ways to a refill.

No other code knows where a vehicle refills. By default that is the depot: a failure at j takes the
round trip j → 0 → j, and restocking between i and j takes i → 0 → j in the place of i → j.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from recourse.demand import Floats, Ints, Stops
from recourse.jit import inlined

Nodes = Ints | int | None

_AT_DEPOT = np.zeros((0, 0))


class Legs(NamedTuple):
    """The methods take arrays of tails and heads, and without them give the matrix of all pairs.
    Kernels call the functions below."""

    direct: Floats  # [i, j], before the rate, so that vehicles with other rates can share it
    rate: float
    round_trip: Floats  # [j]: what one failure takes, at the rate and with the penalty
    by_refill: Floats = _AT_DEPOT  # like ``direct``, with a refill on the way; empty for the depot

    @classmethod
    def of(
        cls,
        direct: Floats,
        rate: float = 1.0,
        penalty: float = 0.0,
        by_refill: Floats | None = None,
    ) -> Legs:
        """The diagonal of ``by_refill`` holds the round trips. Its row and its column of the depot
        are those of ``direct``, since nobody refills on the way out or home."""
        direct = np.require(direct, np.float64, ["C", "W", "E"])
        if by_refill is None:
            return cls(direct, float(rate), rate * direct[0] + rate * direct[:, 0] + penalty)
        by_refill = np.require(by_refill, np.float64, ["C", "W", "E"])
        return cls(direct, float(rate), rate * by_refill.diagonal() + penalty, by_refill)

    def straight(self, tails: Nodes = None, heads: Nodes = None) -> Floats:
        """At a rate of 1 the matrix is ``direct`` itself, and must not be written to."""
        direct = self.direct if tails is None else self.direct[tails, heads]
        return direct if self.rate == 1 else self.rate * direct

    def via_depot(self, tails: Nodes = None, heads: Nodes = None) -> Floats:
        if tails is None:
            heads = np.arange(len(self.direct))
            tails = heads[:, None]
        if self.by_refill.size:
            return self.rate * self.by_refill[tails, heads]
        return self.straight(tails, 0) + self.straight(0, heads)

    def detours(self, tails: Nodes = None, heads: Nodes = None) -> Floats:
        """What restocking adds. It is negative on some matrices that are not metric."""
        return self.via_depot(tails, heads) - self.straight(tails, heads)

    def least(self, factor: float, tails: Nodes = None, heads: Nodes = None) -> Floats:
        """The least that a leg costs a driver who may restock, if detours count ``factor`` times.

        Up to a factor of 1 no terms cancel, so a closed road of 1e9 takes no digits away.
        """
        straight, via_depot = self.straight(tails, heads), self.via_depot(tails, heads)
        if factor > 1:
            return straight + factor * np.minimum(via_depot - straight, 0)
        blended = (1 - factor) * straight + factor * via_depot
        return np.where(via_depot < straight, blended, straight)


@inlined
def leg(legs: Legs, here: int, following: int) -> float:
    return legs.rate * legs.direct[here, following]


@inlined
def via_depot(legs: Legs, here: int, following: int) -> float:
    if len(legs.by_refill):
        return legs.rate * legs.by_refill[here, following]
    return legs.rate * (legs.direct[here, 0] + legs.direct[0, following])


@inlined
def detour(legs: Legs, here: int, following: int) -> float:
    return via_depot(legs, here, following) - leg(legs, here, following)


@inlined
def planned_travel(legs: Legs, route: Stops) -> float:
    total, here = 0.0, 0
    for following in route:
        total, here = total + leg(legs, here, following), following
    return total + leg(legs, here, 0)
