"""The open nodes of a branch-and-bound tree, searched best bound first on any number of threads."""

from __future__ import annotations

import heapq
import itertools
import math
import threading
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

from lshaped.search.state import Search
from lshaped.search.workers import Group

Node = TypeVar("Node")

ALONE = 0.03
"""The work that a tree does on one thread, before more are worth setting up."""


class OpenNodes(Generic[Node]):
    """Every part of the tree that is not closed has its bound here: waiting, in hand, lent to
    another process or given up.

    A node stays in hand until its children are in, and a stop puts it back, so the nodes cover the
    open plans at every moment.

    Of nodes with equal bounds the oldest comes first or, with ``newest_first``, the newest.
    """

    def __init__(self, search: Search, newest_first: bool = False) -> None:
        self._search = search
        self._lock = threading.RLock()
        self._heap: list[tuple[float, int, Node]] = []
        self._numbers = itertools.count(0, -1 if newest_first else 1)
        self._in_hand: dict[int, float] = {}
        self._held: dict[int, list[Node]] = {}
        self._lent: dict[object, list[tuple[float, int, Node]]] = {}
        self._given_up = math.inf
        self.threads = 0  # how many are at work

    @property
    def bound(self) -> float:
        with self._lock:
            waiting = self._heap[0][0] if self._heap else math.inf
            lent = (entries[0][0] for entries in self._lent.values())
            return min(waiting, self._given_up, *self._in_hand.values(), *lent)

    def __len__(self) -> int:
        """How many nodes wait."""
        return len(self._heap)

    def snapshot(self) -> tuple[list[tuple[float, Node]], float]:
        """All open nodes with their bounds, the oldest first, and the bound of what is given up."""
        with self._lock:
            entries = sorted(itertools.chain(self._heap, *self._lent.values()), key=_age)
            nodes = [(bound, node) for bound, _, node in entries]
            for thread, held in self._held.items():
                nodes += [(self._in_hand[thread], node) for node in held]
            return nodes, self._given_up

    def waiting(self) -> list[Node]:
        with self._lock:
            return [node for _, _, node in self._heap]

    def push(self, bound: float, node: Node) -> None:
        with self._lock:
            heapq.heappush(self._heap, (bound, next(self._numbers), node))

    def hold(self, bound: float, nodes: Iterable[Node] | None = None) -> None:
        """Set the bound of all that the calling thread has in hand, and the ``nodes`` if it has
        gone on from the one that it took."""
        with self._lock:
            self._in_hand[threading.get_ident()] = bound
            if nodes is not None:
                self._held[threading.get_ident()] = list(nodes)
        self._search.keeper.exchange(self)

    def lend(self, loan: object, most: int) -> list[tuple[float, Node]]:
        """Set the best nodes aside. The tree takes them back if it has nothing else to do."""
        with self._lock:
            entries = [heapq.heappop(self._heap) for _ in range(min(most, len(self._heap)))]
            if entries:
                self._lent[loan] = entries
            return [(bound, node) for bound, _, node in entries]

    def settle(self, loan: object, nodes: Iterable[tuple[float, Node]], rest: float) -> bool:
        """Replace a loan by the nodes that are left of it, and a bound on the ``rest``. False if
        the tree has taken it back."""
        with self._lock:
            if self._lent.pop(loan, None) is None:
                return False
            self._given_up = min(self._given_up, rest)
            for bound, node in nodes:
                self.push(bound, node)
            return True

    def drain(self) -> list[tuple[float, Node]]:
        """Remove the waiting nodes, for which the caller then answers."""
        with self._lock:
            entries, self._heap = sorted(self._heap, key=_age), []
            return [(bound, node) for bound, _, node in entries]

    def recall(self, loan: object) -> None:
        with self._lock:
            for entry in self._lent.pop(loan, ()):
                heapq.heappush(self._heap, entry)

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
        self._search.keeper.between_nodes(self)
        with self._lock:
            if not self._heap and self._lent:
                self.recall(next(reversed(self._lent)))  # the one that is least far along
            if not self._heap:
                self.threads -= 1
                return None
            self._in_hand[threading.get_ident()], _, node = heapq.heappop(self._heap)
            self._held[threading.get_ident()] = [node]
            return (node,)

    def _release(self, finished: bool) -> None:
        with self._lock:
            bound = self._in_hand.pop(threading.get_ident())
            held = self._held.pop(threading.get_ident())
            for node in () if finished else held:
                self.push(bound, node)


def _age(entry: tuple[float, int, object]) -> int:
    return abs(entry[1])
