"""How plans made from a short history fare on days that they have not seen.

    python benchmarks/new_days.py generated [--count 18] [--work 4]
    python benchmarks/new_days.py held-out CUSTOMERS ORDERS [options of lshaped solve]

Every plan comes from the heuristic, on one thread and with a limit on its work.
"""

from __future__ import annotations

import argparse
import dataclasses
import itertools
import logging
from collections.abc import Callable

import numpy as np
import pandas as pd

import lshaped
from lshaped.analysis.baselines import cheapest, margin_plans, turned
from lshaped.arguments.options import parse_options, problem_from
from lshaped.core.model import Model
from recourse import ScenarioDemand

CUSTOMERS, FRESH_DAYS, CHANCE = 80, 20_000, 0.05
DAYS = (20, 40, 60)
SWINGS = {"weak": 0.05, "medium": 0.15, "strong": 0.3}
"""The deviation of the factor that all orders of a day share."""


def town(seed: int, swing: float) -> tuple[pd.DataFrame, Callable[[int], np.ndarray], int]:
    """Generated customers, a source of their days, and a capacity for some eight routes.

    Each orders on 30% to all of the days. Sizes are gamma or lognormal, by the seed, times a factor
    for the day and one for the customer's quarter. For every third seed, busy days bring more
    orders.
    """
    rng = np.random.default_rng(seed)
    places = np.vstack([rng.uniform(30, 70, 2), rng.uniform(0, 100, (CUSTOMERS, 2))])
    chance = np.minimum(rng.uniform(0.3, 1.15, CUSTOMERS), 1)
    size, spread = rng.lognormal(2.7, 0.5, CUSTOMERS), rng.uniform(0.2, 0.6, CUSTOMERS)
    quarter = (places[1:] > 50) @ (1, 2)

    def days(count: int) -> np.ndarray:
        shape, day = (count, CUSTOMERS), rng.normal(0, swing, (count, 1))
        own = rng.gamma(spread**-2, spread**2, shape)
        own = own if seed % 2 else rng.lognormal(-(spread**2) / 2, spread, shape)
        factor = np.exp(day + rng.normal(0, swing / 2, (count, 4))[:, quarter])
        ordered = rng.random(shape) < chance ** np.exp(-day * (seed % 3 == 0))
        return np.maximum(np.round(size * own * factor), 1) * ordered

    table = pd.DataFrame({"id": ["depot", *range(1, CUSTOMERS + 1)], "x": places[:, 0]})
    return table.assign(y=places[:, 1]), days, round(size @ chance / 6)


def trial(seed: int, length: int, swing: float, work: float) -> dict[str, float]:
    customers, days, capacity = town(seed, swing)
    short, long, fresh = days(length), days(1000), ScenarioDemand(days(FRESH_DAYS))
    figures = {}
    for name, history, demand in [
        ("long", long, None),
        ("plain", short, None),
        ("fitted", short, "fitted"),
    ]:
        orders = pd.DataFrame(history, columns=range(1, CUSTOMERS + 1))
        instance = lshaped.read(customers, history=orders, capacity=capacity, demand=demand)
        truth = dataclasses.replace(instance, demand=fresh, history=None)
        for rule in ({}, {"chance": CHANCE}):
            problem = lshaped.Problem(instance, **rule)
            result = lshaped.solve(problem, method="heuristic", work_limit=work, time_limit=None)
            true = lshaped.evaluate(lshaped.Problem(truth), result)
            if rule:
                risks = np.array([route.overflow_probability for route in true.routes])
                figures[f"{name} safe"] = float((risks < 1.5 * CHANCE).mean())
                figures[f"{name} travel"] = true.travel_cost
            else:
                figures[f"{name} cost"] = true.objective
                figures[f"{name} stated"] = result.objective / true.objective - 1
                new = result.new_days
                figures[f"{name} new_days"] = new["cost"] / true.objective - 1
                figures[f"{name} covered"] = new["cost_low"] <= true.objective <= new["cost_high"]
    for kind, name in itertools.product(("cost", "travel"), ("plain", "fitted", "long")):
        figures[f"{name} {kind}"] = figures[f"{name} {kind}"] / figures[f"long {kind}"] - 1
    return figures


def generated(first: int, count: int, work: float) -> None:
    kinds = itertools.cycle(itertools.product(SWINGS, DAYS))
    rows = []
    for seed, (swing, length) in zip(range(first, first + count), kinds, strict=False):
        figures = trial(seed + seed // 3, length, SWINGS[swing], work)
        rows.append({"correlation": swing, "days": length, **figures})
    table = pd.DataFrame(rows)
    for name in ("plain", "fitted"):
        table[f"{name} new_days error"] = table[f"{name} new_days"].abs()
    shown = sorted(c for c in table.columns[2:] if not c.startswith("long") or c == "long safe")
    parts = [table.groupby(key, sort=False)[shown].mean() for key in ("days", "correlation")]
    summary = pd.concat([table[shown].mean().to_frame("all").T, *parts])
    print("In percent. Cost and travel are above those of the plans from 1,000 days.")
    print((100 * summary.T.astype(float)).round(2).to_string())


def held_out(customers: str, orders: str, options: list[str], work: float) -> None:
    """The best margin is the cheapest on the planning days, as a planner would choose it."""
    search = {"method": "heuristic", "work_limit": work, "time_limit": None}
    problems = {
        name: problem_from(
            parse_options(" ".join([*options, "--history", orders, *more])), source=customers
        )
        for name, more in (("plain", []), ("fitted", ["--demand", "fitted"]))
    }
    results = {name: lshaped.solve(problem, **search) for name, problem in problems.items()}
    model = Model(problems["plain"])
    plans = {margin: r.plan for margin, r in margin_plans(model, None, search) if r.routes}
    if (best := cheapest(model, plans)) is not None:
        plan = turned(model, plans[best])
        results[f"margin {best:.0%}"] = lshaped.evaluate(problems["plain"], plan)
    for name, result in results.items():
        if not result.routes:
            print(f"{name:<11}has no plan: {result.reason}")
            continue
        stated = result.objective + (result.unplanned_recourse_cost or 0)
        new, held = result.new_days, result.holdout
        print(
            f"{name:<11}{len(result.routes):>3} routes  stated {stated:.1f}  "
            f"new_days {new['cost']:.1f} ({new['cost_low']:.1f} to {new['cost_high']:.1f})  "
            f"held out {held['cost']:.1f}  riskiest route: new_days "
            f"{new['overflow_probability']:.1%}, "
            f"held out {max(held['overflow_share_by_route']):.1%}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], allow_abbrev=False)
    parser.add_argument("part", choices=("generated", "held-out"))
    parser.add_argument("files", nargs="*")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=18)
    parser.add_argument("--work", type=float, default=4.0)
    arguments, options = parser.parse_known_args()
    logging.getLogger("lshaped").setLevel(logging.ERROR)
    if arguments.part == "generated":
        generated(arguments.first, arguments.count, arguments.work)
    else:
        held_out(*arguments.files, options, arguments.work)


if __name__ == "__main__":
    main()
