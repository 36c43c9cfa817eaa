"""A good plan in seconds at any size, without a proof."""

from lshaped.heuristic.method import Heuristic

__all__ = ["Heuristic"]
