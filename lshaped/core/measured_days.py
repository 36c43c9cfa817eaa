"""An instance's days, with every measure of load."""

from __future__ import annotations

import numpy as np

from lshaped.core.instance import Instance
from recourse.demand import Floats, ScenarioDemand
from recourse.errors import InputError
from recourse.setting import as_days


def days_of(instance: Instance, record: ScenarioDemand) -> Floats:
    """The instance's scenarios, history or held-out days, with all measures."""
    return np.ascontiguousarray(as_days(record.values.T, amounts_on(instance, record)))


def amounts_on(instance: Instance, record: ScenarioDemand) -> list[Floats]:
    """Each further measure's table for those days."""
    own = {"amounts": instance.demand, "history": instance.history, "holdout": instance.holdout}
    kind = next((kind for kind, days in own.items() if days is record), None)
    if kind is None and instance.measures:
        raise InputError(
            "these days have only the first measure of load; give an instance that has them as its "
            "scenarios, or a table for each measure under its name"
        )
    return [getattr(each, kind or "") for each in instance.measures]
