"""The open nodes of a branch-and-bound tree, searched best bound first on any number of threads."""

from __future__ import annotations

import heapq
import itertools
import math
import threading
from collections.abc import Callable
from typing import Generic, TypeVar

from lshaped.search.state import Search
from lshaped.search.workers import Group

Node = TypeVar("Node")

ALONE = 0.03
"""The work that a tree does on one thread, before more are worth setting up."""


class OpenNodes(Generic[Node]):
    """Every part of the tree that is not closed has its bound here: waiting, in hand or given up.

    Of nodes with equal bounds the oldest comes first or, with ``newest_first``, the newest.
    """

    def __init__(self, search: Search, newest_first: bool = False) -> None:
        self._search = search
        self._lock = threading.Lock()
        self._heap: list[tuple[float, int, Node]] = []
        self._numbers = itertools.count(0, -1 if newest_first else 1)
        self._in_hand: dict[int, float] = {}
        self._given_up = math.inf
        self.threads = 0  # how many are at work

    @property
    def bound(self) -> float:
        with self._lock:
            waiting = self._heap[0][0] if self._heap else math.inf
            return min(waiting, self._given_up, *self._in_hand.values())

    def waiting(self) -> list[Node]:
        with self._lock:
            return [node for _, _, node in self._heap]

    def push(self, bound: float, node: Node) -> None:
        with self._lock:
            heapq.heappush(self._heap, (bound, next(self._numbers), node))

    def hold(self, bound: float) -> None:
        """Set the bound of all that the calling thread has in hand."""
        with self._lock:
            self._in_hand[threading.get_ident()] = bound

    def give_up(self, bound: float) -> None:
        """Keep the bound of a node that will not be searched any further."""
        with self._lock:
            self._given_up = min(self._given_up, bound)

    def search(
        self,
        expand: Callable[[Node], bool],
        for_another_thread: Callable[[], Callable[[Node], bool]],
        most_threads: Callable[[], float] = lambda: math.inf,
    ) -> None:
        """Hand out nodes until none is left, or ``expand`` gives False because it had to stop.

        It pushes a node's children or gives the node up, unless the node's bound closes it. Each
        further thread has an ``expand`` of its own.
        """
        group, begun = Group(self._search.workers), self._search.method_work()
        spare: list[Callable[[Node], bool]] = []
        stopped = threading.Event()

        def work(expand: Callable[[Node], bool]) -> None:
            while not (group.failed or stopped.is_set()) and (taken := self._take()):
                if self._search.method_work() > begun + ALONE and self._admits(most_threads()):
                    group.start(assist)
                finished = False
                try:
                    finished = expand(taken[0])
                finally:
                    self._release(finished)
                if not finished:
                    stopped.set()

        def assist() -> None:
            with self._lock:
                own = spare.pop() if spare else None
            own = own or for_another_thread()
            work(own)
            spare.append(own)

        self.threads = 1
        group.attempt(lambda: work(expand))
        group.join()

    def _admits(self, most_threads: float) -> bool:
        with self._lock:
            room = bool(self._heap) and self.threads < min(most_threads, self._search.threads)
            self.threads += room
            return room

    def _take(self) -> tuple[Node] | None:
        with self._lock:
            if not self._heap:
                self.threads -= 1
                return None
            self._in_hand[threading.get_ident()], _, node = heapq.heappop(self._heap)
            return (node,)

    def _release(self, finished: bool) -> None:
        with self._lock:
            bound = self._in_hand.pop(threading.get_ident())
            if not finished:
                self._given_up = min(self._given_up, bound)
