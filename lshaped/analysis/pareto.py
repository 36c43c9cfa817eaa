"""``frontier``: the trade-off between cost and the risk of failure.

From Fukasawa, Ota and Wan, Algorithm 1: solve under a chance constraint, lower the limit to just
under the plan's failure ratio, and solve again. The paper takes each next limit from the
chance-constrained plan alone, which can pass over plans of the combined model; here each model
takes it from its own plan.
"""

from __future__ import annotations

import dataclasses
import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from lshaped.analysis.driving import held_out, held_out_columns
from lshaped.analysis.tables import figure, percent, records, text_table
from lshaped.core.model import Model
from lshaped.core.problem import Problem
from lshaped.core.progress import relative_gap
from lshaped.core.result import OPTIMAL_GAP, Result
from lshaped.solving import solve
from recourse.errors import InputError, check_number
from recourse.policies import NoRecourse

if TYPE_CHECKING:
    import pandas as pd

logger = logging.getLogger("lshaped")

FORMAT = 1
MODELS = ("combined", "chance")
HIGHEST, LOWEST = 0.5, 0.01
RESOLUTION = 1e-6
"""Failure ratios closer than this count as equal: the demand models drop such probabilities."""

_COLUMNS = (
    "model chance failure_ratio routes travel_cost recourse_cost total_cost objective bound gap "
    "proven"
)


@dataclass(frozen=True, eq=False, repr=False)
class Frontier:
    """The plans that no other beats on both cost and risk, from the riskiest down.

    Attributes
    ----------
    table
        A row per plan. ``failure_ratio`` is the highest overflow probability of its routes. Where
        ``proven``, it has the least ``objective`` for every limit from there up to ``chance``.
        ``total_cost`` is travel plus weighted recourse, whichever the ``model`` minimised.
        With ``serve_oversize`` no limit binds a route of one customer, and no ratio counts it.
        Where days are held out, ``holdout_cost`` and ``holdout_failure_ratio`` are measured there.
    results
        The plan of each row.
    endings
        For each model, why its curve ends.
    complete
        Whether every point is proven, and every curve went as far as asked or as possible.
    """

    table: pd.DataFrame
    results: tuple[Result, ...]
    endings: Mapping[str, str]
    complete: bool
    interrupted: bool = False

    def to_frame(self) -> pd.DataFrame:
        """The table."""
        return self.table.copy()

    def to_dict(self) -> dict[str, Any]:
        """The table with each row's plan, as plain data."""
        rows = zip(records(self.table), self.results, strict=True)
        return {
            "format": FORMAT,
            "kind": "frontier",
            "complete": self.complete,
            "endings": dict(self.endings),
            "points": [row | {"result": result.to_dict()} for row, result in rows],
        }

    def __repr__(self) -> str:
        return f"Frontier({len(self.table)} points, complete={self.complete})"

    def __str__(self) -> str:
        head = ["Model", "Limit", "Failure ratio", "Routes", "Travel", "Recourse", "Total", "Proof"]
        held = "holdout_cost" in self.table
        head += ["Held-out cost", "Held-out ratio"] * held
        rows = [
            [
                point.model,
                percent(point.chance, 3),
                percent(point.failure_ratio, 3),
                str(point.routes),
                *map(figure, (point.travel_cost, point.recourse_cost, point.total_cost)),
                "proven" if point.proven else _unproven(point.gap),
                *(
                    [figure(point.holdout_cost), percent(point.holdout_failure_ratio, 1)]
                    if held
                    else ()
                ),
            ]
            for point in self.table.itertuples()
        ]
        if "vehicles" in self.table:
            for cells, count in zip([head, *rows], ["Vehicles", *self.table.vehicles], strict=True):
                cells.insert(4, str(count))
        lines = [*text_table(head, rows, left=1), ""] if rows else []
        if any(result.model.get("serve_oversize") for result in self.results):
            lines.append("No limit binds a route of one customer, and the ratios leave those out.")
        for name, ending in self.endings.items():
            aim = "Total" if name == "combined" else "Travel"
            lines.append(f"The {name} model minimises {aim}. Its curve ends: {ending}.")
        return "\n".join(lines)


@dataclass(frozen=True)
class _Point:
    chance: float
    bound: float | None
    result: Result

    @property
    def objective(self) -> float:
        assert self.result.objective is not None
        return self.result.objective

    @property
    def ratio(self) -> float:
        return self.highest([route.overflow_probability for route in self.result.routes])

    def highest(self, risks: Sequence[float]) -> float:
        """Among the routes that a limit binds."""
        exempt = 1 if self.result.model.get("serve_oversize") else 0
        pairs = zip(self.result.routes, risks, strict=True)
        return max((risk for route, risk in pairs if len(route.nodes) > exempt), default=0.0)


@dataclass(frozen=True)
class _Curve:
    points: list[_Point]
    ending: str
    finished: bool
    interrupted: bool = False


def frontier(
    problem: Problem,
    *,
    lowest: float | None = None,
    step: float = 0.0,
    models: Sequence[str] | None = None,
    **search: Any,
) -> Frontier:
    """The cheapest plan for every limit on the routes' chance of overflow.

    The limit starts at the problem's ``chance``, or at 0.5. Ctrl-C returns the points so far.

    Parameters
    ----------
    lowest
        Stop at the first plan whose failure ratio is at most this, by default 0.01.
    step
        How far under a plan's failure ratio the next limit lies. With 0 no plan is passed over;
        the paper has 0.001.
    models
        ``combined`` minimises travel plus recourse, and ``chance`` travel alone. Both by default,
        but for the policy ``none``, under which they are the same.
    search
        The keywords of ``solve``. The time limit holds for each point, and so do the pins and the
        limits that go with ``start``.
    """
    Model(problem)
    if problem.robust:
        raise InputError("the frontier is one of overflow probabilities; leave out --robust")
    highest = problem.chance or HIGHEST
    lowest = min(LOWEST, highest) if lowest is None else lowest
    lowest = check_number("the lowest failure ratio (--lowest)", lowest, 0, highest)
    step = max(check_number("the step (--step)", step, 0, 1), RESOLUTION)
    policy = dataclasses.replace(problem, chance=None).recourse_policy
    base = dataclasses.replace(problem, policy=policy, chance=highest)
    Model(base)
    if isinstance(search.get("start"), Iterator):
        search["start"] = list(search["start"])
    curves = {}
    for name in _models(models, isinstance(policy, NoRecourse)):
        stated = base if name == "combined" else dataclasses.replace(base, recourse_weight=0.0)
        curves[name] = _walk(name, stated, lowest, step, search)
        if curves[name].interrupted:
            break
    return _frontier(curves, problem)


def _models(models: Sequence[str] | None, no_recourse: bool) -> list[str]:
    if models is None:
        return list(MODELS[no_recourse:])
    names = [models] if isinstance(models, str) else list(dict.fromkeys(models))
    if not names or not set(names) <= set(MODELS):
        raise InputError(f"the models are one or both of {' and '.join(MODELS)}, not {models!r}")
    if no_recourse and "combined" in names:
        raise InputError("the combined model needs a recourse policy other than none")
    return names


def _walk(
    name: str, problem: Problem, lowest: float, step: float, search: Mapping[str, Any]
) -> _Curve:
    assert problem.chance is not None
    points: list[_Point] = []
    limit, bound, retreat = problem.chance, None, step
    while True:
        logger.info(f"Frontier, {name} model: a chance of overflow of at most {limit:.6g}")
        try:
            result = solve(dataclasses.replace(problem, chance=limit), **search)
        except KeyboardInterrupt:
            result = Result("unknown", stopped_by="interrupt")
        except InputError as error:
            if not (points and problem.instance.pins):
                raise
            return _Curve(points, f"at a limit of {limit * 100:.6g}%, {error}", True)
        if result.status == "infeasible":
            return _Curve(
                points, f"no plan has a failure ratio of {limit * 100:.6g}% or less", True
            )
        if result.routes:
            # A bound under a looser limit holds under this one too.
            bound = max((b for b in (bound, result.bound) if b is not None), default=None)
            point = _Point(limit, bound, result)
            # The Poisson rule is exact, and a route's stated risk lacks the tails that were
            # dropped. So a plan can come back, and the limit must then fall faster.
            again = bool(points) and point.ratio > points[-1].ratio - RESOLUTION / 2
            retreat = 2 * retreat if again else step
            if not again or point.objective < points[-1].objective:
                _insert(points, point)
        if result.stopped_by == "interrupt":
            return _Curve(points, f"interrupted at a limit of {limit * 100:.6g}%", False, True)
        if not result.routes:
            ending = f"no plan was found for a limit of {limit * 100:.6g}%, though one may exist"
            return _Curve(points, ending, False)
        floor = max(lowest, 1e-12)
        if point.ratio <= lowest + 1e-9 or limit <= floor:
            return _Curve(points, f"the failure ratio is down to {lowest * 100:g}% or less", True)
        limit = max(min(point.ratio, limit) - retreat, floor)


def _insert(points: list[_Point], point: _Point) -> None:
    """Add a safer plan. It takes over the range, and the bound, of those that are no cheaper."""
    while points and point.objective <= points[-1].objective + 1e-9 * abs(point.objective):
        point = dataclasses.replace(points.pop(), result=point.result)
    points.append(point)


def _frontier(curves: Mapping[str, _Curve], problem: Problem) -> Frontier:
    import pandas as pd

    weight = problem.recourse_weight
    rows = [_row(name, point, weight) for name, curve in curves.items() for point in curve.points]
    table = pd.DataFrame(rows, columns=[*_COLUMNS.split(), *held_out_columns(problem)])
    table = table.astype({"bound": float, "gap": float, "proven": bool})
    results = tuple(point.result for curve in curves.values() for point in curve.points)
    if problem.multi_trip:
        table["vehicles"] = [len({route.shift for route in each.routes}) for each in results]
    return Frontier(
        table,
        results,
        {name: curve.ending for name, curve in curves.items()},
        bool(table["proven"].all()) and all(curve.finished for curve in curves.values()),
        any(curve.interrupted for curve in curves.values()),
    )


def _row(model: str, point: _Point, weight: float) -> list[Any]:
    result = point.result
    travel = result.travel_cost or 0.0
    recourse = (result.recourse_cost or 0.0) + (result.unplanned_recourse_cost or 0.0)
    gap = relative_gap(point.objective, point.bound)
    costs = [
        travel,
        recourse,
        travel + weight * recourse + (result.fixed_cost or 0.0),
        point.objective,
    ]
    proof = [point.bound, gap, gap is not None and gap <= OPTIMAL_GAP]
    held = held_out(result)
    if result.holdout:
        held["holdout_failure_ratio"] = point.highest(result.holdout["overflow_share_by_route"])
    return [
        model,
        point.chance,
        point.ratio,
        len(result.routes),
        *costs,
        *proof,
        *held.values(),
    ]


def _unproven(gap: float) -> str:
    return f"not proven, gap {gap:.2%}" if gap > 0 else "not proven, no bound"
