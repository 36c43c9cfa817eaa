"""Measure the heuristic: against proven optima, against capacity margins, and at scale.

    python benchmarks/heuristic.py optima DATA     a sample of the proven cases of every table
    python benchmarks/heuristic.py margins DATA    the large files, beside PyVRP with margins
    python benchmarks/heuristic.py scale           generated customers with a year of history

DATA holds ``cases/*.csv`` and ``instances/``. Each command prints a Markdown table. Its column
"CPU" is processor time over wall time, which is under 1 where other jobs took a share.
"""

import argparse
import csv
import math
import random
import resource
import statistics
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

import lshaped
from lshaped.arguments.options import parse_options, problem_from
from lshaped.core.model import Model
from recourse import ScenarioDemand

MARGINS = (0.0, 0.05, 0.10, 0.15, 0.20)


def solve(problem: lshaped.Problem, seconds: float, seed: int) -> tuple[lshaped.Result, float]:
    """The heuristic's result on one thread, and its share of the processor."""
    wall, processor = time.perf_counter(), time.process_time()
    result = lshaped.solve(problem, method="heuristic", time_limit=seconds, threads=1, seed=seed)
    return result, (time.process_time() - processor) / (time.perf_counter() - wall)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*names: str) -> None:
    row(*names)
    print("|---" * len(names) + "|")


def optima(data: Path, seconds: float, seed: int, sample: int) -> None:
    header("Table", "Case", "Optimum", "Heuristic", "Gap", "Found after", "CPU")
    gaps = []
    for table in sorted((data / "cases").glob("*.csv")):
        with table.open(newline="") as file:
            cases = [case for case in csv.DictReader(file) if case.get("bound")]
        proven = [c for c in cases if math.isclose(float(c["best"]), float(c["bound"]))]
        for case in random.Random(seed).sample(proven, min(sample, len(proven))):
            source = data / "instances" / case["instance"]
            problem = problem_from(parse_options(case["options"]), source=source)
            result, share = solve(problem, seconds, seed)
            cost = result.objective or math.inf
            gaps.append(cost / float(case["best"]) - 1)
            reached = (p for p in result.history if (p.objective or math.inf) <= cost * (1 + 1e-9))
            found = min((progress.seconds for progress in reached), default=math.inf)
            figures = f"{cost:.3f}", f"{gaps[-1]:.3%}", f"{found:.1f} s", f"{share:.2f}"
            row(table.stem, case["case"], case["best"], *figures)
    mean = statistics.mean(max(gap, 0) for gap in gaps)  # a wrong table must not offset a miss
    print(f"\nMean gap {mean:.3%}, largest {max(gaps):.3%}, {len(gaps)} cases")


def with_margin(model: Model, margin: float, seconds: float, seed: int) -> float:
    """The expected cost of PyVRP's plan on mean demands, each route driven the cheaper way."""
    distances = np.rint(model.largest.distance).astype(np.int64)
    capacity = max(math.floor((1 - margin) * model.setting.capacity), round(model.mean.max()))
    data = pyvrp.ProblemData(
        [pyvrp.Location(0, 0) for _ in distances],
        [pyvrp.Client(i, delivery=[round(model.mean[i])]) for i in range(1, model.n + 1)],
        [pyvrp.Depot(0)],
        [pyvrp.VehicleType(model.n, [capacity])],
        [distances],
        [np.zeros_like(distances)],
    )
    best = pyvrp.solve(data, MaxRuntime(seconds), seed, collect_stats=False).best
    routes = [[stop.idx + 1 for stop in route if stop.is_client()] for route in best.routes()]
    return sum(model.largest.orient(route)[1] for route in routes)


def margins(data: Path, seconds: float, seed: int, only: Sequence[str]) -> None:
    header("File", "PyVRP on means", "Best margin", "PyVRP there", "Heuristic", "Saving", "CPU")
    savings = []
    files = sorted((data / "instances" / "large").glob("*.vrp"), key=lambda p: p.stat().st_size)
    for path in (path for path in files if not only or path.stem in only):
        problem = lshaped.Problem(lshaped.read(path, demand="poisson"), policy="restocking")
        model = Model(problem)
        wall, processor = time.perf_counter(), time.process_time()
        costs = [with_margin(model, margin, seconds / len(MARGINS), seed) for margin in MARGINS]
        their_share = (time.process_time() - processor) / (time.perf_counter() - wall)
        result, share = solve(problem, seconds, seed)
        cost, margin = result.objective or math.inf, MARGINS[int(np.argmin(costs))]
        savings.append(1 - cost / min(costs))
        figures = f"{min(costs):.0f}", f"{cost:.0f}", f"{savings[-1]:.2%}"
        row(
            path.stem,
            f"{costs[0]:.0f}",
            f"{margin:.0%}",
            *figures,
            f"{their_share:.2f}, {share:.2f}",
        )
    print(f"\nMean saving {statistics.mean(savings):.2%}, least {min(savings):.2%}")


def generated(customers: int, seed: int) -> lshaped.Problem:
    """Uniform places and 365 days of Poisson orders, whose level moves together from day to day."""
    generator = np.random.default_rng(seed)
    x, y = generator.uniform(0, 100, (2, customers + 1))
    levels = generator.uniform(2, 18, customers) * generator.lognormal(0, 0.1, (365, 1))
    demand = ScenarioDemand(generator.poisson(levels))
    return lshaped.Problem(lshaped.Instance(np.hypot(x[:, None] - x, y[:, None] - y), demand, 150))


def scale(seconds: float, seed: int, sizes: Sequence[int]) -> None:
    header("Customers", "First plan", "Its cost", "Last cost", "Seconds", "Peak memory", "CPU")
    for customers in sorted(sizes):
        result, share = solve(generated(customers, seed), seconds, seed)
        first = result.history[0]
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # Linux counts in KiB
        costs = f"{first.objective:.0f}", f"{result.objective:.0f}"
        spent = f"{result.seconds:.1f}", f"{peak:.0f} MB", f"{share:.2f}"
        row(customers, f"{first.seconds:.1f} s", *costs, *spent)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(required=True)
    parsers = {}
    for command, seconds in [(optima, 10), (margins, 30), (scale, 60)]:
        parsers[command] = sub = commands.add_parser(command.__name__)
        sub.set_defaults(command=command)
        sub.add_argument("--seconds", type=float, default=seconds)
        sub.add_argument("--seed", type=int, default=0)
        if command is not scale:
            sub.add_argument("data", type=Path)
    parsers[optima].add_argument("--sample", type=int, default=4, help="cases from each table")
    parsers[margins].add_argument("--only", nargs="+", default=(), help="file names, without .vrp")
    parsers[scale].add_argument("--sizes", nargs="+", type=int, default=(1000, 5000))
    arguments = vars(parser.parse_args())
    if "data" in arguments and not (arguments["data"] / "instances").is_dir():
        parser.error(f"{arguments['data']} has no folder named instances")
    arguments.pop("command")(**arguments)


if __name__ == "__main__":
    main()
