"""The order of work on one thread: a race between starts, then coolings and set partitioning."""

from __future__ import annotations

import itertools
import math

from lshaped.core.model import Tours
from lshaped.heuristic.annealer import Annealer
from lshaped.heuristic.loading import start_tours
from lshaped.heuristic.parameters import PARAMETERS
from lshaped.heuristic.partition import recombine
from lshaped.heuristic.seeds import margin_plan, pyvrp_work
from lshaped.search.state import Search

_RACE_BESIDE_A_PROOF = 0.3
"""The share of the budget that the race reckons with where the heuristic can count on none."""


class Chain:
    """One annealer and its schedule. Chains share the search's best plan and the ``starts``.

    Parameters
    ----------
    share
        As in ``Heuristic``.
    constructed
        A plan that is too rough to be worth starting from.
    starts
        The reduced capacities that no chain has yet raced from.
    """

    def __init__(
        self,
        search: Search,
        number: int,
        share: float,
        constructed: Tours,
        starts: list[float],
    ) -> None:
        n, options = search.model.n, search.options
        self._search, self._constructed, self._starts = search, constructed, starts
        self._annealer = Annealer(search, [search.seed, number])
        self._standing = start_tours(search.model, search.start)
        self._iterations = options.iterations or math.inf
        self._budget = math.inf if options.iterations else search.budget
        self._race_budget = (share or _RACE_BESIDE_A_PROOF) * self._budget
        self._planned = PARAMETERS.planned_share * share * self._budget if share else math.inf
        self._length = max(1000, 4 * n**2) if share else max(500, min(4 * n**2, 1000 * n))
        self._warm_up = 1.0 if share else PARAMETERS.warm_up
        endless = math.isinf(search.budget) and not options.iterations
        self._patience = PARAMETERS.patience if endless or n <= PARAMETERS.tiny else math.inf

    def run(self) -> None:
        if self._annealer.load(self._best() or self._standing):
            if self._standing:
                self._mend()
            if self._search.model.n in PARAMETERS.raced_customers:
                self._race()
            self._cool_repeatedly()
        if self._annealer.iterations >= self._iterations:
            self._search.stop("iteration limit")

    def _best(self) -> Tours:
        tours = self._search.tours
        return () if tours is self._constructed else tours

    def _mend(self) -> None:
        """A start plan is often better than what a hot cooling makes of it."""
        share = PARAMETERS.mending_share
        iterations = math.ceil(share * min(self._length, self._iterations))
        self._annealer.cool(iterations, PARAMETERS.mending, share * self._budget)

    def _race(self) -> None:
        """Cool briefly from PyVRP's plan at each margin.

        Annealing seldom changes how many routes go to a remote region, so that is settled here.
        """
        search, annealer = self._search, self._annealer
        work = PARAMETERS.race_share * self._race_budget
        iterations = int(min(self._length / 2, PARAMETERS.race_share * self._iterations))
        if iterations < search.model.n or work < pyvrp_work(search.model):
            return
        while not search.stopping():
            with search.lock:
                if not self._starts:
                    return
                capacity = self._starts.pop(0)
            seed = int(annealer.random.integers(2**31))
            if annealer.load(margin_plan(search, capacity, seed)):
                annealer.cool(iterations, PARAMETERS.brief_cooling, work)

    def _cool_repeatedly(self) -> None:
        """Cool from the best plan and, while that brings nothing, from a new one every other time.
        Under a limit on moves that is the start plan.

        Once the planned work is done, what time is left goes to brief coolings.
        """
        search, annealer, model = self._search, self._annealer, self._search.model
        anew = self._standing if model.namer and model.namer.start.limits_moves else ()
        coolings = itertools.cycle(PARAMETERS.coolings)
        length, stalled = max(50, int(self._warm_up * self._length)), 0
        partitioning = last_cooling = 0.0
        while stalled < self._patience * (1 if search.plan else 5):
            begun, before = search.thread_work(), search.cost
            work = max(self._planned - begun, (1 - PARAMETERS.planned_share) * self._budget)
            iterations = min(length, self._iterations - annealer.iterations)
            if iterations <= 0 or search.stopping():
                return
            whole = iterations == length and work > PARAMETERS.growth * last_cooling
            afresh, best = stalled % 2 == 1 and whole, self._best()
            if len(model.classes) > 1 or (model.problem.multi_trip and model.largest.fixed_cost):
                rations = stalled and whole and annealer.random.random() < PARAMETERS.rationed_share
                annealer.ration(best if rations else ())
            if (afresh or best) and not annealer.load(anew if afresh else best):
                return
            cooling = next(coolings) if whole or not last_cooling else PARAMETERS.brief_cooling
            annealer.cool(iterations, cooling, work)
            spent = search.thread_work()
            last_cooling, warm = spent - begun, length >= self._length
            growth = PARAMETERS.growth if warm else PARAMETERS.warm_up_growth
            length = min(int(growth * length), PARAMETERS.longest * self._length)
            due = warm and spent > 0.1 and partitioning < PARAMETERS.partition_share * spent
            if due or stalled + 1 == self._patience or annealer.iterations >= self._iterations:
                self._partition(PARAMETERS.partition_share * spent)
                partitioning += search.thread_work() - spent
            stalled = 0 if search.cost + 1e-7 * abs(search.cost) < before else stalled + 1
            search.account.idle_rounds = stalled * warm

    def _partition(self, work: float) -> None:
        search = self._search
        if search.plan and search.model.n in PARAMETERS.partitioned_customers:
            work = max(work, PARAMETERS.least_partition_work)
            if not search.stopping() and (plan := recombine(search, self._annealer.state, work)):
                search.offer(plan)
