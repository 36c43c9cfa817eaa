"""Everything about one route: demand models, recourse policies, route rules and simulation.

Node 0 is the depot, and customers are numbered from 1.
"""

import importlib
from typing import TYPE_CHECKING, Any

from recourse.errors import InputError

if TYPE_CHECKING:
    from recourse.demand import IndependentDemand, NormalDemand, ScenarioDemand
    from recourse.demand.families import demand_family
    from recourse.policies import (
        Classical,
        CustomPolicy,
        LegThresholdPolicy,
        NoRecourse,
        OptimalRestocking,
        Pi1,
        Pi2,
        Pi3,
        ScenarioOptimal,
        Switch,
        ThresholdPolicy,
        parse_policy,
    )
    from recourse.risk import overflow_probability
    from recourse.rules import CustomRule
    from recourse.rules.fill_rate import FillRate, allocation_rule, collective_fill_rate
    from recourse.setting import Setting
    from recourse.simulation import simulate_route

__all__ = [
    "Classical",
    "CustomPolicy",
    "CustomRule",
    "FillRate",
    "IndependentDemand",
    "InputError",
    "LegThresholdPolicy",
    "NoRecourse",
    "NormalDemand",
    "OptimalRestocking",
    "Pi1",
    "Pi2",
    "Pi3",
    "ScenarioDemand",
    "ScenarioOptimal",
    "Setting",
    "Switch",
    "ThresholdPolicy",
    "allocation_rule",
    "collective_fill_rate",
    "demand_family",
    "overflow_probability",
    "parse_policy",
    "simulate_route",
]

# Names load on first use, so that the command line can start without numba.
_MODULES = (
    "demand",
    "demand.families",
    "setting",
    "policies",
    "rules",
    "risk",
    "simulation",
    "rules.fill_rate",
)


def __getattr__(name: str) -> Any:
    if name in __all__:
        for module in _MODULES:
            names = vars(importlib.import_module(f"recourse.{module}"))
            if name in names:
                return names[name]
    raise AttributeError(f"module 'recourse' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
