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
from recourse.setting import FurtherLoad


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

    def averaged(self) -> Measure:
        """For an instance whose demand is fixed at the means."""
        return Measure(self.name, self.mean[None, 1:], self.capacity)


def capacities(
    measures: Sequence[Measure], vehicle: VehicleType | None
) -> Iterator[tuple[Measure, float]]:
    """Each measure, with that vehicle's capacity in it."""
    own = vehicle.capacities if vehicle else ()
    return zip(measures, own or [each.capacity for each in measures], strict=True)


def further_loads(
    measures: Sequence[Measure], vehicle: VehicleType | None
) -> tuple[FurtherLoad, ...]:
    """For that vehicle's ``Setting``."""
    return tuple(FurtherLoad(each.amounts, room) for each, room in capacities(measures, vehicle))


def checked_measures(
    given: Sequence[Measure],
    demand: Demand,
    fleet: Sequence[VehicleType],
    **records: ScenarioDemand | None,
) -> tuple[Measure, ...]:
    """``records`` are the instance's ``history`` and ``holdout``."""
    if not all(isinstance(each, Measure) for each in given):
        raise InputError("measures is a list of Measure")
    names = [each.name for each in given]
    for twice in (name for at, name in enumerate(names) if name in names[:at]):
        raise InputError(f"two measures of load have the same name, {twice}")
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
        for kind, days in records.items():
            if days is not None and (days is not demand or getattr(each, kind) is not None):
                tables[kind] = _amounts(each, kind, (len(days.weights), len(demand)))
        capacity = check_number(f"the capacity in {each.name}", each.capacity, strict=True)
        checked.append(dataclasses.replace(each, capacity=capacity, weights=weights, **tables))
    return tuple(checked)


def _amounts(measure: Measure, kind: str, shape: tuple[int, int]) -> Floats:
    name = f"the {kind} in {measure.name}"
    if getattr(measure, kind) is None:
        raise InputError(
            f"the instance has {kind} in its first measure, and none in {measure.name}"
        )
    table = np.atleast_2d(as_numbers(name, getattr(measure, kind)))
    if table.shape != shape:
        raise InputError(f"{name} must be {shape[0]} by {shape[1]}, not {table.shape}")
    for day, customer in np.argwhere(~(np.isfinite(table) & (table >= 0))).tolist():
        raise InputError(f"{name}: customer {customer + 1} cannot have {table[day, customer]:g}")
    return table
