"""A user's rule: restock when the load left is strictly under a threshold that a function gives.

As under π1 to π3, a threshold counts for at most the capacity, and there is no test after a failure
or after the last customer. Loads are in the steps of ``setting.capacity``.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

import numpy as np

from recourse.day import Decisions
from recourse.demand import Floats, ScenarioDemand
from recourse.errors import InputError
from recourse.policies.restocking import OptimalRestocking
from recourse.policies.thresholds import threshold_evaluator
from recourse.policy import Evaluator
from recourse.setting import Route, RouteFunction, Setting

_ONE_LOAD = "its threshold is a single load; pi1, pi2 and pi3 have one for each measure"


@dataclass(frozen=True)
class LegThresholdPolicy:
    """A threshold for each leg. It is as fast as the built-in rules, with all their cuts.

    Parameters
    ----------
    threshold
        ``threshold(setting, here, following)`` is the load under which the driver restocks between
        these two customers. It is called once for each pair, before the search.
    name
        What results and reports call the policy.
    """

    threshold: Callable[[Setting, int, int], float]
    name: str = "leg threshold"

    def __post_init__(self) -> None:
        _check_function(self.threshold, "threshold(setting, here, following)")

    def bind(self, setting: Setting) -> Evaluator:
        """Apply the policy to a setting."""
        setting.refuse_measures(f"the policy {self.name}", _ONE_LOAD)
        setting = setting.on_grid()
        nodes = len(setting.demand) + 1
        table = np.zeros((nodes, nodes))
        for here in range(1, nodes):
            others = [*range(1, here), *range(here + 1, nodes)]
            row = [self.threshold(setting.at_rate, here, following) for following in others]
            if not set(map(type, row)) <= {int, float, np.float64} or any(map(math.isnan, row)):
                for following, value in zip(others, row, strict=True):
                    _load(value, setting, self.name, f"on the leg from {here} to {following}")
            table[here, others] = np.clip(np.array(row, np.float64), 0, setting.capacity)
        return threshold_evaluator(setting, table)


@dataclass(frozen=True)
class ThresholdPolicy:
    """A threshold from the whole route and the position on it.

    No such rule costs less than optimal restocking, whose cuts and pricing bounds it gets. The
    further a rule is from optimal, the longer its proof takes.

    Parameters
    ----------
    threshold
        ``threshold(setting, route, position)`` is the load under which the driver restocks after
        serving ``route[position]``. It must give the same value each time.
    name
        What results and reports call the policy.
    """

    threshold: Callable[[Setting, tuple[int, ...], int], float]
    name: str = "threshold"

    def __post_init__(self) -> None:
        _check_function(self.threshold, "threshold(setting, route, position)")

    def bind(self, setting: Setting) -> Evaluator:
        """Apply the policy to a setting."""
        from recourse.python_function import PythonFunction

        setting.refuse_measures(f"the policy {self.name}", _ONE_LOAD)
        setting = setting.on_grid()
        # On one route the rule is π1 with a factor for each customer. Those are set for each call.
        rule = threshold_evaluator(setting, of_capacity=1.0)
        assert rule.shifted is not None and rule.decisions is not None
        decide, factors = rule.decisions, rule.cost.tables.nodes["of_capacity"]

        def set_factors(route: Route) -> None:
            factors[list(route[:-1])] = self._shares(setting.at_rate, tuple(route))

        def on_route(function: RouteFunction) -> RouteFunction:
            def cost(route: tuple[int, ...]) -> float:
                set_factors(route)
                return function(route)

            return PythonFunction(cost, setting.tables)

        def decisions(route: Route) -> Decisions:
            set_factors(route)
            return decide(route)

        if isinstance(setting.demand, ScenarioDemand):  # these bounds hold for any thresholds
            relaxation = threshold_evaluator(setting, of_capacity=1.0)
        else:
            relaxation = OptimalRestocking().bind(setting)
        return Evaluator(
            setting,
            on_route(rule.cost),
            decisions,
            restocks=True,
            looks_ahead=True,
            frame_bound=relaxation.frame_bound,
            shifted=on_route(rule.shifted),
            relaxation=None if relaxation.step is None else relaxation,
        )

    def _shares(self, setting: Setting, route: tuple[int, ...]) -> Floats:
        values = [self.threshold(setting, route, position) for position in range(len(route) - 1)]
        for position, value in enumerate(values):
            if type(value) not in (float, int, np.float64) or value != value:
                _load(value, setting, self.name, f"at position {position} of the route {route}")
        return np.clip(np.array(values, np.float64), 0, setting.capacity) / setting.capacity


def _check_function(function: object, form: str) -> None:
    if not callable(function):
        raise InputError(f"a threshold policy takes a function {form}, not {function!r}")


def _load(value: object, setting: Setting, policy: str, place: str) -> float:
    if not isinstance(value, Real) or isinstance(value, bool) or math.isnan(value):
        raise InputError(
            f"the policy {policy} gives {value!r} {place}; a threshold is a load, such as 0 for "
            "never restocking"
        )
    return min(max(float(value), 0.0), setting.capacity)
