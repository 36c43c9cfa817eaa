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
    """A point per node. One unit of y is drawn ``aspect`` times as long as one of x."""

    points: Floats
    aspect: float = 1.0


def layout_of(instance: Instance) -> Layout:
    """The coordinates, or else points whose distances come close to the instance's."""
    if instance.coordinates is None:
        return Layout(_from_distances(instance.distances))
    if not instance.geographic:
        return Layout(instance.coordinates)
    longitude, latitude = instance.coordinates.T
    # Places on both sides of the date line stay next to the depot.
    longitude = longitude[0] + (longitude - longitude[0] + 180) % 360 - 180
    squeeze = max(math.cos(math.radians(latitude.mean())), 0.05)
    return Layout(np.column_stack([longitude, latitude]), 1 / squeeze)


def _from_distances(distances: Floats) -> Floats:
    """Classical scaling on some landmarks, with the other nodes placed by their distances to them.

    Huge entries, such as stand for closed roads, are cut: they would squeeze the rest into a dot.
    """
    nodes = len(distances)
    marks = np.linspace(0, nodes - 1, min(nodes, _LANDMARKS)).astype(np.int64)
    lengths = (distances[marks] + distances[:, marks].T) / 2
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
