"""Start the methods of a search, end it when they are done, and say who did what."""

from __future__ import annotations

import contextlib
import functools
import math

from lshaped.branch_and_cut import BranchAndCut
from lshaped.core.plain_bound import plain_bound
from lshaped.core.result import OPTIMAL_GAP
from lshaped.days import DaysAsDriven
from lshaped.scheduling.forecast import Forecast, Trail
from lshaped.scheduling.lineup import line_up
from lshaped.scheduling.parameters import PARAMETERS
from lshaped.scheduling.shares import Entrant, Shares
from lshaped.search.callbacks import overriding
from lshaped.search.method import Method
from lshaped.search.state import Search
from lshaped.search.workers import Account, Group

PLAIN = "plain"
"""What a result names as its solver while the bound is the one that needs no search."""


class Scheduler:
    """Raises ``InputError`` at once if no method can do what the search asks for."""

    def __init__(self, search: Search) -> None:
        self._search, self._lineup = search, line_up(search)
        self._exact = [
            self._enter(method, place * PARAMETERS.head_start)
            for place, method in enumerate(self._lineup.exact)
        ]
        self._entrants = list(self._exact)
        self._heuristic: Entrant | None = None
        if heuristic := self._lineup.heuristic:
            joins_at = PARAMETERS.head_start * (search.model.n <= PARAMETERS.tiny)
            self._heuristic = self._enter(heuristic, joins_at)
            self._entrants.append(self._heuristic)
        self._leaders = self._entrants[-1:] if self._lineup.heuristic_share else self._exact
        self._out_of_memory = False

    def _enter(self, method: Method, joins_at: float) -> Entrant:
        forecast = Forecast(method.expected_work(self._search.model))
        in_reserve, needs_plan = method is self._lineup.reserve, isinstance(method, DaysAsDriven)
        return Entrant(method, Account(method.name), forecast, joins_at, in_reserve, needs_plan)

    @property
    def names(self) -> list[str]:
        """The methods that may get a turn."""
        return [entrant.method.name for entrant in self._entrants]

    @property
    def reserve(self) -> str | None:
        """The one of them that most searches never call up."""
        return self._lineup.reserve.name if self._lineup.reserve else None

    def trails(self) -> dict[str, Trail]:
        """How the bound of each exact method has risen with its work."""
        return {e.method.name: e.forecast.trail(e.account.work) for e in self._exact}

    def resume(self, trails: dict[str, Trail]) -> None:
        """Share the work as an earlier run would have gone on to."""
        earlier = sum(trail[-1][0] for trail in trails.values())
        for entrant in self._entrants:
            entrant.joins_at = max(entrant.joins_at - earlier, 0.0)
            if entrant.method.name in trails:
                entrant.forecast.resume(trails[entrant.method.name])

    def prepared(self) -> contextlib.AbstractContextManager[None]:
        """The context of the whole search. Callbacks change the native model on entry, since no
        plan can be judged before they have."""
        for method in self._lineup.exact:
            if isinstance(method, BranchAndCut):
                return method.prepared(self._search)
        return contextlib.nullcontext()

    def construct(self) -> None:
        """Offer a rough first plan, if the heuristic takes part, and a first bound."""
        if self._lineup.heuristic:
            self._lineup.heuristic.first_plan(self._search)
        if self._search.model.n > PARAMETERS.tiny:
            self._ensure_bound()

    def _ensure_bound(self) -> None:
        """Under ``auto``, the bound that needs no search. It cannot see a changed native model."""
        search = self._search
        if search.options.method != "auto" or overriding(search.callbacks, "prepare"):
            return
        if search.bound > -math.inf or search.infeasible is not None:
            return
        if (bound := plain_bound(search.model)) == -math.inf:
            name = search.model.policy.name
            search.note(f"There can be no bound, since the cost of the policy {name} has none.")
        search.raise_bound(bound, PLAIN, even_negative=True)

    def run(self) -> None:
        """Return when every method has."""
        if not self._search.stopping():
            self._run_all()
        if self._search.plan:
            self._ensure_bound()

    def _run_all(self) -> None:
        search, lineup = self._search, self._lineup
        search.workers.policy = Shares(search, self._exact, self._heuristic, lineup.heuristic_share)
        group = Group(search.workers)
        for entrant in self._entrants:
            group.start(functools.partial(self._run, entrant), entrant.account)
        group.join()
        if self._out_of_memory and search.stopped_by != "interrupt" and not search.closed():
            search.stopped_by = "memory limit"

    def _run(self, entrant: Entrant) -> None:
        search, name = self._search, entrant.method.name
        try:
            if not search.halted:
                entrant.method.run(search)
        except MemoryError:
            self._give_way(entrant)
            search.note(f"The method {name} has reached its memory limit, and goes no further.")
            return
        except KeyboardInterrupt:
            search.stop("interrupt")
        except BaseException:
            search.workers.halt()
            raise
        entrant.ended = True
        # The days as driven narrow a gap, but add no digits to another method's proof.
        proven = search.plan and search.cost - search.bound <= OPTIMAL_GAP * abs(search.cost)
        left = [leader.method for leader in self._leaders if not leader.ended]
        if search.closed() or all(proven and isinstance(each, DaysAsDriven) for each in left):
            search.workers.halt()

    def _give_way(self, entrant: Entrant) -> None:
        """The others go on. With no exact method left, the heuristic still improves the plan."""
        entrant.ended = True
        self._out_of_memory = all(leader.ended for leader in self._leaders)

    @property
    def credited(self) -> Account:
        """The account of the method that the result is put down to: the one that gave the bound,
        unless the heuristic led a search that ended without a proof."""
        search = self._search
        if search.closed() and search.solver == PLAIN and self._heuristic:
            return self._heuristic.account
        if search.closed() or not self._lineup.heuristic_share:
            for entrant in self._exact:
                if search.solver in entrant.method.solvers:
                    return entrant.account
        return max(self._leaders, key=lambda entrant: entrant.account.ticks).account

    def statistics(self) -> dict[str, float]:
        """The credited method's counts, the heuristic's, and the work of each that has done any."""
        statistics = dict(self._heuristic.account.statistics) if self._heuristic else {}
        statistics |= self.credited.statistics
        accounts = [entrant.account for entrant in self._entrants if entrant.account.ticks]
        statistics["work"] = sum(account.work for account in accounts)
        if lent := sum(account.statistics.get("worker_work", 0) for account in accounts):
            statistics |= {"worker_work": lent, "work": statistics["work"] + lent}
        return statistics | {f"{account.name}_work": account.work for account in accounts}
