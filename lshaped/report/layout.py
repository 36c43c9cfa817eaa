"""Where each place goes in a picture."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lshaped.core.instance import Instance
from recourse.demand import Floats

_LANDMARKS = 200


@dataclass(frozen=True, eq=False)
class Layout:
    """A point per place. One unit of y is drawn ``aspect`` times as long as one of x. Points are
    ``estimated`` from the distances unless every place has a position."""

    points: Floats
    aspect: float = 1.0
    estimated: bool = False


def layout_of(instance: Instance) -> Layout:
    """The coordinates, or else points whose distances come close to the instance's."""
    positions = [site.position for site in instance.sites if site.position is not None]
    if instance.coordinates is None or len(positions) < len(instance.sites):
        return Layout(_from_distances(instance), estimated=True)
    points = np.vstack([instance.coordinates, *positions])
    if not instance.geographic:
        return Layout(points)
    longitude, latitude = points.T
    # Places on both sides of the date line stay next to the depot.
    longitude = longitude[0] + (longitude - longitude[0] + 180) % 360 - 180
    squeeze = max(math.cos(math.radians(latitude.mean())), 0.05)
    return Layout(np.column_stack([longitude, latitude]), 1 / squeeze)


def _from_distances(instance: Instance) -> Floats:
    """Classical scaling on some landmarks, with the other places put by their distances to them.

    Huge entries, such as stand for closed roads, are cut: they would squeeze the rest into a dot.
    """
    nodes = len(instance.place_ids)
    marks = np.linspace(0, nodes - 1, min(nodes, _LANDMARKS)).astype(np.int64)
    lengths = np.array([np.mean(instance.ways(mark), axis=0) for mark in marks])
    squares = np.minimum(lengths, 3 * np.quantile(lengths, 0.8) or np.inf) ** 2
    among = squares[:, marks]
    centred = among - among.mean(axis=0) - among.mean(axis=1)[:, None] + among.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    points = np.zeros((nodes, 2))
    for axis in range(2):
        value, vector = values[-1 - axis], vectors[:, -1 - axis]
        if value > 1e-9 * values[-1] > 0:
            vector = vector * np.sign(vector[np.argmax(abs(vector))])
            points[:, axis] = (among.mean(axis=1) - squares.T) @ vector / (2 * math.sqrt(value))
    return points
