"""The planned schedule as resources, and as the levels of a graph.

A label's time is that at the middle of a service, so that a step takes as long in both directions.
Backward labels walk the mirrored day, in which a time t reads ``mirror − t``.
"""

from __future__ import annotations

import math

import numpy as np

from lshaped.core.working_day import planned_limit
from lshaped.pricing.graph import Clock
from lshaped.pricing.network import Network
from lshaped.pricing.parameters import PARAMETERS
from recourse.demand import Floats
from recourse.resources import DURATION, TIME, Resource
from recourse.timing import allowance


class Day:
    """Attributes
    ----------
    reversible
        Whether the mirrored day is the same.
    sets_levels
        Whether the time should give the levels. It tells labels apart better than the load does
        where the usual window, or the shift, is shorter than a route with a full load.
    levels
        Those of the day, and one more for each step of a route that may be shorter than a level.
    """

    def __init__(self, network: Network) -> None:
        timing, nodes = network.vehicle.timing, network.nodes
        assert timing is not None
        half, windows = timing.service / 2, timing.has_windows
        steps = timing.times + (half[:, None] + half)
        longest = allowance(planned_limit(network.model.problem, timing))
        opens, closes = np.zeros(nodes), np.full(nodes, longest)
        if windows:
            opens, closes = timing.opens + half, (timing.deadlines + half) * (1 + 1e-15)
            opens[0] = max(opens[0], (opens - steps[0])[1:].min())  # leaving sooner is only waiting
        # No route is out for longer, unless it leaves later than it needs to.
        drives = np.sort(steps.max(axis=0))[-network.longest - 1 :].sum()
        end = min(opens.max() + drives, (closes + steps[:, 0])[1:].max()) * (1 + 1e-12)
        closes = np.minimum(closes, min(closes[0], end))
        # Dominance has a tolerance, which this power of 2 puts far below any time that counts.
        times = np.append(steps, closes)
        scale = 2.0 ** (20 - math.frexp(max(times[times > 0].min(initial=1.0), 1e-100))[1])
        self._steps, self._opens, self._closes = scale * steps, scale * opens, scale * closes
        self._longest = scale * longest if windows and longest < closes[0] - opens[0] else math.inf
        self._mirror = 0.0 if windows else float(self._closes[0])
        self.reversible = not windows and np.array_equal(steps, steps.T)

        span = float(self._closes[0] - self._opens[0])
        ways_in = np.sort(self._steps + np.diag(np.full(nodes, np.inf)), axis=0)
        usual_step = float(np.median(ways_in[min(2, nodes - 2)]))
        fewest, most = PARAMETERS.time_levels
        length = max(min(float(np.quantile(ways_in[0], 0.2)), span / fewest), span / most) or 1.0
        self._density = (1 - 1e-9) / length
        self._short = min(int((ways_in[0] * self._density < 1).sum()), network.longest + 1)
        self.levels = max(int(span * self._density) + self._short, 1)
        stops_by_load = network.levels / network.bulk[1:].mean()
        width = float(np.median((self._closes - self._opens)[1:]))
        self.sets_levels = length / 2 < usual_step and width < stops_by_load * usual_step

    def resources(self, backward: bool) -> list[Resource]:
        steps, opens, closes = self._as_walked(backward)
        nodes, window = len(opens), [opens, closes]
        parts = [Resource(TIME, -opens[:1], 0.0, window, np.full(nodes, -self._mirror), steps)]
        if self._longest < math.inf:
            start, least = np.array([0, closes[0]]), np.full(nodes, -self._longest)
            parts.append(Resource(DURATION, start, self._longest, window, least, steps))
        return parts

    def clock(self, backward: bool) -> Clock:
        steps, opens, closes = self._as_walked(backward)

        def in_levels(times: Floats) -> np.ndarray:
            return np.clip(times * self._density, 0, self.levels + 1).astype(np.int64)

        lowest, highest = in_levels(opens - opens[0]), in_levels(closes - opens[0]) + self._short
        rise = np.maximum(in_levels(steps), 1)
        return Clock(self._density, float(opens[0]), steps, opens, closes, rise, lowest, highest)

    def _as_walked(self, backward: bool) -> tuple[Floats, Floats, Floats]:
        """``[j, i]``: the time from i to j; and the windows."""
        if backward:
            return self._steps, self._mirror - self._closes, self._mirror - self._opens
        return self._steps.T.copy(), self._opens, self._closes
