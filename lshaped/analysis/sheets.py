"""Driver sheets: each stop of a route, with its rule as data and in plain words."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lshaped.analysis.allocation import AllocationTable, allocation_tables
from lshaped.analysis.tables import amount, readable, roughly, text_table, time_text, with_unit
from lshaped.analysis.wording import COLLECTING, DELIVERING, Wording, wording
from lshaped.core.evaluation import PlanLike, resolve_plan
from lshaped.core.model import Model
from lshaped.core.problem import Problem
from lshaped.core.vehicle_class import VehicleClass
from recourse.day import Decisions
from recourse.demand import Floats, IndependentDemand, NormalDemand
from recourse.errors import InputError
from recourse.policies import Classical, NoRecourse, ScenarioOptimal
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
    fill rate by this sheet, in the fill-rate model. ``distance`` is that of the planned leg to the
    stop, and None on a further line. So is ``arrival``, the planned start of service.
    """

    label: str
    customer: str
    expected_demand: float
    rule: tuple[str, ...]
    moves: tuple[Move, ...]
    allocation: AllocationTable | None = None
    fill_rate: float | None = None
    name: str = ""
    address: str = ""
    distance: float | None = None
    arrival: float | None = None


@dataclass(frozen=True)
class Sheet:
    """What one driver needs. They leave with ``capacity`` on board, for the first of ``stops``.

    Amounts are in the capacity's units. ``expected_cost`` is that of following the sheet, and
    ``way_home`` the distance from the last stop to the depot.
    """

    route: int
    capacity: float
    expected_cost: float
    instructions: tuple[str, ...]
    stops: tuple[Stop, ...]
    way_home: float = 0.0
    collect: bool = False
    minutes: bool = False

    @property
    def timed(self) -> bool:
        return any(stop.arrival is not None for stop in self.stops)

    @property
    def details(self) -> list[str]:
        """Those of ``name`` and ``address`` that some stop has."""
        return [key for key in ("name", "address") if any(getattr(s, key) for s in self.stops)]

    def to_frame(self, details: bool = False) -> pd.DataFrame:
        """A table with a row per line; with ``details``, also the legs, names and addresses."""
        import pandas as pd

        more = ["distance", *self.details, *["arrival"] * self.timed] if details else []
        rows = [
            (s.customer, s.expected_demand, " ".join(s.rule), *(getattr(s, key) for key in more))
            for s in self.stops
        ]
        labels = pd.Index([stop.label for stop in self.stops], name="stop")
        return pd.DataFrame(rows, labels, ["customer", "expected_demand", "rule", *more])

    def __str__(self) -> str:
        rows = []
        for stop in self.stops:
            about = [getattr(stop, key) for key in self.details]
            about += [time_text(stop.arrival, self.minutes)] * self.timed
            leg = "" if stop.distance is None else readable(stop.distance)
            cells = [stop.label, stop.customer, *about, leg, roughly(stop.expected_demand)]
            rows.append([*cells, stop.rule[0]])
            rows += [[""] * len(cells) + [line] for line in stop.rule[1:]]
        more = [*map(str.title, self.details), *["Arrive"] * self.timed]
        head = ["Stop", "Customer", *more, "Leg", "Expect", "Rule"]
        rows.append(["", "Depot", *[""] * len(more), readable(self.way_home), "", ""])
        words = COLLECTING if self.collect else DELIVERING
        lines = [f"Route {self.route}", *self.instructions, ""]
        lines += text_table(head, rows, left=len(head))
        for stop in self.stops:
            if table := stop.allocation:
                body = zip(table.loads, table.amounts, strict=True)
                grid = [[amount(load), *map(amount, line)] for load, line in body]
                corner = f"{words.load} \\ {words.order}"
                lines += ["", f"Stop {stop.label}: {stop.customer}"]
                lines += text_table([corner, *map(amount, table.orders)], grid)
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
    numbered = enumerate(model.driven(model.tours(routes)), 1)
    distances = problem.instance.distances
    return tuple(_sheet(each, number, route, distances) for number, (each, route) in numbered)


def _sheet(vehicle: VehicleClass, number: int, route: Route, distances: Floats) -> Sheet:
    unplanned = isinstance(vehicle.policy, NoRecourse) and not vehicle.rations
    recourse = Classical().bind(vehicle.setting).cost if unplanned else vehicle.recourse
    cost = vehicle.travel(route) + recourse(route) + vehicle.fixed_cost
    legs = distances[(0, *route), (*route, 0)].tolist()
    schedule = vehicle.timing.schedule(route) if vehicle.timing else None
    stops = list(_rationed_stops(vehicle, route) if vehicle.rations else _stops(vehicle, route))
    for line, stop in enumerate(stops):
        if stop.label.isdigit():
            position = int(stop.label) - 1
            arrival = schedule.starts[position] if schedule else None
            stops[line] = dataclasses.replace(stop, distance=legs[position], arrival=arrival)
    instance, instructions = vehicle.problem.instance, _instructions(vehicle, stops)
    if schedule:
        times = schedule.departure, schedule.departure + schedule.duration
        leave, back = (time_text(time, instance.minutes) for time in times)
        instructions += (
            f"Leave at {leave}. With every stop and no extra trip, you are back at {back}.",
        )
    if vehicle.type:
        instructions = (f"Take a vehicle of the type {vehicle.type.name}.", *instructions)
    capacity, about = (
        _in_units(vehicle, vehicle.setting.capacity),
        (instance.collect, instance.minutes),
    )
    return Sheet(number, capacity, cost, instructions, tuple(stops), legs[-1], *about)


def _stops(vehicle: VehicleClass, route: Route) -> tuple[Stop, ...]:
    if vehicle.skipping and vehicle.skipping.restocks:
        return _skipping_stops(vehicle, route, vehicle.skipping.decisions(route).restock)
    decide = vehicle.evaluator.decisions
    if decide is None or isinstance(vehicle.policy, Classical | NoRecourse):
        return _listed_stops(vehicle, route)
    decisions = decide(route)
    labels = _labels(decisions, route)
    in_order = all(label.isdigit() for label in labels.values())
    stops, words = [], wording(vehicle.problem.instance)
    for state, label in labels.items():
        moves = _moves(vehicle, decisions, state, labels)
        rule = _threshold_in_words(moves, words) if in_order else None
        rule = rule or [_move_in_words(move, moves, words) for move in moves]
        stops.append(_stop(vehicle, label, int(decisions.customer[state]), rule, moves))
    return tuple(stops)


def _skipping_stops(vehicle: VehicleClass, route: Route, refills: np.ndarray) -> tuple[Stop, ...]:
    """A rule for each stop that can have the next order. Neighbours with one rule share a line."""
    demand, words = vehicle.setting.demand, wording(vehicle.problem.instance)
    assert isinstance(demand, IndependentDemand)
    stops = []
    for position, customer in enumerate(route):
        moves: list[Move] = []
        rules: list[tuple[str, int]] = []
        for later in range(position + 1, len(route)):
            choice = refills[position, later]
            edges = [0, *(np.flatnonzero(np.diff(choice)) + 1).tolist(), len(choice)]
            runs = [
                Move(
                    _in_units(vehicle, a),
                    _in_units(vehicle, b - 1),
                    bool(choice[a]),
                    str(later + 1),
                )
                for a, b in itertools.pairwise(edges)
            ]
            rule = _threshold_in_words(runs, words) or [
                _move_in_words(m, runs, words) for m in runs
            ]
            moves += runs
            rules.append((" ".join(rule), later + 1))
            if demand.low[route[later]]:
                break
        groups = [(r, [n for _, n in same]) for r, same in itertools.groupby(rules, lambda p: p[0])]
        lines = [
            f"Next is stop {ends[0]}{f' to {ends[-1]}' * (len(ends) > 1)}: {rule}"
            for rule, ends in groups
        ]
        if len(groups) < 2:
            lines = [groups[0][0] if groups else "Return to the depot."]
        moves = moves or [Move(0.0, _in_units(vehicle, vehicle.setting.capacity), False, None)]
        stops.append(_stop(vehicle, str(position + 1), customer, lines, moves))
    return tuple(stops)


def _listed_stops(vehicle: VehicleClass, route: Route) -> tuple[Stop, ...]:
    """The planned order, with no refills."""
    stops, words = [], wording(vehicle.problem.instance)
    for position, customer in enumerate(route, 1):
        to = str(position + 1) if position < len(route) else None
        moves = [Move(0.0, _in_units(vehicle, vehicle.setting.capacity), False, to)]
        ruled = vehicle.can_drive or vehicle.rations or to is None
        rule = _plain_move(moves[0], words) if ruled else f"Next is stop {to}."
        stops.append(_stop(vehicle, str(position), customer, [rule], moves))
    return tuple(stops)


def _rationed_stops(vehicle: VehicleClass, route: Route) -> tuple[Stop, ...]:
    stops = []
    tables = allocation_tables(vehicle, route)
    for stop, (table, rate) in zip(_listed_stops(vehicle, route), tables, strict=True):
        share = "what its table says" if table else "all you can"
        rule = (f"{wording(vehicle.problem.instance).hand_over} {share}. {stop.rule[0]}",)
        stops.append(dataclasses.replace(stop, rule=rule, allocation=table, fill_rate=rate))
    return tuple(stops)


def _stop(
    vehicle: VehicleClass, label: str, customer: int, rule: Sequence[str], moves: Sequence[Move]
) -> Stop:
    instance = vehicle.problem.instance
    expected = float(instance.demand.mean[customer]) * instance.unit
    name, address = (
        texts[customer] if texts else "" for texts in (instance.names, instance.addresses)
    )
    stop = Stop(label, instance.ids[customer], expected, tuple(rule), tuple(moves))
    return dataclasses.replace(stop, name=name, address=address)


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


def _moves(
    vehicle: VehicleClass, decisions: Decisions, state: int, labels: dict[int, str]
) -> list[Move]:
    """A state's decisions, as runs of loads that share one."""
    following, restock = decisions.following[state], decisions.restock[state]
    alike = np.array_equal(*following) and np.array_equal(*restock)
    moves = []
    for failed in (0,) if alike else (0, 1):
        choice = 2 * following[failed] + restock[failed]
        edges = [0, *(np.flatnonzero(np.diff(choice)) + 1).tolist(), len(choice)]
        moves += [
            Move(
                _in_units(vehicle, first),
                _in_units(vehicle, end - 1),
                bool(restock[failed, first]),
                labels.get(int(following[failed, first])),
                None if alike else bool(failed),
            )
            for first, end in itertools.pairwise(edges)
        ]
    return moves


def _plain_move(move: Move, words: Wording) -> str:
    if move.to is None:
        return "Return to the depot."
    return f"{words.refill.title()} at the depot, then drive on." if move.refill else "Drive on."


def _threshold_in_words(moves: Sequence[Move], words: Wording) -> list[str] | None:
    """One sentence for a stop on a route with a fixed order, if its rule is a threshold."""
    usual = [move for move in moves if not move.after_failure]
    after_failure = [move for move in moves if move.after_failure]
    if len(moves) == 1:
        return [_plain_move(moves[0], words)]
    if [move.refill for move in usual] != [True, False] or any(m.refill for m in after_failure):
        return None
    rule = words.refill_under.format(amount(usual[1].least))
    unless = f", unless you {words.short}" * bool(after_failure)
    return [f"{words.refill_at_zero if usual[0].most == 0 else rule}{unless}."]


def _move_in_words(move: Move, moves: Sequence[Move], words: Wording) -> str:
    if move.to is None:
        return _plain_move(move, words)
    action = f"{words.refill}, then " * move.refill + f"go to stop {move.to}."
    conditions = []
    if move.after_failure is not None:
        conditions.append(words.short if move.after_failure else words.not_short)
    if move.least == move.most:
        conditions.append(words.left.format(amount(move.least)))
    elif move.most < moves[-1].most:
        conditions.append(words.left.format(f"{amount(move.least)} to {amount(move.most)}"))
    elif move.least > 0:
        conditions.append(words.left.format(f"{amount(move.least)} or more"))
    text = f"{', '.join(conditions)}: {action}" if conditions else action
    return text[0].upper() + text[1:]


def _instructions(vehicle: VehicleClass, stops: Sequence[Stop]) -> tuple[str, ...]:
    instance = vehicle.problem.instance
    unit, words = instance.unit, wording(instance)
    capacity = with_unit(amount(_in_units(vehicle, vehicle.setting.capacity)), instance.load_unit)
    lines = [f"{words.leave.format(capacity)}, and begin at stop {stops[0].label}."]
    if vehicle.skipping:
        lines.append(
            "Pass over every stop without an order today. If none has one, do not set out."
        )
    normal = isinstance(vehicle.setting.demand, NormalDemand)
    on_grid = vehicle.rations or not isinstance(vehicle.evaluator.demand, NormalDemand)
    if on_grid and (unit != 1 or normal):
        lines.append(f"Count orders and loads in steps of {amount(unit)}.")
    tables = [stop.allocation for stop in stops if stop.allocation]
    if vehicle.rations:
        lines.append(words.no_return)
    elif not vehicle.can_drive:
        lines.append(f"The policy {vehicle.policy.name} gives a cost, but no rules for a driver.")
    else:
        lines.append(words.on_shortage)
    if any(move.least > 0 or move.after_failure for stop in stops for move in stop.moves):
        lines.append(words.count)
    if any(not stop.label.isdigit() for stop in stops):
        lines.append('A stop marked "early" or "late" has swapped places with its neighbour.')
    if tables:
        lines.append(words.look_up)
    if any(table.thinned for table in tables):
        lines.append("Some tables skip lines for room. Each fill rate is that of the table shown.")
    return tuple(lines)


def _in_units(vehicle: VehicleClass, steps: int) -> float:
    return round(steps * vehicle.problem.instance.unit, 12)
