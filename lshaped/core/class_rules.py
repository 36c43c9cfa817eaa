"""A problem's route rules, bound to one class of vehicles."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lshaped.core.idle_rules import never_binds
from lshaped.core.problem import Problem
from lshaped.core.working_day import time_checks
from recourse.demand import Flags
from recourse.policy import Evaluator
from recourse.rules import RouteCheck
from recourse.rules.chance import ChanceConstraint
from recourse.rules.weights import weight_check
from recourse.setting import TOLERANCE, Setting
from recourse.timing import Timing


class ClassRules:
    """``capacity`` is the vehicle's, in the user's units.

    Attributes
    ----------
    stated_limit
        The problem's limit on the expected load, in the user's units, or infinity. Each further
        measure of load is limited to the same share of its own capacity.
    checks
        All the other rules.
    mean, load_limit, oversize
        As in ``VehicleClass``.
    takes
        By node, False for an oversize customer whom another rule bars.
    """

    def __init__(
        self,
        problem: Problem,
        setting: Setting,
        timing: Timing | None,
        evaluator: Evaluator,
        capacity: float,
    ) -> None:
        self._problem, self._setting, self._timing = problem, setting, timing
        self.stated_limit = problem.load_limit_for(capacity) or math.inf
        self._share, in_steps = (
            self.stated_limit / capacity,
            self.stated_limit / problem.instance.unit,
        )
        alone: Flags = np.zeros(len(setting.mean), np.bool_)
        self.checks = self._on_load(alone)
        if problem.exempts_oversize:
            alone = setting.mean > in_steps * (1 + TOLERANCE)
            for customer in range(1, len(alone)):
                alone[customer] |= not self._allows(customer)
            self.checks = self._on_load(alone) if alone.any() else self.checks
        self.oversize = frozenset(np.flatnonzero(alone).tolist())
        rules: list[Any] = [problem.fill_rule, *problem.rules]
        self.checks += [rule.bind(setting.seen_by(rule)) for rule in rules if rule is not None]
        if timing is not None:
            self.checks += time_checks(problem, timing, setting, evaluator)
        room = min([in_steps, *(check.load_limit for check in self.checks)])
        self.load_limit, self.mean, self.takes = room * (1 + TOLERANCE), setting.mean, ~alone
        if self.oversize:
            self.mean = np.where(alone, self.mean.clip(max=np.floor(room + TOLERANCE)), self.mean)
            self.takes[alone] = [self._allows(customer) for customer in sorted(self.oversize)]

    def binding(self) -> tuple[RouteCheck, ...]:
        """The checks that a route within the load limit may break."""
        return tuple(check for check in self.checks if not self._is_idle(check))

    def _allows(self, customer: int) -> bool:
        return all(check.allows((customer,)) for check in self.checks)

    def _on_load(self, exempt: Flags) -> list[RouteCheck]:
        """The rules that ``serve_oversize`` lifts, blind to the ``exempt`` customers."""
        problem, checks = self._problem, []
        setting = self._setting.without(exempt) if exempt.any() else self._setting
        if problem.chance is not None:
            checks.append(ChanceConstraint(problem.chance, problem.robust).bind(setting))
        for measure, load in zip(problem.instance.measures, setting.further, strict=True):
            if math.isfinite(limit := self._share * load.capacity):
                name = f"the limit of {limit:.7g} on the expected load in {measure.name}"
                checks.append(weight_check(name, setting, measure.mean * ~exempt, limit, math.inf))
        if exempt.any():
            name = "the rule that an oversize customer has a route to itself"
            shares = np.append(0.0, np.where(exempt, 1.0, 1 / len(setting.demand))[1:])
            checks.append(weight_check(name, setting, shares, 1.0, math.inf))
        return checks

    def _is_idle(self, check: RouteCheck) -> bool:
        setting = self._setting
        if self._problem.multi_trip or (setting.further and check.kind == "overtime"):
            return check.only_load
        limits = self.mean, self.load_limit
        return check.only_load or never_binds(check, setting, self._timing, *limits)
