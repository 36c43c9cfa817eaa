"""Rules that come down to a limit on a sum of weights, one for each customer."""

import numpy as np

from recourse.demand import Floats, Stops
from recourse.jit import kernel
from recourse.resources import LOAD, Resource
from recourse.rules.checks import RouteCheck
from recourse.setting import TOLERANCE, RouteFunction, Setting, Tables


def weight_check(
    name: str, setting: Setting, weights: Floats, limit: float, load_limit: float
) -> RouteCheck:
    """A route's ``weights`` sum to at most ``limit``, which keeps its load to ``load_limit``."""
    tables = setting.tables._replace(mean=weights).having(limit=limit)
    room = limit * (1 + TOLERANCE)
    return RouteCheck(
        name,
        RouteFunction(_excess, tables),
        load_limit,
        only_load=load_limit < np.inf and np.array_equal(weights, setting.mean),
        hereditary=True,
        directed=False,
        routes_needed=RouteFunction(_routes, tables),
        resource=load_resource(weights, room),
        weights=(weights, room),
    )


def load_resource(weights: Floats, room: float) -> Resource:
    """Two labels that meet at a customer have both counted it."""
    shares = weights / room
    return Resource(LOAD, np.zeros(1), 1.0, [shares], least_sum=-1 - shares)


@kernel(allocates=False)
def _excess(tables: Tables, route: Stops, work: Floats) -> float:
    weight = 0.0
    for customer in route:
        weight += tables.mean[customer]
    return weight / tables.terms[0].limit - 1 - TOLERANCE


@kernel(allocates=False)
def _routes(tables: Tables, customers: Stops, work: Floats) -> float:
    return max(1.0, np.ceil(_excess(tables, customers, work) + 1 - 1e-7))
