"""The options of a search, checked once."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from lshaped.search.pricing_options import PricingOptions
from recourse.errors import InputError, check_count, check_number

METHODS = ("auto", "lshaped", "pricing", "days", "shifts", "heuristic")
SOLVERS = ("auto", "builtin", "gurobi", "scip")
CUTS = ("all", "paper")
CUT_FAMILIES = (
    "capacity",
    "blossom",
    "rule",
    "route",
    "partial-route",
    "path",
    "set",
    "scenario",
    "return",
)


@dataclass(frozen=True)
class Options:
    """As ``solve`` documents them. ``threads`` is always a number here."""

    method: str = "auto"
    solver: str = "auto"
    cuts: str = "all"
    time_limit: float | None = 60.0
    gap: float = 1e-4
    threads: int = 1
    seed: int = 0
    iterations: int | None = None
    without: Sequence[str] = ()
    pricing: PricingOptions | None = None
    work_limit: float | None = None
    node_limit: int | None = None
    checkpoint: str | None = None
    jobs: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        for name, choices in [("method", METHODS), ("solver", SOLVERS), ("cuts", CUTS)]:
            _choose(name, getattr(self, name), choices)
        without = (self.without,) if isinstance(self.without, str) else tuple(self.without)
        for family in without:
            _choose("each name in without", family, (*CUT_FAMILIES, "set-branching", "heuristic"))
        checked: dict[str, Any] = {
            "without": without,
            "gap": check_number("the gap", self.gap, 0, 1),
            "threads": check_count("the number of threads", self.threads),
            "seed": check_count("the seed", self.seed, 0),
        }
        check_number("the seed", self.seed, 0, 2e9)
        if self.time_limit is not None:
            checked["time_limit"] = check_number("the time limit", self.time_limit, strict=True)
        if self.work_limit is not None:
            checked["work_limit"] = check_number("the work limit", self.work_limit, strict=True)
        if self.node_limit is not None:
            checked["node_limit"] = check_count("the node limit", self.node_limit)
        if not isinstance(self.pricing, PricingOptions | None):
            raise InputError(f"pricing must be a PricingOptions, not {self.pricing!r}")
        if self.iterations is not None:
            checked["iterations"] = check_count("the number of iterations", self.iterations)
        if self.jobs is not None:
            checked["jobs"] = check_count("the number of jobs", self.jobs)
            if self.scheduler is not None:
                raise InputError(
                    "give --jobs for this machine or --scheduler for a cluster, not both"
                )
        if self.scheduler is not None:  # a Dask client or cluster is recorded by its address
            served = getattr(getattr(self.scheduler, "scheduler", None), "address", self.scheduler)
            checked["scheduler"] = str(getattr(self.scheduler, "scheduler_address", served))
        if self.checkpoint is not None:
            if not isinstance(self.checkpoint, str | os.PathLike):
                raise InputError(f"checkpoint must be the path of a file, not {self.checkpoint!r}")
            checked["checkpoint"] = os.fspath(self.checkpoint)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def branches_on_sets(self) -> bool:
        return self.cuts == "all" and "set-branching" not in self.without


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _choose(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
