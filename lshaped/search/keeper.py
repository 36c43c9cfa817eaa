"""What a tree tells whoever saves its open nodes, or lends them to other processes."""

from __future__ import annotations

from typing import Any


class Keeper:
    """This one keeps nothing. A tree is known by the name of its method."""

    def resumes(self, method: str) -> bool:
        """Whether saved nodes wait for the method's next tree."""
        return False

    def scale(self, method: str, otherwise: float) -> float:
        """The cost from which the method's next tree must take its scale."""
        return otherwise

    def restore(self, method: str, tree: Any) -> bool:
        """Give a new tree the saved nodes. False if it must start from its root."""
        return False

    def watch(self, method: str, tree: Any) -> None:
        """From now on the tree's open nodes cover every plan that it has not ruled out."""

    def exchange(self, nodes: object) -> None:
        """Called often by a thread that has a node in hand, with its tree's open nodes."""

    def between_nodes(self, nodes: object) -> None:
        """Called by a thread before it takes a node."""
