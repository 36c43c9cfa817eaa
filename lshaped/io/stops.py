"""A result stop by stop, as the CSV table, the GeoJSON file and the workbook list it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from lshaped.core.itinerary import Place, depot_of, lengths, path, place, route_names
from lshaped.core.ways import cheapest_refill

if TYPE_CHECKING:
    from lshaped.core.instance import Instance
    from lshaped.core.result import Result, RouteResult


class Visit(NamedTuple):
    """The ``stop``-th from 1 on the ``number``-th route. ``further`` has its expected demand in
    each further measure, and ``extra_trips_to`` the place for a failure there, if any are named."""

    route: RouteResult
    number: int
    route_name: str
    stop: int
    place: Place
    demand: float
    cumulative: float
    further: dict[str, float]
    distance: float
    arrival: float | None
    extra_trips_to: str | None


def visits(instance: Instance, result: Result) -> Iterator[Visit]:
    """In driving order."""
    ids, elsewhere = instance.place_ids, instance.refill_at or instance.unload_at
    for number, (route, name) in enumerate(zip(result.routes, route_names(result), strict=True), 1):
        depot, load = depot_of(instance, route), 0.0
        legs = lengths(instance, path(instance, depot, route.nodes))
        for at, node in enumerate(route.nodes):
            demand = float(instance.demand.mean[node] * instance.unit)
            load += demand
            yield Visit(
                route,
                number,
                name,
                at + 1,
                place(instance, node),
                demand,
                load,
                {each.name: float(each.mean[node]) for each in instance.measures},
                legs[at],
                route.arrivals[at] if route.arrivals else None,
                ids[int(cheapest_refill(instance, depot, node, node))] if elsewhere else None,
            )
