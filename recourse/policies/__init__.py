"""The built-in recourse policies, and their names on the command line."""

from recourse.errors import check_form
from recourse.policies.classical import Classical, NoRecourse
from recourse.policies.custom import CustomPolicy
from recourse.policies.own_thresholds import LegThresholdPolicy, ThresholdPolicy
from recourse.policies.restocking import OptimalRestocking
from recourse.policies.scenario_optimal import ScenarioOptimal
from recourse.policies.switch import Switch
from recourse.policies.thresholds import Pi1, Pi2, Pi3
from recourse.policy import Policy

__all__ = [
    "Classical",
    "CustomPolicy",
    "LegThresholdPolicy",
    "NoRecourse",
    "OptimalRestocking",
    "Pi1",
    "Pi2",
    "Pi3",
    "ScenarioOptimal",
    "Switch",
    "ThresholdPolicy",
    "parse_policy",
]

_FORMS: dict[str, type] = {
    "none": NoRecourse,
    "classical": Classical,
    "pi1:D": Pi1,
    "pi2:E": Pi2,
    "pi3:L": Pi3,
    "restocking": OptimalRestocking,
    "switch": Switch,
    "scenario-optimal": ScenarioOptimal,
}


def parse_policy(text: str) -> Policy:
    """The policy that a name such as ``"restocking"`` or ``"pi1:0.05"`` stands for."""
    form, factor = check_form("policy", text, _FORMS)
    return _FORMS[form]() if factor is None else _FORMS[form](factor)
