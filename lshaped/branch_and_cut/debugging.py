"""For those who write cuts: a plan's θ, and a plan that no cut may exclude."""

from __future__ import annotations

import functools
import logging

from lshaped.branch_and_cut.cuts.priced import PricedPlan, ThetaCut, route_theta
from lshaped.branch_and_cut.formulation import Formulation
from lshaped.branch_and_cut.method import BranchAndCut
from lshaped.core.evaluation import PlanLike, resolve_plan
from lshaped.core.instance import WARNING
from lshaped.core.model import Model, Plan
from lshaped.core.problem import Problem
from lshaped.search.callbacks import Callback, Cut, Point, overriding
from lshaped.search.state import Search
from lshaped.search.verdicts import CUT_TOLERANCE, plan_matrix
from recourse.demand import Floats
from recourse.errors import InputError

logger = logging.getLogger("lshaped")


def theta(problem: Problem, plan: PlanLike) -> Floats:
    """The θ of a plan by node, as ``Cut`` defines it; 0 at the depot.

    ``plan`` is as ``evaluate`` takes it, with each route driven in the direction given. Where the
    policy gives only a route's total, its customers share that equally, and a warning says so.
    """
    model = Model(problem)
    priced = _priced(model, resolve_plan(model, plan))
    if priced.least is not None:
        logger.warning(
            f"θ is known only for each route as a whole under the policy {model.policy.name}, "
            "so its customers share it equally"
        )
    return priced.theta.clip(min=0.0)


def guard_plan(search: Search, plan: Plan) -> None:
    """From now on, raise ``InvalidCut`` for a callback's cut that excludes the plan.

    The search does not learn of the plan, so it takes the path that it would take without it.
    """
    model = search.model
    driven, _ = model.best_way(plan)
    if faults := model.violations(driven):
        raise InputError(f"debug_plan must be a plan that the model allows: {faults[0]}")
    if not overriding(search.callbacks, "separate"):
        search.note(f"{WARNING}debug_plan checks the cuts of callbacks, and none gives any")
        return
    priced = _priced(model, driven)
    point = Point(plan_matrix(driven, model.n), priced.theta)

    def check(callback: Callback, cut: Cut) -> None:
        if cut.theta:
            if fault := priced.fault([ThetaCut.of(callback.name, cut, model.n)]):
                raise fault
        elif (excess := cut.violation(point)) > CUT_TOLERANCE:
            raise priced.excluded(callback.name, cut, f"edges that break it by {excess:.7g}")

    search.verdicts.check_cut = check


def _priced(model: Model, plan: Plan) -> PricedPlan:
    if reason := BranchAndCut().refusal(model):
        raise InputError(f"θ belongs to the method lshaped, which cannot take this model: {reason}")
    formulation = Formulation(model)
    return PricedPlan.of(formulation, plan, functools.partial(route_theta, formulation))
