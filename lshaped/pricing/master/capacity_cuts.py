"""Capacity cuts as rows of the master: a set of customers needs so many routes."""

from __future__ import annotations

import numpy as np

from lshaped.pricing.master.rows import ArcRow, MasterRow, SubsetRow
from lshaped.pricing.network import Network
from recourse.demand import Flags, Floats
from separation.capacity import capacity_sets

_MOST = 40
_MANY = 1024


def inside(members: Flags) -> np.ndarray:
    """The arcs between members."""
    arcs = np.outer(members, members).astype(np.int8)
    np.fill_diagonal(arcs, 0)
    return arcs


def violated_capacity_rows(network: Network, flow: Floats) -> list[ArcRow]:
    """x(S) ≤ |S| − k(S), with k(S) the most that the load, a shift or any rule demands."""
    x = flow + flow.T
    sets, needed = capacity_sets(x, network.load, network.limit, most=_MOST)
    found = dict(zip(map(bytes, sets), needed.tolist(), strict=True))
    counters = [check.routes_needed for check in network.checks if check.routes_needed]
    for share in (1.0, 0.93, 0.85) if counters else ():
        limit = share * min(network.limit, network.vehicle.setting.capacity)
        for members in capacity_sets(x, network.load, limit, most=_MOST)[0]:
            routes = max(round(counter(np.flatnonzero(members))) for counter in counters)
            found[bytes(members)] = max(routes, found.get(bytes(members), 1))
    for shift in network.model.shifts:
        room = shift.room(np.arange(network.nodes) > 0)
        for members in capacity_sets(x, shift.stays, room, most=_MOST)[0] if room > 0 else ():
            found[bytes(members)] = max(shift.routes_needed(members), found.get(bytes(members), 1))
    rows = []
    for key, routes in found.items():
        members = np.frombuffer(key, np.bool_)
        row = ArcRow(inside(members), -np.inf, float(members.sum() - routes), members)
        if (flow * row.arcs).sum() > row.upper + 0.02:
            rows.append(row)
    return rows


def is_lifted_capacity(row: SubsetRow) -> bool:
    return row.denominator == _MANY


def lifted(row: MasterRow) -> MasterRow:
    """The row as strong as elementary routes in a pool allow.

    A subset row gets full memory. A capacity cut counts a route once however often it enters
    (Baldacci, Christofides and Mingozzi), so a route with m members has the coefficient m − 1.
    """
    if isinstance(row, SubsetRow):
        return SubsetRow(row.numerators, row.denominator, np.ones_like(row.memory), row.upper)
    if not isinstance(row, ArcRow) or row.members is None or row.members.sum() > _MANY:
        return row
    numerators = row.members.astype(np.int16) * (_MANY - 1)
    return SubsetRow(numerators, _MANY, np.ones_like(row.members), row.upper)
