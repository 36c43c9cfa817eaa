"""Simple arguments that a model has no plan, in the user's words."""

from __future__ import annotations

import math

from lshaped.core.measured_days import days_of
from lshaped.core.model import Model
from lshaped.core.vehicle_class import VehicleClass
from lshaped.core.working_day import unreachable
from recourse.risk import overflow_function
from recourse.setting import TOLERANCE


def infeasibility(model: Model) -> str | None:
    """Why no plan exists, where a simple argument shows it."""
    problem, unit = model.problem, model.problem.instance.unit
    if (problem.vehicles or 0) > model.n:
        return f"{problem.vehicles} vehicles are too many: {model.n} customers cannot fill them"
    for customer in range(1, model.n + 1):
        if not any(each.allows((customer,)) for each in reversed(model.classes)):
            allowed = [each for each in model.classes if each.has_access[customer]]
            reasons = [_hopeless(each, customer) for each in reversed(allowed)]
            if all(reasons):
                reason = reasons[0] if reasons else "fits no vehicle that may serve it"
                return f"customer {model.name_of(customer)} {reason}"
    if problem.multi_trip:
        few = model.min_routes > model.max_routes
        return f"the shifts need at least {model.min_routes} vehicles" if few else None
    room = sum(each.max_routes * each.tightest_limit for each in model.classes)
    if problem.instance.fleet and room * (1 + TOLERANCE) < model.mean.sum():
        return (
            f"the fleet is too small: the expected demand is {model.mean.sum() * unit:.7g}, "
            f"and all its vehicles take {room * unit:.7g}"
        )
    too_few = f"{model.max_routes} vehicle{'s are' if model.max_routes > 1 else ' is'} too few"
    if (needed := model.routes_for(float(model.mean.sum()))) > model.max_routes:
        return (
            f"{too_few}: the expected demand is {model.mean.sum() * unit:.7g} and a route takes "
            f"{model.largest.tightest_limit * unit:.7g}, so at least {needed} are needed; "
            "a vehicle drives one route, unless --multi-trip is given"
        )
    if (problem.vehicles or 0) > model.max_routes:
        return f"{problem.vehicles} vehicles are too many: the fleet has {model.max_routes} of use"
    if model.min_routes > model.max_routes:
        return f"{too_few}: the time that a route may take needs at least {model.min_routes}"
    for check in model.common_checks:
        if check.routes_needed and model.max_routes < model.n:
            needed = round(check.routes_needed(range(1, model.n + 1)))
            if needed > model.max_routes:
                return f"{too_few}: {check.name} needs at least {needed}"
    return None


def _hopeless(vehicle: VehicleClass, customer: int) -> str | None:
    """Why no route can hold a customer."""
    alone, problem = (customer,), vehicle.problem
    if vehicle.timing and (reason := unreachable(problem, vehicle.timing, customer)):
        return f"cannot be served in time: {reason}"
    broken = [check for check in vehicle.all_checks if not check.allows(alone)]
    if vehicle.mean[customer] <= vehicle.load_limit and not any(c.hereditary for c in broken):
        return None
    fault = " and ".join(vehicle.faults(alone))
    if problem.chance is None and all(check.weights for check in broken) and not problem.fill_rate:
        fault += "; --serve-oversize gives it a route to itself, with extra trips"
    elif problem.chance is not None and not problem.exempts_oversize:
        fault += _risk_alone(vehicle, customer)
    largest = f" the largest vehicle, {vehicle.type.name}" if vehicle.type else ""
    return f"does not fit{largest}: a route to it alone {fault}"


def _risk_alone(vehicle: VehicleClass, customer: int) -> str:
    """The figure that breaks ``--chance``, beside what the history shows, and the ways on."""
    problem, history = vehicle.problem, vehicle.problem.instance.history
    risk = overflow_function(vehicle.setting)((customer,))
    if problem.chance is None or risk <= problem.chance:
        return "; --serve-oversize lifts --chance for a route of one customer"
    words = f"; it overflows on {risk:.1%} of days under the demand {vehicle.setting.demand.name}"
    if history is not None:
        seen = int(vehicle.setting.overflows((customer,), days_of(problem.instance, history)).sum())
        words += f", and did on {seen:,} of the {len(history.weights):,} past days"
    words += "; --serve-oversize gives it a route to itself"
    lowest = math.ceil(risk * 1000 - 1e-6) / 1000
    return words + f", and --chance {lowest:g} is the lowest that it meets" * (lowest < 1)
