"""A problem's times as route rules."""

from __future__ import annotations

import math

import numpy as np

from lshaped.core.problem import NEVER, Problem
from lshaped.core.ways import ways_from
from recourse.demand import ScenarioDemand
from recourse.errors import InputError
from recourse.policies import Classical, LegThresholdPolicy, NoRecourse, Pi1, Pi2, Pi3
from recourse.policy import Evaluator
from recourse.rules import RouteCheck
from recourse.setting import TOLERANCE, Setting
from recourse.timing import Timing


def timing_of(problem: Problem, place: int = 0) -> Timing | None:
    """The times of the vehicles at that depot. None for a problem that says nothing of time."""
    instance, longest, nodes = problem.instance, problem.duration_limit, len(problem.instance.ids)
    stated = instance.times, instance.service, instance.windows, problem.service_time, longest
    at_depots = [instance.loading, problem.reload_time, problem.start_time]
    at_depots += [site.loading or site.window != (0, math.inf) for site in instance.sites]
    if all(each is None for each in stated) and not any(at_depots):
        return None
    service = np.full(nodes, np.nan) if instance.service is None else instance.service
    service = np.where(np.isnan(service), problem.service_time or 0.0, service)
    service[0] = 0.0
    windows = np.tile((0.0, np.inf), (nodes, 1)) if instance.windows is None else instance.windows
    opens, closes = windows.T.copy()
    loading, reloading = instance.loading, float(problem.reload_time or 0.0)
    if place:
        site = instance.sites[place - nodes]
        (opens[0], closes[0]), loading = site.window, site.loading
    opens[0] = max(opens[0], float(problem.start_time or 0.0) - loading)
    closes[closes >= NEVER] = np.inf
    closing = math.inf if problem.overtime_chance is None else float(closes[0])
    if not _driven_is_no_shorter(problem):
        closes[0] = np.inf
    times, by_refill = ways_from(instance, place, True, loading, reloading)
    return Timing(
        np.require(times, np.float64, ["C", "W"]),
        service,
        opens,
        closes,
        math.inf if longest is None else longest,
        problem.overtime_chance,
        closing=closing,
        loading=loading,
        turnaround=reloading - loading,
        by_refill=by_refill,
    )


def _driven_is_no_shorter(problem: Problem) -> bool:
    """Whether the limits on time bind the planned schedule. With an overtime chance they do so only
    by way of the day as driven, which is no shorter unless stops are skipped or a restocking trip
    may be the quicker way."""
    if problem.overtime_chance is None:
        return True
    plain = isinstance(problem.recourse_policy, Classical | NoRecourse) and not problem.skip_absent
    return plain and problem.overtime_chance + 2 * TOLERANCE < 1


def planned_limit(problem: Problem, timing: Timing) -> float:
    """The limit on the planned duration."""
    return timing.longest if _driven_is_no_shorter(problem) else math.inf


def time_checks(
    problem: Problem, timing: Timing, setting: Setting, evaluator: Evaluator
) -> list[RouteCheck]:
    """``evaluator`` is the problem's policy, bound to the setting."""
    checks, longest, policy = [], planned_limit(problem, timing), problem.recourse_policy
    if timing.has_windows or longest < math.inf:
        checks.append(timing.planned_check(setting, longest))
    if timing.overtime_chance is not None:
        restocks = isinstance(policy, Pi1 | Pi2 | Pi3 | LegThresholdPolicy)
        if not (restocks or isinstance(policy, Classical | NoRecourse)):
            raise InputError(
                "--overtime-chance takes scenarios and the policies none, classical, pi1 to pi3 "
                f"and thresholds by leg, not {policy.name}"
            )
        rule = evaluator.cost.tables if restocks else None
        checks.append(timing.overtime_check(setting, rule, problem.skip_absent))
    return checks


def unreachable(problem: Problem, timing: Timing, customer: int) -> str | None:
    """Why no route can serve a customer in time. One who seldom orders may break the shift."""
    longest, demand = planned_limit(problem, timing), problem.instance.demand
    if timing.overtime_chance is not None and problem.skip_absent:
        assert isinstance(demand, ScenarioDemand)
        present = demand.weights @ (demand.values[customer] > 0)
        longest = timing.shift if present > timing.overtime_chance + TOLERANCE else math.inf
    if problem.instance.reading.get("clock_times"):
        return timing.unreachable(customer, longest, _clock)
    if each := {"s": 60.0, "h": 1 / 60}.get(unit := problem.instance.reading.get("time_unit", "")):
        return timing.unreachable(customer, longest, lambda time: f"{time * each:.7g} {unit}")
    return timing.unreachable(customer, longest)


def _clock(minutes: float) -> str:
    return "{:02}:{:02}".format(*divmod(math.ceil(minutes - 1e-6), 60))
