"""Set partitioning over whole routes, with duals that are kept easy to prove.

The days' program lets a mix of plans spread its overloads, and a program over whole routes does
not. But its best duals cannot be proven: a failure comes late in a route, so too many paths look
promising. So the duals must also leave no relaxed path more than a *slack* under 0, which limits
the paths to be tried. Each stage allows more slack, and so gives a better bound for more work.

For any duals of the right signs, a plan costs their value plus the reduced costs of its routes, or
more. Each customer has an equal part in that of its route, and the least such part of any route
through it is worked out exactly.
"""

from __future__ import annotations

import logging
from collections.abc import Iterator

import numpy as np

from lshaped.days.days import Days
from lshaped.days.formulation import Formulation
from lshaped.days.parameters import PARAMETERS
from lshaped.days.routes.annealing import DRAWS, anneal
from lshaped.days.routes.completion import Completion, cheapest_path
from lshaped.days.routes.labels import cheapest_routes
from lshaped.days.routes.master import Master
from lshaped.days.routes.prices import Prices, orders_of, terms_of
from lshaped.search.state import Search

_log = logging.getLogger(__name__)

_MOST_CUSTOMERS = 62  # a set of them is one word


def takes_routes(days: Days) -> bool:
    """Whether the stops of a route say where it is and where it fails on each day."""
    capacities = {each.setting.capacity for each in days.model.classes}
    return (
        days.skips
        and not (days.restocks or days.sampled)
        and len(days) == len(days.chances)
        and (len(capacities) == 1 or not days.has_recourse)
        and 1 < days.model.n <= _MOST_CUSTOMERS
    )


def route_bounds(formulation: Formulation, bound: float, search: Search) -> Iterator[float]:
    """Bounds on the plans within the limits, from the program's duals, which gave ``bound``.

    They end when more slack would gain nothing, when the paths no longer fit, or when the duals
    fall under the bound that they began with, as they do on routes of twenty stops.
    """
    leg, floor = formulation.days.usual_leg, max(bound, search.bound)
    gap = max(min(search.cost - bound, abs(bound) + leg), 1e-3 * leg)
    share = gap / max(formulation.limits.fewest, 1)
    stages, slack = _Stages(formulation, share, search), PARAMETERS.first_slack * share
    while True:
        began = search.thread_work()
        if (prices := stages.settle(slack, floor)) is None:
            return
        settled, value = search.thread_work(), stages.master.dual_value()
        if value > bound:
            if (short := stages.shortfall(prices)) is None:
                return
            bound = max(bound, value - short)
            yield bound
        settling, proving = settled - began, search.thread_work() - settled
        message = "slack %.4g: duals %.6g, bound %.6g, work %.2f and %.2f"
        _log.debug(message, slack, value, bound, settling, proving)
        if not stages.master.slack_binds:
            return
        slack *= PARAMETERS.slack_rise ** (2 if proving < settling else 1)


class _Stages:
    """``share`` is a route's part of the gap, and the scale of all tolerances."""

    def __init__(self, formulation: Formulation, share: float, search: Search) -> None:
        days, orders = formulation.days, orders_of(formulation)
        self._orders, self._share, self._search = orders, share, search
        self._table, self._rng = Completion.empty(orders), np.random.default_rng(0)
        self.master = Master(formulation, orders, terms_of(formulation, orders), search)
        routes = [*(search.plan or ()), *((stop,) for stop in range(1, days.nodes))]
        self.master.add_paths([np.array(route) for route in routes], relaxed=False)
        costs = np.minimum(days.direct, days.direct.T)
        np.fill_diagonal(costs, np.inf)
        count = min(PARAMETERS.neighbours, days.nodes - 2)
        self._neighbours = 1 + np.argsort(costs[:, 1:], kind="stable")[:, :count]

    def settle(self, slack: float, floor: float) -> Prices | None:
        """Generate columns until the duals seem to hold, and their value hardly rises. None if it
        stays under the ``floor``, or the search is over."""
        master, value, under = self.master, -np.inf, 0
        for _ in range(PARAMETERS.stage_rounds):
            if self._search.stopping() or not master.solve(slack):
                return None
            prices, value, before = master.prices(), master.dual_value(), value
            under = under + 1 if value < floor else 0
            if under > PARAMETERS.rounds_under:
                return None
            calm = not self._add_relaxed(prices, slack * (1 + PARAMETERS.slack_tolerance))
            calm &= value - before < PARAMETERS.stalled * self._share
            calm &= not self._add_routes(prices, PARAMETERS.starts)
            if calm and not self._add_routes(prices, PARAMETERS.last_starts):
                break
            master.add_violated_cuts()
        return prices

    def _add_relaxed(self, prices: Prices, slack: float) -> int:
        """The cheapest from each first stop, if it is more than ``slack`` under 0. Counts them."""
        table, orders = self._table, self._orders
        table.fill(prices, orders)
        self._search.spend(6 * table.rest.size + (20 + len(orders.loads)) * prices.legs.size)
        firsts = np.flatnonzero((table.near[0, 0] + table.rest[-1, 0, 0]) * prices.unit < -slack)
        paths = [cheapest_path(table, orders, first) for first in firsts.tolist()]
        return self.master.add_paths(paths, relaxed=True)

    def _add_routes(self, prices: Prices, starts: int) -> bool:
        """From so many of the master's routes for each node. True if one comes well under 0."""
        orders, near, share = self._orders, self._table.near, self._share / prices.unit
        found, heat, meter = [], PARAMETERS.heat * share, self._search.meter
        for start in self.master.promising_routes(starts * len(orders.loads)):
            draws = self._rng.random((PARAMETERS.annealing_steps, DRAWS))
            found.append(anneal(prices, orders, near, self._neighbours, start, draws, heat, meter))
        self.master.add_paths([route for cost, route in found if cost < 0], relaxed=False)
        return min(cost for cost, _ in found) < -PARAMETERS.settled * share

    def shortfall(self, prices: Prices) -> float | None:
        """The most by which the reduced costs of a plan's routes are under 0, for the prices that
        were settled last. None if the paths are too many, or the search is over."""
        found = cheapest_routes(prices, self._orders, self._table, self._search.meter)
        if found is None:
            return None
        least, routes = found
        self.master.add_paths(routes, relaxed=False)
        return -float(least[1:].sum()) * prices.unit
