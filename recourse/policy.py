"""What a recourse policy offers to the methods, the simulator and the driver."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from recourse.bounds import FrameBound
from recourse.demand import Demand, Floats, Ints
from recourse.errors import InputError
from recourse.recursion import detour_cost, serve_last
from recourse.setting import Route, RouteFunction, Setting

_MOST_ENTRIES = 10**8


@dataclass(frozen=True, eq=False)
class Decisions:
    """A driver's rules on one route, as a table of states.

    The driver starts in state ``first``. In state s they serve ``customer[s]``. With ``failed``
    1 if that took a depot trip, and ``load`` left, they restock if ``restock[s, failed, load]``
    and go on to state ``following[s, failed, load]``, or home if that is -1. Unless the policy
    reorders customers, the states are the positions on the route.
    """

    customer: Ints
    following: NDArray[np.int32]
    restock: NDArray[np.bool_]
    first: int = 0

    @classmethod
    def in_order(cls, route: Route, capacity: int) -> Decisions:
        """Visit the customers as planned and never restock. Policies fill in ``restock``."""
        if len(route) * capacity > _MOST_ENTRIES:
            raise InputError(
                f"the driver's rules for {len(route)} stops at a capacity of {capacity:,} steps "
                "are too large; count in larger steps with --unit"
            )
        shape = (len(route), 2, capacity + 1)
        following = np.append(np.arange(1, len(route)), -1).astype(np.int32)
        return cls(
            np.array(route, dtype=np.int64),
            np.broadcast_to(following[:, None, None], shape),
            np.zeros(shape, dtype=np.bool_),
        )


@dataclass(frozen=True, eq=False)
class Evaluator:
    """A policy applied to one setting.

    Attributes
    ----------
    setting
        The setting, with normal demand put on a grid if the policy needs that.
    cost
        The expected recourse cost of a route in the direction given.
    decisions
        The driver's rules on a route, or None if the policy has none to give.
    step
        One backward step (see ``recursion.STEP``) on ``cost.tables``, where the cost is such a
        recursion.
    restocks
        Whether the driver may restock before a failure.
    looks_ahead
        Whether a decision depends on customers beyond the next one.
    keeps_order
        Whether the cost is that of failures and restocking along the planned order. The bounds
        on paths and sets rest on this.
    route_floor
        A bound below the recourse cost of every route, for a policy that does not keep order.
    frame_bound
        For a policy that keeps order: makes its ``bounds.FrameBound``, given the limit on a route's
        expected load.
    path_bound
        A bound on the cost that arises within consecutive customers of any route.
    shifted
        For a policy that restocks: ``cost`` plus all that the driver can save on the planned arcs.
        That is what an arc costs above the way through the depot or, if the policy does not keep
        order, the whole arc. It is a sum of terms that are never negative, so it keeps its digits
        where a closed road of 1e9 is planned and never driven.
    arc_floor
        ``[i, j]``: the least that a planned arc adds to travel and cost together, where that is not
        as above. ``shifted`` is then the rest.
    prefix_bound
        A bound on ``shifted`` for every route that begins with a path.
    relaxation
        For a policy without a ``step``: one with a step that costs no more, on any part of a route.
    """

    setting: Setting
    cost: RouteFunction
    decisions: Callable[[Route], Decisions] | None
    step: Any = None
    restocks: bool = False
    looks_ahead: bool = False
    keeps_order: bool = True
    route_floor: float = 0.0
    frame_bound: Callable[[float], FrameBound] | None = None
    path_bound: RouteFunction | None = None
    shifted: RouteFunction | None = None
    arc_floor: Floats | None = None
    prefix_bound: RouteFunction | None = None
    relaxation: Evaluator | None = None

    @property
    def demand(self) -> Demand:
        return self.setting.demand

    def both_directions(self, route: Route) -> tuple[float, float]:
        """The expected recourse cost as given and reversed."""
        return self.cost(route), self.cost(route[::-1])

    def arrival_values(self, route: Route) -> Floats:
        """``[position, load]``: the recourse cost from arrival at that position on."""
        tables, work = self.cost.tables, self.cost.work
        nodes = self.cost.checked(route).tolist()
        distance = tables.distance
        values = np.zeros((len(nodes), tables.capacity + 1))
        serve_last(tables, nodes[-1], 0, values[-1], work)
        tail = 0.0
        for position in range(len(nodes) - 2, -1, -1):
            here, following = nodes[position : position + 2]
            tail += tables.mean[following]
            detour = detour_cost.py_func(distance, here, following)
            ahead, out = values[position + 1], values[position]
            self.step(tables, here, following, detour, tail, 0, ahead, out, work)
        return values


@runtime_checkable
class Policy(Protocol):
    """What a driver does when the load runs low."""

    @property
    def name(self) -> str:
        """As the command line writes it, such as ``pi1:0.05``."""

    def bind(self, setting: Setting) -> Evaluator:
        """Apply the policy to a setting, or raise ``InputError`` if it cannot take the demand."""
