"""Maps: the routes as planned, with direction and risk, and as driven on one day."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.text import Annotation
from matplotlib.ticker import PercentFormatter
from numpy.typing import ArrayLike

from lshaped.analysis.days import Days, choose_days, counted, usual_days
from lshaped.analysis.driving import Tally, as_counted, drive
from lshaped.analysis.tables import percent, readable, with_unit
from lshaped.analysis.wording import wording
from lshaped.core.evaluation import PlanLike, price, resolve_plan
from lshaped.core.instance import Instance
from lshaped.core.model import Model, Plan
from lshaped.core.problem import Problem
from lshaped.core.result import Result
from lshaped.report import figures
from lshaped.report.figures import BLUE, COLOURS, FAINT, INK, LITERAL, MUTED, RED
from lshaped.report.labels import Label, Labeller
from lshaped.report.layout import Layout, layout_of
from recourse.demand import Floats
from recourse.errors import InputError

SIZE = (8.5, 6.0)
MOST_NAMES = 60
"""Customers are named on a map up to this many, unless ``names`` says otherwise. A name is left
out where it would cover another."""

_RISK = LinearSegmentedColormap.from_list("risk", [BLUE, "#d9b23a", RED])
_BACKDROP = "#aeb7c2"
_BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.0, 1.0), "alignment": "left"}

Leg = tuple[int, int]


def plot_routes(
    problem: Problem, plan: PlanLike, ax: Axes | None = None, *, names: bool | None = None
) -> Axes:
    """The routes with their direction, and each one's chance of overflow.

    Up to ten routes have a colour each, and the legend gives the chance. With more, the colour is
    the chance. Each has its number on it. A customer's dot grows with its expected demand.
    """
    model = Model(problem)
    unsolved = isinstance(plan, Result) and not plan.routes
    routes = () if unsolved else resolve_plan(model, plan)
    instance = problem.instance
    ax, layout, labeller = _canvas(instance, routes, ax, names)
    name = f"{figures.printable(instance.name, 40)}: " if instance.name else ""
    if not routes:
        _places(ax, instance, layout, {})
        figures.title(ax, f"{name}no plan")
        return ax
    result = price(model, routes)
    risks = [route.overflow_probability for route in result.routes]
    colours: Sequence[Any] = COLOURS
    if len(routes) <= len(COLOURS):
        handles = [
            Line2D([], [], color=colour, lw=2.5, label=f"{number}:  {percent(risk, 1)}")
            for number, (risk, colour) in enumerate(zip(risks, COLOURS, strict=False), 1)
        ]
        heading = "Route: chance\nof overflow"
        figures.legend(ax, handles, title=heading, title_fontsize=9, **_BESIDE)
    else:
        scale = ScalarMappable(Normalize(0, max(*risks, 0.05)), _RISK)
        colours = [tuple(colour) for colour in scale.to_rgba(np.array(risks))]
        bar = ax.figure.colorbar(scale, ax=ax, shrink=0.6, aspect=30, format=PercentFormatter(1, 0))
        bar.set_label("Chance of overflow", color=MUTED, fontsize=9)
        bar.ax.tick_params(color=FAINT, labelcolor=MUTED, labelsize=9)
        bar.ax.set_frame_on(False)
    legs = [list(zip((0, *route), (*route, 0), strict=True)) for route in routes]
    _draw_routes(ax, layout, legs, colours)
    _places(ax, instance, layout, _by_customer(routes, colours))
    _number_routes(ax, labeller, layout, routes, colours)
    cost = f"expected cost {with_unit(readable(result.objective), instance.cost_unit)}"
    figures.title(ax, f"{name}{counted(len(routes), 'route')}, {cost}")
    return ax


def plot_driven(
    problem: Problem,
    plan: PlanLike,
    ax: Axes | None = None,
    *,
    demands: ArrayLike | None = None,
    seed: int = 0,
    names: bool | None = None,
) -> Axes:
    """The routes as driven on one day, with its depot trips, swaps and partial deliveries.

    ``demands`` has each customer's order, in the capacity's units. By default it is the report's
    hard day: 95% of the model's scenarios, or of days sampled with ``seed``, cost no more.
    """
    model, instance = Model(problem), problem.instance
    if not model.largest.can_drive:
        raise InputError(f"the policy {model.policy.name} is a cost function, with no decisions")
    routes = resolve_plan(model, plan)
    given: Any = usual_days(instance) if demands is None else [demands]
    if demands is not None and hasattr(demands, "to_frame"):
        given = demands.to_frame().T
    orders = as_counted(model, _hard_day(model, routes, choose_days(instance, given, seed)))
    driven = [drive(*pair, orders) for pair in model.driven(model.tours(routes))]
    day, words = 0, wording(instance)
    legs: list[list[Leg]] = []
    failed: list[Leg] = []
    refills: list[Leg] = []
    short: list[int] = []
    for each, filled in driven:
        legs.append([])
        short += each.visits[day, filled[day] < 1 - 1e-9].tolist()
        for here, following, failures, restocks in each.moves(day):
            failed += [(here, 0)] * failures
            if restocks:
                refills += [(here, 0), (0, following)]
            else:
                legs[-1].append((here, following))
    ax, layout, labeller = _canvas(instance, routes, ax, names)
    planned = {leg for route in routes for leg in zip((0, *route), (*route, 0), strict=True)}
    skipped = sorted(planned.difference(*legs))
    colours = COLOURS if len(routes) <= len(COLOURS) else [_BACKDROP] * len(routes)
    _draw_routes(ax, layout, legs, colours)
    ring: Any = {"ls": "", "marker": "o", "ms": 13 * _scale(layout), "fillstyle": "none"}
    label = f"{words.partial}: {len(short)}"
    handles = ax.plot(*layout.points[short].T, color=RED, label=label, **ring)
    if not model.largest.rations:
        handles = [
            _trips(ax, layout, failed, f"Trips after failures: {len(failed)}", color=RED, ls="--"),
            _trips(ax, layout, refills, f"{words.refills}: {len(refills) // 2}", color=INK, ls=":"),
        ]
    if skipped:
        handles.append(_trips(ax, layout, skipped, "Planned, not driven", color=FAINT, zorder=1))
    figures.legend(ax, handles, **_BESIDE)
    _places(ax, instance, layout, _by_customer(routes, colours))
    which = "A hard day" if demands is None else "One day"
    _number_routes(ax, labeller, layout, routes, colours)
    cost = readable(sum(each.cost[day] for each, _ in driven))
    figures.title(ax, f"{which} as driven: cost {with_unit(cost, instance.cost_unit)}")
    return ax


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


def _canvas(
    instance: Instance, routes: Plan, ax: Axes | None, names: bool | None
) -> tuple[Axes, Layout, Labeller]:
    ax, layout = figures.axes(ax, SIZE), layout_of(instance)
    ax.set_aspect(layout.aspect, adjustable="datalim")
    ax.margins(0.06)
    if instance.geographic:
        figures.label(ax, "Longitude", "Latitude")
        ax.ticklabel_format(useOffset=False)
    else:
        ax.set(xticks=[], yticks=[])
        ax.spines[:].set_visible(False)
    if instance.coordinates is None:
        figures.label(ax, "No coordinates were given: places are laid out by their distances.", "")
    labeller = Labeller(ax, layout.points)
    if names or (names is None and instance.num_customers <= MOST_NAMES):
        labeller.labels += _names(ax, instance, layout, routes)
    return ax, layout, labeller


def _names(ax: Axes, instance: Instance, layout: Layout, routes: Plan) -> list[Label]:
    """Each name goes best on the outer side of its route's bend, clear of both legs."""
    places = layout.points @ (1, 1j * layout.aspect)
    sides = np.full(len(places), np.exp(0.25j * np.pi))
    for route in routes:
        for before, here, after in zip((0, *route), route, (*route[1:], 0), strict=False):
            first, second = np.exp(1j * np.angle(places[[before, after]] - places[here]))
            sides[here] = np.exp(1j * np.angle(-first - second if first != -second else 1j * first))
    places_named = zip(instance.ids[1:], layout.points[1:], sides[1:], strict=True)
    return [
        Label(
            _text(ax, figures.printable(name, 26), point, fontsize=7, color=INK), point[None], side
        )
        for name, point, side in places_named
    ]


def _number_routes(
    ax: Axes, labeller: Labeller, layout: Layout, routes: Plan, colours: Sequence[Any]
) -> None:
    """Each number goes best on the middle of a leg far from the depot."""
    size = float(np.clip(8.5 * (20 / len(routes)) ** 0.25, 4, 8.5))
    for number, (route, colour) in enumerate(zip(routes, colours, strict=False), 1):
        path = layout.points[[0, *route, 0]]
        anchors = np.vstack([path[:-1] + share * np.diff(path, axis=0) for share in (0.35, 0.75)])
        anchors = anchors[np.argsort(-np.hypot(*((anchors - path[0]) * (1, layout.aspect)).T))[:12]]
        box = {"boxstyle": "round,pad=0.22", "fc": "white", "ec": colour, "lw": 1.1}
        text = _text(ax, str(number), anchors[0], fontsize=size, color=INK, weight="bold", bbox=box)
        labeller.labels.append(Label(text, anchors))


def _text(ax: Axes, words: str, point: Floats, **style: Any) -> Annotation:
    place: Any = {"textcoords": "offset points", "ha": "center", "va": "center", "zorder": 6}
    text = ax.annotate(words, (point[0], point[1]), (0, 0), **place, **style, **LITERAL)
    text.set_in_layout(False)
    return text


def _scale(layout: Layout) -> float:
    """Marks shrink as a map fills up."""
    return float(np.clip((50 / len(layout.points)) ** 0.3, 0.3, 1))


def _by_customer(routes: Plan, colours: Sequence[Any]) -> dict[int, Any]:
    return {node: colour for route, colour in zip(routes, colours, strict=False) for node in route}


def _places(ax: Axes, instance: Instance, layout: Layout, colours: dict[int, Any]) -> None:
    mean, scale = instance.demand.mean[1:], _scale(layout)
    sizes = (14 + 46 * mean / (mean.max() or 1)) * scale**2
    faces = [colours.get(node, FAINT) for node in range(1, len(mean) + 1)]
    x, y = layout.points.T
    ax.scatter(x[1:], y[1:], sizes, color=faces, edgecolors="white", lw=0.6 * scale, zorder=4)
    ax.scatter(x[0], y[0], 90, color=INK, marker="s", edgecolors="white", zorder=5)


def _draw_routes(
    ax: Axes, layout: Layout, legs: Sequence[Sequence[Leg]], colours: Sequence[Any]
) -> None:
    """Lines with arrows on the longest legs. Where routes are many, depot legs are faint."""
    crowded, scale = len(legs) > len(COLOURS), _scale(layout)
    for route, colour in zip(legs, colours, strict=False):
        ends = layout.points[np.array(route)]
        at_depot = np.array([0 in leg for leg in route])
        for part, alpha in ((at_depot, 0.25 if crowded else 0.7), (~at_depot, 1.0)):
            lines = LineCollection(list(ends[part]), color=colour, alpha=alpha, lw=1.7 * scale)
            ax.add_collection(lines)
        lengths = np.hypot(*((ends[:, 1] - ends[:, 0]) * (1, layout.aspect)).T)
        if crowded and not at_depot.all():
            lengths[at_depot] = 0
        for leg in np.argsort(-lengths)[: 1 if crowded else 3]:
            if lengths[leg] > 0:
                _arrow(ax, ends[leg], colour, 13 * scale**0.6)


def _arrow(ax: Axes, ends: Floats, colour: Any, size: float) -> None:
    tail, head = (tuple(ends[0] + share * (ends[1] - ends[0])) for share in (0.5, 0.58))
    style: Any = {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 0, "lw": 0, "zorder": 3}
    arrow = FancyArrowPatch(tail, head, color=colour, mutation_scale=size * 1.2, **style)
    arrow.set_in_layout(False)
    ax.add_artist(arrow)


def _trips(ax: Axes, layout: Layout, legs: Sequence[Leg], label: str, **style: Any) -> Line2D:
    """Legs as one broken line."""
    points = np.full((len(legs), 3, 2), np.nan)
    points[:, :2] = layout.points[np.array(legs, dtype=np.int64).reshape(-1, 2)]
    return ax.plot(*points.reshape(-1, 2).T, lw=1.6 * _scale(layout) ** 0.4, label=label, **style)[
        0
    ]
