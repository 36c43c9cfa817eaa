"""The linear program on the legs, stretches and cuts that are in use.

It has a column for each planned edge x, for each leg y of each day, and for the failures at each
customer on each day. Its objective is their expected cost, and the fixed costs. Its rows say:

- Each customer has two planned edges, and two legs on a day with an order.
- The depot has two edges for each route, and on no day more legs than that.
- A day has the legs that the plan forces on it (``stretches.py``).
- The cuts of ``cuts.py``.

Every plan, as driven, is a solution of at most its own cost. So the distances need not be metric.
"""

from __future__ import annotations

import numpy as np

from lshaped.days.cuts import PLAN, Cuts, Point
from lshaped.days.days import Days
from lshaped.days.first_order import AT_LEAST, AT_MOST, EQUAL, Builder, Solution
from lshaped.days.kinds import Kind
from lshaped.days.limits import Limits
from lshaped.days.stretches import Forced, Stretches, add_stretches
from recourse.demand import Flags, Floats, Ints


class Formulation:
    """``used[layer, i, j]`` says which legs get a column, and ``listed`` which planned edges are
    told apart in stretches.

    Attributes
    ----------
    legs, leg_columns
        The legs in use as flat indices, the plan's first, and their columns.
    restocks, restock_columns
        Those of them that may go by way of the depot.
    leaving, entering
        ``[layer, node]``: the degree rows, which are the same where distances are symmetric.
    links, link_rows
        The legs that some stretch forces.
    constant
        What the objective has besides its columns.
    """

    def __init__(
        self,
        days: Days,
        limits: Limits,
        used: Flags,
        listed: Flags,
        fours: bool,
        cuts: Cuts,
        start: Solution,
    ) -> None:
        self.days, self.limits, self.used, self.cuts = days, limits, used, cuts
        self._builder = builder = Builder(start)
        self._scales = days.usual_leg * np.append(1.0, days.weights)
        self._add_legs(used)
        self._add_failures()
        self._add_fleet()
        self._add_degrees()
        nothing = np.zeros(0, np.int64)
        self.stretches = Stretches(Forced(nothing, nothing, np.zeros(0)), nothing, nothing)
        if days.layered:
            edge_columns = np.full(listed.shape, -1, np.int32)
            edge_columns[used[0]] = self.leg_columns[: used[0].sum()]
            self.stretches = add_stretches(builder, days, edge_columns, listed, fours)
        self._add_links(used)
        self._add_cuts()
        self.program = builder.program()
        del self._builder

    def _add_legs(self, used: Flags) -> None:
        days, builder = self.days, self._builder
        self.legs = np.flatnonzero(used)
        self._ends = layers, tails, heads = np.unravel_index(self.legs, used.shape)
        weights, planned = days.layer_weights[layers], layers == 0
        lower = planned * self.limits.lower[tails, heads]
        upper = np.where(planned, self.limits.upper[tails, heads], days.most_legs.flat[self.legs])
        cost = weights * days.direct[tails, heads]
        self.leg_columns = builder.add_columns(Kind.LEG, self.legs, cost, 1.0 * lower, upper)
        self._may_restock = may = ~planned & (tails > 0) & (heads > 0) & days.restocks
        self.restocks, cost = self.legs[may], (weights * days.via_depot[tails, heads])[may]
        self.restock_columns = builder.add_columns(
            Kind.RESTOCK, self.restocks, cost, 0.0, upper[may]
        )

    def _add_failures(self) -> None:
        days = self.days
        self._can_fail = can = (days.most_failures > 0) & days.has_recourse
        self._failure_columns = np.full(can.shape, -1)
        self._failure_columns[can] = self._builder.add_columns(
            Kind.FAILURE,
            np.flatnonzero(can),
            np.outer(days.weights, days.failure)[can],
            days.least_failures[can],
            days.most_failures[can],
        )

    def _add_fleet(self) -> None:
        """The fixed costs are convex in the number of routes, so the cheaper steps come first."""
        builder, limits, one = self._builder, self.limits, np.zeros(1, np.int64)
        fixed_cost = self.days.counts.fixed_cost[limits.fewest : limits.most + 1]
        self.constant = float(fixed_cost[0])
        self._routes = builder.add_columns(Kind.ROUTES, one, 0.0, limits.fewest, limits.most)
        if fixed_cost[-1] > fixed_cost[0]:
            steps, counts = np.unique(np.diff(fixed_cost), return_counts=True)
            vehicles = builder.add_columns(Kind.VEHICLES, np.arange(len(steps)), steps, 0.0, counts)
            row = builder.add_rows(Kind.FLEET, one, AT_MOST, limits.fewest, self._scales[0])
            builder.add(row, self._routes, 1.0)
            builder.add(row, vehicles, -1.0)

    def _add_degrees(self) -> None:
        days, builder = self.days, self._builder
        ways, degree = (1, 2.0) if days.symmetric else (2, 1.0)
        visits = np.broadcast_to(days.visits, (ways, *days.visits.shape))
        _, layers, nodes = where = np.nonzero(visits)
        rows = np.zeros(visits.shape, np.int64)
        rows[where] = builder.add_rows(
            Kind.DEGREE,
            np.flatnonzero(visits),
            np.where((nodes == 0) & (layers > 0), AT_MOST, EQUAL),
            degree * visits[where] * (nodes > 0),
            self._scales[layers],
        )
        self.leaving, self.entering = rows[0], rows[-1]
        builder.add(rows[:, :, 0].ravel(), self._routes, -degree)
        layers, tails, heads = self._ends
        for ends in self.leaving[layers, tails], self.entering[layers, heads]:
            builder.add(ends, self.leg_columns, 1.0)
            builder.add(ends[self._may_restock], self.restock_columns, 1.0)

    def _add_links(self, used: Flags) -> None:
        builder, forced = self._builder, self.stretches.forced
        linked = np.zeros(used.size, np.bool_)
        linked[forced.legs] = True
        has_link = linked[self.legs]
        self.links, scales = self.legs[has_link], self._scales[self._ends[0][has_link]]
        self.link_rows = builder.add_rows(Kind.LINK, self.links, AT_LEAST, 0.0, scales)
        rows = np.full(used.size, -1, np.int32)
        rows[self.links] = self.link_rows
        for legs, columns, coefficients in (
            (self.legs, self.leg_columns, np.ones(len(self.legs))),
            (self.restocks, self.restock_columns, np.ones(len(self.restocks))),
            (forced.legs, forced.columns, -forced.chances),
        ):
            kept = np.flatnonzero(rows[legs] >= 0)
            builder.add(rows[legs[kept]], columns[kept], coefficients[kept])

    def _add_cuts(self) -> None:
        builder, cuts, (layers, tails, heads) = self._builder, self.cuts, self._ends
        scales = self._scales[np.maximum(cuts.days - PLAN, 0)]
        self.cut_rows = rows = builder.add_rows(Kind.CUT, cuts.keys(), AT_LEAST, cuts.needs, scales)
        restock_columns = np.full(len(self.legs), -1)
        restock_columns[self._may_restock] = self.restock_columns
        numbers, cut_layers, all_factors = cuts.parts(self.days)
        for layer in np.unique(cut_layers):
            own, factors = numbers[cut_layers == layer], all_factors[cut_layers == layer]
            legs, members = _run(layers, layer), cuts.members[own]
            at_tail, at_head = members[:, tails[legs]], members[:, heads[legs]]
            cut, leg = np.nonzero(at_tail != at_head)
            builder.add(rows[own[cut]], self.leg_columns[legs][leg], factors[cut] / 2)
            if layer and self.days.restocks:
                within = at_tail & at_head & cuts.with_returns[own, None]
                for share, counted in (0.5, at_tail != at_head), (1.0, within):
                    cut, leg = np.nonzero(counted & self._may_restock[legs])
                    builder.add(rows[own[cut]], restock_columns[legs][leg], factors[cut] * share)
        own = np.flatnonzero(cuts.with_returns)
        cut, node = np.nonzero(cuts.members[own] & self._can_fail[cuts.days[own]])
        builder.add(rows[own[cut]], self._failure_columns[cuts.days[own[cut]], node], 1.0)

    def node_duals(self) -> Floats:
        """What the duals pay for a visit to each node, and so at the depot for a route."""
        duals = self.program.duals
        paid = ((duals[self.leaving] + duals[self.entering]) * self.days.visits).sum(axis=0)
        paid[1:] += duals[self.stretches.once]
        return paid

    def point(self) -> Point:
        values = self.program.values
        legs, restocks = np.zeros(self.days.together.shape), np.zeros(self.days.together.shape)
        legs.flat[self.legs] = values[self.leg_columns]
        legs.flat[self.restocks] += values[self.restock_columns]
        restocks.flat[self.restocks] = values[self.restock_columns]
        failures = values[self._failure_columns] * self._can_fail
        return Point(legs, restocks, failures, float(values[self._routes[0]]))


def _run(ordered: Ints, value: int) -> slice:
    return slice(*np.searchsorted(ordered, [value, value + 1]))
