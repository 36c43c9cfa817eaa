"""The root: cut until the bound stalls, and drop edges by reduced cost."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from lshaped.branch_and_cut.loop import CutLoop
from lshaped.branch_and_cut.lp.relaxation import Relaxation, RelaxationFailed

_IDLE_ROUNDS = 4
"""A cut that has been slack for this many rounds leaves the relaxation."""

_STALL = 0.005
_ROUNDS = 5
"""The bound has stalled if so many rounds close less than that share of the gap."""


def solve_root(
    loop: CutLoop,
    relaxation: Relaxation,
    seconds: float,
    between_rounds: Callable[[], None],
) -> float:
    """Return the scaled bound, with the tight cuts in the relaxation and ``loop.graph`` shrunk.

    Feasibility cuts come first: they raise the bound most while the graph is still dense.
    """
    search = loop.search
    deadline = search.elapsed() + seconds
    bound, recourse = -math.inf, False
    trail: list[float] = []
    idle: np.ndarray = np.zeros(0)
    while True:
        between_rounds()
        try:
            solution = relaxation.solve(loop.cutoff)
        except RelaxationFailed:
            relaxation.start_afresh()
            break
        bound = max(bound, solution.value)
        loop.report_bound(bound)
        if not solution.optimal or loop.would_close(bound) or loop.stopping():
            break
        trail.append(bound)
        wanted = min(loop.cutoff - bound, 100)
        rising = len(trail) <= _ROUNDS or bound - trail[-1 - _ROUNDS] > max(_STALL * wanted, 1e-3)
        idle = (np.append(idle, np.zeros(len(solution.slack) - len(idle))) + 1) * solution.slack
        if search.elapsed() > deadline or (recourse and not rising):
            relaxation.reduce(solution, loop.cutoff, solution.slack)
            break
        # Edges go before the search for cuts, which is then faster.
        graph, old = relaxation.graph, idle >= _IDLE_ROUNDS
        relaxation.reduce(solution, loop.cutoff, old)
        loop.graph, idle = relaxation.graph, idle[~old]
        edges = graph.matrix(solution.columns)[loop.graph.tail, loop.graph.head]
        values = np.append(edges, solution.columns[graph.size :])
        if not rising:
            rows = []
        elif loop.is_whole(values):
            rows = loop.enforce(values)
        else:
            rows = loop.separate(values, thorough=True, recourse=recourse)
        if not rows and recourse:
            deadline = -math.inf
        elif not rows:
            recourse, trail = True, []
        relaxation.add(rows)
    loop.graph = relaxation.graph
    return bound
