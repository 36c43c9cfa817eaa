"""A plan's cost and a bound at one moment, and the gap between them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """The state of a search: the best plan's cost and the proven bound, where there are any."""

    seconds: float
    objective: float | None
    bound: float | None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    return max(0.0, objective - bound) / abs(objective) if objective else float(bound < -1e-9)
