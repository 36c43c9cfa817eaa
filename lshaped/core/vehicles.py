"""Vehicle types, and the cheapest way to give them to routes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from recourse.demand import Floats, Ints
from recourse.errors import check_count, check_number

MAX_TYPES = 100


@dataclass(frozen=True)
class VehicleType:
    """A route on it costs ``fixed_cost`` on every day, and ``distance_cost`` for each unit of
    distance, depot trips included. ``count`` is the most routes, or None for any number.

    ``depot`` is the id of its depot. Without one it stands at each, and ``count`` holds for each.
    ``capacities`` are those in the instance's further ``measures``, where they are its own.
    """

    name: str
    capacity: float
    count: int | None = None
    fixed_cost: float = 0.0
    distance_cost: float = 1.0
    depot: str | None = None
    capacities: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        place = f"of the vehicle type {self.name}"
        checked = {
            "name": str(self.name),
            "capacity": check_number(f"the capacity {place}", self.capacity, strict=True),
            "fixed_cost": check_number(f"the fixed cost {place}", self.fixed_cost),
            "distance_cost": check_number(f"the distance cost {place}", self.distance_cost),
            "depot": None if self.depot is None else str(self.depot),
            "capacities": tuple(
                check_number(f"a capacity {place}", each, strict=True) for each in self.capacities
            ),
            "count": None
            if self.count is None
            else check_count(f"the count {place}", self.count, 0),
        }
        for key, value in checked.items():
            object.__setattr__(self, key, value)

    def record(self) -> dict[str, Any]:
        """As plain data, without the depot and the further capacities where it has none."""
        fields = asdict(self) | {"capacities": list(self.capacities)}
        return {k: v for k, v in fields.items() if v or k not in ("depot", "capacities")}


def assign(costs: Floats, counts: Sequence[int]) -> Ints:
    """The type for each route, from ``costs[route, type]``, which is infinite where not allowed.

    Where there is no way, as few routes as possible get a type that is not allowed or is used up.
    """
    finite = np.isfinite(costs)
    dearest = 2 * float(np.abs(costs, where=finite, out=np.zeros_like(costs)).sum()) + 1
    priced = np.where(finite, costs, dearest)
    chosen = costs.shape[1] - 1 - priced[:, ::-1].argmin(axis=1)  # of equals, the largest
    if (np.bincount(chosen, minlength=len(counts)) <= counts).all():
        return chosen
    from scipy.optimize import linear_sum_assignment

    vehicles = np.repeat(np.arange(len(counts)), np.minimum(counts, len(costs)))
    routes, taken = linear_sum_assignment(priced[:, vehicles])
    chosen[routes] = vehicles[taken]
    return chosen
