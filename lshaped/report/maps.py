"""Maps: the routes as planned, with direction and risk, and as driven on one day."""

from __future__ import annotations

import dataclasses
import itertools
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter
from numpy.typing import ArrayLike

from lshaped.analysis.days import Days, choose_days, counted, usual_days
from lshaped.analysis.driving import Tally, as_counted, drive
from lshaped.analysis.sheets import is_fixed
from lshaped.analysis.tables import percent, readable, with_unit
from lshaped.analysis.wording import wording
from lshaped.core import itinerary
from lshaped.core.evaluation import PlanLike, exact_figures, resolve_plan
from lshaped.core.instance import Instance
from lshaped.core.model import Model, Plan
from lshaped.core.problem import Problem
from lshaped.core.result import Result
from lshaped.core.ways import cheapest_refill
from lshaped.report import figures
from lshaped.report.canvas import SIZE as SIZE
from lshaped.report.canvas import Canvas, Drawn, Leg
from lshaped.report.figures import AMBER, BLUE, COLOURS, FAINT, INK, MUTED, RED
from lshaped.report.tables import CHANGES, changed_customers
from recourse.day import RouteDays
from recourse.demand import Floats
from recourse.errors import InputError

_RISK = LinearSegmentedColormap.from_list("risk", [BLUE, "#d9b23a", RED])
_BACKDROP = "#aeb7c2"
_BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.0, 1.0), "alignment": "left"}
_MARKS = {"moved": ("o", RED), "taken_over": ("D", RED), "added": ("s", INK)}


def plot_routes(
    problem: Problem, plan: PlanLike, ax: Axes | None = None, *, names: bool | None = None
) -> Axes:
    """The routes with their direction, and each one's chance of overflow.

    Up to ten routes have a colour each, and the legend gives the chance. With more, the colour is
    the chance. Each has its name on it. A customer's dot grows with its expected demand. The
    ``changes`` of a result are marked.
    """
    model = Model(problem)
    result = plan if isinstance(plan, Result) else None
    if result is None or result.routes:
        priced = exact_figures(model, model.tours(resolve_plan(model, plan)))
        result = dataclasses.replace(priced, changes=result.changes if result else None)
    return draw_result(problem.instance, result, ax, names)


def draw_result(
    instance: Instance, result: Result, ax: Axes | None, names: bool | None = None
) -> Axes:
    """``plot_routes``, with the figures that the result states."""
    canvas, routes, called = Canvas(instance, ax), result.routes, itinerary.route_names(result)
    ax, risks = canvas.ax, [route.overflow_probability for route in routes]
    colours: Sequence[Any] = COLOURS
    risky = not is_fixed(instance) or any(risks)
    if len(routes) > len(COLOURS):
        colours = _by_risk(ax, risks) if risky else COLOURS * len(routes)
    paths = [itinerary.path(instance, itinerary.depot_of(instance, r), r.nodes) for r in routes]
    legs = [list(itertools.pairwise(path)) for path in paths]
    changed = _mark_changes(canvas, result.changes, legs) if result.changes else []
    canvas.draw(list(map(Drawn, called, paths, legs, colours)), names, changed)
    canvas.explain()
    if 0 < len(routes) <= len(COLOURS):
        handles = []
        for name, route, colour in zip(called, routes, colours, strict=False):
            label = figures.printable(name, 20) + f" (vehicle {route.shift})" * bool(route.shift)
            label += f":  {percent(route.overflow_probability, 1)}" * risky
            handles.append(Line2D([], [], color=colour, lw=2.5, label=label))
        heading = "Route: chance\nof overflow" if risky else "Route"
        figures.legend(ax, handles, title=heading, title_fontsize=9, **_BESIDE)
    name = f"{figures.printable(instance.name, 40)}: " if instance.name else ""
    cost = with_unit(readable(result.objective), instance.cost_unit)
    about = f"{counted(len(routes), 'route')}, {'expected ' * (not is_fixed(instance))}cost {cost}"
    figures.title(ax, name + (about if routes else "no plan"))
    return ax


def _by_risk(ax: Axes, risks: Sequence[float]) -> list[Any]:
    scale = ScalarMappable(Normalize(0, max(*risks, 0.05)), _RISK)
    bar = ax.figure.colorbar(scale, ax=ax, shrink=0.6, aspect=30, format=PercentFormatter(1, 0))
    bar.set_label("Chance of overflow", color=MUTED, fontsize=9)
    bar.ax.tick_params(color=FAINT, labelcolor=MUTED, labelsize=9)
    bar.ax.set_frame_on(False)
    return [tuple(colour) for colour in scale.to_rgba(np.array(risks))]


def _mark_changes(
    canvas: Canvas, changes: Mapping[str, Any], legs: Sequence[Sequence[Leg]]
) -> list[int]:
    """Returns the customers with a mark. Those who have left have no place on the map."""
    nodes = {name: node for node, name in enumerate(canvas.instance.ids)}
    kinds = changed_customers(changes)
    groups = {
        (CHANGES[kind], *style): [name for name in kinds if kinds[name] == CHANGES[kind]]
        for kind, style in _MARKS.items()
    }
    groups["Over an hour earlier or later", "h", AMBER] = [
        r["customer"] for r in changes["retimed"]
    ]
    marked: list[int] = []
    for (words, marker, colour), ids in groups.items():
        if places := [nodes[name] for name in ids if name in nodes]:
            canvas.keys.append(canvas.mark(places, f"{words}: {len(places)}", marker, colour))
            marked += places
    driven = set(map(frozenset, itertools.chain(*legs)))
    former = [[nodes[name] for name in ids if name in nodes] for ids in changes["start"].values()]
    gone = [leg for r in former for leg in itertools.pairwise(r) if frozenset(leg) not in driven]
    if gone:
        style = {"color": _BACKDROP, "ls": ":", "zorder": 1}
        canvas.keys.append(canvas.trips(gone, "In the start plan only", **style))
    return list(dict.fromkeys(marked))


def plot_driven(
    problem: Problem,
    plan: PlanLike,
    ax: Axes | None = None,
    *,
    demands: ArrayLike | Mapping[str, ArrayLike] | None = None,
    seed: int = 0,
    names: bool | None = None,
) -> Axes:
    """The routes as driven on one day, with its extra trips, swaps and partial deliveries.

    ``demands`` has each customer's order, in the capacity's units; with several measures it maps
    their names to such lists. By default it is the report's hard day: 95% of the model's
    scenarios, or of days sampled with ``seed``, cost no more.
    """
    model, instance = Model(problem), problem.instance
    if not model.largest.can_drive:
        raise InputError(f"the policy {model.policy.name} is a cost function, with no decisions")
    routes, fixed = resolve_plan(model, plan), is_fixed(instance)
    given = (1 if fixed else usual_days(instance)) if demands is None else _as_table(demands)
    orders = as_counted(model, _hard_day(model, routes, choose_days(instance, given, seed)))
    tours, words = model.tours(routes), wording(instance)
    trips = model.trips(tours)
    logs = [log for each, day in model.driven(tours) for log in each.drive_routes(day, orders)]
    colours = COLOURS if len(trips) <= len(COLOURS) else [_BACKDROP] * len(trips)
    drawn, failed, refills = [], [], []
    for trip, log, colour in zip(trips, logs, colours, strict=False):
        legs, forced, chosen = _legs_driven(instance, depot := trip.vehicle.depot.place, log)
        drawn.append(Drawn(trip.name, itinerary.path(instance, depot, trip.stops), legs, colour))
        failed += forced
        refills += chosen
    planned = {leg for route in drawn for leg in itertools.pairwise(route.path)}
    skipped = sorted(planned.difference(*(route.legs for route in drawn)))
    canvas = Canvas(instance, ax)
    canvas.draw(drawn, names)
    canvas.explain()
    if model.largest.rations:
        short = [
            customer
            for trip in trips
            for log, filled in [drive(trip.vehicle, trip.stops, orders)]
            for customer in log.visits[0, filled[0] < 1 - 1e-9].tolist()
        ]
        handles = [canvas.mark(short, f"{words.partial}: {len(short)}", "o", RED)]
    else:
        handles = [
            canvas.trips(failed, f"Trips after failures: {len(failed)}", color=RED, ls="--"),
            canvas.trips(refills, f"{words.refills}: {len(refills) // 2}", color=INK, ls=":"),
        ]
    if skipped:
        handles.append(canvas.trips(skipped, "Planned, not driven", color=FAINT, zorder=1))
    figures.legend(canvas.ax, handles, **_BESIDE)
    which = "One day" if demands is not None else "The day" if fixed else "A hard day"
    cost = with_unit(readable(sum(log.cost[0] for log in logs)), instance.cost_unit)
    figures.title(canvas.ax, f"{which} as driven: cost {cost}")
    return canvas.ax


def _as_table(demands: Any) -> Any:
    """One day as ``choose_days`` takes days."""
    if isinstance(demands, Mapping):
        return {name: _as_table(each) for name, each in demands.items()}
    return demands.to_frame().T if hasattr(demands, "to_frame") else [demands]


def _legs_driven(
    instance: Instance, depot: int, log: RouteDays
) -> tuple[list[Leg], list[Leg], list[Leg]]:
    """Between places, on a log's first day: the usual legs, one for each round trip after a
    failure, and two for each refill."""
    legs: list[Leg] = []
    forced: list[Leg] = []
    chosen: list[Leg] = []
    for here, following, failures, restocks in log.moves(0):
        if failures:
            forced += [(here, int(cheapest_refill(instance, depot, here, here)))] * failures
        if restocks:
            place = int(cheapest_refill(instance, depot, here, following))
            chosen += [(here, place), (place, following)]
        elif following:
            legs.append((here or depot, following))
        elif here:
            legs += itertools.pairwise([here, *itinerary.way_home(instance, depot, here)])
    return legs, forced, chosen


def _hard_day(model: Model, routes: Plan, days: Days) -> Floats:
    """The demands, as one row, of the day at the 95% quantile of cost and then of shortfall."""
    tally = Tally(model, routes, days.weights)
    for rows, demands in days.blocks():
        tally.add(rows, demands)
    order = np.lexsort((tally.by_day["shortfall"], tally.by_day["cost"]))
    day = order[np.searchsorted(days.weights[order].cumsum()[:-1], 0.95 - 1e-9)]
    return next(block[[day - rows.start]] for rows, block in days.blocks() if day < rows.stop)


def save_plot(problem: Problem, result: PlanLike, path: str | os.PathLike[str]) -> None:
    """Write the picture of ``plot_routes``. The path's ending gives the format."""
    figures.save_figure(lambda ax: plot_routes(problem, result, ax), path, SIZE)


def route_colour(number: int, routes: int) -> str:
    """The colour that stands for a route, numbered from 1, outside the maps."""
    return COLOURS[number - 1] if routes <= len(COLOURS) else BLUE
