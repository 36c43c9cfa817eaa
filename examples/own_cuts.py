"""A cut family of one's own in Gurobi's tree, and a table of what it brings.

    python examples/own_cuts.py [SOLVER]
    lshaped solve FILE --policy classical --plugin examples/own_cuts.py --callback OverflowCuts

The instances are generated. The built-in cuts on sets and paths are off, as they would hide ours.
"""

import sys

import numpy as np
import pandas as pd
from scipy import stats

import lshaped
from lshaped import Callback, Cut


class OverflowCuts(Callback):
    """θ(S) ≥ L × (x(S) − |S| + 2), where L is P(S demands more than Q) × its cheapest return.

    The bracket is 1 if a single path covers S, and at most 0 otherwise. That path fails at least
    once whenever its demand exceeds a load. Valid for classical recourse on Poisson demand.
    """

    def __init__(self, instance):
        self.means, self.capacity = instance.demand.mean, instance.capacity_steps
        self.round_trips = instance.distances[0] + instance.distances[:, 0]

    def separate(self, point):
        best = {}
        for seed in range(1, len(self.means), 4):
            order, inside = self.grow(point.x, seed)
            # A little is taken off, since the solver drops the distributions' far tails.
            overflow = stats.poisson.sf(self.capacity, self.means[order].cumsum()) - 1e-4
            bound = np.maximum(overflow, 0) * np.minimum.accumulate(self.round_trips[order])
            one_path = inside - np.arange(1, len(order) + 1) + 2
            violation = bound * one_path - point.theta[order].cumsum()
            last = violation.argmax()
            if violation[last] > 0.01:
                best[tuple(sorted(order[: last + 1]))] = bound[last]
        for members, bound in best.items():
            edges = {(i, j): -bound for i in members for j in members if i < j}
            yield Cut(edges, dict.fromkeys(members, 1), lower=bound * (2 - len(members)))

    @staticmethod
    def grow(x, seed):
        """The customers, each the most tied to those before it, and x(S) for each such start."""
        order, inside, ties = [seed], [0.0], x[seed].copy()
        ties[[0, seed]] = -np.inf
        while len(order) < len(x) - 1:
            order.append(chosen := int(ties.argmax()))
            inside.append(inside[-1] + ties[chosen])
            ties += x[chosen]
            ties[chosen] = -np.inf
        return order, np.array(inside)


def generated(customers, seed):
    """Two vehicles that are 93% full."""
    generator = np.random.default_rng([customers, seed])
    places, means = (
        generator.uniform(0, 100, (customers + 1, 2)),
        generator.integers(3, 9, customers),
    )
    return lshaped.Instance.from_coordinates(places, means, capacity=int(means.sum() / 2 / 0.93))


def table(solver="gurobi", sizes=(15, 20, 25), seeds=3, time_limit=10):
    """For each size and variant: the instances proven, and the means of the other columns."""
    rows = []
    for customers in sizes:
        for seed in range(seeds):
            instance = generated(customers, seed)
            for variant, callbacks in [("without", []), ("with", [OverflowCuts(instance)])]:
                result = lshaped.solve(
                    lshaped.Problem(instance, "classical", vehicles=2),
                    solver=solver,
                    without=["set", "path", "partial-route"],
                    callbacks=callbacks,
                    time_limit=time_limit,
                    threads=1,
                )
                ours = result.cuts.get("OverflowCuts")
                rows.append(
                    {
                        "customers": customers,
                        "cuts": variant,
                        "proven": result.status == "optimal",
                        "cost": result.objective,
                        "gap %": 100 * result.gap,
                        "nodes": result.statistics["nodes"],
                        "own cuts": ours["count"] if ours else 0,
                        "seconds": result.seconds,
                    }
                )
    groups = pd.DataFrame(rows).groupby(["customers", "cuts"], sort=False)
    return groups.mean().assign(proven=groups["proven"].sum())


if __name__ == "__main__":
    print(table(*sys.argv[1:2]).round(2))
