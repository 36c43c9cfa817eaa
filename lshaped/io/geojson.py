"""A plan as GeoJSON (RFC 7946), for a GIS or a web map."""

from __future__ import annotations

import dataclasses
import json
import logging
from typing import TYPE_CHECKING, Any

from lshaped.core import itinerary
from lshaped.io.files import write_text
from lshaped.io.stops import visits
from lshaped.io.text import FilePath
from recourse import InputError

if TYPE_CHECKING:
    from lshaped.core.instance import Instance
    from lshaped.core.result import Result

logger = logging.getLogger("lshaped")

FORMAT = 1


def check_positions(instance: Instance, path: FilePath) -> None:
    if instance.coordinates is None:
        raise InputError(
            f"cannot write {path}: the places have no positions; add the columns lat and lon"
        )
    for site in (site for site in instance.sites if site.position is None):
        raise InputError(f"cannot write {path}: the place {site.id} has no position")


def write_geojson(instance: Instance, result: Result, path: FilePath) -> None:
    """Write a line for each route, and a point for each place, with their figures."""
    check_positions(instance, path)
    if not instance.geographic:
        logger.warning(
            f"{path} holds x and y, which a map takes for longitude and latitude unless it is told "
            "their projection; a table with the columns lat and lon needs none"
        )

    def point(place: itinerary.Place, **figures: Any) -> dict[str, Any]:
        name = place.name if instance.names else place.name or None
        address = place.address if instance.addresses else place.address or None
        about = {"kind": place.kind, "id": place.id, "name": name, "address": address}
        return _feature("Point", place.position, about | figures)

    lines = []
    for number, route in enumerate(result.routes, 1):
        figures = dataclasses.asdict(route)
        del figures["nodes"]
        way = itinerary.path(instance, itinerary.depot_of(instance, route), route.nodes)
        places = [itinerary.place(instance, each) for each in way]
        tip = places[len(route.nodes) + 1].id if instance.unload_at else None
        about = {"kind": "route", "route": number, "stops": len(route.nodes), "unload_at": tip}
        lines.append(_feature("LineString", [each.position for each in places], about | figures))
    bases = [point(itinerary.place(instance, each)) for each in itinerary.bases(instance)]
    changes = result.changes or {}
    kinds = ("moved", "taken_over")
    former = {row["customer"]: row["from"] for kind in kinds for row in changes.get(kind, ())}
    stops = [
        point(
            visit.place,
            route=visit.number,
            route_name=visit.route_name,
            stop=visit.stop,
            expected_demand=visit.demand,
            distance_from_previous=visit.distance,
            arrival=visit.arrival,
            depot=visit.route.depot,
            shift=visit.route.shift,
            extra_trips_to=visit.extra_trips_to,
            former_route=former.get(visit.place.id),
            **{f"expected_demand_{name}": amount for name, amount in visit.further.items()},
        )
        for visit in visits(instance, result)
    ]
    content = {
        "type": "FeatureCollection",
        "format": FORMAT,
        "cost_unit": instance.cost_unit,
        "load_unit": instance.load_unit,
        "features": [*lines, *bases, *stops],
    }
    write_text(path, json.dumps(content, ensure_ascii=False) + "\n")


def _feature(kind: str, coordinates: object, properties: dict[str, Any]) -> dict[str, Any]:
    stated = {key: value for key, value in properties.items() if value is not None}
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": stated}
