"""The days that plans are played on: sampled from the demand model, or replayed from a record."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lshaped.core.instance import Instance
from lshaped.core.measured_days import days_of
from lshaped.core.measures import further_loads
from recourse.demand import Floats, NormalDemand, ScenarioDemand, as_numbers
from recourse.errors import InputError, check_count, check_number
from recourse.setting import Setting, as_days

DEFAULT_DAYS = 10_000
MAX_DAYS = 10_000_000

_MOST_VISITS = 2_000_000
_BLOCK = 5_000_000
"""The most demands held in memory at once."""

DaysLike = int | ScenarioDemand | Instance | ArrayLike | Mapping[str, ArrayLike] | None


@dataclass(frozen=True, eq=False)
class Days:
    """Days with their chances. They are the rows of ``record``, or else drawn from ``setting``."""

    description: str
    weights: Floats
    setting: Setting
    record: Floats | None = None
    seed: int | None = None
    notes: tuple[str, ...] = ()
    names: tuple[str, ...] = ()

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        """The same demands on every call, as ``Setting`` describes days."""
        size = max(1, _BLOCK // (len(self.setting.mean) * len(self.setting.scales)))
        generator = np.random.default_rng(self.seed)
        for first in range(0, len(self.weights), size):
            rows = slice(first, min(first + size, len(self.weights)))
            if self.record is not None:
                yield rows, np.ascontiguousarray(self.record[rows])
            else:
                drawn = self.setting.sample(rows.stop - first, generator)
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
    if isinstance(days, Instance):
        return _from_instance(instance, days)
    if isinstance(days, Mapping):
        return _from_tables(instance, days)
    if days is not None and np.ndim(days):
        return _from_tables(instance, {instance.load_unit: days})
    count = check_count("the number of days", DEFAULT_DAYS if days is None else days)
    check_number("the number of days", count, 1, MAX_DAYS)
    normal = isinstance(instance.demand, NormalDemand)
    return Days(
        f"{counted(count, 'sampled day')} (seed {seed})",
        np.full(count, 1 / count),
        _setting(instance),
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


def _setting(instance: Instance) -> Setting:
    further = further_loads(instance.measures, None)
    return Setting(instance.distances, instance.demand, instance.capacity_steps, further=further)


def _replayed(instance: Instance, record: ScenarioDemand, noun: str, *notes: str) -> Days:
    if len(record) != instance.num_customers:
        raise InputError(f"the days have {len(record)} customers, not {instance.num_customers}")
    description, days = counted(len(record.weights), noun), days_of(instance, record)
    return Days(description, record.weights, _setting(instance), days, None, notes, record.days)


def _from_instance(instance: Instance, other: Instance) -> Days:
    """The scenarios of an instance of the same customers, which may count in other steps."""
    record = other.demand
    if not isinstance(record, ScenarioDemand):
        raise InputError(f"an instance to replay needs scenarios, and its demand is {record.name}")
    for name in sorted(set(instance.ids[1:]).difference(other.ids[1:])):
        raise InputError(f"the days have no customer {name!r}")
    column = {name: place for place, name in enumerate(other.ids[1:])}
    tables = {instance.load_unit: record.values[1:].T * other.unit}
    tables |= {each.name: each.amounts for each in other.measures}
    order = [column[name] for name in instance.ids[1:]]
    days = _from_tables(instance, {name: table[:, order] for name, table in tables.items()})
    return dataclasses.replace(days, weights=record.weights, names=record.days)


def _from_tables(instance: Instance, tables: Mapping[str, Any]) -> Days:
    """For each measure of load a row per day and a column per customer, in the user's units."""
    measures = [instance.load_unit, *(each.name for each in instance.measures)]
    if set(tables) != set(measures):
        raise InputError(
            "the days need a table for each measure of load, under its name: "
            f"{', '.join(map(repr, measures))}; they have {', '.join(map(repr, tables)) or 'none'}"
        )
    names = _day_names(tables[measures[0]])
    first, *further = (_amounts(instance, tables[name], name) for name in measures)
    for name, amounts in zip(measures[1:], further, strict=True):
        if len(amounts) != len(first) or _day_names(tables[name]) not in (names, ()):
            raise InputError(f"the days in {name} are not those in {measures[0]}")
    steps = first / instance.unit
    whole = np.round(steps)
    steps = np.where(abs(steps - whole) < 1e-6, whole, steps)
    notes = []
    if not isinstance(instance.demand, NormalDemand) and (odd := int((steps != whole).sum())):
        notes.append(f"Taken to the nearest step of {instance.unit:g}: {counted(odd, 'demand')}.")
        steps = np.floor(steps + 0.5)
    return Days(
        counted(len(steps), "recorded day"),
        np.full(len(steps), 1 / len(steps)),
        _setting(instance),
        as_days(np.pad(steps, ((0, 0), (1, 0))), further),
        notes=tuple(notes),
        names=names,
    )


def _day_names(table: Any) -> tuple[str, ...]:
    if not hasattr(table, "columns") or table.index.dtype.kind in "iu":
        return ()
    return tuple(str(day).removesuffix(" 00:00:00") for day in table.index)


def _amounts(instance: Instance, table: Any, measure: str) -> Floats:
    customers, unit = list(instance.ids[1:]), f" in {measure}" * bool(instance.measures)
    if hasattr(table, "columns"):
        table = table.rename(columns=str)
        for name in sorted(set(customers).symmetric_difference(table.columns)):
            fault = "have no column for customer" if name in customers else "have an unknown column"
            raise InputError(f"the days{unit} {fault} {name!r}")
        table = table[customers]
    amounts = as_numbers(f"the days{unit}", table)
    if amounts.ndim != 2 or amounts.shape[1] != len(customers) or not len(amounts):
        raise InputError(
            f"the days{unit} need a row per day and a column for each of the {len(customers)} "
            f"customers, not the shape {amounts.shape}"
        )
    for day, column in np.argwhere(~(np.isfinite(amounts) & (amounts >= 0)))[:1]:
        raise InputError(
            f"day {day + 1}, customer {customers[column]}: the demand{unit} must be 0 or more, "
            f"not {amounts[day, column]:g}"
        )
    return amounts
