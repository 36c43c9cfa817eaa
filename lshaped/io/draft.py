"""What every instance reader gives: the file's content, before options and units apply."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from lshaped.core.instance import MAX_CUSTOMERS, WARNING
from lshaped.core.vehicles import VehicleType
from lshaped.io.metrics import Floats, Metric
from recourse import InputError
from recourse.demand import Demand, ScenarioDemand


class Fleet(NamedTuple):
    """``cells`` says where each depot is first named, and ``measures`` what the capacities are in.
    ``known`` names the types, with those that were left out with their depot."""

    types: tuple[VehicleType, ...] = ()
    cells: Mapping[str, str] = {}
    measures: tuple[str, ...] = ()
    known: tuple[str, ...] = ()


@dataclass(frozen=True)
class WorkingDay:
    """As in `Instance`, with places in the file's order.

    Attributes:
        loading: At each depot.
        waivable: The constraints here that ``--ignore-unsupported`` drops, by name.
        clock_cell: A cell that holds a clock time, if any does.
        service_unit: That which the name of the service column states.
    """

    times: Floats | None = None
    service: Floats | None = None
    windows: Floats | None = None
    loading: Floats | None = None
    minutes: bool = False
    max_duration: float | None = None
    vehicle_cost: float = 0.0
    fleet: Fleet = Fleet()
    waivable: tuple[str, ...] = ()
    clock_cell: str = ""
    service_unit: str = ""


@dataclass(frozen=True)
class Draft:
    """Places in the file's order and demands in the file's units.

    Attributes:
        source: The file as messages name it.
        depot: The position of the depot among `ids`.
        points: A row per place, in the order of axes that `metric` takes.
        matrix: Distances given outright. They take precedence over `metric`.
        geographic: The points are (latitude, longitude).
        rounded: How `matrix` has been rounded already, for the record.
        scale: Rounding is to multiples of 1/scale.
        capacities: One in each measure of load.
        nominal: A demand per place.
        deviation: Its standard deviation.
        left_out: The places that are not planned.
        id_name: The column that the ids come from.
        scenarios: A row per scenario and a column per place.
        held_out: Like `scenarios`, for the days that are kept out of planning.
        demand_source: The file that the demands come from, if it is not `source`.
        family: The demand family that the file names for `nominal`.
        model: A demand model that the file spells out, already in steps of `unit`.
        unit: The step that the file states.
        unsupported: The constraints in the file that are not modelled, by name.
        days, held_out_days: What each row of `scenarios` and of `held_out` is called, if anything.
        observed: The history that the demand comes from, where that is not `scenarios` itself.
        from_history: Whether `scenarios` are past days.
        other_ids: By column, the other texts that name each place.
        day: The times and the fleet.
        more_depots, other_sites: The further depots, and places that are no customers either.
        measures: The names of all the measures of load, if they have any.
        further, further_scenarios, further_held_out, further_observed: Those four in each measure
            after the first.
        access_cells: Where each place's ``access`` is stated.
        since: By id, the day in the calendar from which a customer's history counts.

    The others are as in `Instance`.
    """

    source: str
    name: str
    ids: tuple[str, ...]
    depot: int
    points: Floats | None = None
    metric: Metric | None = None
    matrix: Floats | None = None
    geographic: bool = False
    rounded: str = "none"
    scale: float = 1.0
    capacities: tuple[float, ...] = ()
    nominal: Floats | None = None
    scenarios: Floats | None = None
    weights: Floats | None = None
    held_out: Floats | None = None
    held_out_weights: Floats | None = None
    demand_source: str | None = None
    family: str | None = None
    model: Demand | None = None
    unit: float | None = None
    notes: tuple[str, ...] = ()
    unsupported: tuple[str, ...] = ()
    days: tuple[str, ...] = ()
    held_out_days: tuple[str, ...] = ()
    observed: ScenarioDemand | None = None
    from_history: bool = False
    other_ids: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    names: tuple[str, ...] = ()
    addresses: tuple[str, ...] = ()
    cost_unit: str = ""
    load_unit: str = ""
    collect: bool = False
    day: WorkingDay = WorkingDay()
    deviation: Floats | None = None
    left_out: frozenset[int] = frozenset()
    id_name: str = ""
    more_depots: tuple[int, ...] = ()
    other_sites: tuple[int, ...] = ()
    refill_at: tuple[str, ...] = ()
    unload_at: tuple[str, ...] = ()
    measures: tuple[str, ...] = ()
    further: Floats | None = None
    further_scenarios: Floats | None = None
    further_held_out: Floats | None = None
    further_observed: Floats | None = None
    since: Mapping[str, int] = field(default_factory=dict)
    access: tuple[tuple[str, ...], ...] = ()
    access_cells: Mapping[int, str] = field(default_factory=dict)
    pins: tuple[str, ...] = ()
    one_day: bool = False

    @property
    def depots(self) -> tuple[int, ...]:
        return self.depot, *self.more_depots

    @property
    def sites(self) -> list[int]:
        """The places that are planned with, and are neither `depot` nor customers."""
        trips = map(self.ids.index, (*self.refill_at, *self.unload_at))
        return sorted({*self.more_depots, *self.other_sites, *trips} - self.left_out - {self.depot})

    @property
    def customers(self) -> list[int]:
        """The positions of the places to plan for, without the depot and the sites."""
        return sorted(set(range(len(self.ids))) - self.left_out - {self.depot, *self.sites})

    @property
    def order(self) -> list[int]:
        """The positions of an instance's places."""
        return [self.depot, *self.customers, *self.sites]


def check_size(places: int, source: str) -> None:
    """Refuse an instance with no customer or too many, before its matrix is allocated."""
    if places < 2:
        raise InputError(f"{source}: an instance needs a depot and at least one customer")
    check_most(places, source)


def check_most(places: int, source: str, unless: Callable[[], bool] = bool) -> None:
    """Refuse too many places, of which more may be to come."""
    if places - 1 > MAX_CUSTOMERS and not unless():
        raise InputError(
            f"{source}: there are more than {MAX_CUSTOMERS:,} customers, which is the limit; "
            "split the area and plan each part"
        )


@contextmanager
def faults_at(place: str) -> Iterator[None]:
    """Say where in a file the refusals of the block arise."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def warning(message: str) -> str:
    """A note that `read` also logs as a warning."""
    return WARNING + message


def waive(unsupported: Sequence[str], source: str, ignore: bool) -> list[str]:
    """Refuse constraints that are not modelled or, if `ignore`, warn of each."""
    if unsupported and not ignore:
        raise InputError(
            f"{source}: lshaped does not model {'; '.join(unsupported)}. "
            f"--ignore-unsupported plans without {'them' if len(unsupported) > 1 else 'that'}"
        )
    return [warning(f"{source}: ignoring {constraint}") for constraint in unsupported]
