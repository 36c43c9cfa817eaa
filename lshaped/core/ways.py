"""The distances and times between the nodes, as the vehicles of one depot drive them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lshaped.core.instance import Instance
from recourse.demand import Floats, Ints


def refill_places(instance: Instance, depot: int) -> list[int]:
    """Where the extra trips of that depot's vehicles may go."""
    names = instance.refill_at or instance.unload_at
    return [instance.place_ids.index(name) for name in names] or [depot]


def cheapest_refill(instance: Instance, depot: int, tails: Ints | int, heads: Ints | int) -> Ints:
    """The place at which to refill or unload between places: the first on the shortest way."""
    return _by_way_of(instance, refill_places(instance, depot), tails, heads, False)[0]


def ways_from(
    instance: Instance, depot: int, timed: bool, loading: float = 0.0, reloading: float = 0.0
) -> tuple[Floats, Floats | None]:
    """``direct`` and ``by_refill`` for ``Legs.of``, with that depot as node 0.

    The first is the instance's own matrix wherever that will do. The way home passes a place to
    unload, if there are any. A time is that of the way which is shortest in distance.
    """
    nodes = np.arange(len(instance.ids))
    direct = instance.times if timed and instance.times is not None else instance.distances
    if depot or loading or instance.unload_at:
        leaving, arriving = instance.ways(depot, timed)
        direct = direct.copy()
        direct[0, 1:], direct[1:, 0] = leaving[nodes[1:]] + loading, arriving[nodes[1:]]
    places = refill_places(instance, depot)
    if instance.unload_at:
        direct[1:, 0] = _by_way_of(instance, places, nodes[1:], depot, timed)[1]
    if places == [depot] and not (loading or reloading):
        return direct, None
    by_refill = _by_way_of(instance, places, nodes[:, None], nodes, timed)[1] + reloading
    by_refill[0], by_refill[:, 0] = direct[0], direct[:, 0]
    return direct, by_refill


def _by_way_of(
    instance: Instance, places: Sequence[int], tails: Ints | int, heads: Ints | int, timed: bool
) -> tuple[Ints, Floats]:
    """The place that makes each way shortest, and that way's distance or time."""
    least, taken, chosen = np.array(np.inf), np.array(np.inf), np.array(0)
    for place in places:
        (leaving, arriving), (out, back) = instance.ways(place), instance.ways(place, timed)
        shorter = (way := arriving[tails] + leaving[heads]) < least
        least, chosen = np.where(shorter, way, least), np.where(shorter, place, chosen)
        taken = np.where(shorter, back[tails] + out[heads], taken)
    return chosen, taken
