"""The keywords of ``read`` as one value."""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from lshaped.core.vehicles import VehicleType
from lshaped.core.weekdays import weekdays_text
from lshaped.io.numerals import plain_number
from lshaped.io.settings import as_list, named_capacities, names_files
from lshaped.io.tables.dates import parse_date, parse_weekdays
from lshaped.io.tables.grids import cell_text
from lshaped.io.tables.overrules import Names
from lshaped.io.tables.table import TableSource
from lshaped.io.text import FilePath, quote
from recourse.errors import InputError, check_count, check_number

MINUTES = {"s": 1 / 60, "min": 1.0, "h": 60.0}

_OF_FORECAST = (
    "history",
    "demand",
    "scenarios",
    "holdout",
    "weekdays",
    "keep_empty_days",
    "growth",
)

Ids = str | int | Sequence[str | int]


@dataclass(frozen=True, eq=False)
class InputOptions:
    """`read` describes them. What ``settings`` holds is already among the others.

    ``capacities`` has the measures of load that ``capacity`` names, if it does. That is then the
    number of the first. ``unused`` has the flags that are dropped, as ``orders`` is the demand.
    ``replayed`` says that the history is only played, so that no order means none.
    """

    demand: str | None = None
    history: TableSource | Sequence[TableSource] | None = None
    distances: TableSource | None = None
    capacity: float | None = None
    unit: float | None = None
    rounding: str | None = None
    depot: Ids | None = None
    holdout: float | None = None
    ignore_unsupported: bool = False
    encoding: str | None = None
    column: Names | None = None
    depot_at: Sequence[float] | TableSource | None = None
    weekdays: str | Sequence[str] | None = None
    keep_empty_days: bool = False
    scenarios: int | None = None
    cost_unit: str | None = None
    load_unit: str | None = None
    collect: bool = False
    times: TableSource | None = None
    speed: float | None = None
    fleet: TableSource | Sequence[VehicleType] | None = None
    sheet: Names | None = None
    ignore: str | Sequence[str] | None = None
    leave_out: Ids | None = None
    drop_unknown: bool = False
    time_unit: str | None = None
    settings: FilePath | None = None
    refill_at: Ids | None = None
    unload_at: Ids | None = None
    since: datetime.date | None = None
    until: datetime.date | None = None
    growth: float | None = None
    orders: TableSource | None = None
    replayed: bool = False
    unused: tuple[str, ...] = field(default=(), init=False)
    capacities: Mapping[str, float] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        settle = partial(object.__setattr__, self)
        if self.orders is not None:
            forecast = {name: as_list(getattr(self, name)) for name in _OF_FORECAST}
            stated = [n for n, values in forecast.items() if any(map(_is_forecast, values))]
            settle("unused", tuple(f"--{name.replace('_', '-')}" for name in stated))
            for name in stated:
                settle(name, None)
            settle("demand", "fixed")
        for name in ("since", "until"):
            if (day := getattr(self, name)) is not None:
                settle(name, parse_date(f"--{name}", cell_text(day).strip()))
        if self.since and self.until and self.since > self.until:
            raise InputError(f"--since {self.since} is after --until {self.until}")
        if self.holdout is not None:
            check_number("the share to hold out (--holdout)", self.holdout, 0, 1, strict=True)
        if self.weekdays is not None:
            settle("weekdays", weekdays_text(parse_weekdays(self.weekdays)))
        given: object = self.capacity
        if isinstance(given, Mapping | list) or (isinstance(given, str) and "=" in given):
            try:
                settle("capacities", named_capacities(given))
            except InputError as error:
                raise InputError(f"the capacity {error}") from None
            settle("capacity", next(iter(self.capacities.values())))
        settle("collect", self.collect or bool(self.unload_ids))
        if self.rounding not in (None, "nearest", "none", "dimacs"):
            raise InputError(
                f"rounding must be 'nearest', 'none' or 'dimacs', not {self.rounding!r}"
            )
        if self.time_unit not in (None, *MINUTES):
            raise InputError(f"the time unit must be 's', 'min' or 'h', not {self.time_unit!r}")
        if self.demand is not None and not isinstance(self.demand, str):
            raise InputError(
                "demand names a family, such as 'poisson'; Instance takes a demand model"
            )
        for name in ("unit", "capacity", "speed", "growth"):
            if (value := getattr(self, name)) is not None:
                settle(name, check_number(f"the {name}", value, strict=True))
        if self.scenarios is not None:
            if self.family != "fitted":
                raise InputError(
                    "--scenarios N is the number that --demand fitted draws; give that too"
                )
            check_count("the number of scenarios", self.scenarios)

    @property
    def family(self) -> str | None:
        return None if self.demand is None else self.demand.strip().lower()

    @property
    def histories(self) -> list[TableSource]:
        """The tables that give the demand."""
        return as_list(self.history if self.orders is None else [self.orders])

    @property
    def weekday_numbers(self) -> list[int]:
        return [] if self.weekdays is None else parse_weekdays(self.weekdays)

    @property
    def depot_ids(self) -> list[str]:
        return _ids(self.depot)

    @property
    def refill_ids(self) -> list[str]:
        return _ids(self.refill_at)

    @property
    def unload_ids(self) -> list[str]:
        return _ids(self.unload_at)

    @property
    def leaving(self) -> list[str]:
        """The ids of ``leave_out``."""
        return _ids(self.leave_out)

    @property
    def depot_table(self) -> TableSource | None:
        """``depot_at``, unless that is a position."""
        given: Any = self.depot_at
        is_table = isinstance(given, os.PathLike) or hasattr(given, "columns")
        return given if is_table or names_files("depot_at", given) else None

    @cached_property
    def position(self) -> tuple[float, float] | None:
        """That of ``depot_at``."""
        given: Any = self.depot_at
        if given is None or self.depot_table is not None:
            return None
        parts = given.split(",") if isinstance(given, str) else np.ravel(given).tolist()
        values = [plain_number(str(part).strip()) for part in parts]
        if len(values) != 2 or values[0] is None or values[1] is None:
            raise InputError(f"--depot-at takes two numbers, such as 48.1,11.5, not {quote(given)}")
        return values[0], values[1]

    def record(self) -> dict[str, Any]:
        """What a result file says of the options that the instance does not show."""
        return {
            "history": [_name(source, "the history") for source in as_list(self.history)],
            "orders": _name(self.orders, "the orders"),
            "since": self.since and cell_text(self.since),
            "until": self.until and cell_text(self.until),
            "growth": self.growth,
            "times": _name(self.times, "the time table"),
            "settings": self.settings and str(self.settings),
            "depot_at": list(self.position)
            if self.position
            else _name(self.depot_at, "the depots"),
            "speed": self.speed,
            "leave_out": self.leaving,
            "drop_unknown": bool(self.drop_unknown),
            "time_unit": self.time_unit,
            "encoding": self.encoding,
            "weekdays": self.weekdays,
            "keep_empty_days": bool(self.keep_empty_days),
            "holdout": self.holdout and float(self.holdout),
        }


def _is_forecast(value: object) -> bool:
    """Whether an option's value says more than known orders do."""
    return value is not False and not (isinstance(value, str) and value.lower() == "fixed")


def _ids(given: Ids | None) -> list[str]:
    return list(dict.fromkeys(cell_text(label).strip() for label in as_list(given)))


def _name(source: object, otherwise: str) -> str:
    if source is None:
        return ""
    return str(source) if isinstance(source, str | os.PathLike) else otherwise
