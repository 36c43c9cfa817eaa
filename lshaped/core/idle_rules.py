"""Proofs that a rule on time cannot bind, so that no method need carry it."""

from __future__ import annotations

import numpy as np

from recourse.demand import Floats, ScenarioDemand
from recourse.rules import RouteCheck
from recourse.setting import TOLERANCE, Setting
from recourse.timing import Timing


def never_binds(
    check: RouteCheck, setting: Setting, timing: Timing | None, loads: Floats, load_limit: float
) -> bool:
    """Whether the check is on time, and every route whose ``loads`` fit the limit passes it.

    A stop takes at most its service and its longest way in, from wherever. If a route of the
    slowest stops that starts when the last window opens is over before the first one closes, no
    window is missed, and a late start avoids all waiting. On a day as driven a stop also takes its
    failure trips and a restocking trip, and the driver may wait until the last window opens.
    No triangle inequality is used.
    """
    if timing is None or check.kind not in ("time", "overtime"):
        return False
    ways_in, last_opening = timing.times.max(axis=0), float(timing.opens.max())
    stays, waiting = timing.service + ways_in, 0.0
    if check.kind == "overtime":
        assert isinstance(setting.demand, ScenarioDemand)
        trips = 1 + np.ceil(setting.demand.values.max(axis=1) / setting.capacity)
        stays += trips * timing.legs.round_trip
        if timing.by_refill is not None:
            stays += timing.by_refill.max(axis=0)
        waiting = last_opening - timing.opens[0]
    busy = (ways_in[0] + _most_within(stays[1:], loads[1:], load_limit)) * (1 + TOLERANCE)
    closes = min(timing.closes.min(), timing.closing)
    return bool(busy + waiting <= timing.longest and last_opening + busy <= closes)


def _most_within(values: Floats, loads: Floats, limit: float) -> float:
    """At least the value of any items whose loads fit the limit: the lesser of Dantzig's bound for
    the knapsack, with the critical item whole, and the most valuable of as many items as fit."""
    order = np.argsort(loads / np.maximum(values, 1e-200), kind="stable")
    fitting = int((loads[order].cumsum() <= limit * (1 + TOLERANCE)).sum())
    most = int((np.sort(loads).cumsum() <= limit * (1 + TOLERANCE)).sum())
    return float(min(values[order[: fitting + 1]].sum(), np.sort(values)[::-1][:most].sum()))
