"""The times of an instance: what the file states, with the options applied."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lshaped.io.draft import Draft, WorkingDay, warning
from lshaped.io.matrix import in_order
from lshaped.io.metrics import Floats, round_distances
from lshaped.io.options import MINUTES, InputOptions
from lshaped.io.planner.distance_table import Distances
from recourse.errors import InputError

_LONG_LEG = 180  # minutes, from which the usual way between two places is more likely seconds
_TIMES = ("times", "service", "windows", "loading", "max_duration")
_LEAST_METRES = 1000  # an hour; a lower speed beside distances in metres is in km/h


def check_times(day: WorkingDay, options: InputOptions) -> None:
    if options.speed is not None and options.times is not None:
        raise InputError("give travel times with --times or with --speed, not both")
    if day.clock_cell and options.speed is None and options.times is None:
        raise InputError(
            f"{day.clock_cell} is a clock time, so the time windows need travel times in minutes; "
            "give --speed V or --times FILE, or drop the windows with --ignore-unsupported"
        )


def with_times(
    draft: Draft,
    distances: Floats,
    table: Distances | None,
    options: InputOptions,
    rounding: str,
    notes: list[str],
) -> WorkingDay:
    """The day with its travel times, which like ``distances`` are in the draft's order."""
    unit, day = options.time_unit, draft.day
    if day.times is not None:
        day = replace(day, times=in_order(draft, day.times))
    if unit and not day.minutes:  # an instance file, whose times are all plain numbers
        stated = {n: getattr(day, n) for n in _TIMES}
        day = replace(day, **{n: v * MINUTES[unit] for n, v in stated.items() if v is not None})
    minutes, times = bool(day.minutes or options.speed or unit), day.times
    if options.speed is not None:
        times = _at_speed(distances, options.speed, draft.cost_unit, notes)
    elif table is not None:
        notes += table.notes
        times = in_order(draft, table.matrix)
        times *= _to_minutes(table, times, unit, minutes, day.service_unit, notes)
    elif unit and times is None:
        times = distances * MINUTES[unit]
        notes.append(f"without --times or --speed, a distance of 1 takes 1 {unit}")
    if rounding == "dimacs" and times is not day.times and times is not None:
        round_distances(times, rounding)
    if minutes and not (day.clock_cell or unit) and _look_like_hours(day.windows):
        doubt = "the time windows are taken as minutes; if they are hours, write them like 8:00"
        notes.append(warning(f"{draft.source}: {doubt}, or give --time-unit h"))
    return replace(day, times=times, minutes=minutes)


def _at_speed(distances: Floats, speed: float, unit: str, notes: list[str]) -> Floats:
    in_km = unit == "m" and speed < _LEAST_METRES
    times = distances * (60 / speed / (1000 if in_km else 1))
    pace = f"{speed:g} {'km' if in_km else unit}".strip()
    notes.append(f"times are minutes, at a speed of {pace} an hour")
    if (in_km or unit in ("km", "mi", "miles")) and not 2 <= speed <= 200:
        notes.append(warning(f"no vehicle goes {pace} an hour; give --speed in that unit"))
    if not unit and (usual := _usual_leg(times)) > 5 * _LONG_LEG:
        doubt = f"at a speed of {pace} an hour, a usual leg takes {usual / 60:,.0f} hours"
        notes.append(
            warning(f"{doubt}; if the distances are metres, give --speed {1000 * speed:g}")
        )
    return times


def _usual_leg(times: Floats) -> float:
    some = times[:: len(times) // 100 + 1]
    return float(np.median(some[some > 0])) if some.any() else 0.0


def _look_like_hours(windows: Floats | None) -> bool:
    """By most of the places: a huge time often stands for none."""
    if windows is None:
        return False
    latest = np.where(np.isfinite(windows), windows, 0.0).max(axis=1)
    return bool(latest.any() and np.quantile(latest[latest > 0], 0.5, method="lower") <= 24)


def _to_minutes(
    table: Distances,
    times: Floats,
    given: str | None,
    minutes: bool,
    service: str,
    notes: list[str],
) -> float:
    """The factor for a table of times. ``service`` is the unit of the service times."""
    unit, ways = given or table.unit, "settle that with --time-unit s, min or h"
    if unit in ("km", "m", "mi", "miles"):
        notes.append(warning(f"{table.source} is read for the times, but is in {unit}; {ways}"))
    elif not minutes:
        if unit in MINUTES and service not in ("", unit):
            doubt = f"{table.source} is in {unit} and the service times are in {service}"
            notes.append(warning(f"{doubt}; --time-unit {unit} takes both to minutes"))
    elif unit in MINUTES:
        notes.append(f"{table.source} is in {unit}" + ", and is taken to minutes" * (unit != "min"))
        return MINUTES[unit]
    elif not 1 <= (usual := _usual_leg(times) or 1) < _LONG_LEG:
        doubt = f"a usual leg of {usual:g} looks like {'hours' if usual < 1 else 'seconds'}"
        notes.append(warning(f"{table.source} is taken as minutes, but {doubt}; {ways}"))
    else:
        notes.append(f"{table.source} is taken as minutes; --time-unit names another unit")
    return 1.0
