"""A plan's figures in plain words, with the field's terms beside them."""

from __future__ import annotations

import math

from lshaped.analysis import Simulation
from lshaped.analysis.simulation import varying_measures
from lshaped.analysis.tables import amount, figure, percent, readable, span, with_unit
from lshaped.analysis.wording import wording
from lshaped.core.instance import Instance
from lshaped.core.result import Result
from lshaped.core.vehicles import VehicleType

POLICY_WORDS = {
    "none": "never, as far as the plan's cost goes",
    "classical": "only when they must",
    **dict.fromkeys(("pi1", "pi2", "pi3"), "when they must, or by a rule of thumb"),
    "restocking": "when they must, or when it pays",
    "switch": "when they must, or when it pays; they may swap two stops",
}

_COSTS = {
    "cost": ("An average day", "mean"),
    "cost_q5": ("An easy day", "5% quantile"),
    "cost_q50": ("A typical day", "median"),
    "cost_q95": ("A hard day", "95% quantile"),
    "cost_q99": ("One day in a hundred", "99% quantile"),
}
_SHARES = {
    "failure_share": ("Days with a forced trip", ""),
    "overflow_share": ("Days with too much on some route", "overflow"),
    "fill_rate": ("Served at once", "fill rate"),
    "overtime_share": ("Days with overtime on some route", ""),
    "late_share": ("Days with a late stop", ""),
}


def verdict(result: Result, unit: str) -> str:
    """What is known of how good the plan is. The excess is over the bound, not under the plan."""
    if result.violations:
        return "This plan breaks the rules below."
    if result.objective is None:
        return f"There is no plan: {result.reason}."
    if result.status == "optimal":
        return "No plan costs less, to within 0.01%. That is proven."
    if result.bound is None or result.bound <= 0:
        return "This plan meets every rule. It is not proven to be the best."
    ratio = result.objective / result.bound
    excess = f"{math.ceil(1000 * (ratio - 1)) / 10:.1f}% more than"
    return (
        f"No plan costs under {with_unit(readable(result.bound), unit)}, so this one costs at most "
        f"{excess if ratio < 2 else f'{math.ceil(10 * ratio) / 10:.1f} times as much as'} the best."
    )


def vehicle_words(vehicle: VehicleType) -> str:
    count = "any number" if vehicle.count is None else f"at most {vehicle.count}"
    return (
        f"{vehicle.name}: {count}, holds {amount(vehicle.capacity)}, costs "
        f"{amount(vehicle.fixed_cost)} + {amount(vehicle.distance_cost)} × distance"
    )


def measure_rows(simulation: Simulation, instance: Instance) -> list[tuple[str, str, str, str]]:
    """Each measure in words, its term, its estimate and its interval."""
    counts = {
        "failures": ("Forced trips to the depot, a day", "failures"),
        "restocks": (f"{wording(instance).refills} by choice, a day", "preventive"),
    }
    minutes = "minutes" if instance.minutes else ""
    counts |= {"overtime": ("Overtime, a day", minutes), "lateness": ("Lateness, a day", minutes)}
    rows = []
    for measure, value, low, high in varying_measures(simulation):
        if measure in _COSTS:
            estimate = with_unit(readable(value), instance.cost_unit)
            rows.append((*_COSTS[measure], estimate, span(low, high, readable)))
        elif measure in counts:
            rows.append((*counts[measure], figure(value), span(low, high)))
        elif measure in _SHARES:
            interval = span(low, high, lambda share: percent(share, 1))
            rows.append((*_SHARES[measure], percent(value, 1), interval))
    return rows
