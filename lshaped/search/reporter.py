"""The progress lines of a search."""

import logging
import time
from types import FunctionType

from lshaped.core.progress import Progress
from lshaped.search import clock
from lshaped.search.state import Search

logger = logging.getLogger("lshaped")

_QUIET, _BUSY = 4.0, 1.0  # seconds between progress lines: at most, and at least

_SUBJECTS = {
    "recourse.": "the model's costs and rules",
    "separation.": "the cuts",
    "lshaped.branch_and_cut.": "the simplex method",
    "lshaped.pricing.": "pricing",
    "lshaped.heuristic.": "the heuristic",
}


class Reporter:
    """Logs a row for a better plan, and now and then without one.

    While a kernel compiles, the search stands still, so a line names the kernel instead.
    """

    def __init__(self, search: Search) -> None:
        self._search = search
        self._last: Progress | None = None
        self._row_at, self._row_search_time = time.perf_counter(), clock.wall()
        self._line_at = self._row_at
        self._subjects: set[str] = set()

    def tick(self) -> None:
        better = self._search.progress().objective != (self._last and self._last.objective)
        if better and time.perf_counter() - self._row_at >= _BUSY:
            self.report()
        elif function := clock.compiling():
            self._report_compiling(function)
        elif clock.wall() - self._row_search_time >= _QUIET:
            self.report()

    def report(self) -> None:
        if self._last is None:
            logger.info(f"{'Time':>9} {'Plan':>14} {'Bound':>14} {'Gap':>9}")
        now = self._last = self._search.progress()
        self._row_at = self._line_at = time.perf_counter()
        self._row_search_time = clock.wall()
        plan, bound = (
            "-" if value is None else f"{value:.7g}" for value in (now.objective, now.bound)
        )
        gap = "-" if now.gap is None else f"{now.gap:.3%}"
        logger.info(f"{now.seconds:>7.1f} s {plan:>14} {bound:>14} {gap:>9}")

    def _report_compiling(self, function: FunctionType) -> None:
        module = str(function.__module__)
        known = (words for prefix, words in _SUBJECTS.items() if module.startswith(prefix))
        subject = next(known, "a kernel")
        if subject not in self._subjects or time.perf_counter() - self._line_at >= _QUIET:
            self._subjects.add(subject)
            self._line_at = time.perf_counter()
            name = f"{module.rpartition('.')[2]}.{function.__name__}"
            logger.info(f"{'':>9} compiling {subject} ({name})")
