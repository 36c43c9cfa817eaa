"""The report: one HTML file with the summary, maps, risks and driver sheets."""

from __future__ import annotations

import base64
import io
import itertools
import os
from collections.abc import Callable, Sequence
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
from matplotlib.axes import Axes

from lshaped.analysis import Sheet, Simulation, simulate
from lshaped.analysis.columns import text_rows
from lshaped.analysis.days import counted, usual_days
from lshaped.analysis.sheet_times import planned_times
from lshaped.analysis.sheets import has_sheets, is_fixed, sheets_of
from lshaped.analysis.tables import amount, percent, readable, roughly, time_text, with_unit
from lshaped.analysis.wording import wording
from lshaped.core import itinerary
from lshaped.core.evaluation import evaluate
from lshaped.core.instance import WARNING, Instance
from lshaped.core.model import Model, Trip
from lshaped.core.problem import Problem
from lshaped.core.result import Result, RouteResult
from lshaped.io.files import write_text
from lshaped.report import charts, maps, tables
from lshaped.report.figures import save_figure
from lshaped.report.layout import Layout, layout_of
from lshaped.report.printing import fit
from lshaped.report.summary import measure_rows, model_rows, verdict

_CHART = (5.4, 3.5)


def save_report(problem: Problem, result: Result, path: str | os.PathLike[str]) -> None:
    """Write one HTML file that needs no network and runs no script.

    It holds the summary, the maps, any changes, the risks, and the driver sheets, one to a page.
    """
    model = Model(problem)
    if not isinstance(result, Result):
        result = evaluate(problem, result)
    notes = dict.fromkeys([*problem.instance.notes, *result.notes])
    content = {
        "result": result,
        "instance": problem.instance,
        "model": model_rows(problem, result),
        "warnings": [note.removeprefix(WARNING) for note in notes if note.startswith(WARNING)],
        "notes": [note for note in notes if not note.startswith(WARNING)],
        "verdict": verdict(result, problem.instance),
        "words": wording(problem.instance),
    }
    if result.routes:
        content |= _plan_content(model, result)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(
        time=time_text, readable=readable, percent=percent, amount=amount, rows=text_rows
    )
    folder = files("lshaped.report")
    template = environment.from_string((folder / "page.html").read_text(encoding="utf-8"))
    write_text(path, template.render(content, style=(folder / "page.css").read_text("utf-8")))


def _plan_content(model: Model, result: Result) -> dict[str, Any]:
    problem, instance = model.problem, model.problem.instance
    plan, fixed = tables.stated_plan(model, result), is_fixed(instance)
    trips, layout = model.trips(model.tours(plan)), layout_of(instance)
    pictures = {"routes": _picture(lambda ax: maps.draw_result(instance, result, ax), maps.SIZE)}
    simulations: list[Simulation] = []
    if model.largest.can_drive:
        simulations.append(simulate(problem, plan, 1 if fixed else usual_days(instance)))
        if instance.holdout is not None:
            simulations.append(simulate(problem, plan))
        if not fixed or any(each.overflow_probability for each in result.routes):
            pictures["driven"] = _picture(lambda ax: maps.plot_driven(problem, plan, ax), maps.SIZE)
        if not (fixed or model.largest.rations):
            pictures["costs"] = _picture(lambda ax: charts.plot_costs(simulations[0], ax), _CHART)
    if len(result.history) > 1:
        pictures["progress"] = _picture(lambda ax: charts.plot_progress(result, ax), _CHART)
    colours = [maps.route_colour(number, len(trips)) for number in range(1, len(trips) + 1)]
    days = [
        list(own) for _, own in itertools.groupby(range(len(trips)), lambda at: trips[at].shift)
    ]
    sheets = [
        {
            "sheet": sheet,
            "colour": colours[day[0]],
            "about": _about(instance, sheet, [result.routes[at] for at in day]),
            "sketch": _sketch(instance, layout, [(trips[at], colours[at]) for at in day]),
            "fit": fit(sheet),
        }
        for sheet, day in zip(
            sheets_of(model, plan) if has_sheets(model) else (), days, strict=False
        )
    ]
    return {
        "pictures": pictures,
        "simulations": [(each, measure_rows(each, instance)) for each in simulations[fixed:]],
        "exposed": _exposed(simulations[0]) if simulations and not fixed else [],
        "sheets": sheets,
        "routes": tables.route_columns(instance, result, next(iter(simulations), None)),
        "changes": tables.change_columns(instance, result),
        "savings": tables.saving_columns(model, result, plan),
        "shifts": _shifts(trips, colours) if problem.multi_trip else [],
        "trips": trips,
        "colours": colours,
        "fixed": fixed,
        "rations": model.largest.rations,
        "risk": max(route.overflow_probability for route in result.routes),
    }


def _about(instance: Instance, sheet: Sheet, routes: Sequence[RouteResult]) -> str:
    """The line under a sheet's title."""
    nodes = [node for route in routes for node in route.nodes]
    loads = [sum(route.expected_load for route in routes)]
    loads += [each.mean[nodes].sum() for each in instance.measures]
    texts = map(with_unit, map(amount if sheet.fixed else roughly, loads), sheet.units)
    usual, risk = "" if sheet.fixed else "average ", max(r.overflow_probability for r in routes)
    parts = [
        counted(len(nodes), "stop"),
        f"{usual}load {' and '.join(texts)}{' in all' * (len(routes) > 1)}",
        f"{usual}cost {with_unit(readable(sheet.expected_cost), instance.cost_unit)}",
        f"chance of overflow {'up to ' * (len(routes) > 1)}{percent(risk, 1)}",
    ]
    return " · ".join(parts[: 3 if sheet.fixed else 4])


def _shifts(trips: Sequence[Trip], colours: Sequence[str]) -> list[dict[str, Any]]:
    """Each vehicle's planned day, with a bar for each route in percent of all the days' span."""
    rows: list[dict[str, Any]] = []
    for trip, colour in zip(trips, colours, strict=True):
        vehicle = trip.vehicle
        assert vehicle.timing is not None
        if not trip.turn:
            day = vehicle.timing.schedule(trip.day)
            backs = (times.back for times in planned_times(vehicle, trip.day))
            spans = zip(
                (each.departure for each in vehicle.schedules(trip.day)), backs, strict=True
            )
            rows.append({"begins": day.departure, "ends": day.departure + day.duration, "bars": []})
        rows[-1]["bars"].append((trip.name, colour, *next(spans)))
    first, last = min(row["begins"] for row in rows), max(row["ends"] for row in rows)
    scale = 100 / (last - first or 1.0)
    for row in rows:
        row["bars"] = [
            (name, colour, round((leaves - first) * scale, 2), round((back - leaves) * scale, 2))
            for name, colour, leaves, back in row["bars"]
        ]
    return rows


def _exposed(simulation: Simulation) -> list[Any]:
    """The customers at which the load most often falls short."""
    customers = simulation.customers
    return list(customers[customers["fill_rate"] < 0.9999].nsmallest(8, "fill_rate").itertuples())


def _picture(draw: Callable[[Axes], object], size: tuple[float, float]) -> str:
    """As the source of an image, in which nothing can run or reach the page."""
    stream = io.BytesIO()
    save_figure(draw, stream, size)
    return "data:image/svg+xml;base64," + base64.b64encode(stream.getvalue()).decode("ascii")


def _sketch(
    instance: Instance, layout: Layout, trips: Sequence[tuple[Trip, str]]
) -> list[dict[str, Any]]:
    """Each route's stops, and then any place to unload and the depot, in a box of 150 by 100 with
    y downward."""
    paths = [
        itinerary.path(instance, trip.vehicle.depot.place, trip.stops)[1:] for trip, _ in trips
    ]
    points = layout.points * (1, -layout.aspect)
    shown = points[np.concatenate(paths)]
    centre = (shown.min(axis=0) + shown.max(axis=0)) / 2
    reach = (abs(shown - centre).max(axis=0) / (66, 41)).max() or 1.0
    points = np.round((points - centre) / reach + (75, 50), 1)
    return [
        {"points": points[path].tolist(), "stops": len(trip.stops), "colour": colour}
        for path, (trip, colour) in zip(paths, trips, strict=True)
    ]
