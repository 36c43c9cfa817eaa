"""The default search side by side with a baseline, one case after the other.

    python benchmarks/baselines.py paper CASES.csv    against --cuts paper
    python benchmarks/baselines.py peer CASES.csv     against VRPSolverEasy
    python benchmarks/baselines.py threads CASES.csv  against two threads
    python benchmarks/baselines.py gurobi CASES.csv   against --solver gurobi; likewise scip
    python benchmarks/baselines.py highs CASES.csv    against the built-in tree on HiGHS's simplex

The peer (pip install VRPSolverEasy==0.1.3) is a deterministic solver. It takes the cases whose
rules come down to a smaller capacity, and is given that capacity.
"""

import argparse
import csv
import functools
import itertools
import math
import statistics
import time
from pathlib import Path

import highs_simplex

import lshaped
from lshaped.arguments.options import parse_options, problem_from
from lshaped.core.model import Model

Run = tuple[bool, float | None, float]
"""Whether it is proven, the objective, and the seconds."""


def ours(problem: lshaped.Problem, limit: float, threads: int = 1, **options: str) -> Run:
    result = lshaped.solve(problem, time_limit=limit, threads=threads, **options)
    return result.status in ("optimal", "infeasible"), result.objective, result.seconds


def on_highs(problem: lshaped.Problem, limit: float) -> Run:
    with highs_simplex.in_the_tree():
        return ours(problem, limit)


def peer(problem: lshaped.Problem, limit: float) -> Run:
    from VRPSolverEasy.src import solver

    model = Model(problem)
    if (
        model.weight
        or model.largest.checks
        or not model.largest.symmetric
        or (model.mean % 1).any()
    ):
        raise SystemExit("the peer takes symmetric problems with a whole reduced capacity only")
    other = solver.Model()
    capacity = math.floor(model.largest.load_limit)
    other.add_vehicle_type(1, 0, 0, capacity=capacity, max_number=model.max_routes, var_cost_dist=1)
    other.add_depot(0)
    for customer in range(1, model.n + 1):
        other.add_customer(customer, demand=int(model.mean[customer]))
    for i, j in itertools.combinations(range(model.n + 1), 2):
        other.add_link(i, j, distance=float(model.largest.distance[i, j]))
    other.set_parameters(time_limit=limit, print_level=-2)
    started = time.perf_counter()
    other.solve()
    value = other.solution.value if other.solution.is_defined() else None
    return other.status == 0 and value is not None, value, time.perf_counter() - started


def main() -> None:
    baselines = {
        "paper": functools.partial(ours, cuts="paper"),
        "peer": peer,
        "threads": functools.partial(ours, threads=2),
        "gurobi": functools.partial(ours, solver="gurobi"),
        "scip": functools.partial(ours, solver="scip"),
        "highs": on_highs,
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("baseline", choices=baselines)
    parser.add_argument("cases", type=Path, nargs="+")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--within", type=float, help="skip a case if the default needs longer")
    parser.add_argument("--least", type=float, default=0, help="skip it if it needs less")
    parser.add_argument("--every", type=int, default=1, help="take only each so many cases")
    arguments = parser.parse_args()
    baseline, limit = baselines[arguments.baseline], arguments.time_limit
    everything = []
    for table in arguments.cases:
        with table.open(newline="") as file:
            rows = list(csv.DictReader(file))[:: arguments.every]
        pairs = []
        for row in rows:
            problem = problem_from(
                parse_options(row["options"]), source=table.parent / row["instance"]
            )
            if row is rows[0]:  # neither side pays for loading
                ours(problem, 2), baseline(problem, 2)
            default = ours(problem, arguments.within or limit)
            if (default[0] or not arguments.within) and default[2] >= arguments.least:
                pairs.append((default, baseline(problem, limit)))
                runs = (f"| {proven} {value} {s:.3f} s" for proven, value, s in pairs[-1])
                print(row["case"], *runs, flush=True)
        summarise(str(table), pairs)
        everything += pairs
    summarise("All", everything)


def summarise(title: str, pairs: list[tuple[Run, Run]]) -> None:
    both = [pair for pair in pairs if pair[0][0] and pair[1][0]]
    proven = [sum(pair[side][0] for pair in pairs) for side in (0, 1)]
    print(f"{title}: of {len(pairs)}, the default proves {proven[0]} and the baseline {proven[1]}")
    if both:
        a, b = (statistics.geometric_mean(pair[side][2] for pair in both) for side in (0, 1))
        print(f"  On the {len(both)} that both prove: {a:.3f} s and {b:.3f} s, or 1 to {b / a:.2f}")


if __name__ == "__main__":
    main()
