"""``auto`` against each exact method by itself, on one thread, one run after the other.

    python benchmarks/scheduler.py small                 15 to 25 customers on 4 or 5 routes
    python benchmarks/scheduler.py shapes                other sizes, loads, demands and roads
    python benchmarks/scheduler.py CASES.csv --every 8   a sample of tables

The first two are generated, each case from its seed alone.
"""

import argparse
import csv
import dataclasses
import math
import statistics
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import lshaped
from lshaped.arguments.options import parse_options, problem_from

POLICIES = ["classical", "restocking", "pi1:0.25", "pi2:1", "pi3:0.8", "switch"]
METHODS = ("auto", "lshaped", "pricing")

Named = tuple[str, lshaped.Problem]


def small_case(seed: int) -> Named:
    random = np.random.default_rng([1, seed])
    customers, routes = int(random.integers(15, 26)), int(random.integers(4, 6))
    places, means = random.uniform(0, 100, (customers + 1, 2)), random.integers(1, 9, customers)
    capacity = max(8, math.ceil(means.sum() / (routes - 0.3)))
    instance = lshaped.Instance.from_coordinates(places, means, capacity, rounding="nearest")
    policy = POLICIES[seed % len(POLICIES)]
    return f"small-{seed}-n{customers}-k{routes}-{policy}", lshaped.Problem(instance, policy)


def shape_case(seed: int) -> Named:
    random = np.random.default_rng([2, seed])

    def pick(*choices: Any) -> Any:
        return choices[random.integers(len(choices))]

    customers, stops = int(random.integers(20, 56)), pick(3, 5, 7, 9, 12, 16, 22)
    places = random.uniform(0, 100, (customers + 1, 2))
    if pick(False, True):  # clustered
        places = places[random.integers(0, 6, customers + 1)] + random.normal(0, 6, places.shape)
    places[0] = pick((50, 50), (50, 50), places[0])
    means = random.integers(1, pick(5, 10, 30), customers)
    routes = max(2, round(customers / stops))
    capacity = max(int(means.max()), math.ceil(means.sum() / (routes - pick(0.2, 0.5))))
    instance = lshaped.Instance.from_coordinates(places, means, capacity, rounding="nearest")
    if pick(False, False, False, True):  # the two directions differ
        distances = np.rint(instance.distances * random.uniform(1, 1.3, instance.distances.shape))
        instance = dataclasses.replace(instance, distances=distances)
    policy = pick(*POLICIES[:2], *POLICIES, "chance", "fill-rate")
    rule = {"chance": {"chance": 0.1}, "fill-rate": {"fill_rate": 0.95}}.get(policy)
    problem = lshaped.Problem(instance, **rule) if rule else lshaped.Problem(instance, policy)
    return f"shape-{seed}-n{customers}-k{routes}-{policy}", problem


def cases(source: str, seeds: range, every: int) -> Iterator[Named]:
    if source in ("small", "shapes"):
        yield from map(small_case if source == "small" else shape_case, seeds)
        return
    with open(source, newline="") as file:
        rows = list(csv.DictReader(file))[::every]
    for row in rows:
        instance = Path(source).parent / row["instance"]
        yield row["case"], problem_from(parse_options(row["options"]), source=instance)


def seconds_to_prove(problem: lshaped.Problem, method: str, limit: float) -> float:
    try:
        result = lshaped.solve(problem, method=method, time_limit=limit, threads=1)
    except lshaped.InputError:  # the method does not take this model
        return math.inf
    return result.seconds if result.status in ("optimal", "infeasible") else math.inf


def compare(problem: lshaped.Problem, limit: float) -> tuple[float, float]:
    """The seconds of ``auto`` and of the better method. Neither runs on once it cannot matter."""
    for method in METHODS:  # no side pays for loading
        seconds_to_prove(problem, method, 0.2)
    auto = seconds_to_prove(problem, "auto", limit)
    better = math.inf
    for method in METHODS[1:]:
        better = min(better, seconds_to_prove(problem, method, min(limit, better, 2 * auto + 1)))
    if math.isinf(auto) and math.isfinite(better) and 3 * better + 1 > limit:
        auto = seconds_to_prove(problem, "auto", 3 * better + 1)
    return auto, better


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sources", nargs="+", help="small, shapes, or tables of cases")
    parser.add_argument("--count", type=int, default=20, help="generated cases of each kind")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--every", type=int, default=1, help="take only each so many of a table")
    parser.add_argument("--time-limit", type=float, default=20)
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.count)
    pairs = []
    for source in arguments.sources:
        for name, problem in cases(source, seeds, arguments.every):
            pairs.append(compare(problem, arguments.time_limit))
            print(f"{name:40} auto {pairs[-1][0]:7.2f} s, forced {pairs[-1][1]:7.2f} s", flush=True)
    ratios = [auto / better for auto, better in pairs if math.isfinite(auto + better)]
    print(f"Of {len(pairs)}, auto proves {sum(auto <= 5 for auto, _ in pairs)} in 5 s")
    print(f"On the {len(ratios)} that both prove: {statistics.geometric_mean(ratios):.2f} times")
    print(f"Over 3 times plus 1 s: {sum(auto > 3 * better + 1 for auto, better in pairs)}")


if __name__ == "__main__":
    main()
