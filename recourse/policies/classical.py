"""Classical recourse, where a driver returns only on failure, and no recourse at all."""

import functools
from dataclasses import dataclass
from typing import ClassVar

from recourse.day import Decisions
from recourse.demand import Floats, NormalDemand, Stops
from recourse.jit import kernel
from recourse.policies.normal import normal_bound, normal_cost
from recourse.policies.thresholds import threshold_evaluator
from recourse.policy import Evaluator
from recourse.setting import RouteFunction, Setting, Tables


@dataclass(frozen=True)
class NoRecourse:
    """Count the travel cost only. A driver who runs short all the same makes the depot trip."""

    name: ClassVar[str] = "none"

    def bind(self, setting: Setting) -> Evaluator:
        decisions = functools.partial(Decisions.in_order, capacity=setting.capacity)
        cost = RouteFunction(_nothing, setting.tables)
        return Evaluator(setting, cost, decisions, keeps_order=False)


@dataclass(frozen=True)
class Classical:
    """Return to the depot only when a demand exceeds the load. An empty vehicle drives on."""

    name: ClassVar[str] = "classical"

    def bind(self, setting: Setting) -> Evaluator:
        demand = setting.demand
        if not isinstance(demand, NormalDemand):
            return threshold_evaluator(setting)
        decisions = functools.partial(Decisions.in_order, capacity=setting.capacity)
        tables = setting.tables._replace(mean=demand.mean)
        bound = functools.partial(normal_bound, setting)
        return Evaluator(setting, RouteFunction(normal_cost, tables), decisions, frame_bound=bound)


@kernel(allocates=False)
def _nothing(tables: Tables, route: Stops, work: Floats) -> float:
    return 0.0
