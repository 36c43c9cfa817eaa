"""The times and the fleet of an instance: what the file states, with the options applied."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lshaped.core.vehicles import VehicleType
from lshaped.io.draft import Draft, WorkingDay, waive, warning
from lshaped.io.metrics import Floats, round_distances
from lshaped.io.planner.distance_table import Distances
from recourse.errors import InputError, check_number

_MINUTES = {"s": 1 / 60, "h": 60.0}


def kept_day(draft: Draft, ignore: bool, notes: list[str]) -> WorkingDay:
    """The file's day, or with ``--ignore-unsupported`` what is left of it."""
    day = draft.day
    if not (ignore and day.waivable):
        return day
    notes += waive(day.waivable, draft.source, ignore)
    return WorkingDay()


def with_fleet(
    draft: Draft,
    day: WorkingDay,
    fleet: tuple[VehicleType, ...],
    capacity: float | None,
    notes: list[str],
) -> tuple[WorkingDay, float | None]:
    """The day with the fleet in force, and the capacity of its largest vehicle."""
    if fleet and capacity is not None:
        raise InputError("--fleet gives each type's capacity; drop --capacity")
    if day.fleet and capacity is not None:
        raise InputError(
            f"{draft.source} has a fleet with its own capacities; drop --capacity, replace the "
            "fleet with --fleet FILE, or drop it with --ignore-unsupported"
        )
    if fleet and (day.fleet or draft.capacity):
        notes.append(f"--fleet replaces the vehicles of {draft.source}")
    fleet = fleet or day.fleet
    largest = max((vehicle.capacity for vehicle in fleet), default=capacity or draft.capacity)
    return replace(day, fleet=fleet), largest


def with_times(
    draft: Draft,
    day: WorkingDay,
    order: list[int],
    distances: Floats,
    table: Distances | None,
    speed: float | None,
    rounding: str,
    notes: list[str],
) -> WorkingDay:
    """The day with its travel times, which like ``distances`` have the depot first."""
    if speed is not None and table is not None:
        raise InputError("give travel times with --times or with --speed, not both")
    if day.clock_cell and speed is None and table is None:
        raise InputError(
            f"{day.clock_cell} is a clock time, so the time windows need travel times in minutes; "
            "give --speed V or --times FILE, or drop the windows with --ignore-unsupported"
        )
    minutes, times = bool(day.minutes or day.clock_cell or speed), day.times
    if speed is not None:
        times = distances * (60 / check_number("the speed", speed, strict=True))
        notes.append(f"times are minutes, at a speed of {speed:g} an hour")
    elif table is not None:
        notes += table.notes
        times = table.matrix[np.ix_(order, order)] * _to_minutes(
            table.unit, minutes, table.source, notes
        )
    if rounding == "dimacs" and times is not day.times and times is not None:
        round_distances(times, rounding)
    if minutes and not day.clock_cell and _look_like_hours(day.windows):
        doubt = "the time windows are taken as minutes; if they are hours, write them like 8:00"
        notes.append(warning(f"{draft.source}: {doubt}"))
    service = day.service
    if service is not None:
        service = service * _to_minutes(day.service_unit, minutes, "the service column", notes)
    return replace(day, times=times, service=service, minutes=minutes)


def _look_like_hours(windows: Floats | None) -> bool:
    """By most of the places: a huge time often stands for none."""
    if windows is None:
        return False
    latest = np.where(np.isfinite(windows), windows, 0.0).max(axis=1)
    return bool(latest.any() and np.quantile(latest[latest > 0], 0.5, method="lower") <= 24)


def _to_minutes(unit: str, minutes: bool, source: str, notes: list[str]) -> float:
    if not minutes or unit not in _MINUTES:
        return 1.0
    notes.append(f"{source} is in {'seconds' if unit == 's' else 'hours'}, and is taken to minutes")
    return _MINUTES[unit]
