"""Fair partial deliveries: a route must reach a target fill rate without returning to the depot.

From Sluijk, Rei, Kinable, Gendreau and Van Woensel, on the fair stochastic vehicle routing
problem with partial deliveries. With v(q) the collective fill rate of the customers still to come
when q units are on board, a customer with demand d in front of them gives (their equation 1)

    v'(q) = Σ_d P(d) · max over x ≤ min(d, q) of min(x/d, v(q − x)),

starting from v = 1. A demand of 0 counts as filled. Since v' ≤ v and the step is monotone, leaving
out a customer never lowers a route's rate.
"""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from recourse.demand import Floats, IndependentDemand, Ints, NormalDemand, Stops
from recourse.errors import InputError, check_count, check_number
from recourse.jit import kernel
from recourse.resources import FILL_RATES, Resource, fill_step
from recourse.rules.checks import RouteCheck
from recourse.rules.fill_limits import knapsack, load_limit, route_shares
from recourse.rules.weights import weight_check
from recourse.setting import TOLERANCE, Route, RouteFunction, Setting, Tables

FillModel = Literal["collective", "individual", "D", "DP"]

_ONE_LOAD = "its drivers share out whole units of a single load"


@dataclass(frozen=True)
class FillRate:
    """Each route reaches the fill rate ``target``, F, in the sense of ``model``.

    ``collective``
        The collective fill rate in the direction driven is at least F.
    ``individual``
        Each customer has its own reserve, the least that gives it an expected fill rate of F,
        and the reserves fit the vehicle.
    ``D``
        The expected demands fit the vehicle.
    ``DP``
        F times each expected demand, rounded up to whole steps, fits the vehicle in total. The
        paper prints Σμ ≤ FQ, but this is the rule that gives its results.
    """

    target: float
    model: FillModel = "collective"

    def __post_init__(self) -> None:
        if check_number("the fill rate (--fill-rate)", self.target, 0, 1) == 0:
            raise InputError("the fill rate (--fill-rate) must be above 0 and at most 1, not 0")
        if self.model not in get_args(FillModel):
            known = ", ".join(get_args(FillModel))
            raise InputError(f"the fill-rate model is one of {known}, not {self.model!r}")

    def bind(self, setting: Setting) -> RouteCheck:
        setting.refuse_measures("--fill-rate", _ONE_LOAD)
        target, limit = float(self.target), float(setting.capacity)
        name = f"the fill rate of {target:g}"
        if self.model == "collective":
            return _collective_check(name, _discrete(setting), target)
        if self.model == "individual":
            weights = individual_reserves(setting, target).astype(np.float64)
        elif self.model == "DP":
            weights = np.ceil(target * setting.mean * (1 - TOLERANCE))
        else:
            weights = setting.mean
        most = limit if self.model == "D" else knapsack(setting.mean, weights, limit)
        return weight_check(f"{name} (model {self.model})", setting, weights, limit, most)


@dataclass(frozen=True, eq=False)
class Allocation:
    """What a driver hands over on one route.

    ``rates[p, q]`` is the collective fill rate of the customers from position p on, with q steps
    on board. Its last row, after the last customer, is 1.
    """

    route: tuple[int, ...]
    rates: Floats

    @property
    def fill_rate(self) -> float:
        """The collective fill rate of the whole route."""
        return float(self.rates[0, -1])

    def hand_over(self, position: int, load: int, demand: int) -> int:
        """How much to leave at the stop at ``position``, from 0, given the load and its demand.

        Of the amounts that are best for the collective fill rate, this is the largest.
        """
        position = check_count("the position", position, 0)
        load, demand = check_count("the load", load, 0), check_count("the demand", demand, 0)
        if position >= len(self.route):
            raise InputError(f"the route has positions 0 to {len(self.route) - 1}, not {position}")
        if load >= self.rates.shape[1]:
            raise InputError(f"the load {load} is above the capacity {self.rates.shape[1] - 1}")
        return int(_hand_over(self.rates[position + 1], load, demand))

    def deliveries(self, demands: Floats) -> Ints:
        """What each stop gets on each day: a row per day and a column per stop.

        ``demands`` has a row per day and a column per node, as a demand model's ``sample``.
        """
        demands = np.asarray(demands, dtype=np.float64)
        if demands.ndim != 2 or demands.shape[1] <= max(self.route):
            raise InputError("the demands need a row per day and a column per node, depot first")
        asked = demands[:, list(self.route)]
        if not (np.isfinite(asked) & (asked >= 0) & (asked == np.round(asked))).all():
            raise InputError("the demands to deliver must be whole numbers, 0 or more")
        return _deliver(self.rates, np.ascontiguousarray(asked, dtype=np.int64))


def allocation_rule(setting: Setting, route: Route) -> Allocation:
    """The driver's rule that attains the collective fill rate of a route."""
    setting = _discrete(setting)
    customers = RouteFunction(_rate_excess, setting.tables, setting.work_size(1)).checked(route)
    rates = np.ones((len(customers) + 1, setting.capacity + 1))
    for position in range(len(customers) - 1, -1, -1):
        fill_step(setting.tables, int(customers[position]), rates[position + 1], rates[position])
    return Allocation(tuple(customers.tolist()), rates)


def collective_fill_rate(setting: Setting, route: Route) -> float:
    """The collective fill rate of a route in the direction given."""
    return allocation_rule(setting, route).fill_rate


def individual_reserves(setting: Setting, target: float) -> Ints:
    """For each node, the least load that gives it alone an expected fill rate of ``target``."""
    check_number("the fill rate", target, 0, 1)
    demand = _discrete(setting).demand
    assert isinstance(demand, IndependentDemand)
    reserves = np.zeros(len(demand) + 1, dtype=np.int64)
    for customer in range(1, len(demand) + 1):
        values, chances = demand.distribution(customer)
        # One more unit raises the rate by P(d)/d for each demand d that it does not yet fill.
        gains = np.bincount(values, chances / np.maximum(values, 1))[:0:-1].cumsum()[::-1]
        rates = chances[values == 0].sum() + np.append(0.0, gains.cumsum())
        reserves[customer] = min(np.searchsorted(rates, target - TOLERANCE), values[-1])
    return reserves


def _discrete(setting: Setting) -> Setting:
    from recourse.policies.restocking import with_independent_demand

    setting.refuse_measures("--fill-rate", _ONE_LOAD)
    demand = setting.demand
    if isinstance(demand, IndependentDemand):
        return setting
    if not isinstance(demand, NormalDemand) or demand.covariance is not None:
        raise InputError(
            "the fill rate (--fill-rate) needs independent demands, and these are correlated; "
            "treat the customers as independent, with --demand empirical for a history"
        )
    return with_independent_demand(setting, "fill rate")


def _collective_check(name: str, setting: Setting, target: float) -> RouteCheck:
    tables = setting.tables.having(limit=target)
    excess = RouteFunction(_rate_excess, tables, setting.work_size(2))
    limit, shares = load_limit(setting, target), route_shares(setting, target)
    shares = np.pad(shares, ((0, 2 - len(shares)), (0, 0)))
    needed = RouteFunction(_share_routes, tables.having(shares=shares.T))
    rates = Resource(FILL_RATES, np.ones(setting.capacity + 1), target - TOLERANCE, tables=tables)
    return RouteCheck(name, excess, limit, hereditary=True, routes_needed=needed, resource=rates)


@kernel(allocates=False)
def _rate_excess(tables: Tables, route: Stops, work: Floats) -> float:
    """The shortfall under the target, doubled to match a load's scale."""
    size = tables.capacity + 1
    ahead, out = work[:size], work[size : 2 * size]
    ahead[:] = 1.0
    for position in range(len(route) - 1, -1, -1):
        fill_step(tables, route[position], ahead, out)
        ahead, out = out, ahead
    return 2 * (tables.terms[0].limit - TOLERANCE - ahead[size - 1])


@kernel(allocates=False)
def _share_routes(tables: Tables, customers: Stops, work: Floats) -> float:
    """By each row of ``route_shares``, a route weighs at most 1."""
    routes = 1.0
    for row in range(2):
        total = 0.0
        for customer in customers:
            total += tables.nodes[customer].shares[row]
        routes = max(routes, np.ceil(total - 1e-7))
    return routes


@kernel(allocates=False)
def _hand_over(ahead: Floats, load: int, demand: int) -> int:
    best, choice = 0.0, 0
    for given in range(1, min(load, demand) + 1):
        rate = min(given / demand, ahead[load - given])
        if rate >= best - 1e-12:
            best, choice = max(best, rate), given
    return choice


@kernel
def _deliver(rates: Floats, asked: Ints) -> Ints:
    given = np.zeros_like(asked)
    for day in range(len(asked)):
        load = rates.shape[1] - 1
        for stop in range(asked.shape[1]):
            given[day, stop] = _hand_over(rates[stop + 1], load, asked[day, stop])
            load -= given[day, stop]
    return given
