"""Distances from coordinates: the TSPLIB types (Reinelt, "TSPLIB 95") and great circles."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

EARTH_RADIUS_KM = 6371.0088  # the mean radius
_TSPLIB_RADIUS_KM = 6378.388
_TSPLIB_PI = 3.141592  # the published GEO distances rest on this short value
_BLOCK = 2**15  # distances computed at a time, so that the temporary arrays stay in the cache


@dataclass(frozen=True)
class Metric:
    """A distance function, and the rounding that its definition prescribes.

    `between(a, b)` takes points of shapes (k, 1, axes) and (1, n, axes) and gives the
    unrounded distances, of shape (k, n). `positions` turns the points into those of a map.
    """

    name: str
    between: Callable[[Floats, Floats], Floats]
    rounding: str = "nearest"
    axes: int = 2
    positions: Callable[[Floats], Floats] = np.asarray

    def matrix(self, points: Floats) -> Floats:
        """The unrounded distances between all rows of `points`."""
        distances = np.empty((len(points), len(points)))
        step = max(1, _BLOCK // len(points))
        for start in range(0, len(points), step):
            rows = slice(start, start + step)
            distances[rows] = self.between(points[rows, None], points[None])
        np.fill_diagonal(distances, 0.0)
        return distances


def round_distances(distances: Floats, rounding: str, scale: float = 1.0) -> None:
    """Round in place to multiples of 1/`scale`: nearest, up, down, next (⌊d + 1⌋) or none.

    ``dimacs`` cuts to one decimal, whatever the scale.
    """
    if rounding == "none":
        return
    scale = 10.0 if rounding == "dimacs" else scale
    distances *= scale
    if rounding == "up":
        np.ceil(distances, out=distances)
    else:
        distances += {"nearest": 0.5, "down": 0.0, "next": 1.0, "dimacs": 1e-9}[rounding]
        np.floor(distances, out=distances)
    distances /= scale
    np.fill_diagonal(distances, 0.0)


def _gaps(a: Floats, b: Floats) -> list[Floats]:
    return [np.abs(a[..., axis] - b[..., axis]) for axis in range(a.shape[-1])]


def _squared(a: Floats, b: Floats) -> Floats:
    return np.asarray(sum(gap * gap for gap in _gaps(a, b)))


def _euclidean(a: Floats, b: Floats) -> Floats:
    return np.sqrt(_squared(a, b))


def _manhattan(a: Floats, b: Floats) -> Floats:
    return np.asarray(sum(_gaps(a, b)))


def _maximum(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.max(_gaps(a, b), axis=0))


def _central_angle(a: Floats, b: Floats) -> Floats:
    """The haversine formula, on (latitude, longitude) in radians."""
    north, east = _gaps(a, b)
    cosines = np.cos(a[..., 0]) * np.cos(b[..., 0])
    haversine = np.sin(north / 2) ** 2 + cosines * np.sin(east / 2) ** 2
    return np.asarray(2 * np.arcsin(np.sqrt(np.clip(haversine, 0.0, 1.0))))


def _great_circle(a: Floats, b: Floats) -> Floats:
    return EARTH_RADIUS_KM * _central_angle(np.radians(a), np.radians(b))


def _decimal_degrees(points: Floats) -> Floats:
    """From DDD.MM, which is degrees and minutes."""
    degrees = np.trunc(points)
    return np.asarray(degrees + 5.0 * (points - degrees) / 3.0)


def _geo(a: Floats, b: Floats) -> Floats:
    """Kilometres between points written DDD.MM."""
    radians = (_TSPLIB_PI * _decimal_degrees(points) / 180.0 for points in (a, b))
    return _TSPLIB_RADIUS_KM * _central_angle(*radians)


def _geo_metres(a: Floats, b: Floats) -> Floats:
    return 1000 * _TSPLIB_RADIUS_KM * _central_angle(np.radians(a), np.radians(b))


def _xray(*speeds: float) -> Callable[[Floats, Floats], Floats]:
    """The time that the slowest of a diffractometer's three motors takes; the first turns."""

    def between(a: Floats, b: Floats) -> Floats:
        gaps = _gaps(a, b)
        gaps[0] = np.minimum(gaps[0], np.abs(gaps[0] - 360.0))
        times = [gap / speed for gap, speed in zip(gaps, speeds, strict=True)]
        return np.asarray(100.0 * np.max(times, axis=0))

    return between


PLANAR = Metric("straight lines between x and y", _euclidean, "none")
GREAT_CIRCLE = Metric("great-circle kilometres", _great_circle, "none")

TSPLIB_METRICS = {
    metric.name: metric
    for metric in (
        Metric("EUC_2D", _euclidean),
        Metric("EUC_3D", _euclidean, axes=3),
        Metric("CEIL_2D", _euclidean, "up"),
        Metric("CEIL_3D", _euclidean, "up", axes=3),
        Metric("FLOOR_2D", _euclidean, "down"),
        Metric("FLOOR_3D", _euclidean, "down", axes=3),
        Metric("EXACT_2D", _euclidean, "none"),
        Metric("EXACT_3D", _euclidean, "none", axes=3),
        Metric("MAN_2D", _manhattan),
        Metric("MAN_3D", _manhattan, axes=3),
        Metric("MAX_2D", _maximum),
        Metric("MAX_3D", _maximum, axes=3),
        Metric("ATT", lambda a, b: np.sqrt(_squared(a, b) / 10.0), "up"),
        Metric("GEO", _geo, "next", positions=_decimal_degrees),
        Metric("GEOM", _geo_metres, "next"),
        Metric("XRAY1", _xray(1.0, 1.0, 1.0), axes=3),
        Metric("XRAY2", _xray(1.25, 1.5, 1.15), axes=3),
    )
}
