"""How often a set of customers sends a vehicle back to the depot, whatever the policy.

A vehicle enters a path with at most one load, and each return fetches at most one more. So k paths
with a total demand D take at least ⌈D / Q⌉ − k returns, and in expectation the sum over t ≥ k of
P(D > tQ). That holds for every policy that keeps the planned order, under any correlation, and
for the total of each scenario's tightest measure of load.
"""

from __future__ import annotations

import math

import numpy as np

from recourse.demand import Flags, Floats, IndependentDemand, NormalDemand, ScenarioDemand
from recourse.setting import Setting

_GRID = 4096
"""The most points of a total's distribution. Beyond them, demands are rounded down to a coarser
step, which only lowers the chances."""

_MOST_LOADS = 1000
_ROUNDING = 1e-12


class Overflows:
    """The chances that a set's demand exceeds one load, two loads, and so on.

    Attributes
    ----------
    covariance
        Of the customers' demands, by node.
    slack
        What each path's expected returns may fall short by. It is 0 unless demand can be negative.
    """

    def __init__(self, setting: Setting) -> None:
        self._setting = setting = setting.for_measures()
        demand = setting.demand
        self.covariance, self.slack = np.diag(demand.variance), 0.0
        if isinstance(demand, ScenarioDemand):
            centred = demand.values - demand.mean[:, None]
            self.covariance = np.einsum("is,js->ij", centred * demand.weights, centred)
        elif isinstance(demand, NormalDemand):
            if demand.covariance is not None:
                self.covariance = demand.covariance
            self.slack = 2 * _negative_loads(demand, setting.capacity)
        else:
            self._step, self._spectra = _spectra(demand)

    def __call__(self, members: Flags) -> Floats:
        """At t − 1, a lower bound on P(D > tQ). Those that are left out may be taken as 0."""
        demand, capacity = self._setting.demand, self._setting.capacity
        if isinstance(demand, NormalDemand):
            mean = float(demand.mean[members].sum())
            spread = math.sqrt(2 * max(float(self.covariance[members][:, members].sum()), 0.0))
            loads = range(1, min(math.ceil((mean + 5 * spread) / capacity), _MOST_LOADS))
            shortfalls = [(t * capacity - mean) / max(spread, 1e-6 * capacity) for t in loads]
            if spread < 1e-6 * capacity:
                return np.array([1 - 1e-9 for shortfall in shortfalls if shortfall < -5])
            return np.maximum([math.erfc(s) / 2 - _ROUNDING for s in shortfalls], 0.0)
        if isinstance(demand, ScenarioDemand):
            by_measure = self._setting.scenarios.reshape(-1, *demand.values.shape)
            totals, chances = self._setting.peak(by_measure[:, members].sum(axis=1)), demand.weights
        else:
            chances = np.fft.irfft(self._spectra[members].prod(axis=0))
            totals = demand.low[members].sum() + self._step * np.arange(len(chances))
        needed = np.minimum(np.ceil(totals / capacity), _MOST_LOADS).astype(np.int64)
        at_least = np.bincount(needed, chances)[::-1].cumsum()[::-1]
        return np.maximum(at_least[2:] - _ROUNDING, 0.0)


def _spectra(demand: IndependentDemand) -> tuple[int, np.ndarray]:
    """A step, and the Fourier transform of each demand above its lowest, in those steps.

    The grid is longer than any total, so a product of transforms does not wrap around.
    """
    widths = np.diff(demand.start) - 1
    step = int(widths.sum()) // _GRID + 1
    size = 2 << max(int((widths // step).sum()).bit_length() - 1, 0)
    table = np.zeros((len(widths), size))
    for node, chances in enumerate(np.split(demand.probability, demand.start[1:-1])):
        table[node] = np.bincount(np.arange(len(chances)) // step, chances, size)
    return step, np.fft.rfft(table)


def _negative_loads(demand: NormalDemand, capacity: int) -> float:
    """A bound on E⌈X⁻ / Q⌉, where X is the demand of any set of customers.

    With g(x) = max(0, ⌈x / Q⌉ − 1), a path of demand p after a demand a adds g(a + p) − g(a) trips.
    That is at least g(p) − ⌈a⁻ / Q⌉ − ⌈p⁻ / Q⌉. A set's deviation is at most the sum of its
    customers', so its mean is at least z deviations above 0, with z the least such ratio.
    """
    deviation = np.sqrt(demand.variance)
    if not deviation.any():
        return 0.0
    z = float((demand.mean[deviation > 0] / deviation[deviation > 0]).min())
    negative = math.erfc(z / math.sqrt(2)) / 2
    loss = math.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * negative
    return negative + max(loss, 0.0) * float(deviation.sum()) / capacity
