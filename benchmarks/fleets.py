"""Measure the gap on mixed fleets of 100 to 150 customers, generated from the X instances.

    python benchmarks/fleets.py FOLDER [--demand poisson] [--match REGEX] [--work 60]

FOLDER holds the X files of Uchoa et al. Every search has one thread and ``--seconds``, or that much
counted ``--work``, which repeats exactly. Fixed demand is planned without recourse, and any other
under optimal restocking.
"""

from __future__ import annotations

import argparse
import dataclasses
import logging
import math
import re
import statistics
from pathlib import Path
from typing import NamedTuple

import numpy as np

import lshaped


class Case(NamedTuple):
    """The first ``customers`` of a file, and a fleet that holds ``room`` times their demand."""

    file: str
    customers: int
    types: int
    room: float

    @property
    def name(self) -> str:
        return f"{self.file}-c{self.customers}-t{self.types}"


CASES = (
    Case("X-n101-k25", 100, 5, 2.0),
    Case("X-n106-k14", 105, 3, 1.2),
    Case("X-n153-k22", 150, 4, 1.5),
    Case("X-n204-k19", 110, 9, 1.5),
    Case("X-n251-k28", 120, 6, 1.2),
    Case("X-n303-k21", 130, 3, 2.0),
    Case("X-n401-k29", 140, 7, 1.2),
    Case("X-n502-k39", 125, 8, 2.0),
)


def generated(case: Case, folder: Path, demand: str) -> lshaped.Problem:
    """Capacities run from half of the file's to one and a half times it. A larger type costs more
    for its vehicle and less for its distance, by the unit of load. Each type has the same share of
    the room, and the fixed cost at the file's capacity is a mean round trip."""
    whole = lshaped.read(folder / f"{case.file}.vrp", demand="fixed")
    random, nodes = np.random.default_rng([case.customers, case.types]), case.customers + 1
    means, trip = whole.demand.mean[1:nodes], 2 * whole.distances[0, 1:nodes].mean()
    fleet = []
    for number, size in enumerate(np.geomspace(0.5, 1.5, case.types), 1):
        capacity = round(size * whole.capacity)
        count = math.ceil(case.room * means.sum() / (case.types * capacity))
        fixed_cost = round(trip * size**1.2 * random.uniform(0.9, 1.1))
        rate = round(size**0.6 * random.uniform(0.9, 1.1), 2)
        fleet.append(lshaped.VehicleType(f"type {number}", capacity, count, fixed_cost, rate))
    instance = lshaped.Instance.from_coordinates(
        whole.coordinates[:nodes], means, fleet[-1].capacity, family=demand, name=case.name
    )
    policy = "none" if demand == "fixed" else "restocking"
    return lshaped.Problem(dataclasses.replace(instance, fleet=fleet), policy)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], allow_abbrev=False)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--demand", default="fixed")
    parser.add_argument("--match", default="")
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--work", type=float)
    given, gaps = parser.parse_args(), []
    logging.getLogger("lshaped").setLevel(logging.ERROR)
    for case in (case for case in CASES if re.search(given.match, case.name)):
        result = lshaped.solve(
            generated(case, given.folder, given.demand),
            threads=1,
            time_limit=None if given.work else given.seconds,
            work_limit=given.work,
        )
        gaps.append(1.0 if result.gap is None else result.gap)
        print(
            f"{case.name:<22}{result.status:<10}{result.objective or math.nan:10.1f}"
            f"{result.bound or math.nan:10.1f}{gaps[-1]:8.2%}{result.seconds:7.1f} s",
            flush=True,
        )
    print(f"The mean gap is {statistics.mean(gaps):.2%}, on {len(gaps)} cases")


if __name__ == "__main__":
    main()
