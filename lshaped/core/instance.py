"""The data of a routing problem: places, distances, demand and the vehicles' capacity."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lshaped.core.measures import Measure, checked_measures
from lshaped.core.sites import MAX_DISTANCE as MAX_DISTANCE
from lshaped.core.sites import Site, checked_sites
from lshaped.core.vehicles import MAX_TYPES, VehicleType
from recourse.demand import Demand, Floats, ScenarioDemand, as_numbers
from recourse.demand.families import demand_family
from recourse.errors import InputError, check_number

MAX_CUSTOMERS = 10_000

_BY_NODE = ("names", "addresses", "access", "pins")

WARNING = "warning: "
"""What a note starts with if it is a doubt about the plan."""


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A depot, its customers and their uncertain demand. Node 0 is the depot.

    Parameters
    ----------
    distances
        A square matrix over all nodes, taken as given: it may be asymmetric and non-metric. Its
        diagonal is taken as 0.
    demand
        A demand model, in steps of ``unit``.
    capacity
        A vehicle's capacity, in the user's own units.
    ids
        The name of each node, the depot first. By default they are the node numbers.
    coordinates
        A row (x, y) per node, for pictures. With ``geographic``, (longitude, latitude).
    unit
        How many of the user's units one step of demand is.
    rounding
        How the distances were rounded, for the record.
    holdout
        Days kept out of the planning, in steps. Results report on them.
    notes
        What a reader assumed, for the header of a run. Doubts start with ``warning:``.
    history
        The past days that ``demand`` was made from, in steps. Results then estimate new days.
    names, addresses
        A text per node, for driver sheets, or none at all.
    cost_unit, load_unit
        Labels for reports, such as ``"km"`` and ``"pallets"``.
    collect
        Whether reports and sheets speak of collecting and unloading. The model is the same.
    reading
        The options by which the tables were read, for the record.
    times
        Travel times, as a matrix like ``distances``. Without them, time equals distance.
    service
        The time spent at each node, or NaN to leave it to the problem's ``service_time``.
    windows
        A row (opens, closes) per node, from 0 to infinity. The depot's is the working day.
    minutes
        Whether times are minutes, so that sheets can show clock times.
    max_duration, vehicle_cost
        What the file states. They hold unless the problem has its own.
    fleet
        The vehicle types, if there are several or their numbers are limited. ``capacity`` is then
        the largest.
    sites
        The places that are neither node 0 nor customers: further depots, and places to refill or
        unload. *Places* are numbered as the nodes and then these.
    refill_at, unload_at
        The ids of the sites, or of node 0, to which extra trips go. Every route also passes one of
        ``unload_at`` on its way home.
    loading
        The time at node 0 before a vehicle first leaves.
    measures
        Further measures of the same goods. ``load_unit`` names the first, which ``demand`` counts.
    access
        For each node the names of the vehicle types that may serve it, or none for all.
    pins
        For each node the name of the route of a start plan that it stays on, or an empty text.
    one_day
        Whether the demand is one day's known orders. That switches ``serve_oversize`` on.
    """

    distances: Floats
    demand: Demand
    capacity: float
    _: KW_ONLY
    ids: Sequence[str] = ()
    coordinates: Floats | None = None
    geographic: bool = False
    unit: float = 1.0
    name: str = ""
    rounding: str = "none"
    holdout: ScenarioDemand | None = None
    notes: Sequence[str] = ()
    history: ScenarioDemand | None = None
    names: Sequence[str] = ()
    addresses: Sequence[str] = ()
    cost_unit: str = ""
    load_unit: str = ""
    collect: bool = False
    reading: Mapping[str, Any] = field(default_factory=dict)
    times: Floats | None = None
    service: Floats | None = None
    windows: Floats | None = None
    minutes: bool = False
    max_duration: float | None = None
    vehicle_cost: float = 0.0
    fleet: Sequence[VehicleType] = ()
    sites: Sequence[Site] = ()
    refill_at: Sequence[str] = ()
    unload_at: Sequence[str] = ()
    loading: float = 0.0
    measures: Sequence[Measure] = ()
    access: Sequence[Sequence[str]] = ()
    pins: Sequence[str] = ()
    one_day: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.demand, Demand):
            raise InputError(
                "demand must be an IndependentDemand, a ScenarioDemand or a NormalDemand; "
                "demand_family('poisson', means) makes one from nominal demands"
            )
        _check_size(len(self.demand))
        nodes = len(self.demand) + 1
        ids = tuple(map(str, self.ids if len(self.ids) else range(nodes)))
        if len(ids) != nodes:
            raise InputError(f"ids must name {nodes} nodes, the depot first, not {len(ids)}")
        if len(set(ids)) != nodes:
            twice = next(name for place, name in enumerate(ids) if name in ids[:place])
            raise InputError(f"the id {twice!r} is used twice")
        for kind, days in (("holdout", self.holdout), ("history", self.history)):
            if days is not None and len(days) != nodes - 1:
                raise InputError(f"the {kind} has {len(days)} customers, not {nodes - 1}")
        for kind, texts in ((kind, getattr(self, kind)) for kind in _BY_NODE):
            if len(texts) not in (0, nodes):
                raise InputError(f"{kind} must be {nodes}, the depot's first, not {len(texts)}")
        checked: dict[str, Any] = {
            "ids": ids,
            "notes": tuple(self.notes),
            "names": tuple(map(str, self.names)),
            "addresses": tuple(map(str, self.addresses)),
            "distances": _distances(self.distances, ids),
            "capacity": check_number("the capacity", self.capacity, strict=True),
            "unit": check_number("the unit", self.unit, strict=True),
        }
        if self.coordinates is not None:
            checked["coordinates"] = _coordinates(self.coordinates, nodes)
        if self.times is not None:
            checked["times"] = _distances(self.times, ids, "travel time")
        if self.service is not None:
            checked["service"] = _service(self.service, ids)
        if self.windows is not None:
            checked["windows"] = _windows(self.windows, ids)
        if self.max_duration is not None:
            check_number("the longest duration", self.max_duration, strict=True)
        check_number("the vehicle cost", self.vehicle_cost)
        checked["fleet"] = _fleet(self.fleet, checked["capacity"], checked["unit"])
        checked["loading"] = check_number("the loading time", self.loading, 0, MAX_DISTANCE)
        checked["sites"] = checked_sites(self.sites, ids, self.times is not None)
        checked["measures"] = checked_measures(
            self.measures, self.demand, checked["fleet"], history=self.history, holdout=self.holdout
        )
        checked["access"] = _access(self.access, ids, checked["fleet"])
        checked["pins"] = tuple(map(str, self.pins)) if any(self.pins) else ()
        checked |= {kind: _texts(getattr(self, kind)) for kind in ("refill_at", "unload_at")}
        checked["collect"] = self.collect or bool(checked["unload_at"])
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        _check_places(self)
        if not 1 <= self.capacity / self.unit * (1 + 1e-9) < 2**53:
            raise InputError(
                f"the capacity {self.capacity:g} is {self.capacity / self.unit:g} steps of "
                f"{self.unit:g}; choose a --unit that makes it a whole number of at least 1"
            )

    @classmethod
    def from_coordinates(
        cls,
        coordinates: ArrayLike,
        demand: Demand | ArrayLike,
        capacity: float,
        *,
        family: str = "poisson",
        rounding: str = "none",
        unit: float = 1.0,
        ids: Sequence[str] = (),
        name: str = "",
    ) -> Instance:
        """An instance with Euclidean distances, from a row (x, y) per node, the depot first.

        ``demand`` is a demand model, or each customer's nominal demand under ``family``.
        ``rounding`` is ``"none"`` or ``"nearest"``.
        """
        if rounding not in ("none", "nearest"):
            raise InputError(f"rounding must be 'none' or 'nearest', not {rounding!r}")
        if not isinstance(demand, Demand):
            step = check_number("the unit", unit, strict=True)
            demand = demand_family(family, as_numbers("the nominal demands", demand) / step)
        _check_size(len(demand))
        points = _coordinates(coordinates, len(demand) + 1)
        x, y = points.T
        distances = np.hypot(x[:, None] - x, y[:, None] - y)
        if rounding == "nearest":
            distances = np.floor(distances + 0.5)
        return cls(
            distances,
            demand,
            capacity,
            ids=ids,
            coordinates=points,
            unit=unit,
            name=name,
            rounding=rounding,
        )

    @property
    def num_customers(self) -> int:
        return len(self.demand)

    @property
    def place_ids(self) -> tuple[str, ...]:
        return (*self.ids, *(site.id for site in self.sites))

    @property
    def depots(self) -> tuple[int, ...]:
        """Their places, node 0 first."""
        return (0, *(at for at, site in enumerate(self.sites, len(self.ids)) if site.is_depot))

    def ways(self, place: int, timed: bool = False) -> tuple[Floats, Floats]:
        """The distances or the travel times from a place to every place, and those back to it."""
        timed = timed and self.times is not None
        matrix, own = self.times if timed else self.distances, [s.ways(timed) for s in self.sites]
        assert matrix is not None
        if place >= len(self.ids):
            return own[place - len(self.ids)]
        return (
            np.append(matrix[place], [arriving[place] for _, arriving in own]),
            np.append(matrix[:, place], [leaving[place] for leaving, _ in own]),
        )

    @property
    def capacity_steps(self) -> int:
        """The whole steps of demand that a vehicle holds."""
        return self.in_steps(self.capacity)

    def in_steps(self, capacity: float) -> int:
        """The whole steps of demand that fit into a capacity."""
        return math.floor(capacity / self.unit * (1 + 1e-12) + 1e-9)

    def __repr__(self) -> str:
        return (
            f"Instance({self.name!r}, {self.num_customers} customers, "
            f"capacity {self.capacity:g}, demand {self.demand.name})"
        )


def _check_size(customers: int) -> None:
    if customers > MAX_CUSTOMERS:
        raise InputError(f"{customers:,} customers are above the limit of {MAX_CUSTOMERS:,}")


def _coordinates(given: ArrayLike, nodes: int) -> Floats:
    points = as_numbers("the coordinates", given)
    if points.shape != (nodes, 2):
        raise InputError(
            f"{nodes - 1} customers and a depot need {nodes} rows of two coordinates, "
            f"not {points.shape}"
        )
    if not np.isfinite(points).all():
        raise InputError(f"node {np.argwhere(~np.isfinite(points))[0, 0]} lacks a coordinate")
    return points


def _distances(given: ArrayLike, ids: Sequence[str], what: str = "distance") -> Floats:
    matrix = as_numbers(f"the {what}s", given)
    if matrix.shape != (len(ids), len(ids)):
        raise InputError(
            f"{len(ids) - 1} customers and a depot need {len(ids)} by {len(ids)} {what}s, "
            f"not {matrix.shape}"
        )
    np.fill_diagonal(matrix, 0)
    if not 0 <= matrix.min() <= matrix.max() <= MAX_DISTANCE:
        row, column = np.argwhere(~((matrix >= 0) & (matrix <= MAX_DISTANCE)))[0]
        raise InputError(
            f"the {what} from {ids[row]} to {ids[column]} is {matrix[row, column]:g}; "
            f"it must be between 0 and {MAX_DISTANCE:g}"
        )
    return matrix


def _service(given: ArrayLike, ids: Sequence[str]) -> Floats:
    service = as_numbers("the service times", given)
    if service.shape != (len(ids),):
        raise InputError(f"service needs {len(ids)} times, the depot's first, not {service.shape}")
    for node in np.flatnonzero((service < 0) | (service > MAX_DISTANCE)).tolist():
        raise InputError(f"the service time of {ids[node]} cannot be {service[node]:g}")
    return service


def _windows(given: ArrayLike, ids: Sequence[str]) -> Floats:
    windows = as_numbers("the time windows", given)
    if windows.shape != (len(ids), 2):
        raise InputError(f"windows needs {len(ids)} rows of two times, not {windows.shape}")
    opens, closes = windows.T
    for node in np.flatnonzero(
        ~((opens >= 0) & (opens <= np.minimum(closes, MAX_DISTANCE)))
    ).tolist():
        fault = "closes before it opens" if closes[node] < opens[node] else "is no span of times"
        raise InputError(f"the window of {ids[node]}, {opens[node]:g} to {closes[node]:g}, {fault}")
    return windows


def _fleet(given: Sequence[VehicleType], capacity: float, unit: float) -> tuple[VehicleType, ...]:
    """Smallest first."""
    if not all(isinstance(each, VehicleType) for each in given) or len(given) > MAX_TYPES:
        raise InputError(f"a fleet is a list of at most {MAX_TYPES} of VehicleType")
    fleet = tuple(sorted(given, key=lambda each: each.capacity))
    for one, other in itertools.combinations(fleet, 2):
        if one.name == other.name and (
            one.depot == other.depot or None in (one.depot, other.depot)
        ):
            raise InputError(f"two vehicle types have the same name, {one.name}")
    if fleet and all(each.count == 0 for each in fleet):
        raise InputError("the fleet has no vehicle: every count is 0")
    if fleet and fleet[-1].capacity != capacity:
        raise InputError(f"the capacity must be the fleet's largest, {fleet[-1].capacity:g}")
    if fleet and fleet[0].capacity * (1 + 1e-9) < unit:
        raise InputError(
            f"the vehicle type {fleet[0].name} holds no step of {unit:g}; lower --unit"
        )
    return fleet


def _texts(given: str | Sequence[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(dict.fromkeys(map(str, given)))


def _access(
    given: Sequence[Sequence[str]], ids: Sequence[str], fleet: Sequence[VehicleType]
) -> tuple[tuple[str, ...], ...]:
    access = tuple(map(_texts, (names or () for names in given)))
    for name, types in zip(ids[1:], access[1:], strict=False):
        for unknown in (kind for kind in types if all(kind != each.name for each in fleet)):
            raise InputError(f"customer {name} asks for {unknown!r}, which is no type of the fleet")
        if types and all(each.count == 0 for each in fleet if each.name in types):
            raise InputError(f"no vehicle may serve customer {name}: its types have a count of 0")
    return access if any(access[1:]) else ()


def _check_places(instance: Instance) -> None:
    ids = instance.place_ids
    for each in instance.fleet:
        if each.depot not in (None, *(ids[place] for place in instance.depots)):
            raise InputError(
                f"the vehicle type {each.name} is at {each.depot!r}, which is no depot"
            )
    if instance.refill_at and instance.unload_at:
        raise InputError(
            "give --refill-at for deliveries or --unload-at for collections, not both: "
            "a vehicle's extra trips either fill it or empty it"
        )
    for name in (*instance.refill_at, *instance.unload_at):
        if name not in (ids[0], *ids[len(instance.ids) :]):
            raise InputError(f"extra trips cannot go to {name!r}, which is no depot and no site")


def depot_ids(instance: Instance) -> list[str]:
    """The ids of ``Instance.depots``, in that order."""
    return [instance.ids[0], *(site.id for site in instance.sites if site.is_depot)]
