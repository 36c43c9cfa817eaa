"""Where a route goes among the places of an instance, for sheets, maps and exports."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from lshaped.core.instance import Instance
from lshaped.core.result import Result, RouteResult
from lshaped.core.ways import cheapest_refill
from recourse.errors import InputError
from recourse.setting import Route


class Place(NamedTuple):
    """``kind`` is ``stop``, ``depot``, ``refill``, ``unload``, or ``site`` for one of no use."""

    id: str
    kind: str
    name: str
    address: str
    position: Sequence[float] | None


def place(instance: Instance, number: int) -> Place:
    if number < len(instance.ids):
        name, address = (t[number] if t else "" for t in (instance.names, instance.addresses))
        point = None if instance.coordinates is None else instance.coordinates[number].tolist()
        return Place(instance.ids[number], "stop" if number else "depot", name, address, point)
    site = instance.sites[number - len(instance.ids)]
    roles = {
        "depot": site.is_depot,
        "refill": site.id in instance.refill_at,
        "unload": site.id in instance.unload_at,
    }
    kind = next((kind for kind, holds in roles.items() if holds), "site")
    position = None if site.position is None else list(map(float, site.position))
    return Place(site.id, kind, site.name, site.address, position)


def bases(instance: Instance) -> list[int]:
    """The places that are no customers."""
    return [0, *range(len(instance.ids), len(instance.ids) + len(instance.sites))]


def depot_of(instance: Instance, route: RouteResult) -> int:
    depots = {place(instance, number).id: number for number in instance.depots}
    if route.depot is not None and route.depot not in depots:
        raise InputError(f"route {route.name} is from {route.depot!r}, which is no depot here")
    return 0 if route.depot is None else depots[route.depot]


def way_home(instance: Instance, depot: int, last: int) -> list[int]:
    """The places after a route's last stop: any other place to unload, and the depot."""
    tip = int(cheapest_refill(instance, depot, last, depot)) if instance.unload_at else depot
    return [depot] if tip == depot else [tip, depot]


def path(instance: Instance, depot: int, stops: Route) -> list[int]:
    """The places of a route as planned, from its depot and back."""
    return [depot, *stops, *way_home(instance, depot, stops[-1])]


def lengths(instance: Instance, places: Sequence[int], timed: bool = False) -> list[float]:
    """The distance or the travel time of each leg, at no vehicle's rate."""
    nodes = len(instance.ids)
    matrix = instance.times if timed and instance.times is not None else instance.distances

    def length(tail: int, head: int) -> float:
        if tail >= nodes:
            return instance.ways(tail, timed)[0][head]
        return instance.ways(head, timed)[1][tail] if head >= nodes else matrix[tail, head]

    return [float(length(*leg)) for leg in itertools.pairwise(places)]


def route_names(result: Result) -> list[str]:
    """A route of an older result file has only its number."""
    return [route.name or str(number) for number, route in enumerate(result.routes, 1)]
