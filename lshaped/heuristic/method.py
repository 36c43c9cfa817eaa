"""The heuristic as a method: a constructed plan, and then an annealing chain on each thread."""

from __future__ import annotations

import functools
import math

from lshaped.core.model import Model, Tours
from lshaped.heuristic.construction import construct
from lshaped.heuristic.schedule import Chain
from lshaped.heuristic.seeds import reduced_capacities
from lshaped.search.state import Search
from lshaped.search.workers import Group


class Heuristic:
    """``share`` is the part of the search's budget that it can count on, and plans its coolings
    for. At 0 it supports an exact method, with short coolings first."""

    name = "heuristic"
    solvers: tuple[str, ...] = ()
    hooks: tuple[str, ...] = ("accept",)

    def __init__(self, share: float = 1.0) -> None:
        self._share = share
        self._constructed: Tours = ()

    def refusal(self, model: Model) -> str | None:
        """It takes every model."""
        return None

    def expected_work(self, model: Model) -> float:
        """It never ends with a proof."""
        return math.inf

    def first_plan(self, search: Search) -> None:
        """Offer a rough plan, for which only the model's own kernels need to be compiled."""
        if search.plan is None:
            construct(search)
            self._constructed = search.tours

    def run(self, search: Search) -> None:
        """Search until a limit or, where there is none, until a long stall."""
        counted = search.options.iterations is not None
        starts = reduced_capacities(search.model)
        group = Group(search.workers)

        def anneal(number: int) -> None:
            if not search.stopping() and not ended:
                Chain(search, number, self._share, self._constructed, starts).run()
            ended.append(number)

        ended: list[int] = []
        search.count("heuristic_iterations", 0)
        for number in range(1, 1 if counted else search.threads):
            group.start(functools.partial(anneal, number), rank=number)
        group.attempt(functools.partial(anneal, 0))
        group.join()
