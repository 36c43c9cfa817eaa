"""Play a policy's decisions on given or sampled days."""

import numpy as np
from numpy.typing import ArrayLike

from recourse.day import RouteDays, drive
from recourse.demand import as_numbers
from recourse.errors import InputError, check_count
from recourse.policy import Evaluator
from recourse.setting import Route


def simulate_route(
    evaluator: Evaluator, route: Route, days: int | ArrayLike = 10_000, seed: int = 0
) -> RouteDays:
    """Drive a route by the policy's decisions.

    ``days`` is a number of days to sample with ``seed``, or the demands themselves: a row per day
    and a column per node, the depot's included, as a demand model's ``sample`` gives them.
    Each further measure of load has another such block of columns.
    """
    if evaluator.decisions is None:
        raise InputError("a policy given as a cost function has no decisions to simulate")
    evaluator.cost.checked(route)
    if np.ndim(days) == 0:
        generator = np.random.default_rng(check_count("the seed", seed, 0))
        demands = evaluator.setting.sample(check_count("the number of days", days), generator)
    else:
        given = isinstance(days, np.ndarray) and days.dtype == np.float64
        demands = np.ascontiguousarray(days) if given else as_numbers("the demands", days)
    return drive(evaluator.setting, evaluator.decisions(route), demands, None)
