"""How often the warnings on a trend and on a route's weekday fire, rightly and wrongly.

    python benchmarks/drift.py [--count 200]

Each cell is a share of generated histories of 60 customers. Nothing is solved: the customers are
cut into routes of six, with a capacity that a route exceeds on about one steady day in ten.
"""

from __future__ import annotations

import argparse
import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lshaped import Instance, Problem
from lshaped.core.drift import unlike_days
from lshaped.core.model import Model
from recourse import ScenarioDemand

CUSTOMERS, STOPS = 60, 6
LENGTHS = (15, 28, 60, 120, 365)
MONDAY = datetime.date(2025, 1, 6)


@dataclass(frozen=True)
class Kind:
    """Orders are gamma, times a lognormal factor that all orders of a day share."""

    ordering: float = 0.9  # the chance of an order
    spread: float = 0.3  # an order's deviation over its mean
    swing: float = 0.05  # the deviation of the day's factor
    memory: float = 0.0  # its correlation with that of the day before
    week: float = 0.0  # how far the weekdays' levels are from 1, at most
    open_days: int = 7
    growth: float = 0.0  # from the first day to the last
    step: float = 0.0  # for the last third of the days
    monday: float = 0.0  # for the first route


STEADY = {
    "plain": Kind(),
    "Monday to Friday": Kind(open_days=5),
    "sparse": Kind(ordering=0.15),
    "sparse, heavy tails": Kind(ordering=0.1, spread=1.5),
    "correlated customers": Kind(swing=0.3),
    "memory 0.3": Kind(swing=0.2, memory=0.3),
    "memory 0.5": Kind(swing=0.2, memory=0.5),
    "memory 0.7": Kind(swing=0.2, memory=0.7),
    "memory 0.9": Kind(swing=0.2, memory=0.9),
    "weekdays within 5%": Kind(swing=0.1, week=0.05),
}
WEEKLY = {"weekdays within 40%, memory 0.3": Kind(swing=0.15, memory=0.3, week=0.4)}
TRENDS = {
    "growth of 25%": Kind(growth=0.25),
    "growth of 50%": Kind(growth=0.5),
    "growth of 50%, correlated": Kind(growth=0.5, swing=0.2, memory=0.3),
    "growth of 50%, weekdays within 40%": Kind(growth=0.5, week=0.4),
    "fall of 30%": Kind(growth=-0.3),
    "step of 30%": Kind(step=0.3),
}
MONDAYS = {
    "Mondays 30% up": Kind(monday=0.3),
    "Mondays 60% up": Kind(monday=0.6),
    "Mondays 100% up": Kind(monday=1.0),
    "Mondays 60% up, correlated": Kind(monday=0.6, swing=0.2, memory=0.3),
}


def warnings(kind: Kind, length: int, rng: np.random.Generator) -> list[str]:
    days = [day for day in range(3 * length) if day % 7 < kind.open_days][:length]
    weekdays, share = np.array(days) % 7, np.linspace(0, 1, length)
    factor = rng.normal(0, kind.swing, length)
    for day in range(1, length):
        factor[day] = kind.memory * factor[day - 1] + (1 - kind.memory**2) ** 0.5 * factor[day]
    size, shape = rng.uniform(10, 30, CUSTOMERS), (length, CUSTOMERS)
    orders = size * rng.gamma(kind.spread**-2, kind.spread**2, shape) * np.exp(factor)[:, None]
    orders *= rng.random(shape) < kind.ordering
    capacity = int(np.quantile(orders.reshape(-1, STOPS).sum(axis=1), 0.9))
    level = (1 + kind.growth * share) * (1 + kind.step * (share > 2 / 3))
    orders *= (level * (1 + rng.uniform(-kind.week, kind.week, 7))[weekdays])[:, None]
    orders[weekdays == 0, :STOPS] *= 1 + kind.monday
    dates = [str(MONDAY + datetime.timedelta(day)) for day in days]
    history = ScenarioDemand(np.round(orders), days=dates)
    instance = Instance(np.zeros((CUSTOMERS + 1,) * 2), history, capacity, history=history)
    model = Model(Problem(instance, "none"))
    plan = tuple(tuple(range(first, first + STOPS)) for first in range(1, CUSTOMERS, STOPS))
    return unlike_days(instance, model.trips(model.tours(plan)))


def rates(kinds: dict[str, Kind], word: str, count: int) -> pd.DataFrame:
    """The percentage of histories with a warning that has this word, by kind and length."""
    rng = np.random.default_rng(0)
    rows = [
        [
            100 * np.mean([word in " ".join(warnings(kind, length, rng)) for _ in range(count)])
            for length in LENGTHS
        ]
        for kind in kinds.values()
    ]
    return pd.DataFrame(rows, list(kinds), [f"{length} days" for length in LENGTHS])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], allow_abbrev=False)
    parser.add_argument("--count", type=int, default=200, help="histories for each cell")
    count = parser.parse_args().count
    for title, kinds, word in (
        ("Steady: either warning", STEADY, "warning"),
        ("Steady from week to week: a trend", WEEKLY, "a day's orders"),
        ("A trend is found", TRENDS, "a day's orders"),
        ("The first route's Mondays are found", MONDAYS, "route 1 ("),
    ):
        print(f"{title}, in percent of {count} histories")
        print(rates(kinds, word, count).round(1).to_string(), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
