"""Who gets the next slice of work."""

from __future__ import annotations

import math
from dataclasses import dataclass

from lshaped.scheduling.forecast import Forecast
from lshaped.scheduling.parameters import PARAMETERS
from lshaped.search.method import Method
from lshaped.search.state import Search
from lshaped.search.work import TICKS_PER_UNIT
from lshaped.search.workers import LONGEST_SLICE, SHORTEST_SLICE, Account


@dataclass(eq=False)
class Entrant:
    """A method in a search. ``credit`` is the work that it is owed. One that ``needs_plan`` is slow
    to find a plan or to show that there is none, so it is in reserve until then."""

    method: Method
    account: Account
    forecast: Forecast
    joins_at: float = 0.0
    in_reserve: bool = False
    needs_plan: bool = False
    ended: bool = False
    credit: float = 0.0
    charged: float = 0.0

    def level(self, search: Search) -> float:
        """The bound that it has reached, or is about to."""
        return max(self.proven(search), self.account.estimate or -math.inf)

    def leaps_ahead(self, search: Search) -> bool:
        """Whether it has the best bound, and is in a long step to a better one."""
        return self.account.leaps and not self.ended and self.proven(search) >= search.bound

    def proven(self, search: Search) -> float:
        bounds = (search.bounds.get(solver, -math.inf) for solver in self.method.solvers)
        return max(bounds, default=-math.inf)


class Shares:
    """Gives each method a share of the work, and the next slice to the one that is owed most.

    All that it reads is counted, not timed, so on one thread its choices repeat.
    """

    def __init__(
        self, search: Search, exact: list[Entrant], heuristic: Entrant | None, fixed_share: float
    ) -> None:
        self._search, self._exact, self._heuristic = search, exact, heuristic
        self._entrants = exact + ([heuristic] if heuristic else [])
        self._fixed_share = fixed_share
        self._shares: dict[Entrant, float] = {}
        self._cost, self._found_at = math.inf, 0.0

    def choose(self, ready: list[Account], busy: bool) -> Account | None:
        search = self._search
        work = search.workers.ticks / TICKS_PER_UNIT
        if work >= (search.options.work_limit or math.inf):
            search.stop("work limit")
        self._settle()
        self._shares = self._divide(work)
        entrants = [entrant for entrant in self._entrants if entrant.account in ready]
        leader = max(self._exact, key=lambda e: self._shares.get(e, 0.0), default=None)
        if leader and self._waits(leader) and self._heuristic in entrants and not busy:
            return self._heuristic.account
        eligible = [e for e in entrants if e in self._shares and not self._waits(e)]
        if busy:  # work far beyond a share seldom helps, and slows the others
            eligible = [e for e in eligible if e is leader or e.credit > -PARAMETERS.overdraft]
        if not eligible and busy:
            return None
        return max(eligible or entrants[::-1], key=lambda entrant: entrant.credit).account

    def _settle(self) -> None:
        """Book the slices that have ended since the last choice. No debt grows large, since the
        reasons for a share pass."""
        done = sum(entrant.account.work - entrant.charged for entrant in self._entrants)
        for entrant in self._entrants:
            credit = entrant.credit + self._shares.get(entrant, 0.0) * done
            credit -= entrant.account.work - entrant.charged
            entrant.credit = min(max(credit, -10 * LONGEST_SLICE), 2 * LONGEST_SLICE)
            entrant.charged = entrant.account.work
        for entrant in self._exact:
            if not entrant.account.rough_bound:
                entrant.forecast.observe(entrant.account.work, entrant.level(self._search))

    def _waits(self, entrant: Entrant) -> bool:
        """Whether it asks for a better plan, and the heuristic may yet find one."""
        heuristic = self._heuristic
        return (
            heuristic is not None
            and not heuristic.ended
            and heuristic.account.work < entrant.account.plan_work
            and heuristic.account.idle_rounds < PARAMETERS.stalled_rounds
        )

    def _divide(self, work: float) -> dict[Entrant, float]:
        exact = [entrant for entrant in self._exact if not entrant.ended]
        planless = self._search.plan is None
        regular = [e for e in exact if not (e.in_reserve or (e.needs_plan and planless))]
        exact = [e for e in exact if e in regular or self._calls_up(e, regular, work)]
        exact = [entrant for entrant in exact if entrant.joins_at <= work] or exact
        shares = dict(zip(exact, self._exact_shares(exact, work), strict=True))
        heuristic = self._heuristic
        if heuristic is None or heuristic.ended:
            return shares
        if exact and work < heuristic.joins_at and not any(map(self._waits, exact)):
            return shares
        share = self._heuristic_share(heuristic.account, work) if exact else 1.0
        return {entrant: (1 - share) * part for entrant, part in shares.items()} | {
            heuristic: share
        }

    def _calls_up(self, reserve: Entrant, regular: list[Entrant], work: float) -> bool:
        """While no other method is likely to finish: for its root, and then if its bound leads.

        With absent customers, pricing may stay an exact search away from its estimate for hours. So
        after a while only what it has proven counts.
        """
        search = self._search
        if not regular or reserve.leaps_ahead(search):
            return True
        doubted = search.model.problem.skip_absent and work >= PARAMETERS.absent_work
        level = max(e.proven(search) if doubted else e.level(search) for e in regular)
        if work < PARAMETERS.reserve_work or search.plan is None:
            return False
        wide = max(PARAMETERS.reserve_gap, PARAMETERS.reserve_patience / work)
        if search.cost - level < wide * abs(search.cost):
            return False
        left = min(self._left(work), PARAMETERS.reserve_horizon)
        shown = [entrant for entrant in regular if not (doubted or entrant.account.rough_bound)]
        if any(e.forecast.rest(e.account.work, search.cutoff) < left for e in shown):
            return False
        at_root = reserve.account.rough_bound or not reserve.account.ticks
        return at_root or reserve.level(search) > level

    def _left(self, work: float) -> float:
        search = self._search
        horizon = search.budget if self._fixed_share else search.horizon
        return max(horizon - work / search.threads, horizon / 4)

    def _exact_shares(self, exact: list[Entrant], work: float) -> list[float]:
        """Most goes to the one that needs least. If none will finish, the best bound is what
        counts, so its method is never taken to need all the work that is left. Where the heuristic
        leads, none is expected to finish, and any that has shown no bound yet may be that one.

        The reserve's bound leaps at its root and then creeps, so beside it the bounds are compared
        as they will be. No forecast holds back a method that leaps ahead, but the reserve then only
        gets an equal share, since the others were the likelier to finish.
        """
        search, left = self._search, self._left(work)
        more = PARAMETERS.best_bound_need * min(left, PARAMETERS.reserve_horizon)
        more *= any(entrant.in_reserve for entrant in exact)
        best = max(
            exact,
            key=lambda e: e.level(search) + e.forecast.gain(e.account.work, more),
            default=None,
        )
        weights = []
        for entrant in exact:
            rest = entrant.forecast.rest(entrant.account.work, search.cutoff)
            if entrant is best or (self._fixed_share and entrant.level(search) == -math.inf):
                rest = min(rest, PARAMETERS.best_bound_need * left)
            weights.append(max(rest, SHORTEST_SLICE) ** -PARAMETERS.contrast)
        for leader in (entrant for entrant in exact if entrant.leaps_ahead(search)):
            weights = [float(entrant is leader or leader.in_reserve) for entrant in exact]
        least, total = PARAMETERS.least_share, sum(weights)
        return [least + (1 - least * len(exact)) * weight / total for weight in weights]

    def _heuristic_share(self, own: Account, work: float) -> float:
        search, own_work = self._search, own.work
        if self._fixed_share:
            return self._fixed_share
        if search.plan is None:
            return PARAMETERS.eager_share
        if search.cost + 1e-7 * abs(search.cost) < self._cost:
            self._cost, self._found_at = search.cost, own_work
        most = min(PARAMETERS.eager_share, PARAMETERS.early_share + PARAMETERS.share_rise * work)
        if own_work <= PARAMETERS.patience * self._found_at:
            return most
        stalled = own.idle_rounds >= PARAMETERS.stalled_rounds
        if stalled and any(entrant.leaps_ahead(search) for entrant in self._exact):
            return PARAMETERS.calm_share
        level = max(entrant.level(search) for entrant in self._exact)
        gap = max(search.cost - level, 0.0) / (abs(search.cost) or 1.0)
        calm = PARAMETERS.calm_share
        return calm + (most - calm) * min(1.0, gap / PARAMETERS.wide_gap)
