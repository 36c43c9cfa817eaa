"""The report: one HTML file with the summary, maps, risks and driver sheets."""

from __future__ import annotations

import base64
import io
import math
import os
from collections.abc import Callable
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
from matplotlib.axes import Axes

from lshaped.analysis import Simulation, driver_sheets, simulate
from lshaped.analysis.days import usual_days
from lshaped.analysis.sheets import has_sheets
from lshaped.analysis.tables import amount, figure, percent, readable, roughly, time_text, with_unit
from lshaped.analysis.wording import wording
from lshaped.core.evaluation import evaluate, resolve_plan
from lshaped.core.instance import WARNING
from lshaped.core.model import Model
from lshaped.core.problem import Problem
from lshaped.core.result import Result
from lshaped.io.files import write_text
from lshaped.report import charts, maps
from lshaped.report.figures import save_figure
from lshaped.report.layout import Layout, layout_of
from lshaped.report.printing import fit
from lshaped.report.summary import POLICY_WORDS, measure_rows, vehicle_words, verdict
from recourse.errors import InputError
from recourse.setting import Route

_CHART = (5.4, 3.5)


def save_report(problem: Problem, result: Result, path: str | os.PathLike[str]) -> None:
    """Write one HTML file that needs no network and runs no script.

    It holds the summary, the maps, the risks, and the driver sheets, which print one route a page.
    """
    model = Model(problem)
    if not isinstance(result, Result):
        result = evaluate(problem, result)
    notes = dict.fromkeys([*problem.instance.notes, *result.notes])
    content = {
        "result": result,
        "instance": problem.instance,
        "model": _model_rows(problem, result),
        "warnings": [note.removeprefix(WARNING) for note in notes if note.startswith(WARNING)],
        "notes": [note for note in notes if not note.startswith(WARNING)],
        "verdict": verdict(result, problem.instance.cost_unit),
        "words": wording(problem.instance),
    }
    if result.routes:
        content |= _plan_content(model, result)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(
        time=time_text, readable=readable, percent=percent, amount=amount, roughly=roughly
    )
    folder = files("lshaped.report")
    template = environment.from_string((folder / "page.html").read_text(encoding="utf-8"))
    write_text(path, template.render(content, style=(folder / "page.css").read_text("utf-8")))


def _plan_content(model: Model, result: Result) -> dict[str, Any]:
    problem, instance = model.problem, model.problem.instance
    plan = resolve_plan(model, result)
    again = model.plan_cost(plan)
    stated = (result.objective or 0.0) - result.extra_cost
    slack = 1e-9 + 1e-11 * abs(result.extra_cost)
    if not math.isclose(again or 0.0, stated, rel_tol=1e-6, abs_tol=slack):
        raise InputError(
            f"the result costs {figure(stated)}, but {figure(again)} under this problem; "
            "report on evaluate(problem, result) instead"
        )
    pictures = {"routes": _picture(lambda ax: maps.plot_routes(problem, plan, ax), maps.SIZE)}
    simulations: list[Simulation] = []
    if model.largest.can_drive:
        simulations.append(simulate(problem, plan, usual_days(instance)))
        if instance.holdout is not None:
            simulations.append(simulate(problem, plan))
        pictures["driven"] = _picture(lambda ax: maps.plot_driven(problem, plan, ax), maps.SIZE)
        if not model.largest.rations:
            pictures["costs"] = _picture(lambda ax: charts.plot_costs(simulations[0], ax), _CHART)
    if len(result.history) > 1:
        pictures["progress"] = _picture(lambda ax: charts.plot_progress(result, ax), _CHART)
    layout = layout_of(instance)
    sheets = [
        {
            "sheet": sheet,
            "route": route,
            "colour": maps.route_colour(sheet.route, len(plan)),
            "sketch": _sketch(layout, nodes),
            "fit": fit(sheet),
            "longest": max(sheet.way_home, *(stop.distance or 0.0 for stop in sheet.stops)),
        }
        for sheet, route, nodes in zip(
            driver_sheets(problem, plan) if has_sheets(model) else (),
            result.routes,
            plan,
            strict=False,
        )
    ]
    return {
        "pictures": pictures,
        "simulations": [(each, measure_rows(each, instance)) for each in simulations],
        "exposed": _exposed(simulations[0]) if simulations else [],
        "sheets": sheets,
        "time_shares": [
            (name, words)
            for name, words in (
                ("overtime_share", "Days with overtime"),
                ("late_share", "Days late"),
            )
            if simulations and name in simulations[0].routes
        ],
        "colours": [maps.route_colour(number, len(plan)) for number in range(1, len(plan) + 1)],
        "rations": model.largest.rations,
        "risk": max(route.overflow_probability for route in result.routes),
    }


def _model_rows(problem: Problem, result: Result) -> list[tuple[str, Any]]:
    """What was assumed and asked for, leaving out whatever is off."""
    model = problem.describe()
    search = result.method and f"{result.method}{f' on {result.solver}' if result.solver else ''}"
    load_unit, plain = (
        problem.instance.load_unit,
        POLICY_WORDS.get(model["policy"].partition(":")[0]),
    )
    minutes = "min" if problem.instance.minutes else ""
    rows = {
        "Demand": model["demand"],
        "Drivers go back to the depot (policy)": f"{plain} ({model['policy']})"
        if plain
        else model["policy"],
        "Capacity": with_unit(amount(model["capacity"]), load_unit),
        "Counted in steps of": model["unit"] != 1 and amount(model["unit"]),
        "Expected load of a route": model["max_load"]
        and f"at most {with_unit(amount(model['max_load']), load_unit)}",
        "Chance of overflow": model["chance"]
        and f"at most {model['chance'] * 100:g}%{', robust' * model['robust']}",
        "Fill rate": model["fill_rate"]
        and f"at least {model['fill_rate'] * 100:g}%, {model['fill_rate_model']}",
        "Penalty on a forced trip (failure penalty)": model["failure_penalty"]
        and amount(model["failure_penalty"]),
        "Weight of extra trips (recourse weight)": model["recourse_weight"] != 1
        and amount(model["recourse_weight"]),
        "Vehicles": model["vehicles"]
        or (model["max_vehicles"] and f"at most {model['max_vehicles']}"),
        "Customers without an order": problem.skip_absent and "are passed over",
        "Vehicle types": "; ".join(map(vehicle_words, problem.instance.fleet)),
        "Cost of a vehicle": problem.fixed_cost and amount(problem.fixed_cost),
        "Time windows": "time_windows" in model and "are kept by the planned schedule",
        "Time at a stop": problem.service_time and with_unit(amount(problem.service_time), minutes),
        "Longest route": problem.duration_limit
        and with_unit(amount(problem.duration_limit), minutes)
        + (f", on {100 - 100 * late:.4g}% of days" if (late := problem.overtime_chance) else ""),
        "Further rules": ", ".join(model["rules"]),
        "Expected demands": model["round_means"] and "rounded",
        "Rounding of distances": model["rounding"],
        "Search": search and f"{search}, {result.seconds:.1f} s, ended by: {result.stopped_by}",
    }
    return [(name, value) for name, value in rows.items() if value]


def _exposed(simulation: Simulation) -> list[Any]:
    """The customers at which the load most often falls short."""
    customers = simulation.customers
    return list(customers[customers["fill_rate"] < 0.9999].nsmallest(8, "fill_rate").itertuples())


def _picture(draw: Callable[[Axes], object], size: tuple[float, float]) -> str:
    """As the source of an image, in which nothing can run or reach the page."""
    stream = io.BytesIO()
    save_figure(draw, stream, size)
    return "data:image/svg+xml;base64," + base64.b64encode(stream.getvalue()).decode("ascii")


def _sketch(layout: Layout, route: Route) -> list[list[float]]:
    """The depot and the stops, in a box of 150 by 100 with y downward."""
    points = layout.points[[0, *route]] * (1, -layout.aspect)
    points = points - (points.min(axis=0) + points.max(axis=0)) / 2
    reach = (abs(points).max(axis=0) / (66, 41)).max() or 1.0
    return np.round(points / reach + (75, 50), 1).tolist()
