"""From demands in the file's units to a demand model in whole steps."""

from __future__ import annotations

import re

import numpy as np

from lshaped.io.draft import Draft, faults_at, warning
from lshaped.io.metrics import Floats
from lshaped.io.text import count, quote
from recourse import InputError
from recourse.demand import MAX_DEMAND, Demand, NormalDemand, ScenarioDemand
from recourse.demand.families import demand_family
from recourse.setting import MAX_STEPS

# The families whose mean must be a multiple of something, in steps.
GRAIN = {"fixed": 1.0, "triangular": 1.0, "binomial": 0.5}
_TOLERANCE = 1e-6


def observed_demand(draft: Draft, unit: float | None, notes: list[str]) -> ScenarioDemand:
    """The draft's scenarios, in whole steps."""
    assert draft.scenarios is not None
    observed = whole_steps(draft, draft.scenarios, unit, notes)
    with faults_at(draft.demand_source or draft.source):
        return ScenarioDemand(observed, draft.weights, days=draft.days)


def demand_model(draft: Draft, family: str | None, unit: float | None, notes: list[str]) -> Demand:
    """The demand of the customers: `family` if given, else what the file holds, else Poisson.

    For ``fitted`` it is the scenarios to fit to.
    """
    if family in ("empirical", "fitted") and draft.scenarios is None:
        raise InputError(f"--demand {family} needs past orders: give them with --history FILE")
    if draft.deviation is not None:
        return _normal(draft, draft.deviation, family, unit)
    if draft.scenarios is not None and family in (None, "empirical", "fitted"):
        scenarios = observed_demand(draft, unit, notes)
        return scenarios.marginals() if family == "empirical" else scenarios
    if draft.model is not None and family is None:
        return draft.model
    nominal = draft.nominal
    if nominal is not None and draft.scenarios is not None:
        notes.append(f"{family} demand is set by the listed demands; the scenarios are not used")
    elif draft.scenarios is not None:
        nominal = np.average(draft.scenarios, axis=0, weights=draft.weights)
        notes.append(f"{family} demand is set by each customer's observed mean")
    if nominal is None:
        raise InputError(
            f"{draft.source}: the file has no demands (a TSP file has none); "
            "add a DEMAND_SECTION, or give past orders with --history FILE"
        )
    family = family or draft.family or "poisson"
    if grain := GRAIN.get(family.partition(":")[0]):
        means = whole_steps(draft, nominal[None], unit, notes, grain, f"{family} demand")[0]
    else:
        means = _steps(draft, nominal[None], unit)[0]
    room = max(draft.capacities[:1], default=0.0) / (unit or 1.0)
    if room >= MAX_STEPS + 1 and not family.startswith("normal"):
        raise InputError(  # before the distributions take gigabytes
            f"{draft.source}: a capacity of {room:,.0f} steps is above the limit of "
            f"{MAX_STEPS:,}; count in larger steps with --unit"
        )
    try:
        return demand_family(family, means)
    except InputError as error:  # it counts customers from 1, and the user knows them by id
        names = [quote(draft.ids[place]) for place in draft.customers]
        raise InputError(
            re.sub(r"(?<=of customer )\d+(?=: )", lambda at: names[int(at[0]) - 1], str(error))
        ) from None


def _normal(draft: Draft, deviation: Floats, family: str | None, unit: float | None) -> Demand:
    if draft.nominal is None or family not in (None, "normal"):
        other = "a history" if draft.nominal is None else f"--demand {family}"
        raise InputError(f"--column deviation=NAME gives normal demand, so drop it or {other}")
    means, spreads = _steps(draft, np.array([draft.nominal, deviation]), unit)
    return NormalDemand(means, spreads**2)


def whole_steps(
    draft: Draft,
    amounts: Floats,
    unit: float | None,
    notes: list[str],
    grain: float = 1.0,
    what: str = "observed demand",
) -> Floats:
    """The customers' columns of `amounts` in steps, rounded only if a unit was chosen."""
    steps = _steps(draft, amounts, unit)
    rounded = np.floor(steps / grain + 0.5 + 1e-9) * grain
    moved = np.abs(steps - rounded) > _TOLERANCE
    if not moved.any():
        return rounded
    if unit is None:
        row, column = np.unravel_index(np.argmax(moved), moved.shape)
        raise InputError(
            f"{_customer(draft, column)} has a demand of "
            f"{steps[row, column]:g}, but {what} is counted in whole steps; choose the step with "
            f"--unit, such as --unit {_fitting_unit(steps):g} (--unit 1 rounds to whole numbers)"
        )
    change = rounded.sum() / steps.sum() - 1
    notes.append(
        f"{count(int(moved.sum()), 'demand')} rounded to steps of {unit * grain:g}, "
        f"which changes the total by {change:+.2%}"
    )
    if abs(change) > 0.05:
        notes.append(warning(f"steps of {unit:g} change the demand by {change:+.0%}; lower --unit"))
    return rounded


def exact_unit(draft: Draft, notes: list[str]) -> float | None:
    """Further measures take fractions, so the first does too where a usual step holds them."""
    tables = draft.nominal if draft.scenarios is None else draft.scenarios, draft.held_out
    if not draft.measures[1:] or tables[0] is None:
        return None
    amounts = np.vstack([table for table in tables if table is not None])[:, draft.customers]
    if _is_whole(amounts) or not _is_whole(amounts / (unit := _fitting_unit(amounts))):
        return None
    notes.append(f"{draft.measures[0]} is counted in steps of {unit:g}; --unit sets another")
    return unit


def capacity_doubts(capacity: float, unit: float | None) -> list[str]:
    """A warning if whole steps leave much of a vehicle unused."""
    step = unit or 1.0
    held = np.floor(capacity / step * (1 + 1e-12) + 1e-9) * step
    if not 0 < held < 0.98 * capacity:
        return []
    finer = step * _fitting_unit(np.array([capacity / step]))
    return [
        warning(
            f"demand is counted in whole steps of {step:g}, so a vehicle of {capacity:g} holds "
            f"only {held:g}; use finer steps, such as --unit {finer:g}"
        )
    ]


def _steps(draft: Draft, amounts: Floats, unit: float | None) -> Floats:
    steps = amounts[:, draft.customers]
    if steps.max() > MAX_DEMAND * (unit or 1.0):
        column = np.argmax(steps.max(axis=0))
        raise InputError(
            f"{_customer(draft, column)} has a demand of {steps.max():g}, over "
            f"the limit of {MAX_DEMAND:,} steps; count in larger steps with --unit"
        )
    return steps / (unit or 1.0)


def _customer(draft: Draft, column: np.intp) -> str:
    label = draft.ids[draft.customers[column]]
    return f"{draft.demand_source or draft.source}: customer {quote(label)}"


def _fitting_unit(amounts: Floats) -> float:
    """The largest usual step that needs no rounding, or else a tenth."""
    return next((unit for unit in (0.5, 0.25, 0.1, 0.05, 0.01) if _is_whole(amounts / unit)), 0.1)


def _is_whole(steps: Floats) -> bool:
    return bool(np.allclose(steps, np.round(steps), rtol=0, atol=_TOLERANCE))
