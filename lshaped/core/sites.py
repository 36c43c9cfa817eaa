"""Places that are neither node 0 nor customers: further depots, and places to refill or unload."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from recourse.demand import Floats, as_numbers
from recourse.errors import InputError, check_number

MAX_DISTANCE = 1e12
MAX_SITES = 100


@dataclass(frozen=True, eq=False)
class Site:
    """A further depot, or a place that ``Instance.refill_at`` or ``unload_at`` names.

    Parameters
    ----------
    leaving, arriving
        The distances from it and to it: an entry for each node, and then for each site.
    leaving_times, arriving_times
        The travel times likewise, where the instance has ``times``.
    position
        As a row of the instance's ``coordinates``.
    window, loading
        Of a depot: its working day, and the time before a vehicle first leaves.
    """

    id: str
    leaving: Floats
    arriving: Floats
    _: KW_ONLY
    is_depot: bool = False
    leaving_times: Floats | None = None
    arriving_times: Floats | None = None
    position: tuple[float, float] | None = None
    window: tuple[float, float] = (0.0, math.inf)
    loading: float = 0.0
    name: str = ""
    address: str = ""

    def ways(self, timed: bool) -> tuple[Floats, Floats]:
        if timed and self.leaving_times is not None and self.arriving_times is not None:
            return self.leaving_times, self.arriving_times
        return self.leaving, self.arriving


def checked_sites(given: Sequence[Site], nodes: Sequence[str], timed: bool) -> tuple[Site, ...]:
    if not all(isinstance(each, Site) for each in given) or len(given) > MAX_SITES:
        raise InputError(f"sites is a list of at most {MAX_SITES} of Site")
    ids, sites = [*nodes, *(str(site.id) for site in given)], []
    for place, site in enumerate(given, len(nodes)):
        if (name := ids[place]) in ids[:place]:
            raise InputError(f"the id {name!r} is used twice")
        if {site.leaving_times is None, site.arriving_times is None} != {not timed}:
            raise InputError(f"the site {name} needs travel times just if the instance has times")
        kinds = ["leaving", "arriving", *["leaving_times", "arriving_times"] * timed]
        checked: dict = {kind: _ways(getattr(site, kind), kind, place, ids) for kind in kinds}
        opens, closes = checked["window"] = tuple(map(float, site.window))
        if not 0 <= opens <= min(closes, MAX_DISTANCE):
            raise InputError(f"the window of {name}, {opens:g} to {closes:g}, is no span of times")
        loading = check_number(f"the loading time of {name}", site.loading, 0, MAX_DISTANCE)
        sites.append(dataclasses.replace(site, id=name, loading=loading, **checked))
    return tuple(sites)


def _ways(given: ArrayLike, kind: str, place: int, ids: Sequence[str]) -> Floats:
    ways = as_numbers(name := f"{kind} of the site {ids[place]}", given)
    if ways.shape != (len(ids),):
        raise InputError(f"{name} needs {len(ids)} numbers, for nodes and sites, not {ways.shape}")
    ways[place] = 0.0
    for other in np.flatnonzero(~((ways >= 0) & (ways <= MAX_DISTANCE))).tolist():
        raise InputError(
            f"{name} is {ways[other]:g} for {ids[other]}; it must be between 0 and {MAX_DISTANCE:g}"
        )
    return ways
