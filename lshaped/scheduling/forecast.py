"""How much more work an exact method needs, to judge by the way its bound has risen."""

from __future__ import annotations

import bisect
import math

from lshaped.scheduling.parameters import PARAMETERS

_MOST_STEPS = 20  # past this, one forecast is as hopeless as another
_TRAIL_POINTS = 200

Trail = list[tuple[float, float]]


class Forecast:
    """A tree's bound rises by about the same amount each time its work doubles.

    ``expected_work`` is the method's own guess, which stands until it has shown a bound.
    """

    def __init__(self, expected_work: float) -> None:
        self._expected_work = expected_work
        self._work = [0.0]
        self._bounds = [-math.inf]
        self._earlier = 0.0  # the work of earlier runs

    def trail(self, work: float) -> Trail:
        """Some of the work and bounds so far, the present ones last."""
        points = list(zip(self._work, self._bounds, strict=False))  # another thread may be adding
        sample = points[:: 1 + len(points) // _TRAIL_POINTS]
        return [*sample, points[-1], (self._earlier + work, points[-1][1])]

    def resume(self, trail: Trail) -> None:
        """Go on from the trail of an earlier run."""
        for work, bound in trail:
            self.observe(work, bound)
        self._earlier = trail[-1][0]

    def observe(self, work: float, bound: float) -> None:
        if bound > self._bounds[-1]:
            self._work.append(self._earlier + work)
            self._bounds.append(bound)

    def rest(self, work: float, target: float) -> float:
        """The work until the bound is at ``target``. It is never less than the ``work`` so far, so
        a method that is stuck loses its lead."""
        work, bound = self._earlier + work, self._bounds[-1]
        if bound == -math.inf:
            return max(work, self._expected_work)
        rise = bound - self._bounds[bisect.bisect(self._work, PARAMETERS.look_back * work) - 1]
        if math.isinf(rise) or math.isinf(target) or bound >= target:
            return work
        steps = (target - bound) / rise if rise else math.inf
        return work / PARAMETERS.look_back ** min(steps, _MOST_STEPS)

    def gain(self, work: float, more: float) -> float:
        """What ``more`` work would add to the bound, at its latest rise for each doubling."""
        work = self._earlier + work
        if len(self._work) < 2:
            return 0.0
        start = max(PARAMETERS.look_back * work, self._work[1])
        if not 0 < start < work:
            return 0.0
        rise = self._bounds[-1] - self._bounds[bisect.bisect(self._work, start) - 1]
        return rise * math.log2(1 + more / work) / max(math.log2(work / start), 1.0)
