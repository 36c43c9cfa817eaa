"""Rules that come down to a limit on a sum of weights, one for each customer."""

import numpy as np

from recourse.demand import Floats, Stops
from recourse.jit import kernel
from recourse.setting import TOLERANCE, RouteFunction, Setting, Tables


def weight_functions(
    setting: Setting, weights: Floats, limit: float
) -> tuple[RouteFunction, RouteFunction]:
    """The ``excess`` and the ``routes_needed`` of a ``RouteCheck``."""
    tables = setting.tables._replace(mean=weights, parameters=np.full((1, 1), limit, dtype=float))
    return RouteFunction(_excess, tables), RouteFunction(_routes, tables)


@kernel(allocates=False)
def _excess(tables: Tables, route: Stops, work: Floats) -> float:
    weight = 0.0
    for customer in route:
        weight += tables.mean[customer]
    return weight / tables.parameters[0, 0] - 1 - TOLERANCE


@kernel(allocates=False)
def _routes(tables: Tables, customers: Stops, work: Floats) -> float:
    return max(1.0, np.ceil(_excess(tables, customers, work) + 1 - 1e-7))
