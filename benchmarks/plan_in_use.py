"""What a limit on moves costs, and how many vehicles second trips save, on real histories.

    python benchmarks/plan_in_use.py moves FOLDER
    python benchmarks/plan_in_use.py trips FOLDER

``moves`` takes the Bogotá files. It plans 150 sites, drops five, adds the five next most frequent,
and plans again. ``trips`` takes the supermarkets. Each search has one thread.
"""

import argparse
import dataclasses
import logging
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp

import lshaped

CHANGED = 5
SHIFT, SERVICE, RELOAD, VEHICLE_COST = 240, 15, 15, 20_000


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def figures(result: lshaped.Result) -> list[str]:
    return [f"{result.objective:,.2f}", f"{result.bound:,.2f}", f"{result.gap:.1%}"]


def moves(folder: Path, seconds: float, seed: int) -> None:
    places, orders = (pd.read_csv(folder / f"{kind}-all.csv") for kind in ("customers", "orders"))
    first = pd.read_csv(folder / "customers-150.csv").iloc[:, 0]
    frequent = orders["customer"].value_counts(sort=True).index
    closed = np.random.default_rng(seed).choice(first[1:], CHANGED, replace=False)
    second = [*first[~first.isin(closed)], *frequent[~frequent.isin(first)][:CHANGED]]

    def problem(ids: list) -> lshaped.Problem:
        history = orders[orders["customer"].isin(ids)]
        table = places[places.iloc[:, 0].isin(ids)]
        return lshaped.Problem(lshaped.read(table, history=history, capacity=2700))

    start = lshaped.solve(problem(list(first)), threads=1, time_limit=seconds)
    row("Moves allowed", "Time", "Moves made", "Cost", "Bound", "Gap")
    row("---", *["--:"] * 5)
    for most, share in (0, 1), (5, 1), (10, 6), (10, 1), (20, 1), (None, 1):
        limits = {"max_moves": most, "time_limit": seconds / share}
        result = lshaped.solve(problem(second), threads=1, start=start, **limits)
        allowed, made = "Any" if most is None else most, len(result.changes["moved"])
        row(allowed, f"{seconds / share:g} s", made, *figures(result))


def fewest_shifts(durations: list[float]) -> int:
    """Bin packing, exactly. A reloading stands between two routes."""
    sizes, count = np.array(durations) + RELOAD, len(durations)
    each_once = np.hstack([np.kron(np.eye(count), np.ones(count)), np.zeros((count, count))])
    within = np.hstack([np.kron(sizes, np.eye(count)), -(SHIFT + RELOAD) * np.eye(count)])
    found = milp(
        np.repeat([0, 1], [count**2, count]),
        constraints=[LinearConstraint(each_once, 1, 1), LinearConstraint(within, ub=0)],
        integrality=1,
        bounds=Bounds(0, np.append(np.tri(count), np.ones(count))),
    )
    return round(found.fun)


def trips(folder: Path, seconds: float, seed: int) -> None:
    times = folder / "FoodstuffTravelTimes.csv"
    instance = lshaped.read(
        folder / "FoodstuffLocations.csv",
        history=folder / "demandData.csv",
        distances=times,
        times=times,
        time_unit="s",
        depot="Warehouse",
        capacity=12,
    )
    day = {"max_duration": SHIFT, "service_time": SERVICE, "reload_time": RELOAD}
    single = lshaped.Problem(instance, **day)
    row("Plan", "Routes", "Vehicles", "Cost", "Bound", "Gap")
    row("---", *["--:"] * 5)
    today = lshaped.solve(single, threads=1, time_limit=seconds, seed=seed)
    shifts = fewest_shifts([route.duration for route in today.routes])
    cost = f"{today.objective + shifts * VEHICLE_COST:,.2f}"
    row("Single routes, then packed", len(today.routes), shifts, cost, "", "")
    several = dataclasses.replace(single, multi_trip=True, vehicle_cost=VEHICLE_COST)
    result = lshaped.solve(several, threads=1, time_limit=seconds, seed=seed)
    row("`--multi-trip`", len(result.routes), result.routes[-1].shift, *figures(result))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=("moves", "trips"))
    parser.add_argument("folder", type=Path)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    logging.getLogger("lshaped").setLevel(logging.ERROR)
    part = moves if arguments.part == "moves" else trips
    part(arguments.folder, arguments.time_limit, arguments.seed)


if __name__ == "__main__":
    main()
