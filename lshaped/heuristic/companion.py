"""The heuristic in turns with an exact method, so that an easy proof need not wait for it."""

import math

from lshaped.heuristic.schedule import coolings, improve
from lshaped.search.state import Search

WARM_UP = 1 / 30
"""The first cooling, as a share of the usual length."""

HAND_OVER = 0.03
"""The seconds of turns after which a second thread is worth starting."""

EAGER_SHARE = 0.5
PATIENCE = 1.5
"""It gets that share of the time until it has run this many times as long as the best plan took."""

EARLY_SHARE, RISE = 0.1, 0.1
"""At first it gets this share, and so much more each second: a short search finds its own plans."""

LEAST_SHARE = 0.06
HOPELESS_GAP = 0.1
"""After that, its share goes from the least at no gap to the eager one at this gap."""


class Companion:
    """Call it often. It runs one cooling whenever it is owed time, from ``delay`` seconds on.

    Where the search has a helper, that takes over once a proof turns out to need time.
    """

    def __init__(self, search: Search, delay: float = 0.0) -> None:
        self._search = search
        self._begun = search.elapsed() + delay
        self._turns = coolings(search, 0, WARM_UP)
        self._spent = self._useful = 0.0
        self._cost = math.inf

    def __call__(self) -> None:
        search = self._search
        if "heuristic" in search.options.without:
            return
        if self._spent > HAND_OVER and search.helper and search.plan:
            search.helper.exchange()
            return
        if search.cost < self._cost - 1e-7 * abs(search.cost):
            self._cost, self._useful = search.cost, self._spent
        now = search.elapsed()
        if self._spent <= self._share() * (now - self._begun):
            next(self._turns, None)
            self._spent += search.elapsed() - now

    def insist(self) -> None:
        """Run until the heuristic stalls, for a step that will not call again."""
        search = self._search
        if search.elapsed() >= self._begun and "heuristic" not in search.options.without:
            seconds = max(1.0, 0.1 * min(search.remaining(), search.model.n))
            improve(search, seconds)

    def _share(self) -> float:
        search = self._search
        if search.plan is None:
            return EAGER_SHARE
        most = min(EAGER_SHARE, EARLY_SHARE + RISE * (search.elapsed() - self._begun))
        if self._spent < PATIENCE * self._useful:
            return most
        gap = (search.cost - search.bound) / (abs(search.cost) or 1.0)
        return LEAST_SHARE + (most - LEAST_SHARE) * min(1.0, gap / HOPELESS_GAP)
