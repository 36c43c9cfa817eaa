"""``read``: its keywords, over those of a settings file."""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from lshaped.core.instance import Instance
from lshaped.core.problem import Problem
from lshaped.core.vehicles import VehicleType
from lshaped.io.assembly import read_instance
from lshaped.io.draft import warning
from lshaped.io.options import Ids, InputOptions
from lshaped.io.settings import SEARCH, START, as_list, load_settings, overridden
from lshaped.io.tables.layout import Reading
from lshaped.io.tables.overrules import Names, Overrules
from lshaped.io.tables.table import TableSource
from lshaped.io.text import FilePath, listing
from recourse.errors import InputError


def read(
    source: TableSource,
    *,
    demand: str | None = None,
    history: TableSource | Sequence[TableSource] | None = None,
    distances: TableSource | None = None,
    capacity: float | str | Mapping[str, float] | None = None,
    unit: float | None = None,
    rounding: str | None = None,
    depot: Ids | None = None,
    holdout: float | None = None,
    ignore_unsupported: bool = False,
    encoding: str | None = None,
    column: Names | None = None,
    depot_at: Sequence[float] | TableSource | None = None,
    weekdays: str | Sequence[str] | None = None,
    keep_empty_days: bool = False,
    scenarios: int | None = None,
    cost_unit: str | None = None,
    load_unit: str | None = None,
    collect: bool = False,
    times: TableSource | None = None,
    speed: float | None = None,
    fleet: TableSource | Sequence[VehicleType] | None = None,
    sheet: Names | None = None,
    ignore: str | Sequence[str] | None = None,
    leave_out: Ids | None = None,
    drop_unknown: bool = False,
    time_unit: str | None = None,
    settings: FilePath | None = None,
    refill_at: Ids | None = None,
    unload_at: Ids | None = None,
    since: str | datetime.date | None = None,
    until: str | datetime.date | None = None,
    growth: float | None = None,
    orders: TableSource | None = None,
) -> Instance:
    """Read a VRPLIB, ``.svrp`` or JSON instance, or a table of customers or of orders.

    A table is a CSV file, a workbook or a DataFrame. Whatever had to be assumed is in the
    instance's ``notes``, and doubts are also logged as warnings.

    Parameters
    ----------
    demand
        A family such as ``"poisson"`` or ``"triangular:3"``; or with a history, ``"fitted"``
        for scenarios from a model fitted to it, or ``"empirical"`` for each customer's own
        histogram. The default is what the file holds, else Poisson.
    history
        One or more tables of past orders. Each day is a scenario, unless ``demand`` is given.
    distances
        A square table or a list of pairs, in place of the file's distances.
    capacity
        In the file's units, in place of the file's capacity. Several measures of load are named
        after their columns: ``{"kg": 2700, "m3": 14}`` or ``"kg=2700,m3=14"``.
    unit
        Count demand in steps of this size. Demands that must be whole are then rounded to steps;
        without it, a fractional one is an error.
    rounding
        ``"nearest"``, ``"none"``, or ``"dimacs"`` for one decimal cut off. The default is what the
        VRPLIB distance type prescribes, and none for tables and explicit matrices.
    depot
        The id of the depot, or those of several.
    holdout
        The share of the history's last days to keep out of planning. Results report on them.
    ignore_unsupported
        Warn of constraints that are not modelled instead of refusing them, and drop the file's time
        windows, duration limit, vehicle costs and fleet too.
    encoding
        For text files that are not Unicode, such as ``"cp1250"``.
    column
        The names of columns by their role, such as ``{"id": "Branch"}``.
    depot_at
        The position of a depot that is not in the table: latitude and longitude, or x and y.
        Or a table of such depots, with their hours.
    weekdays
        The days of the history to use, such as ``"mon-fri"`` or ``"mon,thu"``.
    keep_empty_days
        Count the days of the history on which nobody ordered.
    scenarios
        How many to draw for ``demand="fitted"``. The default is 1,000.
    cost_unit, load_unit
        Labels for reports. The default is a unit in a column's name.
    collect
        Let reports and sheets speak of collecting and unloading.
    times, speed
        Travel times, as a table like ``distances`` or as distance per hour. With a speed or with
        clock times, all times are minutes. With neither, time equals distance.
    fleet
        A table of vehicle types, or a list of them, in place of ``capacity``.
    sheet
        The sheets of workbooks by their role, such as ``{"times": "Minutes"}``.
    ignore
        Columns that are known and not needed.
    leave_out
        The ids of places that are not planned, and whose orders do not count.
    drop_unknown
        Leave out the orders with an unknown customer or no amount.
    time_unit
        ``"s"``, ``"min"`` or ``"h"``: that of ``times``, and of plain numbers in time columns.
    settings
        A TOML file of options, as ``lshaped check --write`` makes. The keywords override it.
    refill_at, unload_at
        The ids of the places to which extra trips go. Each route also passes one of ``unload_at``
        on its way home, which implies ``collect``.
    since, until
        The first and the last day of the history to use, such as ``"2024-01-31"``.
    growth
        Plan for this many times the demand.
    orders
        A table of one day's known orders. Only those who ordered are visited.
    """
    given = {name: value for name, value in locals().items() if name != "source"}
    notes: list[str] = []
    if settings is not None:
        stated = {name: v for name, v in given.items() if v is not None and v is not False}
        given = overridden(_saved(settings, given, notes), stated)
    options = InputOptions(**given)
    reading = Reading(Overrules(options.column, options.sheet, options.ignore), options.encoding)
    reading.notes += notes
    return read_instance(source, options, reading)


def _saved(path: FilePath, own: Collection[str], notes: list[str]) -> dict[str, Any]:
    """The input options of a settings file. A warning names the others."""
    model = [field.name for field in dataclasses.fields(Problem) if field.name != "instance"]
    saved = load_settings(path, [*own, *model, "fill_rate_model", *SEARCH, *START])
    if others := listing([name for name in saved if name not in own], most=None):
        notes.append(
            warning(f"{path}: read does not apply {others}; give them to Problem or solve")
        )
    for name, value in (pair for pair in saved.items() if pair[0] in own):
        if (getattr(InputOptions, name) is False) != isinstance(value, bool):
            raise InputError(f"{path}: {name} cannot be {value!r}")
    texts = {
        n: ",".join(map(str, as_list(saved[n]))) for n in ("encoding", "weekdays") if n in saved
    }
    return {name: value for name, value in saved.items() if name in own} | texts
