"""How much more work an exact method needs, to judge by the way its bound has risen."""

from __future__ import annotations

import bisect
import math

from lshaped.scheduling.parameters import PARAMETERS

_MOST_STEPS = 20  # past this, one forecast is as hopeless as another


class Forecast:
    """A tree's bound rises by about the same amount each time its work doubles.

    ``expected_work`` is the method's own guess, which stands until it has shown a bound.
    """

    def __init__(self, expected_work: float) -> None:
        self._expected_work = expected_work
        self._work = [0.0]
        self._bounds = [-math.inf]

    def observe(self, work: float, bound: float) -> None:
        if bound > self._bounds[-1]:
            self._work.append(work)
            self._bounds.append(bound)

    def rest(self, work: float, target: float) -> float:
        """The work until the bound is at ``target``. It is never less than the ``work`` so far, so
        a method that is stuck loses its lead."""
        bound = self._bounds[-1]
        if bound == -math.inf:
            return max(work, self._expected_work)
        rise = bound - self._bounds[bisect.bisect(self._work, PARAMETERS.look_back * work) - 1]
        if math.isinf(rise) or math.isinf(target) or bound >= target:
            return work
        steps = (target - bound) / rise if rise else math.inf
        return work / PARAMETERS.look_back ** min(steps, _MOST_STEPS)
