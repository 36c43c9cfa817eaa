"""Dual ascent: column generation whose master is a proximal step, solved row by row.

Each round finds the best prizes near the last ones that leave no known route a negative reduced
cost. That quadratic program yields to the coordinate descent of Hildreth, "A Quadratic
Programming Procedure", at a small part of the cost of a linear master. Nothing rests on its
accuracy: every bound comes from an exact search.
"""

from __future__ import annotations

import numpy as np

from lshaped.core.model import Model
from lshaped.pricing.ascent.relaxation import Relaxed, WalkRelaxation
from lshaped.pricing.interruptions import Halt
from lshaped.pricing.master.fleet_rows import fleet_rows
from lshaped.pricing.master.smoothing import first_prizes
from lshaped.pricing.named import name_rows
from lshaped.pricing.network import Network
from lshaped.pricing.parameters import PARAMETERS
from lshaped.search.state import Search
from recourse.demand import Floats, Ints
from recourse.jit import kernel


def ascend(search: Search, model: Model) -> None:
    """Raise the search's bound on the ``WalkRelaxation`` while that pays. Needs a plan.

    The model is the search's, or that ``by_name``.
    """
    assert search.plan is not None
    rows = fleet_rows(model) + name_rows(model)
    networks = [Network(model, each, *PARAMETERS.ascent_levels) for each in model.classes]
    for network in networks:
        network.set_scale(search.cost)
    relaxation = WalkRelaxation(networks, rows, search)
    prizes = first_prizes(network, len(search.plan), search.cost)
    master = _ProximalMaster(prizes, len(rows), search)
    exact, wanted = False, PARAMETERS.first_shortfall * abs(search.cost)
    for number in range(1, PARAMETERS.ascent_rounds + 1):
        found, before = relaxation.solve(master.prizes, exact), master.prizes.sum()
        if exact:
            search.raise_bound(found.bound - network.slack, "highs")
            if "highs" in search.bounds:
                search.account.statistics["root_bound"] = search.bounds["highs"]
        if search.stopping():
            raise Halt
        master.step(found)
        shortfall = max(before, master.prizes.sum()) - found.bound
        enough = max(PARAMETERS.ascent_gap * (search.cost - before), 1e-3 * abs(search.cost))
        if exact and shortfall < enough:
            return
        wanted = max(min(wanted, shortfall / 4), enough / 2) if exact else wanted
        exact = not exact and (shortfall < wanted or number % PARAMETERS.exact_every == 0)


class _ProximalMaster:
    """A customer's step is how far its prize moves if no route covers it. The ``rows`` on the
    fleet have as much between them as the customers."""

    def __init__(self, prizes: Floats, rows: int, search: Search) -> None:
        from scipy import sparse

        self.prizes, self._search = np.pad(prizes, (0, rows)), search
        steps = PARAMETERS.ascent_step * (abs(prizes) + (abs(prizes).mean() or 1.0))[1:] / 2
        self._steps = np.r_[0.0, steps, np.full(rows, steps.sum() / max(rows, 1))]
        self._visits = sparse.csr_array((0, len(self.prizes)))
        self._cost, self._values = np.zeros(0), np.zeros(0)

    def step(self, found: Relaxed) -> None:
        """Take in new routes, move the prizes, and forget the dearest routes."""
        from scipy import sparse

        visits = sparse.vstack([self._visits, sparse.csr_array(found.visits)], format="csr")
        cost = np.append(self._cost, found.cost)
        values = np.append(self._values, np.zeros(len(found.cost)))
        self.prizes = self.prizes + self._steps * (1 - values @ visits)
        rows = visits.indptr.astype(np.int64), visits.indices.astype(np.int64), visits.data
        _project(*rows, cost, self._steps, values, self.prizes, PARAMETERS.ascent_sweeps)
        self._search.spend(1_000_000 + visits.nnz * (20 + PARAMETERS.ascent_sweeps))
        order = np.argsort(np.where(values > 0, -np.inf, cost - visits @ self.prizes))
        kept = order[: PARAMETERS.ascent_pool * len(self.prizes)]
        self._visits, self._cost, self._values = visits[kept], cost[kept], values[kept]
        self._steps *= PARAMETERS.ascent_decay


@kernel(allocates=False)
def _project(
    first: Ints,
    nodes: Ints,
    visits: Floats,
    cost: Floats,
    steps: Floats,
    values: Floats,
    prizes: Floats,
    sweeps: int,
) -> None:
    """Change each route's value in turn until its reduced cost is 0, or its value is.

    The routes are sparse rows. A customer's prize falls by its step for each unit of cover. Most
    sweeps look only at the routes in use.
    """
    for sweep in range(sweeps):
        for route in range(len(cost)):
            if values[route] == 0 and sweep % 4:
                continue
            reduced, curvature = cost[route], 0.0
            for k in range(first[route], first[route + 1]):
                reduced -= visits[k] * prizes[nodes[k]]
                curvature += visits[k] * visits[k] * steps[nodes[k]]
            change = max(-reduced / curvature, -values[route])
            if change:
                values[route] += change
                for k in range(first[route], first[route + 1]):
                    prizes[nodes[k]] -= change * visits[k] * steps[nodes[k]]
