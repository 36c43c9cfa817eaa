"""A plan driven on days that may belie its figures: held out, not yet seen, or with depot trips."""

from __future__ import annotations

import logging
import math
import threading
import weakref
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lshaped.core.instance import WARNING, Instance
from lshaped.core.measured_days import amounts_on, days_of
from lshaped.core.model import Model
from lshaped.core.vehicle_class import VehicleClass
from recourse.demand import Flags, Floats, ScenarioDemand
from recourse.errors import InputError
from recourse.setting import as_days

logger = logging.getLogger("lshaped")

_FEWEST_DAYS, _MOST_DAYS, _MOST_VALUES = 500, 5000, 2_000_000
_FAR_COST, _FAR_RISK, _LEAST_RISK = 0.03, 1.5, 0.02
"""New days are far from the plan's own figures at this share of its cost; or at this multiple of
its risk, if they also add that much."""
_FEWEST_ONE_OFF = 5
_LUCK = 0.01
"""Held-out days refute a figure if luck would make them as bad less often than this."""
_OFTEN = 0.2
"""The share of days from which depot trips that break a route's times get a warning."""

Driven = Sequence[tuple[VehicleClass, tuple[int, ...]]]
"""Each vehicle's stops, after its class."""

_drawn: weakref.WeakKeyDictionary[Instance, Floats] = weakref.WeakKeyDictionary()
_drawing = threading.Lock()


def on_held_out_days(model: Model, plan: Driven) -> dict[str, Any] | None:
    """The plan on the days held out, driven by the rules made from the other days."""
    held = model.problem.instance.holdout
    if held is None:
        return None
    days = days_of(model.problem.instance, held)
    shares = [float(held.weights @ each) for each in _overflows(plan, days)]
    try:
        costs = _costs(model, plan, days)
    except InputError as error:
        logger.warning(f"The held-out days have no cost: {error}.")
        costs = None
    overtime: dict[str, Any] = {}
    if model.problem.overtime_chance is not None:
        overtime["overtime_share_by_route"] = [
            float(held.weights @ _out_of_time(each, stops, days)[0])
            for each, stops in plan
            for _ in each.routes(stops)
        ]
    return {
        "days": len(days),
        "cost": None if costs is None else float(held.weights @ costs),
        "overflow_share": float(np.mean(shares)),
        "overflow_share_by_route": shares,
        "riskiest_overflow_probability": max(shares),
        **overtime,
    }


def refutation(
    model: Model, holdout: Mapping[str, Any], risks: Sequence[float], names: Sequence[str] = ()
) -> list[str]:
    """A warning if a route fails on more held-out days than luck explains.

    The measure is the problem's limit or, without one and for an oversize customer, the route's own
    risk among ``risks``. The test is binomial, with Bonferroni's correction for the number of
    routes. Routes without ``names`` go by their numbers.
    """
    from scipy.special import betainc

    problem, held, faults = model.problem, model.problem.instance.holdout, []
    assert held is not None
    worth = 1 / float(held.weights @ held.weights)  # as many days of equal weight
    for kind, failure, limit in (
        ("overflow", "overflows", problem.chance),
        ("overtime", "runs over the shift", problem.overtime_chance),
    ):
        refuted = []
        for number, share in enumerate(holdout.get(f"{kind}_share_by_route", ()), 1):
            stated, most, word = limit or 0.0, limit or 0.0, "limit of"
            exempt = kind == "overflow" and problem.exempts_oversize and risks[number - 1] > stated
            if limit is None or exempt:
                stated, most, word = risks[number - 1], _far_above(risks[number - 1]), "stated"
            failed = share * worth
            if share > most and betainc(failed, worth - failed + 1, most) < _LUCK / len(risks):
                refuted.append((share, -number, f"{word} {stated:.1%}"))
        if refuted:
            share, first, mark = max(refuted)
            faults.append(
                f"route {_called(-first, names)} {failure} on {share:.0%} of them, against a "
                f"{mark}{_others(refuted)}"
            )
    if not faults:
        return []
    return [
        f"{WARNING}the {holdout['days']:,} held-out day{'s' * (holdout['days'] != 1)} refute"
        f"{'s' * (holdout['days'] == 1)} this plan: {'; '.join(faults)}. Plan on days that are "
        "like those to come, or leave more room"
    ]


def broken_times(
    model: Model, plan: Driven, risks: Sequence[float], names: Sequence[str] = ()
) -> list[str]:
    """A warning if the depot trips, which a planned schedule leaves out, often break its times."""
    setting, timings = model.largest.evaluator.setting, [each.timing for each, _ in plan]
    limited = any(t and (np.isfinite(t.closes).any() or t.shift < math.inf) for t in timings)
    if not (limited and model.largest.can_drive):
        return []
    exposed, number = [], 1
    for each, stops in plan:
        routes = each.routes(stops)
        trips = any(risks[number - 1 : number - 1 + len(routes)]) or any(map(each.recourse, routes))
        exposed += [(number, each, stops)] * (trips and each.allows(stops))
        number += len(routes)
    if not exposed:
        return []
    if isinstance(setting.demand, ScenarioDemand):
        days, weights = np.ascontiguousarray(setting.days), setting.demand.weights
    else:
        days = np.maximum(setting.sample(_FEWEST_DAYS, np.random.default_rng(0)), 0.0)
        weights = np.full(len(days), 1 / len(days))
    allowed, often = _far_above(model.problem.overtime_chance or 0.0), []
    for number, each, route in exposed:
        try:
            over, late = (float(weights @ on) for on in _out_of_time(each, route, days))
        except InputError:  # the driver's rules are too large to list
            continue
        faults = [f"miss a time window on {late:.0%} of days"] * (late > _OFTEN)
        faults += [f"come home too late on {over:.0%} of days"] * (over > max(_OFTEN, allowed))
        if faults:
            which = "the vehicle of route" if 0 in route else "route"
            words = f"{which} {_called(number, names)} {' and '.join(faults)}"
            often.append((max(over, late), -number, words))
    if not often:
        return []
    return [
        f"{WARNING}extra trips to the depot, which the planned times leave out, make "
        f"{max(often)[2]}{_others(often)}; a lower --load-factor or --chance makes such trips "
        "rarer, and --overtime-chance counts them in the shift"
    ]


def _called(number: int, names: Sequence[str]) -> str:
    return names[number - 1] if names else str(number)


def _others(routes: Sequence[object]) -> str:
    more = len(routes) - 1
    return f" (and {more:,} more route{'s' * (more != 1)} likewise)" if more else ""


def _far_above(risk: float) -> float:
    return max(_FAR_RISK * risk, risk + _LEAST_RISK)


def no_estimate(history: ScenarioDemand) -> str | None:
    """Why a history says nothing of new days, if it does not.

    The share of orders at places that came once estimates that of the next orders at new places.
    """
    if len(history.weights) < 2:
        return (
            "one day shows no variation, so the risks are that day's and new days get no estimate"
        )
    visits = np.count_nonzero(history.values, axis=1)
    once = int((visits == 1).sum())
    if once < _FEWEST_ONE_OFF or 2 * once <= visits.sum():
        return None
    return (
        f"the places hardly repeat: {once:,} of {np.count_nonzero(visits):,} came only once, so "
        "new orders will mostly be at places that are not in the plan, and new days get no estimate"
    )


def on_new_days(model: Model, plan: Driven) -> dict[str, Any] | None:
    """The plan on days drawn from the model of ``recourse.fitted``, which no search has seen.
    Further measures of load have the proportions of past orders.

    The interval is for the mean cost, at 95%, and is as wide as the history's length makes it.
    """
    instance = model.problem.instance
    if instance.history is None or no_estimate(instance.history):
        return None
    days, cost, low, high = _new_days(instance), None, None, None
    try:
        costs = _costs(model, plan, days)
    except InputError:  # the driver's rules are too large to list
        costs = None
    if costs is not None:
        cost = float(costs.mean())
        margin = _margin(costs, instance.history.values.sum(axis=0))
        low, high = min(max(cost - margin, float(costs.min())), cost), cost + margin
    more: dict[str, Any] = {}
    risks = np.mean(_overflows(plan, days), axis=1)
    alone = [each.oversize.issuperset(route) for each, day in plan for route in each.routes(day)]
    if any(alone):
        more["overflow_without_oversize"] = float(risks[~np.array(alone)].max(initial=0.0))
    if model.problem.overtime_chance is not None:
        more["overtime_probability"] = max(
            float(_out_of_time(*driven, days)[0].mean()) for driven in plan
        )
    return {
        "cost": cost,
        "cost_low": low,
        "cost_high": high,
        "overflow_probability": float(risks.max()),
        **more,
    }


def flattery(model: Model, new_days: Mapping[str, Any], cost: float, risk: float) -> list[str]:
    """A warning if new days are far from the plan's own cost as driven, or from its risk."""
    instance, faults = model.problem.instance, []
    assert instance.history is not None
    if new_days["cost"] is not None and abs(new_days["cost"] - cost) > _FAR_COST * cost > 0:
        change = new_days["cost"] / cost - 1
        faults.append(f"cost {abs(change):.0%} {'more' if change > 0 else 'less'} than stated")
    promised, found = model.problem.chance or risk, new_days["overflow_probability"]
    which = "riskiest route"
    if model.problem.chance and "overflow_without_oversize" in new_days:
        found, risk = new_days["overflow_without_oversize"], min(risk, promised)
        which = "riskiest route under --chance"
    if found > _far_above(promised):
        faults.append(f"overflow on {found:.0%} of days on its {which}, not {risk:.0%}")
    promised, found = model.problem.overtime_chance or 1, new_days.get("overtime_probability", 0)
    if found > _far_above(promised):
        faults.append(f"run over the shift on {found:.0%} of days on a route, not {promised:.0%}")
    if not faults:
        return []
    fitted = instance.demand.name.startswith("fitted")
    advice = "draw more with --scenarios N" if fitted else "--demand fitted plans for new days"
    days = len(instance.history.weights)
    return [
        f"{WARNING}on new days this plan is estimated to {' and to '.join(faults)}, judging by "
        f"{days:,} past day{'s' * (days != 1)}; {advice}"
    ]


def _new_days(instance: Instance) -> Floats:
    """Drawn once. A search that has ended may still be drawing them, and is then waited for."""
    from recourse.fitted import FittedModel, further_amounts

    assert instance.history is not None
    with _drawing:
        if instance not in _drawn:
            count = min(max(_MOST_VALUES // instance.num_customers, _FEWEST_DAYS), _MOST_DAYS)
            drawn = FittedModel(instance.history, instance.distances).draw(count, seed=1)
            further = amounts_on(instance, instance.history)
            if further:
                past = instance.history.values[1:].T
                further = list(further_amounts(drawn, past, np.array(further), seed=1))
            _drawn[instance] = as_days(np.pad(drawn, ((0, 0), (1, 0))), further)
        return _drawn[instance]


def _overflows(plan: Driven, days: Floats) -> list[np.ndarray]:
    return [
        each.setting.overflows(route, days) for each, stops in plan for route in each.routes(stops)
    ]


def _out_of_time(
    vehicle: VehicleClass, route: tuple[int, ...], days: Floats
) -> tuple[Flags, Flags]:
    """The days with overtime, and those with a late stop."""
    driven = vehicle.drive(route, days)
    return driven.overtime > 0, driven.lateness > 0


def _costs(model: Model, plan: Driven, days: Floats) -> Floats | None:
    """Each day's cost as driven, if the policy says what a driver does."""
    if not model.largest.can_drive:
        return None
    return np.sum([each.drive(route, days).cost for each, route in plan], axis=0)


def _margin(costs: Floats, past_totals: Floats) -> float:
    """Student's, for as many independent days as the past ones are worth."""
    from scipy.special import stdtrit

    days, swings = len(past_totals), past_totals - past_totals.mean()
    following = max(float(swings[1:] @ swings[:-1]) / (float(swings @ swings) or 1.0), 0.0)
    worth = max(days * (1 - following) / (1 + following), 2.0)
    return float(stdtrit(worth - 1, 0.975) * costs.std() / math.sqrt(worth))
