"""Driver sheets: each stop of a route, with its rule as data and in plain words."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lshaped.analysis.allocation import AllocationTable, allocation_tables
from lshaped.analysis.driving import rations
from lshaped.analysis.tables import amount, roughly, text_table
from lshaped.core.evaluation import PlanLike, resolve_plan
from lshaped.core.model import Model
from lshaped.core.problem import Problem
from recourse.demand import NormalDemand
from recourse.errors import InputError
from recourse.policies import Classical, NoRecourse, ScenarioOptimal
from recourse.policy import Decisions
from recourse.setting import Route

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Move:
    """With ``least`` to ``most`` left after a stop: ``refill`` or not, then go to the stop ``to``.

    ``to`` is None for the way home. ``after_failure`` is True or False where the move depends on
    whether this customer forced a depot trip, and None where it does not.
    """

    least: float
    most: float
    refill: bool
    to: str | None
    after_failure: bool | None = None


@dataclass(frozen=True)
class Stop:
    """One line of a sheet. ``rule`` says in words what ``moves`` and ``allocation`` hold.

    ``label`` is the planned position, such as "4". Where the policy swaps two customers, they
    have further lines, such as "5 early" and "4 late". ``fill_rate`` is the customer's expected
    fill rate by this sheet, in the fill-rate model.
    """

    label: str
    customer: str
    expected_demand: float
    rule: tuple[str, ...]
    moves: tuple[Move, ...]
    allocation: AllocationTable | None = None
    fill_rate: float | None = None


@dataclass(frozen=True)
class Sheet:
    """What one driver needs. They leave with ``capacity`` on board, for the first of ``stops``.

    Amounts are in the capacity's units. ``expected_cost`` is that of following the sheet.
    """

    route: int
    capacity: float
    expected_cost: float
    instructions: tuple[str, ...]
    stops: tuple[Stop, ...]

    def to_frame(self) -> pd.DataFrame:
        """A table with a row per line."""
        import pandas as pd

        rows = [(s.customer, s.expected_demand, " ".join(s.rule)) for s in self.stops]
        labels = pd.Index([stop.label for stop in self.stops], name="stop")
        return pd.DataFrame(rows, labels, ["customer", "expected_demand", "rule"])

    def __str__(self) -> str:
        rows = []
        for stop in self.stops:
            rows.append([stop.label, stop.customer, roughly(stop.expected_demand), stop.rule[0]])
            rows += [["", "", "", line] for line in stop.rule[1:]]
        lines = [f"Route {self.route}", *self.instructions, ""]
        lines += text_table(["Stop", "Customer", "Expect", "Rule"], rows, left=4)
        for stop in self.stops:
            if table := stop.allocation:
                body = zip(table.loads, table.amounts, strict=True)
                cells = [[amount(load), *map(amount, line)] for load, line in body]
                lines += ["", f"Stop {stop.label}: {stop.customer}"]
                lines += text_table(["load \\ order", *map(amount, table.orders)], cells)
        return "\n".join(lines)


def has_sheets(model: Model) -> bool:
    return not isinstance(model.policy, ScenarioOptimal)


def driver_sheets(problem: Problem, plan: PlanLike) -> tuple[Sheet, ...]:
    """A sheet for each route of a plan, which is given as ``evaluate`` takes it."""
    model = Model(problem)
    if not has_sheets(model):
        raise InputError(
            f"the policy {model.policy.name} is a bound that needs the day's demands in advance, "
            "so it has no driver sheet; give the plan another policy, such as classical"
        )
    routes = resolve_plan(model, plan)
    unplanned = isinstance(model.policy, NoRecourse) and not rations(model)
    recourse = (Classical().bind(model.setting) if unplanned else model.evaluator).cost
    sheets = []
    for number, route in enumerate(routes, 1):
        stops = _rationed_stops(model, route) if rations(model) else _stops(model, route)
        cost = model.setting.travel_cost(route) + recourse(route)
        capacity = _in_units(model, model.setting.capacity)
        sheets.append(Sheet(number, capacity, cost, _instructions(model, stops), stops))
    return tuple(sheets)


def _stops(model: Model, route: Route) -> tuple[Stop, ...]:
    decide = model.evaluator.decisions
    if decide is None or isinstance(model.policy, Classical | NoRecourse):
        return _listed_stops(model, route)
    decisions = decide(route)
    labels = _labels(decisions, route)
    in_order = all(label.isdigit() for label in labels.values())
    stops = []
    for state, label in labels.items():
        moves = _moves(model, decisions, state, labels)
        rule = _threshold_in_words(moves) if in_order else None
        rule = rule or [_move_in_words(move, moves) for move in moves]
        stops.append(_stop(model, label, int(decisions.customer[state]), rule, moves))
    return tuple(stops)


def _listed_stops(model: Model, route: Route) -> tuple[Stop, ...]:
    """The planned order, with no refills."""
    stops = []
    for position, customer in enumerate(route, 1):
        to = str(position + 1) if position < len(route) else None
        moves = [Move(0.0, _in_units(model, model.setting.capacity), False, to)]
        stops.append(_stop(model, str(position), customer, [_plain_move(moves[0])], moves))
    return tuple(stops)


def _rationed_stops(model: Model, route: Route) -> tuple[Stop, ...]:
    stops = []
    tables = allocation_tables(model, route)
    for stop, (table, rate) in zip(_listed_stops(model, route), tables, strict=True):
        words = "what its table says" if table else "all you can"
        rule = (f"Hand over {words}. {stop.rule[0]}",)
        stops.append(dataclasses.replace(stop, rule=rule, allocation=table, fill_rate=rate))
    return tuple(stops)


def _stop(
    model: Model, label: str, customer: int, rule: Sequence[str], moves: Sequence[Move]
) -> Stop:
    instance = model.problem.instance
    expected = float(instance.demand.mean[customer]) * instance.unit
    return Stop(label, instance.ids[customer], expected, tuple(rule), tuple(moves))


def _labels(decisions: Decisions, route: Route) -> dict[int, str]:
    """A name for each state that a driver can reach, in the order of their turns."""
    position = {customer: place for place, customer in enumerate(route, 1)}
    labels: dict[int, str] = {}
    states = [decisions.first]
    for turn in range(1, len(route) + 1):
        for state in states:
            planned = position[int(decisions.customer[state])]
            label = f"{planned}{' early' * (turn < planned)}{' late' * (turn > planned)}"
            while label in labels.values():
                label += "'"
            labels[state] = label
        states = np.unique(decisions.following[states]).tolist()
    return labels


def _moves(model: Model, decisions: Decisions, state: int, labels: dict[int, str]) -> list[Move]:
    """A state's decisions, as runs of loads that share one."""
    following, restock = decisions.following[state], decisions.restock[state]
    alike = np.array_equal(*following) and np.array_equal(*restock)
    moves = []
    for failed in (0,) if alike else (0, 1):
        choice = 2 * following[failed] + restock[failed]
        edges = [0, *(np.flatnonzero(np.diff(choice)) + 1).tolist(), len(choice)]
        moves += [
            Move(
                _in_units(model, first),
                _in_units(model, end - 1),
                bool(restock[failed, first]),
                labels.get(int(following[failed, first])),
                None if alike else bool(failed),
            )
            for first, end in itertools.pairwise(edges)
        ]
    return moves


def _plain_move(move: Move) -> str:
    if move.to is None:
        return "Return to the depot."
    return "Refill at the depot, then drive on." if move.refill else "Drive on."


def _threshold_in_words(moves: Sequence[Move]) -> list[str] | None:
    """One sentence for a stop on a route with a fixed order, if its rule is a threshold."""
    usual = [move for move in moves if not move.after_failure]
    after_failure = [move for move in moves if move.after_failure]
    if len(moves) == 1:
        return [_plain_move(moves[0])]
    if [move.refill for move in usual] != [True, False] or any(m.refill for m in after_failure):
        return None
    left = "nothing is" if usual[0].most == 0 else f"fewer than {amount(usual[1].least)} are"
    unless = ", unless you ran short here" * bool(after_failure)
    return [f"Refill first if {left} left{unless}."]


def _move_in_words(move: Move, moves: Sequence[Move]) -> str:
    if move.to is None:
        return _plain_move(move)
    action = f"{'refill, then ' * move.refill}go to stop {move.to}."
    conditions = []
    if move.after_failure is not None:
        conditions.append("ran short here" if move.after_failure else "did not run short")
    if move.least == move.most:
        conditions.append(f"{amount(move.least)} left")
    elif move.most < moves[-1].most:
        conditions.append(f"{amount(move.least)} to {amount(move.most)} left")
    elif move.least > 0:
        conditions.append(f"{amount(move.least)} or more left")
    text = f"{', '.join(conditions)}: {action}" if conditions else action
    return text[0].upper() + text[1:]


def _instructions(model: Model, stops: Sequence[Stop]) -> tuple[str, ...]:
    unit = model.problem.instance.unit
    capacity = amount(_in_units(model, model.setting.capacity))
    lines = [f"Leave the depot with {capacity} on board, and begin at stop {stops[0].label}."]
    normal = isinstance(model.setting.demand, NormalDemand)
    on_grid = rations(model) or not isinstance(model.evaluator.demand, NormalDemand)
    if on_grid and (unit != 1 or normal):
        lines.append(f"Count orders and loads in steps of {amount(unit)}.")
    tables = [stop.allocation for stop in stops if stop.allocation]
    if rations(model):
        lines.append("Do not go back to refill. Never hand over more than the order.")
    elif model.evaluator.decisions is None:
        lines.append(f"The policy {model.policy.name} gives a cost, but no rules for a driver.")
    else:
        lines.append(
            "If an order is more than you have on board, you have run short: hand over what you "
            "have, refill at the depot, and come back to finish that order."
        )
    if any(len(stop.moves) > 1 for stop in stops):
        lines.append("Once an order is complete, count what is left and follow that stop's rule.")
    if any(not stop.label.isdigit() for stop in stops):
        lines.append('A stop marked "early" or "late" has swapped places with its neighbour.')
    if tables:
        lines.append(
            "In a table, find the load on board at the left and the order at the top. If the load "
            "is not listed, take the next lower one; if the order is not, the next higher one; "
            "failing that, the nearest."
        )
    if any(table.thinned for table in tables):
        lines.append("Some tables skip lines for room. Each fill rate is that of the table shown.")
    return tuple(lines)


def _in_units(model: Model, steps: int) -> float:
    return round(steps * model.problem.instance.unit, 12)
