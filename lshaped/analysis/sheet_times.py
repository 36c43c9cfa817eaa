"""The times that a driver sheet states: as planned, or as the day is usually driven."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lshaped.core.vehicle_class import VehicleClass
from recourse.day import RouteDays
from recourse.demand import Flags, Floats
from recourse.setting import Route


class Times(NamedTuple):
    """Of one route: the start of service by customer, when the vehicle is back, and by when it is
    on 19 days in 20. None stands for what happens on no day."""

    starts: dict[int, float | None]
    back: float | None
    back_by: float | None


def planned_times(vehicle: VehicleClass, day: Route) -> list[Times]:
    assert vehicle.timing is not None
    whole = vehicle.timing.schedule(day)
    clock, found = iter((*whole.starts, whole.departure + whole.duration)), []
    for route in vehicle.routes(day):
        starts: dict[int, float | None] = {customer: next(clock) for customer in route}
        found.append(Times(starts, back := next(clock), back))
    return found


def driven_times(logs: Sequence[RouteDays], weights: Floats, departure: float) -> list[Times]:
    """Each time is the median over the days on which that stop or route is driven."""

    def quantile(times: Floats, days: Flags, share: float = 0.5) -> float | None:
        chances = np.broadcast_to(weights, days.T.shape).T[days]
        if not chances.sum():
            return None
        return departure + float(
            np.quantile(times[days], share, weights=chances, method="inverted_cdf")
        )

    found = []
    for log in logs:
        customers, goes = log.visits[0].tolist(), np.asarray(log.made.any(axis=1))
        starts = {each: quantile(log.starts, log.made & (log.visits == each)) for each in customers}
        found.append(
            Times(starts, quantile(log.finished, goes), quantile(log.finished, goes, 0.95))
        )
    return found
