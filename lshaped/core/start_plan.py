"""The plan in use, from which a search starts, and what a new plan must keep of it."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lshaped.core.named_route import Label
from recourse.demand import Flags, Ints


class StartRoute(NamedTuple):
    """``stops`` are those of its customers who are still there. The label has a name."""

    label: Label
    stops: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class StartPlan:
    """A *move* is a customer of ``routes`` who ends on a route of another name.

    Attributes
    ----------
    customers
        How many the instance has.
    routes, withdrawn
        Those whose vehicle is there, and those whose vehicle is not.
    removed
        The ids that the plan lists and the instance lacks.
    pins
        Pairs of a customer and the place in ``routes`` of the route that it must be on.
    """

    customers: int
    routes: tuple[StartRoute, ...]
    withdrawn: tuple[StartRoute, ...] = ()
    removed: tuple[str, ...] = ()
    pins: tuple[tuple[int, int], ...] = ()
    max_moves: int | None = None

    @functools.cached_property
    def home(self) -> Ints:
        """By node, the place of its route in ``routes``, or -1 if it cannot make a move."""
        home = np.full(self.customers + 1, -1)
        for place, route in enumerate(self.routes):
            home[list(route.stops)] = place
        return home

    @functools.cached_property
    def pinned(self) -> Ints:
        """By node, the place of the route that it must be on, or -1."""
        pinned = self.home.copy() if self.max_moves == 0 else np.full(self.customers + 1, -1)
        for customer, place in self.pins:
            pinned[customer] = place
        return pinned

    @property
    def may_share_a_route(self) -> Flags:
        """``[i, j]``: False for customers who are pinned to different routes."""
        pinned = self.pinned
        return (pinned[:, None] == pinned) | (np.minimum.outer(pinned, pinned) < 0)

    @property
    def restricts(self) -> bool:
        return bool(self.pins) or self.limits_moves

    @property
    def limits_moves(self) -> bool:
        return self.max_moves is not None and self.max_moves < int((self.home >= 0).sum())

    def movers(self, place: int | None) -> Flags:
        """By node, whether it is a move on that route, or on a new one."""
        return (self.home >= 0) & (self.home != place)
