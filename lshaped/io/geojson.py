"""A plan as GeoJSON (RFC 7946), for a GIS or a web map."""

from __future__ import annotations

import dataclasses
import json
import logging
from typing import TYPE_CHECKING, Any

from lshaped.io.files import write_text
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


def write_geojson(instance: Instance, result: Result, path: FilePath) -> None:
    """Write a line for each route, and a point for the depot and each stop, with their figures."""
    check_positions(instance, path)
    assert instance.coordinates is not None
    if not instance.geographic:
        logger.warning(
            f"{path} holds x and y, which a map takes for longitude and latitude unless it is told "
            "their projection; a table with the columns lat and lon needs none"
        )
    points = instance.coordinates.tolist()

    def place(node: int, kind: str, **figures: Any) -> dict[str, Any]:
        details = {"name": instance.names, "address": instance.addresses}
        texts = {key: texts[node] for key, texts in details.items() if texts}
        properties = {"kind": kind, "id": instance.ids[node], **texts, **figures}
        return _feature("Point", points[node], properties)

    lines, stops = [], []
    for number, route in enumerate(result.routes, 1):
        figures = {k: v for k, v in dataclasses.asdict(route).items() if v is not None}
        del figures["nodes"]
        properties = {"kind": "route", "route": number, "stops": len(route.nodes), **figures}
        lines.append(_feature("LineString", [points[n] for n in (0, *route.nodes, 0)], properties))
        stops += [
            place(
                node,
                "stop",
                route=number,
                stop=stop,
                expected_demand=float(instance.demand.mean[node] * instance.unit),
                distance_from_previous=float(instance.distances[previous, node]),
                **({"arrival": route.arrivals[stop - 1]} if route.arrivals else {}),
            )
            for stop, (previous, node) in enumerate(
                zip((0, *route.nodes), route.nodes, strict=False), 1
            )
        ]
    content = {
        "type": "FeatureCollection",
        "format": FORMAT,
        "cost_unit": instance.cost_unit,
        "load_unit": instance.load_unit,
        "features": [*lines, place(0, "depot"), *stops],
    }
    write_text(path, json.dumps(content, ensure_ascii=False) + "\n")


def _feature(kind: str, coordinates: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
