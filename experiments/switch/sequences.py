"""Tables 2 to 4: the three policies on a shortest tour, each in its own better direction."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from experiments.routes import Route, setting_of, turned
from experiments.study import Study
from experiments.switch.generator import FAMILIES, LOAD_FACTORS, Design
from experiments.switch.sample import Sample
from experiments.tables import beside, printed
from lshaped import Instance
from recourse import parse_policy, simulate_route

POLICIES = ("classical", "restocking", "switch")
PENALTIES = (10, 100, 1000)


@cache
def designs(sample: Sample, seed: int) -> list[Design]:
    return [
        Design(customers, load_factor, replicate, seed)
        for customers in sample.lengths
        for load_factor in LOAD_FACTORS
        for replicate in range(1, sample.replicates + 1)
    ]


def planned(
    instance: Instance, route: Route, policy: str, penalty: float = 0.0
) -> tuple[Any, Route, float]:
    """The policy's evaluator, the route in its better direction, and the expected cost."""
    evaluator = parse_policy(policy).bind(setting_of(instance, penalty))
    (route,) = turned([route], evaluator.cost)
    return evaluator, route, evaluator.setting.travel_cost(route) + evaluator.cost(route)


@cache
def gains(sample: Sample, seed: int) -> pd.DataFrame:
    """A row per instance and demand family, with the savings over optimal restocking."""
    rows = []
    for design in designs(sample, seed):
        for family in FAMILIES:
            instance = design.instance(family)
            classical, base, switch = (planned(instance, design.route, p)[2] for p in POLICIES)
            rows.append(
                {
                    "design": design,
                    "draw": f"{design.customers}-{design.replicate}",
                    "customers": str(design.customers),
                    "f": str(design.load_factor),
                    "demand": family,
                    "classical %": 100 * (1 - classical / base),
                    "switch %": 100 * (1 - switch / base),
                }
            )
    return pd.DataFrame(rows)


def savings(study: Study, sample: Sample) -> None:
    """The savings of the switch policy over optimal restocking, by route length."""
    frame, keys = gains(sample, study.seed), ["customers", "f"]
    frame = frame[frame["demand"] == "poisson"]
    pooled = frame.assign(customers="all")
    groups = pd.concat([frame, pooled, pooled.assign(f="all")]).groupby(keys, sort=False)
    table = groups["switch %"].agg(**{"routes": "size", "mean %": "mean", "largest %": "max"})
    # The load factors share their routes, so only different routes are independent draws.
    table["standard error"] = groups.apply(
        lambda rows: rows.groupby("draw")["switch %"].mean().sem()
    )
    table = beside(table.reset_index(), printed("switch-2", keys), keys)
    study.table("2", "Table 2. Poisson demand; a printed cell stands for 20 routes.", table)


def policies(study: Study, sample: Sample) -> None:
    """Classical recourse and the switch policy against optimal restocking, by variability."""
    frame, keys = gains(sample, study.seed), ["f", "demand"]
    frame = pd.concat([frame, frame.assign(demand="all")])
    groups = pd.concat([frame, frame.assign(f="all")]).groupby(keys)
    table = groups[["classical %", "switch %"]].mean()
    table.insert(0, "routes", groups.size())
    table = beside(table.reset_index(), printed("switch-3", keys), keys)
    study.table("3", "Table 3. Savings over optimal restocking.", table)


def penalties(study: Study, sample: Sample) -> None:
    """Savings and failure rates when each failure costs a penalty."""
    rows = []
    generator = np.random.default_rng(study.seed)
    for design in designs(sample, study.seed):
        for family in FAMILIES:
            instance = design.instance(family)
            days = instance.demand.sample(sample.days, generator)
            for penalty in PENALTIES:
                row: dict[str, Any] = {"f": str(design.load_factor), "penalty": penalty}
                costs = {}
                for policy in ("restocking", "switch"):
                    evaluator, route, costs[policy] = planned(
                        instance, design.route, policy, penalty
                    )
                    failures = simulate_route(evaluator, route, days).failures
                    row[f"failures {policy}"] = failures.sum() / sample.days
                rows.append({"switch %": 100 * (1 - costs["switch"] / costs["restocking"])} | row)
    frame, keys = pd.DataFrame(rows), ["f", "penalty"]
    groups = pd.concat([frame, frame.assign(f="all")]).groupby(keys)
    table = groups.mean()
    table.insert(0, "routes", groups.size())
    table = beside(table.reset_index(), printed("switch-4", ["f"]), keys)
    caption = f"Table 4. Exact savings, and failures a day over {sample.days:,} simulated days."
    study.table("4", caption, table, {"failures restocking": 3, "failures switch": 3})
