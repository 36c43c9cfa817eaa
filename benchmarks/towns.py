"""Solve generated towns whose customers do not order every day, with ``--skip-absent``.

    python benchmarks/towns.py [--customers 45] [--days 60] [--first 0] [--count 5]

Each search has one thread, and 60 s unless it has a ``--work-limit``.
"""

from __future__ import annotations

import argparse
import logging
import statistics

import numpy as np

import lshaped
from recourse import ScenarioDemand


def town(seed: int, customers: int = 45, days: int = 60) -> lshaped.Problem:
    """Each customer orders on 30 to 90% of the days. A vehicle holds 10 to 15 mean demands."""
    rng = np.random.default_rng(seed)
    places = np.vstack([rng.uniform(30, 70, 2), rng.uniform(0, 100, (customers, 2))])
    orders = rng.random((days, customers)) < rng.uniform(0.3, 0.9, customers)
    sizes = 1 + rng.poisson(rng.uniform(3, 15, customers), (days, customers))
    demand = ScenarioDemand(orders * sizes)
    capacity = round(demand.mean.sum() / customers * rng.uniform(10, 15))
    instance = lshaped.Instance.from_coordinates(places, demand, capacity)
    return lshaped.Problem(instance, skip_absent=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--customers", type=int, default=45)
    parser.add_argument("--days", type=int, default=60)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=5)
    parser.add_argument("--work-limit", type=float)
    given = parser.parse_args()
    logging.getLogger("lshaped").setLevel(logging.ERROR)
    seconds, gaps = None if given.work_limit else 60.0, []
    for seed in range(given.first, given.first + given.count):
        problem = town(seed, given.customers, given.days)
        result = lshaped.solve(problem, threads=1, time_limit=seconds, work_limit=given.work_limit)
        gaps.append(result.gap)
        print(
            f"{seed:>3} {len(result.routes):>2} routes  plan {result.objective:.2f}  "
            f"bound {result.bound:.2f}  gap {result.gap:.2%}  by {result.method}",
            flush=True,
        )
    print(f"mean gap {statistics.mean(gaps):.2%}")


if __name__ == "__main__":
    main()
