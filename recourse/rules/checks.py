"""What a route rule offers to the methods, and a rule made from a user's function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol, runtime_checkable

import numpy as np

from recourse.demand import Flags, Floats
from recourse.errors import InputError
from recourse.resources import Resource
from recourse.setting import Route, RouteFunction, Setting


class PathTest(Protocol):
    """What a rule says of the parts of a route. It may let pass what no allowed route has."""

    @property
    def arcs(self) -> Flags:
        """``[i, j]``: whether an allowed route may go straight from i to j."""

    def possible(self, path: Route) -> bool:
        """Whether an allowed route may have these customers one after the other."""


@dataclass(frozen=True, eq=False)
class RouteCheck:
    """A rule applied to one setting.

    Attributes
    ----------
    name
        The rule in words, for messages.
    excess
        At most 0 for an allowed route, the tolerance included. Otherwise it grows with the
        violation, roughly as a share of the capacity.
    load_limit
        No allowed route has a larger expected load, in steps of ``Setting.mean``.
    only_load
        Whether every route within ``load_limit`` is allowed.
    hereditary
        Whether a route stays allowed when any of its customers are left out.
    directed
        Whether the order of the customers matters.
    routes_needed
        A bound below the number of allowed routes that any set of customers is spread over.
    kind
        ``"time"`` for a rule on the planned schedule, and ``"overtime"`` on the day as driven.
    resource
        What a label carries to decide the rule, where there is such a thing.
    weights
        If the whole rule is a limit on a sum over the customers: their terms, and that limit.
    paths
        A test of arcs and paths, if the rule has one.
    """

    name: str
    excess: RouteFunction
    load_limit: float = np.inf
    only_load: bool = False
    hereditary: bool = False
    directed: bool = True
    routes_needed: RouteFunction | None = None
    kind: Literal["time", "overtime"] | None = None
    resource: Resource | None = None
    weights: tuple[Floats, float] | None = None
    paths: PathTest | None = None

    def allows(self, route: Route) -> bool:
        return self.excess(route) <= 0


@runtime_checkable
class RouteRule(Protocol):
    """A condition on each route."""

    def bind(self, setting: Setting) -> RouteCheck:
        """Apply the rule to a setting, or raise ``InputError`` if it cannot take the demand."""


@dataclass(frozen=True)
class CustomRule:
    """Any rule, from a function that says whether a route is allowed.

    Parameters
    ----------
    allows
        Takes the customers (numbered from 1) in driving order, and returns True or False.
    hereditary
        Optional, for speed: a promise that an allowed route stays allowed when any of its
        customers are left out. The proof rests on it.
    """

    allows: Callable[[tuple[int, ...]], bool]
    hereditary: bool = False
    name: str = "the custom route rule"

    def __post_init__(self) -> None:
        if not callable(self.allows):
            raise InputError(f"a route rule is a function of a route, not {self.allows!r}")

    def bind(self, setting: Setting) -> RouteCheck:
        from recourse.python_function import PythonFunction

        excess = PythonFunction(self._excess, setting.tables)
        return RouteCheck(self.name, excess, hereditary=self.hereditary)

    def _excess(self, route: tuple[int, ...]) -> float:
        verdict = self.allows(route)
        if not isinstance(verdict, bool | np.bool_):
            raise InputError(f"{self.name} gives {verdict!r} for {route}; it must be True or False")
        return 0.0 if verdict else 1.0
