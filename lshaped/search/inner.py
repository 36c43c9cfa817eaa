"""A search of another model, on the clock and the threads of the one that needs its answer."""

from __future__ import annotations

from lshaped.core.model import Model
from lshaped.search.state import Search


class InnerSearch(Search):
    """It is over once it is closed or ``has_served``, and when the outer one is."""

    def __init__(self, model: Model, outer: Search) -> None:
        super().__init__(model, outer.options)
        self.outer, self.started, self.workers = outer, outer.started, outer.workers
        self.threads = outer.threads

    def has_served(self) -> bool:
        raise NotImplementedError

    def stop(self, reason: str) -> None:
        self.outer.stop(reason)

    def note(self, text: str) -> None:
        self.outer.note(text)

    def stopping(self) -> bool:
        self.model.raise_pending()
        return self.has_served() or self.closed() or self.outer.stopping()
