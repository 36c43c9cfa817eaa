"""A depot with the distances and times of its vehicles, and all depots relaxed into one."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lshaped.core.problem import Problem
from lshaped.core.ways import ways_from
from lshaped.core.working_day import timing_of
from recourse.demand import Floats
from recourse.legs import Legs
from recourse.setting import Setting
from recourse.timing import Timing


@dataclass(frozen=True, eq=False)
class Depot:
    """``place`` is its number among the instance's places. In ``setting`` and ``timing`` it is
    node 0, and the capacity is the largest."""

    id: str
    place: int
    setting: Setting
    timing: Timing | None

    @classmethod
    def at(cls, problem: Problem, place: int) -> Depot:
        instance = problem.instance
        distances, by_refill = ways_from(instance, place, False)
        setting = Setting(
            distances,
            instance.demand,
            instance.capacity_steps,
            float(problem.failure_penalty),
            problem.round_means,
            by_refill=by_refill,
        )
        return cls(instance.place_ids[place], place, setting, timing_of(problem, place))


def merged(depots: Sequence[Depot]) -> tuple[Setting, Timing | None]:
    """One depot that is as near to each customer as any, and open whenever any is. No leg is longer
    from it, so it serves for bounds."""
    setting, timing = depots[0].setting, depots[0].timing
    if len(depots) == 1:
        return setting, timing
    distances, by_refill = _shortest([depot.setting.legs for depot in depots])
    setting = dataclasses.replace(setting, distances=distances, by_refill=by_refill)
    if timings := [depot.timing for depot in depots if depot.timing]:
        times, by_refill = _shortest([each.legs for each in timings])
        timing = dataclasses.replace(
            timings[0],
            times=times,
            by_refill=by_refill,
            opens=np.min([each.opens for each in timings], axis=0),
            closes=np.max([each.closes for each in timings], axis=0),
            closing=max(each.closing for each in timings),
            loading=min(each.loading for each in timings),
            turnaround=min(each.turnaround for each in timings),
        )
    return setting, timing


def _shortest(legs: Sequence[Legs]) -> tuple[Floats, Floats | None]:
    direct, by_refill = legs[0].direct.copy(), None
    for each in legs:
        np.minimum(direct, each.direct, out=direct)
    if any(each.by_refill.size for each in legs):
        by_refill = np.full_like(direct, np.inf)
        for each in legs:
            np.minimum(by_refill, each.via_depot(), out=by_refill)
    return direct, by_refill
