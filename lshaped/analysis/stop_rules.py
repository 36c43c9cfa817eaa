"""What a driver does after each stop of a route, as moves and in plain words."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from lshaped.analysis.allocation import allocation_tables
from lshaped.analysis.days import counted
from lshaped.analysis.sheet import Move, Stop
from lshaped.analysis.tables import amount, with_unit
from lshaped.analysis.wording import wording
from lshaped.core import itinerary
from lshaped.core.measures import capacities
from lshaped.core.vehicle_class import VehicleClass
from lshaped.core.ways import cheapest_refill, refill_places
from recourse.day import Decisions, RouteDays
from recourse.demand import Floats, IndependentDemand
from recourse.policies import Classical, NoRecourse
from recourse.setting import Route


class StopRules:
    """Writes the lines for the routes of one vehicle class, without their legs and times.

    ``full`` is the vehicle's capacity in each measure, and ``units`` names those.
    """

    def __init__(self, vehicle: VehicleClass) -> None:
        instance = vehicle.problem.instance
        self.vehicle, self.instance, self.words = vehicle, instance, wording(instance)
        self.depot, self.capacity = vehicle.depot.place, self._in_units(vehicle.setting.capacity)
        further = [most for _, most in capacities(instance.measures, vehicle.type)]
        self.full: Floats = np.array([self.capacity, *further])
        self.units = (instance.load_unit, *(each.name for each in instance.measures))
        self.refill_places = refill_places(instance, self.depot)

    def place_words(self, place: int) -> str:
        name = itinerary.place(self.instance, place).id
        if place != self.depot:
            return name
        return f"the depot {name}" if len(self.instance.depots) > 1 else "the depot"

    def load_words(self, load: Sequence[float] | Floats, joint: str = " and ") -> str:
        return joint.join(map(with_unit, map(_short, load), self.units))

    def refill_place(self, tail: int, head: int) -> int:
        if len(self.refill_places) == 1:
            return self.refill_places[0]
        return int(cheapest_refill(self.instance, self.depot, tail, head))

    def order(self, customer: int) -> Floats:
        """Its expected demand in each measure."""
        instance = self.instance
        first = self._in_units(float(instance.demand.mean[customer]))
        return np.array([first, *(each.mean[customer] for each in instance.measures)])

    def uncertain(self, route: Route) -> list[tuple[int, Stop]]:
        """Each line after its customer's number."""
        vehicle = self.vehicle
        if vehicle.rations:
            return self._rationed(route)
        if vehicle.skipping and vehicle.skipping.restocks:
            return self._skipping(route, vehicle.skipping.decisions(route).restock)
        decide = vehicle.evaluator.decisions
        if decide is None or isinstance(vehicle.policy, Classical | NoRecourse):
            return self._listed(route)
        decisions = decide(route)
        if decisions.least.size:
            return self._by_measures(route, decisions.least)
        labels = _labels(decisions, route)
        in_order, lines = all(label.isdigit() for label in labels.values()), []
        for state, label in labels.items():
            customer, moves = int(decisions.customer[state]), self._moves(decisions, state, labels)
            lines.append(self._line(label, customer, self._rule(customer, moves, in_order), moves))
        return lines

    def certain(self, log: RouteDays) -> tuple[list[tuple[int, Stop]], Floats]:
        """The lines for the only day of a log, and the load to leave with."""
        made, words = log.made[0], self.words
        route, trips, refills = (
            each[0, made].tolist() for each in (log.visits, log.failures, log.restocks)
        )
        loads = _loads([self.order(customer) for customer in route], trips, refills, self.full)
        first, lines = next(loads), []
        for position, customer in enumerate(route):
            rule = []
            if count := trips[position]:
                each, last = (self.load_words(next(loads)) for _ in range(2))
                taken = last if count == 1 else f"{each} each time but the last, then {last}"
                place = self.place_words(self.refill_place(customer, customer))
                extra = counted(count, "extra trip")
                rule.append(words.fixed_shortage.format(taken, trips=extra, place=place))
            move = self._onward(route, position, bool(refills[position]))
            if move.refill:
                place = self.place_words(self.refill_place(customer, route[position + 1]))
                rule.append(words.fixed_refill.format(self.load_words(next(loads)), place=place))
            else:
                rule.append(self._plain(customer, move))
            lines.append(self._line(str(position + 1), customer, rule, [move]))
        for position, customer in enumerate(log.visits[0, ~made].tolist(), len(route) + 1):
            lines.append(self._line(str(position), customer, ["No order: do not go there."], []))
        return lines, first

    def _listed(self, route: Route) -> list[tuple[int, Stop]]:
        """The planned order, with no refills."""
        lines = []
        for position, customer in enumerate(route):
            move = self._onward(route, position)
            ruled = self.vehicle.can_drive or self.vehicle.rations or move.to is None
            rule = self._plain(customer, move) if ruled else f"Next is stop {move.to}."
            lines.append(self._line(str(position + 1), customer, [rule], [move]))
        return lines

    def _rationed(self, route: Route) -> list[tuple[int, Stop]]:
        lines, tables = [], allocation_tables(self.vehicle, route)
        for (customer, stop), (table, rate) in zip(self._listed(route), tables, strict=True):
            share = "what its table says" if table else "all you can"
            rule = (f"{self.words.hand_over} {share}. {stop.rule[0]}",)
            stop = dataclasses.replace(stop, rule=rule, allocation=table, fill_rate=rate)
            lines.append((customer, stop))
        return lines

    def _by_measures(self, route: Route, least: Floats) -> list[tuple[int, Stop]]:
        """``least`` has the thresholds as ``Decisions`` scales them."""
        lines, words = self._listed(route), self.words
        for position, customer in enumerate(route[:-1]):
            limits = (least[position] / self.vehicle.setting.capacity * self.full).round(12)
            if limits.any():
                stay, refill = (self._onward(route, position, goes) for goes in (False, True))
                steps = math.ceil(limits[0] / self.instance.unit - 1e-9)
                further = tuple(limits[1:].tolist())
                change = functools.partial(dataclasses.replace, after_failure=False)
                moves = [
                    *[change(refill, most=self._in_units(steps - 1))] * (steps > 0),
                    change(stay, least=self._in_units(steps), at=refill.at, further=further),
                    dataclasses.replace(stay, after_failure=True),
                ]
                shown = [self._in_units(steps), *(float(f"{each:.4g}") for each in further)]
                rule = words.refill_under.format(self.load_words(shown, " or "), at=_at(refill))
                rules = [f"{rule}, unless you {words.short}."]
                lines[position] = self._line(str(position + 1), customer, rules, moves)
        return lines

    def _skipping(self, route: Route, refills: np.ndarray) -> list[tuple[int, Stop]]:
        """A rule for each stop that can have the next order. Neighbours with one rule share it."""
        demand, lines = self.vehicle.setting.demand, []
        assert isinstance(demand, IndependentDemand)
        for position, customer in enumerate(route):
            moves: list[Move] = []
            rules: list[tuple[str, int]] = []
            for later in range(position + 1, len(route)):
                choice, at = refills[position, later], self._named(customer, route[later])
                runs = [
                    Move(low, high, goes, str(later + 1), at=at if goes else None)
                    for first, low, high in self._runs(choice)
                    for goes in [bool(choice[first])]
                ]
                moves += runs
                rules.append((" ".join(self._rule(customer, runs)), later + 1))
                if demand.low[route[later]]:
                    break
            alike = itertools.groupby(rules, lambda pair: pair[0])
            groups = [(rule, [number for _, number in same]) for rule, same in alike]
            words = [
                f"Next is stop {ends[0]}{f' to {ends[-1]}' * (len(ends) > 1)}: {rule}"
                for rule, ends in groups
            ]
            moves = moves or [self._onward(route, position)]
            if len(groups) < 2:
                words = [groups[0][0] if groups else self._plain(customer, moves[0])]
            lines.append(self._line(str(position + 1), customer, words, moves))
        return lines

    def _line(
        self, label: str, customer: int, rule: Sequence[str], moves: Sequence[Move]
    ) -> tuple[int, Stop]:
        place, order = (
            itinerary.place(self.instance, customer),
            tuple(self.order(customer).tolist()),
        )
        stop = Stop(label, place.id, order[0], tuple(rule), tuple(moves), amounts=order)
        return customer, dataclasses.replace(stop, name=place.name, address=place.address)

    def _onward(self, route: Route, position: int, refill: bool = False) -> Move:
        """To the next stop as planned, whatever the load."""
        if position + 1 == len(route):
            return Move(0.0, self.capacity, False, None)
        at = self._named(route[position], route[position + 1]) if refill else None
        return Move(0.0, self.capacity, refill, str(position + 2), at=at)

    def _named(self, tail: int, head: int) -> str | None:
        if not (self.instance.refill_at or self.instance.unload_at):
            return None
        return itinerary.place(self.instance, self.refill_place(tail, head)).id

    def _runs(self, choice: np.ndarray) -> list[tuple[int, float, float]]:
        """The loads that share a choice: the first in steps, and the least and the most."""
        edges = [0, *(np.flatnonzero(np.diff(choice)) + 1).tolist(), len(choice)]
        return [(a, self._in_units(a), self._in_units(b - 1)) for a, b in itertools.pairwise(edges)]

    def _moves(self, decisions: Decisions, state: int, labels: dict[int, str]) -> list[Move]:
        following, restock = decisions.following[state], decisions.restock[state]
        alike = np.array_equal(*following) and np.array_equal(*restock)
        moves = []
        for failed in (0,) if alike else (0, 1):
            for first, low, high in self._runs(2 * following[failed] + restock[failed]):
                refill, to = bool(restock[failed, first]), int(following[failed, first])
                at = self._named(*decisions.customer[[state, to]]) if refill else None
                after_failure = None if alike else bool(failed)
                moves.append(Move(low, high, refill, labels.get(to), after_failure, at))
        return moves

    def _rule(self, customer: int, moves: Sequence[Move], in_order: bool = True) -> list[str]:
        """One sentence if the order is fixed and the rule is a threshold, else one a move."""
        words, usual = self.words, [move for move in moves if not move.after_failure]
        after_failure = [move for move in moves if move.after_failure]
        if len(moves) == 1 and in_order:
            return [self._plain(customer, moves[0])]
        threshold = [move.refill for move in usual] == [True, False]
        if not in_order or not threshold or any(move.refill for move in after_failure):
            return [self._in_words(customer, move, moves[-1].most) for move in moves]
        rule = words.refill_at_zero if usual[0].most == 0 else words.refill_under
        unless = f", unless you {words.short}" * bool(after_failure)
        return [f"{rule.format(amount(usual[1].least), at=_at(usual[0]))}{unless}."]

    def _plain(self, customer: int, move: Move) -> str:
        if move.to is None:
            *tip, depot = map(
                self.place_words, itinerary.way_home(self.instance, self.depot, customer)
            )
            return f"Unload at {tip[0]}, then return to {depot}." if tip else f"Return to {depot}."
        place = move.at or self.place_words(self.depot)
        return (
            f"{self.words.refill.title()} at {place}, then drive on."
            if move.refill
            else "Drive on."
        )

    def _in_words(self, customer: int, move: Move, most: float) -> str:
        if move.to is None:
            return self._plain(customer, move)
        words, conditions = self.words, []
        action = f"{words.refill}{_at(move)}, then " * move.refill + f"go to stop {move.to}."
        if move.after_failure is not None:
            conditions.append(words.short if move.after_failure else words.not_short)
        if move.least == move.most:
            conditions.append(words.left.format(amount(move.least)))
        elif move.most < most:
            conditions.append(words.left.format(f"{amount(move.least)} to {amount(move.most)}"))
        elif move.least > 0:
            conditions.append(words.left.format(f"{amount(move.least)} or more"))
        text = f"{', '.join(conditions)}: {action}" if conditions else action
        return text[0].upper() + text[1:]

    def _in_units(self, steps: float) -> float:
        return float(f"{steps * self.instance.unit:.14g}")


def _short(load: float) -> str:
    """In full, unless it is a share of an order whose digits go on and on."""
    text = amount(load)
    if len(text.replace(".", "").strip("0")) < 10:
        return text
    return amount(round(load, 2)) if load >= 1 else f"{load:.3g}"


def _at(move: Move) -> str:
    return f" at {move.at}" if move.at else ""


def _loads(
    orders: Sequence[Floats], trips: Sequence[int], refills: Sequence[int], full: Floats
) -> Iterator[Floats]:
    """What to take on, and no more than is handed over before the next trip. The first is for the
    start. A stop that forces trips has two, for all but the last and for that; a refill has one."""
    loads = [0 * full]
    for order, count, refill in zip(orders, trips, refills, strict=True):
        if count:
            asked = order > 0
            fits, each = ((room[asked] / order[asked]).min() for room in (full - loads[-1], full))
            loads[-1] += fits * order
            loads += [each * order, (1 - fits - (count - 1) * each) * order]
        else:
            loads[-1] += order
        loads += [0 * full] * refill
    return iter(loads)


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
