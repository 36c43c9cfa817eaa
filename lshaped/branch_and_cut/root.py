"""The root: cut until the bound stalls, and drop edges by reduced cost."""

from __future__ import annotations

import math

import numpy as np

from lshaped.branch_and_cut.loop import ROOT, CutLoop
from lshaped.branch_and_cut.lp.relaxation import Relaxation, RelaxationFailed
from lshaped.branch_and_cut.parameters import PARAMETERS


def solve_root(loop: CutLoop, relaxation: Relaxation, work: float) -> float:
    """Return the scaled bound, with the tight cuts in the relaxation and ``loop.graph`` shrunk.

    Feasibility cuts come first: they raise the bound most while the graph is still dense. If
    the root is all that is asked for, a stall does not end it. No cut is dropped during one, so
    that none comes back for ever.
    """
    search = loop.search
    loop.origin, exhaustive = ROOT, loop.exhaustive
    most_work = math.inf if exhaustive else search.thread_work() + work
    rounds = PARAMETERS.root_rounds
    bound, recourse = -math.inf, False
    trail: list[float] = []
    idle: np.ndarray = np.zeros(0)
    while True:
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
        wanted = max(PARAMETERS.root_stall * min(loop.cutoff - bound, 100), 1e-3)
        rising = len(trail) <= rounds or bound - trail[-1 - rounds] > wanted
        idle = (np.append(idle, np.zeros(len(solution.slack) - len(idle))) + 1) * solution.slack
        if search.thread_work() > most_work or (recourse and not rising and not exhaustive):
            relaxation.reduce(solution, loop.cutoff, solution.slack)
            break
        # Edges go before the search for cuts, which is then faster.
        presses_on = exhaustive and recourse and not rising
        old = (idle >= PARAMETERS.idle_rounds) & (not presses_on)
        values = relaxation.reduce(solution, loop.cutoff, old)
        loop.graph, idle = relaxation.graph, idle[~old]
        if not rising and not presses_on:
            rows = []
        elif loop.is_whole(values):
            rows = loop.enforce(values)
        else:
            rows = loop.separate(values, thorough=True, recourse=recourse)
        if not rows and recourse:
            most_work = -math.inf
        elif not rows:
            recourse, trail = True, []
        relaxation.add(rows)
    loop.graph = relaxation.graph
    return bound
