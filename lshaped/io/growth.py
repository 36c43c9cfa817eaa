"""Demand times a factor, and in whole steps again where it must be."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lshaped.io.draft import Draft
from lshaped.io.metrics import Floats
from lshaped.io.options import InputOptions
from lshaped.io.steps import GRAIN, whole_steps
from recourse import InputError
from recourse.demand import MAX_DEMAND, Demand, IndependentDemand, NormalDemand, ScenarioDemand

_SCALED = (
    *("nominal", "deviation", "scenarios", "held_out"),
    *("further", "further_scenarios", "further_held_out", "further_observed"),
)


def carried(amounts: Floats, step: float) -> Floats:
    """Days in whole steps, with each remainder carried over to the customer's next order.

    Its total then stays right. Rounding to the nearest would leave an order of 3 as it is at 10%.
    """
    if amounts.max(initial=0) > MAX_DEMAND * step:  # which is refused by the customer's name
        return amounts
    totals = np.floor(np.cumsum(amounts / step, axis=0) + 0.5 + 1e-9)
    return np.diff(totals, axis=0, prepend=0.0) * step


def grown(draft: Draft, options: InputOptions, notes: list[str]) -> Draft:
    """Amounts that were no whole steps before are rounded only if a unit is chosen, as ever."""
    factor, unit = options.growth or 1.0, options.unit or draft.unit
    before = {name: given for name in _SCALED if (given := getattr(draft, name, None)) is not None}
    if any(float(given.max()) * factor > 1e100 for given in before.values()):
        raise InputError(f"--growth {factor:g} makes the demand too large to count")
    after = {name: given * factor for name, given in before.items()}
    note, rounding = f"the demand is {factor:g} times that in the files", list[str]()
    by_days = "scenarios" in after and options.family in (None, "empirical", "fitted")
    for name in ("held_out", "scenarios")[: 1 + by_days]:
        if name in after and (unit or not (before[name] % 1).any()):
            after[name] = carried(after[name], unit or 1.0)
            rounding = ["each order is rounded, and the rest carried to the customer's next"]
    notes.append("; ".join([note, *rounding]))
    grain = GRAIN.get((options.family or draft.family or "").partition(":")[0])
    if grain and "nominal" in after and not unit and not (before["nominal"] % grain).any():
        steps = whole_steps(draft, after["nominal"][None], 1.0, notes, grain)
        after["nominal"][draft.customers] = steps[0]
    model, past = draft.model, draft.observed
    return replace(
        draft,
        model=None if model is None else _model(model, factor),
        observed=None if past is None else _days(past, factor),
        **after,
    )


def _days(days: ScenarioDemand, factor: float) -> ScenarioDemand:
    return ScenarioDemand(carried(days.values[1:].T * factor, 1.0), days.weights, days=days.days)


def _model(model: Demand, factor: float) -> Demand:
    """An uncertain amount between two steps is shared between them, which keeps the mean."""
    if isinstance(model, ScenarioDemand):
        return _days(model, factor)
    if float(model.mean.max()) * factor > MAX_DEMAND:
        raise InputError(f"--growth {factor:g} takes a demand over {MAX_DEMAND:,} steps")
    if isinstance(model, NormalDemand):
        spread = model.variance[1:] if model.covariance is None else model.covariance[1:, 1:]
        return NormalDemand(model.mean[1:] * factor, spread * factor * factor)
    pairs = []
    for values, chances in map(model.distribution, range(1, len(model) + 1)):
        low, rest = np.divmod(np.round(values * factor, 9), 1.0)
        up = np.floor(rest + 0.5) if len(values) == 1 else rest
        pairs.append((np.r_[low, low + 1], np.r_[chances * (1 - up), chances * up]))
    return IndependentDemand(pairs)
