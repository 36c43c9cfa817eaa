"""The progress lines of a search."""

import logging
import time

from lshaped.core.progress import Progress
from lshaped.search.state import Search

logger = logging.getLogger("lshaped")

_QUIET, _BUSY = 4.0, 1.0  # seconds between progress lines: at most, and at least


class Reporter:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._last: Progress | None = None
        self._when = time.perf_counter()

    def tick(self) -> None:
        waited = time.perf_counter() - self._when
        better = self._search.progress().objective != (self._last and self._last.objective)
        if waited >= (_BUSY if better else _QUIET):
            self.report()

    def report(self) -> None:
        if self._last is None:
            logger.info(f"{'Time':>9} {'Plan':>14} {'Bound':>14} {'Gap':>9}")
        now = self._last = self._search.progress()
        self._when = time.perf_counter()
        plan, bound = (
            "-" if value is None else f"{value:.7g}" for value in (now.objective, now.bound)
        )
        gap = "-" if now.gap is None else f"{now.gap:.3%}"
        logger.info(f"{now.seconds:>7.1f} s {plan:>14} {bound:>14} {gap:>9}")
