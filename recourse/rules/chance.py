"""Chance constraints on a route's total demand, and their distributionally robust form.

``routes_needed`` is the right-hand side k(S) of the chance-constrained capacity inequalities of
Dinh, Fukasawa and Luedtke, "Exact Algorithms for the Chance-Constrained Vehicle Routing Problem".
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from recourse.demand import (
    Floats,
    IndependentDemand,
    NormalDemand,
    ScenarioDemand,
    Stops,
)
from recourse.demand.families import demand_family
from recourse.errors import check_number
from recourse.jit import kernel
from recourse.resources import DISTRIBUTION, MOMENTS, SCENARIO_LOADS, Resource
from recourse.risk import (
    discrete_overflow,
    peak_totals,
    scenario_overflow,
    total_distribution,
    total_moments,
)
from recourse.rules.checks import RouteCheck
from recourse.rules.weights import weight_check
from recourse.setting import TOLERANCE, RouteFunction, Setting, Tables

_MOST_ROUTES = 16
"""The union bound on discrete demand is tried up to this many routes."""


@dataclass(frozen=True)
class ChanceConstraint:
    """P(route demand > Q) ≤ ``epsilon``. With several measures of load, that any is exceeded.

    With ``robust`` it holds for every distribution with the same mean and covariance:
    mean + √((1 − ε)/ε) × deviation ≤ Q.
    """

    epsilon: float
    robust: bool = False

    def __post_init__(self) -> None:
        check_number("the chance of overflow (--chance)", self.epsilon, 0, 1, strict=True)

    def bind(self, setting: Setting) -> RouteCheck:
        epsilon, demand = self.epsilon, setting.demand
        name = f"the {'robust ' * self.robust}chance constraint of {epsilon:g}"
        if self.robust:
            setting.refuse_measures("--robust", "it rests on the mean and variance of one total")
            return _moment_check(name, setting, math.sqrt((1 - epsilon) / epsilon))
        if isinstance(demand, NormalDemand):
            return _moment_check(name, setting, NormalDist().inv_cdf(1 - epsilon))
        if isinstance(demand, IndependentDemand) and not setting.further and _is_poisson(demand):
            return _poisson_check(name, setting, epsilon)
        tables, work_size = _tables(setting, epsilon, 0.0), setting.work_size(1)
        limit = math.inf
        if isinstance(demand, IndependentDemand):
            limit = _cantelli_limit(setting, demand, epsilon)
        if len(tables.weights):
            excess, needed = _scenario_excess, _scenario_routes
            loads = len(setting.scales) * len(tables.weights)
            kind, start, share = SCENARIO_LOADS, np.zeros(loads), epsilon + TOLERANCE
        else:
            excess, needed, loads = _discrete_excess, _discrete_routes, setting.capacity + 1
            kind, start, share = DISTRIBUTION, np.ones(loads), 1 - epsilon - TOLERANCE
        return RouteCheck(
            name,
            RouteFunction(excess, tables, work_size),
            limit,
            hereditary=True,
            directed=False,
            routes_needed=RouteFunction(needed, tables, setting.work_size(2 * _MOST_ROUTES)),
            resource=Resource(kind, start, share, tables=tables),
        )


def _tables(setting: Setting, epsilon: float, factor: float) -> Tables:
    tables = setting.tables._replace(mean=setting.demand.mean)
    return tables.having(chance=epsilon, safety_factor=factor)


def _as_counted(setting: Setting, limit: float, mean: Floats) -> float:
    """A limit on the sum of ``mean``, turned into one on the sum of ``setting.mean``."""
    loaded = mean > 0
    unseen = float(setting.mean[~loaded].sum())
    return limit * float((setting.mean[loaded] / mean[loaded]).max(initial=1.0)) + unseen


def _reduced_capacity(name: str, setting: Setting, limit: float) -> RouteCheck:
    """A rule that comes down to a limit on the exact expected load."""
    mean = setting.demand.mean
    return weight_check(name, setting, mean, limit, _as_counted(setting, limit, mean))


def _is_poisson(demand: IndependentDemand) -> bool:
    if not np.allclose(demand.mean, demand.variance, rtol=1e-9, atol=0):
        return False
    poisson = demand_family("poisson", demand.mean[1:])
    assert isinstance(poisson, IndependentDemand)
    alike = np.array_equal(demand.low, poisson.low) and np.array_equal(demand.start, poisson.start)
    return alike and np.allclose(demand.probability, poisson.probability, rtol=1e-7, atol=0)


def _poisson_check(name: str, setting: Setting, epsilon: float) -> RouteCheck:
    """A sum of Poisson demands is Poisson, so its chance of overflow rises with its mean alone."""
    return _reduced_capacity(name, setting, largest_poisson_mean(setting.capacity, epsilon))


def largest_poisson_mean(capacity: int, epsilon: float) -> float:
    """The mean at which a Poisson demand exceeds the capacity with the chance ``epsilon``.

    This is ``scipy.special.gammaincinv(capacity + 1, epsilon)``, whose import takes a sixth of a
    small run. No chance that a float can hold lies 39 deviations out, so the bisection and its
    counts stay near the capacity.
    """
    if epsilon <= 0:
        return 0.0
    deviation = math.sqrt(capacity)
    reach = math.ceil(60 * deviation) + 200
    counts = np.arange(max(capacity - reach, 0) + 1, capacity + reach)
    low, high = max(capacity - 39 * deviation, 0.0), capacity + 10 * deviation + 50
    while high - low > 1e-15 * high:
        mean = (low + high) / 2
        logs = np.append(0.0, np.log(mean / counts).cumsum())
        weights = np.exp(logs - logs.max())
        if weights[1:][counts > capacity].sum() > epsilon * weights.sum():
            high = mean
        else:
            low = mean
    return low


def _largest_mean(capacity: float, factor: float, dispersion: float) -> float:
    """The m at which m + factor × √(dispersion × m) reaches the capacity."""
    half = factor * math.sqrt(dispersion) / 2
    return (math.sqrt(half * half + capacity) - half) ** 2


def _moment_check(name: str, setting: Setting, factor: float) -> RouteCheck:
    """mean + factor × deviation ≤ Q.

    It is hereditary when the factor and all covariances are at least 0. Deviations are
    subadditive, so k routes then hold a set only if its mean + factor × deviation ≤ kQ.
    """
    demand, capacity = setting.demand, setting.capacity
    mean, variance = demand.mean, demand.variance
    tables = _tables(setting, 0.0, factor)
    on_scenarios = isinstance(demand, ScenarioDemand)
    independent = not on_scenarios and not tables.covariance.size
    dispersions = variance[mean > 0] / mean[mean > 0]
    positive = not on_scenarios and bool((tables.covariance >= 0).all())
    if independent and dispersions.size and not variance[mean == 0].any():
        alike = np.ptp(dispersions) <= 1e-12 * dispersions.max()
        if alike:
            return _reduced_capacity(name, setting, _largest_mean(capacity, factor, dispersions[0]))
    if factor < 0:
        limit = capacity - factor * float(np.sqrt(variance).sum())
    else:
        least = float(dispersions.min()) if positive and dispersions.size else 0.0
        limit = _largest_mean(capacity, factor, least)
    hereditary = positive and factor >= 0
    room = capacity * (1 + TOLERANCE)
    moments = Resource(MOMENTS, np.zeros(2), room, [mean, factor**2 * variance])
    work = setting.work_size(0) if on_scenarios else 0
    return RouteCheck(
        name,
        RouteFunction(_moment_excess, tables, work),
        _as_counted(setting, limit, mean),
        hereditary=hereditary,
        directed=False,
        routes_needed=RouteFunction(_moment_routes, tables, work) if hereditary else None,
        resource=moments if hereditary and independent else None,
    )


def _cantelli_limit(setting: Setting, demand: IndependentDemand, epsilon: float) -> float:
    """By Cantelli's inequality, an allowed route has mean − √(ε/(1 − ε)) × deviation ≤ Q."""
    mean, variance = np.zeros((2, len(demand) + 1))
    for customer in range(1, len(demand) + 1):
        values, chances = demand.distribution(customer)
        mean[customer] = values @ chances
        variance[customer] = (values - mean[customer]) ** 2 @ chances
    dispersion = float((variance[mean > 0] / mean[mean > 0]).max(initial=0.0))
    epsilon += TOLERANCE
    if epsilon >= 1:
        return math.inf
    limit = _largest_mean(setting.capacity, -math.sqrt(epsilon / (1 - epsilon)), dispersion)
    return _as_counted(setting, limit, mean)


@kernel(allocates=False)
def _moment_excess(tables: Tables, route: Stops, work: Floats) -> float:
    mean, variance = total_moments(tables, route, work)
    margin = tables.terms[0].safety_factor * math.sqrt(variance)
    return (mean + margin) / tables.capacity - 1 - TOLERANCE


@kernel(allocates=False)
def _moment_routes(tables: Tables, customers: Stops, work: Floats) -> float:
    excess = _moment_excess(tables, customers, work)
    return max(2.0 if excess > 0 else 1.0, np.ceil(excess + 1 - 1e-7))


@kernel(allocates=False)
def _discrete_excess(tables: Tables, route: Stops, work: Floats) -> float:
    return discrete_overflow(tables, route, work) - tables.terms[0].chance - TOLERANCE


@kernel(allocates=False)
def _scenario_excess(tables: Tables, route: Stops, work: Floats) -> float:
    return scenario_overflow(tables, route, work) - tables.terms[0].chance - TOLERANCE


@kernel(allocates=False)
def _discrete_routes(tables: Tables, customers: Stops, work: Floats) -> float:
    """The least k with P(D ≤ kQ) ≥ (1 − ε)^k, since k allowed routes all fit that often.

    Independence makes this stronger than the union bound 1 − kε.
    """
    if _discrete_excess(tables, customers, work) <= 0:
        return 1.0
    mean = 0.0
    for customer in customers:
        mean += tables.mean[customer]
    most = min(_MOST_ROUTES, int(mean / tables.capacity) + 2)
    size = most * tables.capacity + 1
    totals = work[:size]
    total_distribution(tables, customers, totals, work[size : 2 * size])
    fits = 0.0
    for total in range(size):
        fits += totals[total]
        routes = total // tables.capacity
        if routes > 1 and total == routes * tables.capacity:
            wanted = max(0.0, 1 - tables.terms[0].chance - TOLERANCE) ** routes
            if fits >= wanted - TOLERANCE:
                return float(routes)
    return most + 1.0


@kernel(allocates=False)
def _scenario_routes(tables: Tables, customers: Stops, work: Floats) -> float:
    """The least k with P(D > kQ) ≤ kε: the union bound over k allowed routes."""
    peak_totals(tables, customers, work)
    totals, routes = work[: len(tables.weights)], 1.0
    while True:
        chance = 0.0
        for s in range(len(totals)):
            chance += tables.weights[s] * (totals[s] > routes * tables.capacity)
        if chance <= routes * (tables.terms[0].chance + TOLERANCE):
            return routes
        routes += 1
