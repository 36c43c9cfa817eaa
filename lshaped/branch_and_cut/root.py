"""The root: cut until the bound stalls, and drop edges by reduced cost."""

from __future__ import annotations

import contextlib
import dataclasses
import math

import numpy as np

from lshaped.branch_and_cut.loop import ROOT, CutLoop
from lshaped.branch_and_cut.lp.relaxation import Relaxation, RelaxationFailed
from lshaped.branch_and_cut.parameters import PARAMETERS
from separation.graph import Row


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


def probe_edges(loop: CutLoop, relaxation: Relaxation, most_edges: float, work: float) -> None:
    """Drop each edge with which the relaxation reaches the cutoff, until so many are left.

    A reduced cost is only the first step of that rise. The dearest edges are tried first. As with
    any node, only a bound from the duals rules an edge out, so it need not be solved to the end.
    """
    most_work = loop.search.thread_work() + work
    tried = np.zeros((loop.graph.customers + 1,) * 2, np.bool_)
    while (graph := relaxation.graph).size > most_edges and loop.search.thread_work() < most_work:
        cutoff = loop.cutoff
        try:
            solution = relaxation.solve(cutoff)
        except RelaxationFailed:
            return
        if not solution.optimal or math.isinf(cutoff):
            return
        rises = solution.reduced_costs.copy()
        untried = np.flatnonzero(
            (solution.columns[: graph.size] == 0) > tried[graph.tail, graph.head]
        )
        for edge in untried[np.argsort(-rises[untried], kind="stable")][: PARAMETERS.probe_batch]:
            if loop.stopping():
                return
            tried[graph.tail[edge], graph.head[edge]] = True
            probe = relaxation.copy()
            probe.add([Row(np.array([edge]), np.ones(1), 1.0)])
            with contextlib.suppress(RelaxationFailed):
                if probe.solve(cutoff, PARAMETERS.probe_pivots).value >= cutoff:
                    rises[edge] = cutoff - solution.value + 1
        probed = dataclasses.replace(solution, reduced_costs=rises)
        relaxation.reduce(probed, cutoff, np.zeros_like(solution.slack))
        loop.graph = relaxation.graph
        if loop.graph.size == graph.size:
            return
