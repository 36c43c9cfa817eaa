"""How much more work an exact method needs, to judge by the way its bound has risen."""

from __future__ import annotations

import bisect
import math

from lshaped.scheduling.parameters import PARAMETERS


class Forecast:
    """A tree's bound rises by about the same amount each time its work doubles."""

    def __init__(self) -> None:
        self._work = [0.0]
        self._bounds = [-math.inf]

    def observe(self, work: float, bound: float) -> None:
        if bound != self._bounds[-1]:
            self._work.append(work)
            self._bounds.append(bound)

    def log_rest(self, work: float, target: float) -> float:
        """The logarithm of the work that is left, after ``work``, until the bound is at target."""
        then = bisect.bisect_right(self._work, PARAMETERS.look_back * work) - 1
        rise = self._bounds[-1] - self._bounds[then]
        if not (0 < rise < math.inf and math.isfinite(target)):
            return math.log(PARAMETERS.unknown_rest * max(work, 1e-3))
        growth = max(target - self._bounds[-1], 0.0) / rise * -math.log(PARAMETERS.look_back)
        return math.log(work) + growth + math.log(1.05 - math.exp(-growth))
