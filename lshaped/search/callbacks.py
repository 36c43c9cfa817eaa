"""The extension interface of the search: cuts, points and callbacks, the same on every solver."""

from __future__ import annotations

import difflib
import inspect
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from lshaped.core.progress import Progress
from recourse.errors import InputError

if TYPE_CHECKING:
    from recourse.demand import Floats

Routes = Sequence[Sequence[int]]

HOOKS = ("separate", "accept", "propose", "branch", "prepare", "progress")


@dataclass(frozen=True, eq=False)
class Point:
    """A solution of the relaxation, or a candidate plan.

    ``x[i, j]`` is the symmetric matrix of edge values, with node 0 the depot. A route with one
    customer uses its depot edge twice. ``theta[i]`` is customer i's share of the weighted recourse
    cost, as ``Cut`` defines it, and never under 0. ``routes`` is None unless the point is whole and
    made of routes alone.

    ``depth`` and ``node`` say where in the tree the point arose: the root is node 1, at depth 0.
    ``bound`` is the value of the relaxation there, in true costs. Each is None where the solver
    does not say, and for a plan that comes from outside the tree.
    """

    x: Floats
    theta: Floats
    routes: tuple[tuple[int, ...], ...] | None = None
    depth: int | None = None
    node: int | None = None
    bound: float | None = None

    @property
    def edges(self) -> dict[tuple[int, int], float]:
        """The edges in use, with i < j."""
        used = np.argwhere(np.triu(self.x) > 1e-9).tolist()
        return {(i, j): float(self.x[i, j]) for i, j in used}


@dataclass(frozen=True)
class Cut:
    """lower ≤ Σ edges[i, j]·x[i, j] + Σ theta[i]·θ[i] ≤ upper.

    A cut on edges alone may exclude plans. A cut with θ bounds it from below, and must hold for
    every allowed plan; one that is seen to fail on a plan raises ``InvalidCut``.

    θ[i] is the weighted expected cost of the failures at i, plus half that of restocking on each of
    its two edges. Where an edge has a way that is cheaper than the one planned, by the depot or
    backwards, the model charges the edge that much and adds the rest to θ. So θ is never under 0,
    and a cut that holds without that rest holds with it.
    """

    edges: Mapping[tuple[int, int], float]
    theta: Mapping[int, float] = field(default_factory=dict)
    lower: float = -math.inf
    upper: float = math.inf

    def violation(self, point: Point) -> float:
        """How far the point is outside the cut; 0 or less if it is inside."""
        value = sum(factor * point.x[edge] for edge, factor in self.edges.items())
        value += sum(factor * point.theta[customer] for customer, factor in self.theta.items())
        return float(max(self.lower - value, value - self.upper))


class InvalidCut(InputError):
    """A callback has given a cut that excludes a plan for which it must hold.

    Attributes
    ----------
    callback, cut, plan
        The callback's name, the cut as the search has scaled it, and the plan's routes.
    """

    def __init__(
        self, message: str, callback: str = "", cut: Cut | None = None, plan: Routes = ()
    ) -> None:
        super().__init__(message)
        self.callback, self.cut, self.plan = callback, cut, plan


@dataclass(frozen=True)
class NativeModel:
    """The solver's own objects, as ``Callback.prepare`` gets them.

    Attributes
    ----------
    solver, model
        ``"gurobi"`` and a ``gurobipy.Model``, or ``"scip"`` and a ``pyscipopt.Model``.
    x, theta
        The variables: by the edge (i, j) with i < j, and by customer.
    scale
        The model's objective and θ are true costs times this. It is 1 unless an edge costs more
        than 10¹⁸.
    """

    solver: str
    model: Any
    x: dict[tuple[int, int], Any]
    theta: dict[int, Any]
    scale: float


class Callback:
    """Subclass this, and override what you need. An exception ends the solve and is re-raised.

    ``separate``, ``propose``, ``branch`` and ``prepare`` need the method ``lshaped``. ``accept``
    works with the heuristic too, and ``progress`` with every method.
    """

    @property
    def name(self) -> str:
        """The family under which a result counts this callback's cuts and time."""
        return type(self).__name__

    def separate(self, point: Point) -> Iterable[Cut] | None:
        """Cuts for a fractional point or a candidate plan. Those that it satisfies are skipped.

        To exclude a plan, return a violated cut whenever that plan is shown.
        """
        return None

    def accept(self, routes: Routes) -> bool:
        """Whether a complete plan is allowed.

        The verdict may not depend on the order of the routes or on their directions. For a
        condition on one route, a route rule is both directed and far faster.
        """
        return True

    def propose(self, point: Point) -> Routes | None:
        """A plan to offer to the search, perhaps made from the point."""
        return None

    def branch(self, point: Point) -> Collection[int] | None:
        """What to branch on at a fractional point, or None to leave the choice to the tree.

        A tuple (i, j) is an edge. A set or a list is a set of customers, and the branches are on
        the number of paths that cover it. Gurobi's tree cannot take this hook.
        """
        return None

    def progress(self, progress: Progress) -> bool | None:
        """Called as the search goes. Return True to stop it with the best plan so far."""
        return None

    def prepare(self, native: NativeModel) -> None:
        """Called with the solver's own model, before the search has any plan.

        Linear rows, bounds, new variables, objective terms and a cutoff bind every plan, whatever
        finds it. A change that cannot be honoured raises ``InputError``. If the search starts
        again, this is called on a new model, and must make the same changes.
        """


def overriding(callbacks: Iterable[Callback], hook: str) -> list[Callback]:
    """The callbacks that have their own version of a hook."""
    default = getattr(Callback, hook)
    return [c for c in callbacks if getattr(getattr(c, hook), "__func__", None) is not default]


def misspelt_hooks(callbacks: Sequence[Callback]) -> Iterator[str]:
    """Words on each method that is named almost as an unused hook, and on a callback with none."""
    for callback in callbacks:
        unused = [hook for hook in HOOKS if not overriding([callback], hook)]
        doubts = [
            f"{callback.name}.{name} is not a hook of Callback; did you mean {hook}?"
            for name in dir(callback)
            if name not in HOOKS and not name.startswith("_")
            for hook in difflib.get_close_matches(name.lower(), HOOKS, 1, 0.7)
            if hook in unused and callable(inspect.getattr_static(callback, name))
        ]
        yield from doubts
        if not doubts and len(unused) == len(HOOKS):
            yield f"{callback.name} does nothing: it has none of the hooks {', '.join(HOOKS)}"


def checked_cuts(callback: Callback, point: Point) -> list[Cut]:
    """The cuts that a callback gives for a point, scaled up where they are small; or an error
    that says what is wrong with one."""
    given = callback.separate(point)
    cuts = [given] if isinstance(given, Cut) else list(given or ())
    nodes = range(len(point.theta))
    for cut in cuts:
        place = f"{callback.name}.separate"
        if not isinstance(cut, Cut):
            raise InputError(f"{place} must give Cut objects, not {cut!r}")
        for edge in cut.edges:
            _check_edge(place, edge, nodes)
        _check_customers(place, cut.theta, nodes)
        if not np.isfinite([*cut.edges.values(), *cut.theta.values()]).all():
            raise InputError(f"{place}: a cut has a coefficient that is not finite")
        if any(
            math.isfinite(cut.upper if factor > 0 else cut.lower)
            for factor in cut.theta.values()
            if factor
        ):
            raise InputError(f"{place}: a cut may bound θ from below only")
        if not (math.isfinite(cut.lower) or math.isfinite(cut.upper)) or not cut.lower <= cut.upper:
            raise InputError(f"{place}: a cut needs a finite lower or upper, with lower ≤ upper")
    return [_scaled(cut) for cut in cuts]


def checked_branch(callback: Callback, point: Point) -> tuple[int, ...] | set[int] | None:
    """The edge or the set that a callback wants to branch on; or an error that says what is wrong
    with its answer."""
    choice, place = callback.branch(point), f"{callback.name}.branch"
    nodes = range(len(point.theta))
    if choice is None:
        return None
    if isinstance(choice, tuple):
        _check_edge(f"{place} gave a tuple, which stands for an edge", choice, nodes)
        return choice
    if not isinstance(choice, Collection):
        raise InputError(f"{place} must give a set of customers, an edge or None, not {choice!r}")
    _check_customers(place, choice, nodes)
    return set(choice)


def _check_edge(place: str, edge: Any, nodes: range) -> None:
    pair = isinstance(edge, tuple) and len(edge) == 2 and edge[0] != edge[1]
    if not pair or not all(isinstance(i, int | np.integer) and i in nodes for i in edge):
        raise InputError(f"{place}: {edge!r} is not a pair of nodes from 0 to {nodes[-1]}")


def _check_customers(place: str, customers: Iterable[Any], nodes: range) -> None:
    for customer in customers:
        if not isinstance(customer, int | np.integer) or customer not in nodes[1:]:
            raise InputError(f"{place}: {customer!r} is not a customer from 1 to {nodes[-1]}")


def _scaled(cut: Cut) -> Cut:
    """The same cut, with a largest factor of 1 on θ or, without θ, of at least 1 on an edge."""
    theta = {customer: factor for customer, factor in cut.theta.items() if factor}
    size = max(map(abs, theta.values()), default=0.0)
    size = size or min(max(map(abs, cut.edges.values()), default=0.0), 1.0) or 1.0
    return Cut(
        {(int(i), int(j)): float(factor / size) for (i, j), factor in cut.edges.items()},
        {int(customer): float(factor / size) for customer, factor in theta.items()},
        float(cut.lower / size),
        float(cut.upper / size),
    )
