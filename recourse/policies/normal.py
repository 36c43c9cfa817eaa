"""Classical recourse on continuous normal demand: its cost, and bounds on it."""

import math

import numpy as np

from recourse.bounds import FrameBound, added_trips, cheapest_failure
from recourse.demand import Floats, NormalDemand, Stops
from recourse.jit import kernel
from recourse.risk import added_variance, normal_excess, total_moments
from recourse.setting import TOLERANCE, Setting, Tables


@kernel(allocates=False)
def normal_trips(mean: float, variance: float, capacity: float) -> float:
    """The expected depot trips for a normal total demand D: the sum over t ≥ 1 of P(D > tQ)."""
    reach = 8 * math.sqrt(max(variance, 0.0))
    certain = max(0, math.ceil((mean - reach) / capacity) - 2)
    trips = float(certain)
    for trip in range(certain + 1, math.floor((mean + reach) / capacity) + 1):
        trips += normal_excess(mean, variance, trip * capacity)
    return trips


@kernel(allocates=False)
def normal_cost(tables: Tables, route: Stops, work: Floats) -> float:
    """Each customer pays for the expected trips that its demand adds to those before it.

    The formula of Laporte, Louveaux and Van hamme, "An Integer L-Shaped Algorithm for the
    Capacitated Vehicle Routing Problem with Stochastic Demands". Since a normal demand can be
    negative, a customer can lower the expected trips; it then pays nothing.
    """
    mean = variance = before = total = 0.0
    for position in range(len(route)):
        mean += tables.mean[route[position]]
        variance += added_variance(tables, route, position)
        trips = normal_trips(mean, variance, float(tables.capacity))
        total += max(0.0, trips - before) * tables.legs.round_trip[route[position]]
        before = trips
    return total


def normal_bound(setting: Setting, load_limit: float) -> FrameBound:
    tables = setting.tables._replace(mean=setting.demand.mean).having(
        monotone_share=_monotone_share(setting, load_limit),
        share_within_capacity=_monotone_share(setting, setting.capacity),
    )
    return FrameBound(_frame, tables, len(tables.mean))


def _monotone_share(setting: Setting, load_limit: float) -> float:
    """A κ such that more customers in front leave a customer at least κ of its *first* trips.

    Those are its rise in P(D > Q). Nothing is claimed of later trips, but within a mean of Q they
    never fall, so a bound may leave them out.

    It is 0 unless demands are independent and no route's mean exceeds Q. Then, with t = Q − mean
    and v the variance so far, a customer with dispersion r (variance over mean) adds them at the
    rate ψ = φ(t/√v)/√v × (1 + rt/2v) per unit of its mean. Let ρ be the largest dispersion. A unit
    of mean put in front changes log ψ by at least (t − ρ)/v − ρ³/8v² while t < ρ, and by at least
    0 otherwise. So log ψ falls by at most ρ²/2v + ρ⁴/8v² in all, where v is at least the variance
    of the steadiest customers whose means add up to Q − ρ.
    """
    demand = setting.demand
    assert isinstance(demand, NormalDemand)
    mean, variance = demand.mean, demand.variance
    within = load_limit <= setting.capacity * (1 + 3 * TOLERANCE) and (mean <= setting.mean).all()
    if not within or demand.covariance is not None or variance[mean == 0].any() or not mean.any():
        return 0.0
    mean, variance = mean[mean > 0], variance[mean > 0]
    order = np.argsort(variance / mean)
    spread = float((variance / mean).max())
    means, variances = (np.cumsum(np.append(0, values[order])) for values in (mean, variance))
    least = float(np.interp(setting.capacity - spread, means, variances))
    if least <= 0:
        return 0.0
    return math.exp(-(spread**2) / (2 * least) - spread**4 / (8 * least**2))


@kernel(allocates=False)
def _first_trips(mean: float, variance: float, capacity: float) -> float:
    """P(D > Q), less twice the tail of eight deviations that ``normal_trips`` leaves out."""
    return max(0.0, normal_excess(mean, variance, capacity) - 2e-15)


@kernel(allocates=False)
def _frame(
    tables: Tables, path: Stops, head: int, tail: int, restock: float, whole: bool, work: Floats
) -> float:
    """The bound of a frame, with the κ of ``_monotone_share``.

    Up to κ, the middle's first trips cost least with its dearest failures first, since any set of
    customers adds the fewest when it comes first. Without a κ, all its trips cost the cheapest.
    """
    capacity, round_trip, terms = float(tables.capacity), tables.legs.round_trip, tables.terms[0]
    end, share = len(path) - tail, terms.monotone_share
    if whole and terms.share_within_capacity and total_moments(tables, path, work)[0] <= capacity:
        share = terms.share_within_capacity
    mean = variance = before = bound = 0.0
    for position in range(len(path)):
        if position == head and head < end and share > 0:
            bound += share * _dearest_first(tables, path[head:end], mean, variance, work)
        mean += tables.mean[path[position]]
        variance += added_variance(tables, path, position)
        if head <= position < end - 1:
            continue
        if whole:
            trips = normal_trips(mean, variance, capacity)
        else:
            trips = _first_trips(mean, variance, capacity)
        added, before = added_trips(trips, before), trips
        if not head <= position < end:
            bound += added * round_trip[path[position]] * (1.0 if whole else share)
        elif whole and share == 0:
            bound += added * cheapest_failure(tables, path[head:end])
    return bound


@kernel(allocates=False)
def _dearest_first(
    tables: Tables, middle: Stops, mean: float, variance: float, order: Floats
) -> float:
    """The cost of the first trips that independent customers add, in that order, to a demand of
    this mean and variance."""
    capacity, round_trip = float(tables.capacity), tables.legs.round_trip
    for count in range(len(middle)):
        slot = count
        while slot and round_trip[int(order[slot - 1])] < round_trip[middle[count]]:
            order[slot], slot = order[slot - 1], slot - 1
        order[slot] = middle[count]
    cost, before = 0.0, _first_trips(mean, variance, capacity)
    for slot in range(len(middle)):
        customer = int(order[slot])
        mean, variance = mean + tables.mean[customer], variance + tables.variance[customer]
        trips = _first_trips(mean, variance, capacity)
        cost, before = cost + added_trips(trips, before) * round_trip[customer], trips
    return cost
