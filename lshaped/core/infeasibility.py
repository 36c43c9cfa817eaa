"""Simple arguments that a model has no plan, in the user's words."""

from __future__ import annotations

from lshaped.core.model import Model
from lshaped.core.vehicle_class import VehicleClass
from lshaped.core.working_day import unreachable
from recourse.setting import TOLERANCE


def infeasibility(model: Model) -> str | None:
    """Why no plan exists, where a simple argument shows it."""
    problem, unit = model.problem, model.problem.instance.unit
    if (problem.vehicles or 0) > model.n:
        return f"{problem.vehicles} vehicles are too many: {model.n} customers cannot fill them"
    for customer in range(1, model.n + 1):
        if reason := _hopeless(model.largest, customer):
            return f"customer {model.name_of(customer)} {reason}"
    room = sum(each.max_routes * each.tightest_limit for each in model.classes)
    if problem.instance.fleet and room * (1 + TOLERANCE) < model.mean.sum():
        return (
            f"the fleet is too small: the expected demand is {model.mean.sum() * unit:.7g}, "
            f"and all its vehicles take {room * unit:.7g}"
        )
    too_few = f"{model.max_routes} vehicle{'s are' if model.max_routes > 1 else ' is'} too few"
    if (needed := model.largest.routes_for(float(model.mean.sum()))) > model.max_routes:
        return (
            f"{too_few}: the expected demand is {model.mean.sum() * unit:.7g} and a route takes "
            f"{model.largest.tightest_limit * unit:.7g}, so at least {needed} are needed"
        )
    if (problem.vehicles or 0) > model.max_routes:
        return f"{problem.vehicles} vehicles are too many: the fleet has {model.max_routes} of use"
    if model.min_routes > model.max_routes:
        return f"{too_few}: the time that a route may take needs at least {model.min_routes}"
    for check in model.largest.checks:
        if check.routes_needed and model.max_routes < model.n:
            needed = round(check.routes_needed(range(1, model.n + 1)))
            if needed > model.max_routes:
                return f"{too_few}: {check.name} needs at least {needed}"
    return None


def _hopeless(vehicle: VehicleClass, customer: int) -> str | None:
    """Why no route can hold a customer."""
    alone, problem = (customer,), vehicle.problem
    if vehicle.allows(alone):
        return None
    if vehicle.timing and (reason := unreachable(problem, vehicle.timing, customer)):
        return f"cannot be served in time: {reason}"
    broken = [check for check in vehicle.all_checks if not check.allows(alone)]
    if vehicle.mean[customer] <= vehicle.load_limit and not any(c.hereditary for c in broken):
        return None
    fault = " and ".join(vehicle.faults(alone))
    if not broken:
        fault += "; --load-factor none plans it with extra trips to the depot"
        fault += ", in place of --max-load" * (problem.max_load is not None)
    largest = f" the largest vehicle, {vehicle.type.name}" if vehicle.type else ""
    return f"does not fit{largest}: a route to it alone {fault}"
