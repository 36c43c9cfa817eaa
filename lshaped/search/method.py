"""The one interface of the methods."""

from __future__ import annotations

from typing import Protocol

from lshaped.core.model import Model
from lshaped.search.state import Search


class Method(Protocol):
    """A way to find plans or bounds. It knows nothing of the others.

    Attributes
    ----------
    name
        As ``--method`` writes it.
    solvers
        The names under which it reports bounds. The heuristic has none.
    hooks
        The hooks of a ``Callback`` that it honours, besides ``progress``.
    """

    name: str
    solvers: tuple[str, ...]
    hooks: tuple[str, ...]

    def refusal(self, model: Model) -> str | None:
        """Why it cannot take the model."""

    def expected_work(self, model: Model) -> float:
        """A guess at its work, which stands until its bound has shown more."""

    def run(self, search: Search) -> None:
        """Search until done, or until ``search.stopping()``.

        It runs in slices: each call of ``search.spend``, and of ``work.pause`` in a kernel, may
        wait while others have their turn. Plans and bounds pass through ``search``. A
        ``MemoryError`` ends this method alone.
        """
