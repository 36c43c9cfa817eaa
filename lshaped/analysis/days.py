"""The days that plans are played on: sampled from the demand model, or replayed from a record."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lshaped.core.instance import Instance
from recourse.demand import Demand, Floats, NormalDemand, ScenarioDemand, as_numbers
from recourse.errors import InputError, check_count, check_number

DEFAULT_DAYS = 10_000
MAX_DAYS = 10_000_000

_MOST_VISITS = 2_000_000
_BLOCK = 5_000_000
"""The most demands held in memory at once."""

DaysLike = int | ScenarioDemand | ArrayLike | None


@dataclass(frozen=True, eq=False)
class Days:
    """Days with their chances. They are the rows of ``record``, or else drawn from ``demand``."""

    description: str
    weights: Floats
    demand: Demand
    record: Floats | None = None
    seed: int | None = None
    notes: tuple[str, ...] = ()
    names: tuple[str, ...] = ()

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        """The same demands on every call, in steps: a row per day and a column per node."""
        size = max(1, _BLOCK // (len(self.demand) + 1))
        generator = np.random.default_rng(self.seed)
        for first in range(0, len(self.weights), size):
            rows = slice(first, min(first + size, len(self.weights)))
            if self.record is not None:
                yield rows, np.ascontiguousarray(self.record[rows])
            else:
                drawn = self.demand.sample(rows.stop - first, generator)
                yield rows, np.maximum(drawn, 0, out=drawn)


def choose_days(instance: Instance, days: DaysLike, seed: int) -> Days:
    """The days that the ``days`` argument of ``simulate`` stands for."""
    seed = check_count("the seed", seed, 0)
    if days is None and instance.holdout is not None:
        return _replayed(instance, instance.holdout, "held-out day")
    if days is None and isinstance(instance.demand, ScenarioDemand):
        note = "The plan is played on the model's own scenarios; --holdout tests it on other days."
        return _replayed(instance, instance.demand, "scenario", note)
    if isinstance(days, ScenarioDemand):
        return _replayed(instance, days, "scenario" if days is instance.demand else "recorded day")
    if days is not None and np.ndim(days):
        return _from_table(instance, days)
    count = check_count("the number of days", DEFAULT_DAYS if days is None else days)
    check_number("the number of days", count, 1, MAX_DAYS)
    normal = isinstance(instance.demand, NormalDemand)
    return Days(
        f"{counted(count, 'sampled day')} (seed {seed})",
        np.full(count, 1 / count),
        instance.demand,
        seed=seed,
        notes=("A normal demand that is drawn under 0 counts as 0.",) * normal,
    )


def usual_days(instance: Instance) -> DaysLike:
    """The days of a report: the model's scenarios, or as many sampled ones as take seconds."""
    if isinstance(instance.demand, ScenarioDemand):
        return None if instance.holdout is None else instance.demand
    return min(DEFAULT_DAYS, max(1000, _MOST_VISITS // instance.num_customers // 1000 * 1000))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _replayed(instance: Instance, record: ScenarioDemand, noun: str, *notes: str) -> Days:
    if len(record) != instance.num_customers:
        raise InputError(f"the days have {len(record)} customers, not {instance.num_customers}")
    description = counted(len(record.weights), noun)
    return Days(
        description, record.weights, instance.demand, record.values.T, None, notes, record.days
    )


def _from_table(instance: Instance, table: Any) -> Days:
    """A row per day and a column per customer, in the user's units."""
    customers = list(instance.ids[1:])
    names: tuple[str, ...] = ()
    if hasattr(table, "columns"):
        if table.index.dtype.kind not in "iu":
            names = tuple(str(day).removesuffix(" 00:00:00") for day in table.index)
        table = table.rename(columns=str)
        for name in sorted(set(customers).symmetric_difference(table.columns)):
            fault = "have no column for customer" if name in customers else "have an unknown column"
            raise InputError(f"the days {fault} {name!r}")
        table = table[customers]
    steps = as_numbers("the days", table) / instance.unit
    if steps.ndim != 2 or steps.shape[1] != len(customers) or not len(steps):
        raise InputError(
            f"the days need a row per day and a column for each of the {len(customers)} "
            f"customers, not the shape {steps.shape}"
        )
    for day, column in np.argwhere(~(np.isfinite(steps) & (steps >= 0)))[:1]:
        raise InputError(
            f"day {day + 1}, customer {customers[column]}: the demand must be 0 or more, "
            f"not {steps[day, column] * instance.unit:g}"
        )
    whole = np.round(steps)
    steps = np.where(abs(steps - whole) < 1e-6, whole, steps)
    notes = []
    if not isinstance(instance.demand, NormalDemand) and (odd := int((steps != whole).sum())):
        notes.append(f"Taken to the nearest step of {instance.unit:g}: {counted(odd, 'demand')}.")
        steps = np.floor(steps + 0.5)
    return Days(
        counted(len(steps), "recorded day"),
        np.full(len(steps), 1 / len(steps)),
        instance.demand,
        np.pad(steps, ((0, 0), (1, 0))),
        notes=tuple(notes),
        names=names,
    )
