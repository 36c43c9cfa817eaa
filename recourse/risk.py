"""The distribution of a route's total demand, and the chance that it exceeds the capacity."""

import math

from recourse.demand import Floats, IndependentDemand, ScenarioDemand, Stops
from recourse.jit import inlined, kernel
from recourse.setting import TOLERANCE, Route, RouteFunction, Setting, Tables


def overflow_function(setting: Setting) -> RouteFunction:
    """The exact P(route demand > Q) in any measure of load, as a function of the route."""
    demand = setting.for_measures().demand
    tables = setting.tables._replace(mean=demand.mean)
    if isinstance(demand, IndependentDemand):
        return RouteFunction(discrete_overflow, tables, setting.work_size(1))
    if isinstance(demand, ScenarioDemand):
        return RouteFunction(scenario_overflow, tables, setting.work_size(1))
    return RouteFunction(normal_overflow, tables)


def overflow_probability(setting: Setting, route: Route) -> float:
    """The exact chance that a route's total demand exceeds the capacity."""
    return overflow_function(setting)(route)


@kernel(allocates=False)
def total_distribution(tables: Tables, customers: Stops, out: Floats, work: Floats) -> float:
    """Write P(total demand = d) to ``out[d]``, and return the chance of a larger total.

    For independent discrete demand. ``work`` is as long as ``out``.
    """
    size = len(out)
    out[:] = 0.0
    out[0] = 1.0
    least = most = 0
    beyond = 0.0
    for customer in customers:
        chances = tables.probability[tables.start[customer] : tables.start[customer + 1]]
        low = tables.low[customer]
        before, now = work[least : most + 1], out[least : most + 1]
        for k in range(len(now)):
            before[k] = now[k]
            now[k] = 0.0
        for point in range(len(chances)):
            chance = chances[point]
            if chance == 0:
                continue
            target = out[min(size, least + low + point) :]
            fitting = min(len(before), len(target))
            for k in range(fitting):
                target[k] += chance * before[k]
            spilled = before[fitting:]
            for k in range(len(spilled)):
                beyond += chance * spilled[k]
        least += low
        most = min(size - 1, most + low + len(chances) - 1)
        if least >= size:
            return 1.0
    return min(beyond, 1.0)


@kernel(allocates=False)
def discrete_overflow(tables: Tables, route: Stops, work: Floats) -> float:
    size = tables.capacity + 1
    return total_distribution(tables, route, work[:size], work[size : 2 * size])


@kernel(allocates=False)
def scenario_totals(tables: Tables, customers: Stops, totals: Floats) -> Floats:
    """Write the customers' total demand in each scenario to ``totals``, and return that."""
    totals[:] = 0.0
    for customer in customers:
        demands = tables.scenarios[customer]
        for day in range(len(totals)):
            totals[day] += demands[day]
    return totals


@inlined
def peak_totals(tables: Tables, customers: Stops, work: Floats) -> None:
    """``scenario_totals`` in each scenario's tightest measure, as in ``Setting.peak``. ``work`` has
    two vectors over the scenarios, and they go to the first."""
    count = len(tables.weights)
    peaks, totals = scenario_totals(tables, customers, work[:count]), work[count : 2 * count]
    for measure in range(1, tables.terms[0].further_measures + 1):
        totals[:] = 0.0
        for customer in customers:
            amounts = tables.scenarios[measure * len(tables.mean) + customer]
            for day in range(count):
                totals[day] += amounts[day]
        for day in range(count):
            peaks[day] = max(peaks[day], totals[day] * (1 / (1 + TOLERANCE)))


@kernel(allocates=False)
def scenario_overflow(tables: Tables, route: Stops, work: Floats) -> float:
    peak_totals(tables, route, work)
    totals, chance = work[: len(tables.weights)], 0.0
    for day in range(len(totals)):
        chance += tables.weights[day] * (totals[day] > tables.capacity)
    return min(chance, 1.0)


@inlined
def added_variance(tables: Tables, route: Stops, position: int) -> float:
    """What the customer at a position adds to the variance of the total before it."""
    customer = route[position]
    variance = tables.variance[customer]
    if len(tables.covariance):
        for earlier in range(position):
            variance += 2 * tables.covariance[customer, route[earlier]]
    return variance


@kernel(allocates=False)
def total_moments(tables: Tables, customers: Stops, work: Floats) -> tuple[float, float]:
    """The mean and variance of the customers' total demand, for every kind of demand."""
    mean = variance = 0.0
    for position in range(len(customers)):
        mean += tables.mean[customers[position]]
        variance += added_variance(tables, customers, position)
    if len(tables.weights):
        totals = scenario_totals(tables, customers, work[: len(tables.weights)])
        variance = 0.0
        for day in range(len(totals)):
            variance += tables.weights[day] * (totals[day] - mean) ** 2
    return mean, max(variance, 0.0)


@inlined
def normal_excess(mean: float, variance: float, level: float) -> float:
    """P(D > level) for a normal D."""
    if variance <= 0:
        return 1.0 if mean > level * (1 + TOLERANCE) else 0.0
    return 0.5 * math.erfc((level - mean) / math.sqrt(2 * variance))


@kernel(allocates=False)
def normal_overflow(tables: Tables, route: Stops, work: Floats) -> float:
    mean, variance = total_moments(tables, route, work)
    return normal_excess(mean, variance, float(tables.capacity))
