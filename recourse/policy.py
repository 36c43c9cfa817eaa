"""What a recourse policy offers to the methods, the simulator and the driver."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

from recourse.bounds import FrameBound
from recourse.day import Decisions
from recourse.demand import Demand, Floats
from recourse.setting import Route, RouteFunction, Setting


@dataclass(frozen=True, eq=False)
class Evaluator:
    """A policy applied to one setting.

    Attributes
    ----------
    setting
        The setting, with normal demand put on a grid if the policy needs that. With further
        measures of load its demand is scenarios, wherever the cost can be above 0.
    cost
        The expected recourse cost of a route in the direction given.
    decisions
        The driver's rules on a route, or None if the policy has none to give.
    step
        ``recursion.backward_step``, if the cost is that recursion on ``cost.tables``.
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
    def remembers_order(self) -> bool:
        """Whether even without restocking the trips and the load after some customers depend on
        their order. They do with further measures of load."""
        return bool(self.setting.further)

    @property
    def demand(self) -> Demand:
        return self.setting.demand

    def both_directions(self, route: Route) -> tuple[float, float]:
        """The expected recourse cost as given and reversed."""
        return self.cost(route), self.cost(route[::-1])


@runtime_checkable
class Policy(Protocol):
    """What a driver does when the load runs low."""

    @property
    def name(self) -> str:
        """As the command line writes it, such as ``pi1:0.05``."""

    def bind(self, setting: Setting) -> Evaluator:
        """Apply the policy to a setting, or raise ``InputError`` if it cannot take the demand."""
