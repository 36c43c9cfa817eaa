"""The fill-rate rule as tables that a driver can look up."""

from __future__ import annotations

import bisect
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lshaped.core.vehicle_class import VehicleClass
from recourse.demand import Floats, IndependentDemand, Ints
from recourse.policies.restocking import with_independent_demand
from recourse.rules.fill_rate import allocation_rule
from recourse.setting import Route

if TYPE_CHECKING:
    import pandas as pd

RARE = 1e-3
"""The loads, and the orders, at either end with this chance in all get no line of their own."""

MOST_LOADS, MOST_ORDERS = 60, 40


@dataclass(frozen=True)
class AllocationTable:
    """How much to hand over at one stop, in the capacity's units.

    Take the last of ``loads`` that is not above the load on board (else the first), and the first
    of ``orders`` that is not under the order (else the last). Hand over ``amounts[row][column]``,
    but no more than the order or the load. ``thinned`` says that lines were left out for room.
    """

    loads: tuple[float, ...]
    orders: tuple[float, ...]
    amounts: tuple[tuple[float, ...], ...]
    thinned: bool = False

    def hand_over(self, load: float, order: float) -> float:
        """What the table says."""
        row = max(0, bisect.bisect_right(self.loads, load * (1 + 1e-9)) - 1)
        column = min(bisect.bisect_left(self.orders, order * (1 - 1e-9)), len(self.orders) - 1)
        return min(self.amounts[row][column], order, load)

    def to_frame(self) -> pd.DataFrame:
        """A row per load and a column per order."""
        import pandas as pd

        loads, orders = pd.Index(self.loads, name="load"), pd.Index(self.orders, name="order")
        return pd.DataFrame(list(self.amounts), loads, orders)


def allocation_tables(
    vehicle: VehicleClass, route: Route
) -> Iterator[tuple[AllocationTable | None, float]]:
    """For each stop its table, and the exact expected fill rate of a driver who follows them.

    There is no table where the driver hands over all they can.
    """
    setting = with_independent_demand(vehicle.setting, "fill rate")
    demand, unit = setting.demand, vehicle.problem.instance.unit
    assert isinstance(demand, IndependentDemand)
    rule = allocation_rule(setting, route)
    loads: Ints = np.array([setting.capacity])
    load_chances: np.ndarray = np.ones(1)
    for position, customer in enumerate(route):
        orders, order_chances = demand.distribution(customer)
        given, table = np.minimum.outer(loads, orders), None
        if position + 1 < len(route):
            rows, fewer_rows = _likely(loads, load_chances, MOST_LOADS)
            columns, fewer_columns = _likely(orders, order_chances, MOST_ORDERS)
            amounts = np.array(
                [[rule.hand_over(position, q, d) for d in columns.tolist()] for q in rows.tolist()]
            )
            if (amounts < np.minimum.outer(rows, columns)).any():
                rows, columns, amounts = _condensed(rows, columns, amounts)
                row = (np.searchsorted(rows, loads, "right") - 1).clip(0)
                column = np.searchsorted(columns, orders).clip(max=len(columns) - 1)
                given = np.minimum(given, amounts[np.ix_(row, column)])
                table = AllocationTable(
                    _in_units(rows, unit),
                    _in_units(columns, unit),
                    tuple(_in_units(line, unit) for line in amounts),
                    fewer_rows or fewer_columns,
                )
        shares = np.where(orders > 0, given / np.maximum(orders, 1), 1.0)
        yield table, float(load_chances @ shares @ order_chances)
        joint = np.outer(load_chances, order_chances)
        left = np.bincount((loads[:, None] - given).ravel(), joint.ravel())
        loads = np.flatnonzero(left)
        load_chances = left[loads]


def _likely(values: Ints, chances: Floats, most: int) -> tuple[Ints, bool]:
    """The values that are not rare, and whether they had to be thinned to ``most``."""
    kept = values[(chances.cumsum() > RARE) & (chances[::-1].cumsum()[::-1] > RARE)]
    if len(kept) <= most:
        return kept, False
    return kept[np.linspace(0, len(kept) - 1, most).round().astype(np.int64)], True


def _condensed(rows: Ints, columns: Ints, amounts: Ints) -> tuple[Ints, Ints, Ints]:
    """Leave out the rows and columns that the way of looking up makes needless."""
    new_row = np.append(True, (amounts[1:] != amounts[:-1]).any(axis=1))
    implied = (np.minimum(amounts[:, 1:], columns[:-1]) == amounts[:, :-1]).all(axis=0)
    in_full = (amounts == np.minimum.outer(rows, columns)).all(axis=0)
    needed = np.append(~(implied & in_full[1:] & in_full[:-1]), True)
    return rows[new_row], columns[needed], amounts[np.ix_(new_row, needed)]


def _in_units(steps: Ints, unit: float) -> tuple[float, ...]:
    return tuple(np.round(steps * unit, 12).tolist())
