"""The campaign's random rows, objective terms and cutoffs, made in a solver's own model.

Each change is written twice: in the solver's words, and as plain arithmetic on a plan.
"""

import collections
import dataclasses
import itertools
import math
import random
from typing import Any

import numpy as np

import lshaped
from lshaped.core.model import Model
from oracle import all_plans, short_root

Edge = tuple[int, int]
Terms = dict[Edge, float]

SLACK = 1e-8
"""The share of the terms of a cost by which rounding may move it."""


@dataclasses.dataclass
class Changes(lshaped.Callback):
    """Costs are true costs.

    Attributes
    ----------
    rows
        Terms on edges, and the least and most that they sum to.
    budget
        The most that θ sum to.
    factor, constant, tolls
        The objective is multiplied by the first, and then gains the others.
    fees
        Edges, and what is paid once if any is used; this needs a binary variable.
    fines
        Terms, a level, and a price for each unit above it; this needs a continuous variable.
    """

    rows: list[tuple[Terms, float, float]] = dataclasses.field(default_factory=list)
    bounds: dict[Edge, tuple[float, float]] = dataclasses.field(default_factory=dict)
    budget: float = math.inf
    factor: float = 1.0
    constant: float = 0.0
    tolls: Terms = dataclasses.field(default_factory=dict)
    fees: list[tuple[list[Edge], float]] = dataclasses.field(default_factory=list)
    fines: list[tuple[Terms, float, float]] = dataclasses.field(default_factory=list)
    cutoff: float = math.inf

    def prepare(self, native: lshaped.NativeModel) -> None:
        model, x, scale, gurobi = native.model, native.x, native.scale, native.solver == "gurobi"
        add = model.addConstr if gurobi else model.addCons

        def total(terms: Terms) -> Any:
            return sum(factor * x[edge] for edge, factor in terms.items())

        for terms, least, most in self.rows:
            if least > -math.inf:
                add(total(terms) >= least)
            if most < math.inf:
                add(total(terms) <= most)
        for edge, (least, most) in self.bounds.items():
            if gurobi:
                x[edge].LB, x[edge].UB = least, most
            else:
                model.chgVarLb(x[edge], least)
                model.chgVarUb(x[edge], most)
        if self.budget < math.inf:
            add(sum(native.theta.values()) <= scale * self.budget)
        extra = self.constant + total(self.tolls)
        for edges, fee in self.fees:
            paid = model.addVar(vtype="B")
            extra += fee * paid
            for edge in edges:
                add(x[edge] <= 2 * paid)
        for terms, level, price in self.fines:
            above = model.addVar()
            extra += price * above
            add(above >= total(terms) - level)
        model.setObjective(self.factor * model.getObjective() + scale * extra)
        if self.cutoff < math.inf and gurobi:
            model.Params.Cutoff = scale * self.cutoff
        elif self.cutoff < math.inf:
            model.setObjlimit(scale * self.cutoff)

    def cost(self, plan: Any, unchanged: float, theta: float = 0.0) -> float:
        """What a plan costs now; infinity if it is not allowed."""
        x = edge_uses(plan)

        def total(terms: Terms) -> float:
            return sum(factor * x[edge] for edge, factor in terms.items())

        rows = [*self.rows, *(({edge: 1.0}, *sides) for edge, sides in self.bounds.items())]
        if theta > self.budget or any(not low <= total(terms) <= high for terms, low, high in rows):
            return math.inf
        cost = self.factor * unchanged + self.constant + total(self.tolls)
        for edges, fee in self.fees:
            cost += fee if any(x[edge] for edge in edges) else min(fee, 0)
        return cost + sum(price * max(total(t) - level, 0) for t, level, price in self.fines)


def edge_uses(plan: Any) -> collections.Counter[Edge]:
    legs = (leg for route in plan for leg in itertools.pairwise((0, *route, 0)))
    return collections.Counter((min(leg), max(leg)) for leg in legs)


def theta_sum(model: Model, plan: Any, cost: float) -> float:
    """All that a plan costs above its edges in the native model."""
    edges = np.minimum(model.least_arc_cost, model.least_arc_cost.T)
    floors = len(plan) * model.weight * model.largest.evaluator.route_floor if model.weight else 0.0
    return cost - floors - sum(uses * edges[edge] for edge, uses in edge_uses(plan).items())


def random_changes(model: Model, plans: dict[Any, float], seed: int) -> Changes:
    """One to three kinds of change, aimed at the best plan so that most of them matter."""
    rng, changes = random.Random(f"changes {seed}"), Changes()
    pick, edges = rng.choice, list(itertools.combinations(range(model.n + 1), 2))
    best = min(plans, key=plans.__getitem__, default=[range(1, model.n + 1)])
    used, size = edge_uses(best), abs(plans[best]) or 1.0 if plans else 1.0
    size = min(size, 1e14)

    def some(most: int) -> list[Edge]:
        return sorted({pick(list(used)), *rng.sample(edges, rng.randrange(most))})

    kinds = ["row", "row", "bound", "budget", "factor", "constant", "tolls", "fee", "fine"]
    for kind in rng.choices(kinds, k=pick([1, 2, 3])):
        if kind == "row":
            unit = pick([1, 1, 2.0**-23, 2.0**20])
            terms = {edge: unit * pick([1, 1, 2, -1]) for edge in some(5)}
            level = sum(factor * used[edge] for edge, factor in terms.items())
            side = level + unit * pick([-2, -1, -0.5, 0, 1])
            sides = pick([(-math.inf, side), (2 * level - side, math.inf), (side, side)])
            changes.rows.append((terms, *sides))
        elif kind == "bound":
            changes.bounds |= pick([{pick(list(used)): (0, 0)}, {pick(edges): (1, 1)}])
        elif kind == "budget" and plans:
            # Between two plans' sums, where rounding cannot decide which side one is on.
            sums = sorted((theta_sum(model, *each), abs(each[1])) for each in plans.items())
            gaps = [
                (low + high) / 2
                for (low, one), (high, other) in itertools.pairwise(sums)
                if high - low > 1e-6 * max(one, other) and high < 1e15
            ]
            changes.budget = pick(gaps[: 1 + len(gaps) // 4] or [math.inf])
        elif kind == "factor":
            changes.factor = pick([0, 1e-3, 0.5, 2, 50])
        elif kind == "constant":
            changes.constant = size * pick([-3, -0.9, -0.2, 0.3, 5, 1e3])
        elif kind == "tolls":
            changes.tolls |= {edge: size * rng.uniform(-0.3, 0.4) for edge in some(6)}
        elif kind == "fee":
            changes.fees.append((some(3), size * pick([0.02, 0.1, 0.5, -0.1])))
        elif kind == "fine":
            terms = dict.fromkeys(some(6), 1.0)
            changes.fines.append((terms, pick([0, 0.5, 1]), size * pick([0.02, 0.3])))
    return changes


def against_enumeration(problem: lshaped.Problem, solver: str, seed: int) -> str:
    """The outcome. A fault is in capitals, and is followed by details."""
    model, pick = Model(problem), random.Random(f"options {seed}").choice
    plans = {tuple(sorted(plan)): cost for plan, cost in all_plans(problem)}
    changes = random_changes(model, plans, seed)

    def changed(plan: Any, cost: float) -> float:
        return changes.cost(plan, cost, theta_sum(model, plan, cost))

    best, before = min(((changed(*each), each[1]) for each in plans.items()), default=(math.inf, 0))
    if pick([True, False, False]):
        level = best if abs(best) < 1e15 else 100.0
        changes.cutoff = level + abs(level) * pick([-2, -0.3, -0.01, 0, 0.01, 0.3])
    options = {
        "cuts": pick(["all", "all", "all", "paper"]),
        "without": pick([[], [], ["heuristic"], ["heuristic"], ["heuristic", "set-branching"]]),
        "threads": pick([1, 1, 1, 3]),
        "start": pick([None, None, min(plans, key=plans.__getitem__, default=None)]),
    }
    with short_root(pick([True, False])):
        result = lshaped.solve(
            problem, solver=solver, callbacks=[changes], gap=0, seed=seed, **options
        )
    details = f"{result!r}, but the optimum is {best} with {changes}"
    if result.routes:
        unchanged = model.plan_cost(result.plan)
        cost = changed(result.plan, unchanged)
        slack = SLACK * (abs(cost) + changes.factor * abs(unchanged))
        errors = result.objective - cost, result.extra_cost - (cost - unchanged)
        if (
            math.isinf(cost)
            or abs(errors[0]) > slack
            or abs(errors[1]) > slack + SLACK * abs(unchanged)
        ):
            return f"MISPRICED: the plan costs {cost}; {details}"
    if math.isinf(best):
        if result.status == "unknown" and changes.cutoff < math.inf:
            return "bound at the cutoff"
        return "infeasible" if result.status == "infeasible" else f"FALSE: {details}"
    slack = SLACK * (abs(best) + changes.factor * abs(before))
    bound = -math.inf if result.bound is None else result.bound
    if result.status == "infeasible" or bound > best + slack:
        return f"FALSE: {details}"
    if result.status == "optimal":
        return "proven"
    if changes.cutoff < best and result.stopped_by == "cutoff" and bound >= changes.cutoff:
        return "bound at the cutoff"
    if model.least_arc_cost.min() < -1e9 * abs(best):
        return "weak bound"
    return f"UNPROVEN: {details}"
