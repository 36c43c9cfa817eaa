"""Further measures of the same goods, as volume is beside weight."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from lshaped.core.vehicles import VehicleType
from recourse.demand import Demand, Floats, NormalDemand, ScenarioDemand, as_numbers
from recourse.errors import InputError, check_number


@dataclass(frozen=True, eq=False)
class Measure:
    """A measure of load beside the one that the instance's ``demand`` counts. It has no steps.

    Parameters
    ----------
    amounts
        A row for each scenario of the demand, or a single one with fixed demand, and a column for
        each customer.
    capacity
        Of a vehicle whose type has no ``capacities`` of its own.
    history, holdout
        Like ``amounts``, for the instance's days of the same names.
    weights
        The chances of the scenarios. The instance sets them.
    """

    name: str
    amounts: Floats
    capacity: float
    _: KW_ONLY
    history: Floats | None = None
    holdout: Floats | None = None
    weights: Floats | None = None

    @functools.cached_property
    def mean(self) -> Floats:
        """By node."""
        return np.append(0.0, np.average(self.amounts, axis=0, weights=self.weights))


def capacities(
    measures: Sequence[Measure], vehicle: VehicleType | None
) -> Iterator[tuple[Measure, float]]:
    """Each measure, with that vehicle's capacity in it."""
    own = vehicle.capacities if vehicle else ()
    return zip(measures, own or [each.capacity for each in measures], strict=True)


def checked_measures(
    given: Sequence[Measure], demand: Demand, fleet: Sequence[VehicleType]
) -> tuple[Measure, ...]:
    if not all(isinstance(each, Measure) for each in given):
        raise InputError("measures is a list of Measure")
    for vehicle in fleet:
        if len(vehicle.capacities) not in (0, len(given)):
            raise InputError(
                f"the vehicle type {vehicle.name} has {len(vehicle.capacities)} more capacities, "
                f"and the instance has {len(given)} further measures"
            )
    weights = demand.weights if isinstance(demand, ScenarioDemand) else None
    if given and weights is None and (isinstance(demand, NormalDemand) or demand.variance.any()):
        raise InputError(
            f"several measures of load need fixed demand or scenarios, not {demand.name}, which "
            "does not say how they vary together; give --demand fixed or a history"
        )
    shape, checked = (1 if weights is None else len(weights), len(demand)), []
    for each in given:
        tables: dict = {"amounts": _amounts(each, "amounts", shape)}
        for kind in (kind for kind in ("history", "holdout") if getattr(each, kind) is not None):
            tables[kind] = _amounts(each, kind, (len(getattr(each, kind)), len(demand)))
        capacity = check_number(f"the capacity in {each.name}", each.capacity, strict=True)
        checked.append(dataclasses.replace(each, capacity=capacity, weights=weights, **tables))
    return tuple(checked)


def _amounts(measure: Measure, kind: str, shape: tuple[int, int]) -> Floats:
    name = f"the {kind} in {measure.name}"
    table = np.atleast_2d(as_numbers(name, getattr(measure, kind)))
    if table.shape != shape:
        raise InputError(f"{name} must be {shape[0]} by {shape[1]}, not {table.shape}")
    for day, customer in np.argwhere(~(np.isfinite(table) & (table >= 0))).tolist():
        raise InputError(f"{name}: customer {customer + 1} cannot have {table[day, customer]:g}")
    return table
