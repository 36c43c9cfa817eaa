"""The heuristic on a second thread, beside an exact method.

It has its own model and its own search, since evaluators have scratch space. Plans pass between the
two only when the method calls ``exchange``, and are checked and priced like any other.
"""

import threading

from lshaped.core.model import Model
from lshaped.heuristic.schedule import coolings
from lshaped.search.state import Search

WARM_UP = 1 / 3
"""The first cooling, as a share of the usual length."""


def can_help(search: Search) -> bool:
    """Users' functions and callbacks hold the interpreter, and need not be safe on two threads."""
    model = search.model
    ours = type(model.policy).__module__.startswith("recourse.policies")
    built_in = ours and model.evaluator.decisions is not None and not model.problem.rules
    return search.options.threads > 1 and built_in and not search.can_reject


class Helper:
    """The thread starts at the first ``exchange``, by when its kernels have been compiled."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._own: Search | None = None
        self._closed = threading.Event()
        self._error: BaseException | None = None
        self._thread = threading.Thread(target=self._work, name="lshaped-heuristic", daemon=True)

    def exchange(self) -> None:
        """Take the helper's plan if it is better. Call it on the method's thread."""
        if self._thread.ident is None:
            self._thread.start()
        self._collect()

    def close(self) -> None:
        self._closed.set()
        if self._own is not None:
            self._own.stop("done")
        self._collect()  # the search may not wait for the thread to end
        if self._thread.ident is not None:
            self._thread.join()
        if self._own is not None:
            iterations = self._own.statistics.get("heuristic_iterations", 0)
            self._search.count("helper_iterations", iterations)
        self._collect()

    def _collect(self) -> None:
        search, own = self._search, self._own
        if self._error is not None:
            error, self._error = self._error, None
            raise error
        if own is not None and own.plan and own.cost < search.cost - 1e-9 * abs(own.cost):
            search.offer(own.plan)

    def _work(self) -> None:
        search = self._search
        try:
            own = Search(Model(search.model.problem), search.options)
            own.started, self._own = search.started, own
            turns = coolings(own, 1, WARM_UP)
            while not self._closed.is_set() and not search.halt[0]:
                if search.plan and search.cost < own.cost:
                    own.offer(search.plan)
                if next(turns, self) is self:
                    break
        except BaseException as error:
            self._error = error
