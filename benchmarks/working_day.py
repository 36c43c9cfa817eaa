"""Measure the working day: windows beside PyVRP, absent customers, and a planner's orders.

    python benchmarks/working_day.py pyvrp CASES.csv INSTANCES [--match REGEX] [--every K]
    python benchmarks/working_day.py absent [--customers 20] [--count 10]
    python benchmarks/working_day.py orders CUSTOMERS ORDERS [options of lshaped solve]

Every search has one thread and ``--seconds``. ``lshaped batch`` gives our side of the first.
"""

from __future__ import annotations

import argparse
import csv
import dataclasses
import itertools
import logging
import re
import statistics
from pathlib import Path

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

import lshaped
from lshaped.arguments.options import parse_options, problem_from
from lshaped.core.model import Model
from lshaped.heuristic.seeds import pyvrp_problem
from recourse import IndependentDemand, ScenarioDemand


def routes_of(data: pyvrp.ProblemData, seconds: float) -> list[list[int]]:
    best = pyvrp.solve(data, MaxRuntime(seconds), 0, collect_stats=False).best
    return [[stop.idx + 1 for stop in route if stop.is_client()] for route in best.routes()]


def in_tenths(model: Model) -> pyvrp.ProblemData:
    """A Solomon instance under ``--rounding dimacs``, exactly."""
    timing = model.timing
    distances, service, opens, closes = (
        np.rint(10 * values).astype(int)
        for values in (model.largest.distance, timing.service, timing.opens, timing.closes)
    )
    clients = [
        pyvrp.Client(i, [round(model.mean[i])], [], service[i], opens[i], closes[i])
        for i in range(1, model.n + 1)
    ]
    vehicles = pyvrp.VehicleType(model.max_routes, [model.setting.capacity], tw_late=closes[0])
    places = [pyvrp.Location(0, 0) for _ in distances]
    return pyvrp.ProblemData(
        places, clients, [pyvrp.Depot(0)], [vehicles], [distances], [distances]
    )


def beside_pyvrp(table: Path, instances: Path, match: str, every: int, seconds: float) -> None:
    with table.open(newline="") as file:
        cases = [case for case in csv.DictReader(file) if re.search(match, case["case"])]
    gaps = []
    for case in cases[::every]:
        problem = problem_from(parse_options(case["options"]), source=instances / case["instance"])
        result = lshaped.evaluate(problem, routes_of(in_tenths(Model(problem)), seconds))
        gaps.append(result.objective / float(case["best"]) - 1)
        print(f"{case['case']:<12}{result.status:<11}{result.objective:9.1f}{gaps[-1]:8.2%}")
    print(f"PyVRP is {statistics.mean(gaps):.3%} above the best known, on {len(gaps)} cases")


def absent_problem(seed: int, customers: int, policy: str, scenarios: bool) -> lshaped.Problem:
    """Generated customers who order on 30% to all of the days, and fill three or four vehicles."""
    rng = np.random.default_rng(seed)
    places = np.vstack([rng.uniform(30, 70, 2), rng.uniform(0, 100, (customers, 2))])
    chances, sizes = np.minimum(rng.uniform(0.3, 1.1, customers), 1), rng.integers(3, 12, customers)
    demand = IndependentDemand(
        ([0, size - 2, size, size + 2], [1 - p, p / 4, p / 2, p / 4])
        for p, size in zip(chances, sizes, strict=True)
    )
    capacity = round(demand.mean.sum() / (2.6 + seed % 2))
    demand = ScenarioDemand(demand.sample(100, rng)[:, 1:]) if scenarios else demand
    instance = lshaped.Instance.from_coordinates(places, demand, capacity)
    return lshaped.Problem(instance, policy, skip_absent=True)


def absent(customers: int, count: int, seconds: float) -> None:
    models = [("classical", True), ("restocking", False), ("classical", False), ("none", True)]
    models += [("none", False)]
    for seed, (policy, scenarios) in zip(range(count), itertools.cycle(models), strict=False):
        problem = absent_problem(seed, customers, policy, scenarios)
        result = lshaped.solve(problem, threads=1, time_limit=seconds)
        demand = "scenarios" if scenarios else "independent"
        print(
            f"{seed:>3} {policy:<11}{demand:<12}{len(result.routes):>2} routes  "
            f"{result.status:<9} gap {result.gap:.2%}  {result.seconds:.1f} s",
            flush=True,
        )


def orders(customers: str, history: str, options: list[str], seconds: float) -> None:
    """All plans are driven alike on the held-out days, each route on its cheapest allowed type.

    PyVRP plans once as if every stop were made each day, and once on the expected times of our
    starts, with their margin on the shift. Its routes get no larger type for their overtime.
    """
    plain, fitted = (
        problem_from(
            parse_options(" ".join([*options, "--history", history, *more])), source=customers
        )
        for more in ([], ["--demand", "fitted"])
    )
    plans = {
        name: lshaped.solve(problem, threads=1, time_limit=seconds).plan
        for name, problem in (("lshaped", plain), ("lshaped, fitted", fitted))
    }
    every_stop = dataclasses.replace(plain, skip_absent=False, overtime_chance=None)
    for name, problem in (("PyVRP, every stop", every_stop), ("PyVRP, expected times", plain)):
        model = Model(problem)
        plans[name] = routes_of(pyvrp_problem(model, model.setting.capacity), seconds)
    lenient = dataclasses.replace(plain, overtime_chance=0.999)
    for (name, plan), problem in zip(plans.items(), (plain, fitted, lenient, lenient), strict=True):
        played = lshaped.simulate(problem, plan)
        overtime = played.routes["overtime_share"]
        print(
            f"{name:<22}{len(plan):>3} routes  held out {played.summary.estimate['cost']:.1f}, "
            f"{played.result.fixed_cost:.0f} of it fixed  overtime on {overtime.mean():.1%} of "
            f"route days, {overtime.max():.1%} at most"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], allow_abbrev=False)
    parser.add_argument("part", choices=("pyvrp", "absent", "orders"))
    parser.add_argument("files", nargs="*")
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--match", default="")
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--customers", type=int, default=20)
    parser.add_argument("--count", type=int, default=10)
    given, options = parser.parse_known_args()
    logging.getLogger("lshaped").setLevel(logging.ERROR)
    if given.part == "pyvrp":
        beside_pyvrp(*map(Path, given.files), given.match, given.every, given.seconds)
    elif given.part == "absent":
        absent(given.customers, given.count, given.seconds)
    else:
        orders(*given.files, options, given.seconds)


if __name__ == "__main__":
    main()
