"""Wall clocks that stand still while numba compiles kernels, or loads them from disk."""

import logging
import threading
import time
from types import FunctionType

from numba.core import event

logger = logging.getLogger("lshaped")


class _Stopwatch(event.Listener):
    """Adds up the time during which some event of one kind is under way in this process.

    ``current`` is the outermost such event, or None.
    """

    def __init__(self, kind: str, announcement: str = "") -> None:
        self._announcement = announcement
        self._lock = threading.Lock()
        self._depth = 0
        self.current: event.Event | None = None
        self._state: tuple[float, float | None] = (0.0, None)  # finished seconds, running since
        event.register(kind, self)

    def on_start(self, started: event.Event) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._state = (self._state[0], time.perf_counter())
                self.current = started
        if self._announcement:
            logger.info(self._announcement)
            self._announcement = ""

    def on_end(self, _: event.Event) -> None:
        with self._lock:
            self._depth = max(0, self._depth - 1)
            if self._depth == 0:
                self._state = (self.seconds(), None)
                self.current = None

    def seconds(self) -> float:
        finished, since = self._state
        return finished if since is None else finished + time.perf_counter() - since


_compiling = _Stopwatch(
    "numba:compile",
    "Compiling kernels for this machine. If every run says so, set NUMBA_CACHE_DIR to a folder "
    "that you can write.",
)
_preparing = _Stopwatch("numba:compiler_lock")


def compiling() -> FunctionType | None:
    """The function of the kernel that some thread is compiling, if any."""
    current = _compiling.current
    return None if current is None else current.data["dispatcher"].py_func


def now() -> float:
    """Seconds from an arbitrary start, without compiling and loading. Budgets go by this."""
    return time.perf_counter() - _preparing.seconds()


def wall() -> float:
    """Seconds from an arbitrary start, without compiling. Results report this."""
    return time.perf_counter() - _compiling.seconds()
