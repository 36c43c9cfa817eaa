"""Work before and after a search, which the time limit and Ctrl-C must be able to cut short."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from typing import Generic, TypeVar

from lshaped.search import clock
from lshaped.search.supervisor import leave_running

T = TypeVar("T")


class Errand(Generic[T]):
    """Work on a thread of its own. ``value`` is its result, once ``wait`` has given None."""

    value: T

    def __init__(self, work: Callable[[], T]) -> None:
        self._done, self._errors = threading.Event(), list[BaseException]()
        self._thread = threading.Thread(target=self._run, args=(work,), daemon=True)

    def _run(self, work: Callable[[], T]) -> None:
        try:
            self.value = work()
        except BaseException as error:
            self._errors.append(error)
        finally:
            self._done.set()

    def start(self) -> None:
        """Begin now. Otherwise ``wait`` does."""
        if self._thread.ident is None:
            self._thread.start()

    def wait(self, deadline: float = math.inf) -> str | None:
        """Wait until the work is done, and raise what it raised; or say what has ended the wait.

        The deadline is a time of ``clock.now``.
        """
        try:
            self.start()
            while not self._done.wait(0.05):
                if clock.now() >= deadline:
                    leave_running(self._thread)
                    return "time limit"
            if self._errors:
                raise self._errors[0]
        except KeyboardInterrupt:
            leave_running(self._thread)
            return "interrupt"
        return None
