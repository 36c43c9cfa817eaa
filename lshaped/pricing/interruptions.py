"""How a kernel's search ends, and the exceptions that unwind the tree."""

DONE, FULL, HALTED = 0, 1, 2
"""Complete, out of room or effort, or stopped from outside."""


class Halt(Exception):
    """The search is over, and the work in hand is dropped."""


class ScaleOutdated(Exception):
    """Plans cost far more or less than the tolerances assume, so the tree must start again."""

    def __init__(self, least_magnitude: float) -> None:
        self.least_magnitude = least_magnitude


class SearchTooLong(Exception):
    """Pricing a few customers takes so long that listing all their routes should be faster."""
