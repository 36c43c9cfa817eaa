"""Driver sheets: a vehicle's day, with each stop's rule as data and in plain words."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Sequence

import numpy as np

from lshaped.analysis.days import choose_days, usual_days
from lshaped.analysis.driving import as_counted
from lshaped.analysis.sheet import Move as Move
from lshaped.analysis.sheet import Sheet as Sheet
from lshaped.analysis.sheet import Stop as Stop
from lshaped.analysis.sheet_times import Times, driven_times, planned_times
from lshaped.analysis.stop_rules import StopRules
from lshaped.analysis.tables import amount, time_text
from lshaped.core import itinerary
from lshaped.core.evaluation import PlanLike, resolve_plan
from lshaped.core.instance import Instance
from lshaped.core.model import Model, Plan, Trip
from lshaped.core.problem import Problem
from recourse.demand import Floats, IndependentDemand, NormalDemand, ScenarioDemand
from recourse.errors import InputError
from recourse.policies import Classical, NoRecourse, ScenarioOptimal
from recourse.setting import TOLERANCE, Route, Setting


def has_sheets(model: Model) -> bool:
    return not isinstance(model.policy, ScenarioOptimal)


def is_fixed(instance: Instance) -> bool:
    """Whether every day has the same orders."""
    steady = np.sqrt(instance.demand.variance) <= 1e-12 * instance.demand.mean
    return bool(steady.all()) and not any(np.ptp(m.amounts, 0).any() for m in instance.measures)


def driver_sheets(problem: Problem, plan: PlanLike) -> tuple[Sheet, ...]:
    """A sheet for each vehicle of a plan, which is given as ``evaluate`` takes it."""
    model = Model(problem)
    if not has_sheets(model):
        raise InputError(
            f"the policy {model.policy.name} is a bound that needs the day's demands in advance, "
            "so it has no driver sheet; give the plan another policy, such as classical"
        )
    return sheets_of(model, resolve_plan(model, plan))


def sheets_of(model: Model, plan: Plan) -> tuple[Sheet, ...]:
    days = _Days(model)
    by_vehicle = itertools.groupby(model.trips(model.tours(plan)), lambda trip: trip.shift)
    return tuple(_Writer(list(trips), days).sheet() for _, trips in by_vehicle)


class _Days:
    """The days on which sheets are driven to learn their times: those of a report."""

    def __init__(self, model: Model) -> None:
        self._model, self.fixed = model, is_fixed(model.problem.instance)

    @functools.cached_property
    def drawn(self) -> tuple[Floats, Floats]:
        """The demands and the weights."""
        instance = self._model.problem.instance
        days = choose_days(instance, 1 if self.fixed else usual_days(instance), 0)
        demands = np.vstack([block for _, block in days.blocks()])
        return as_counted(self._model, demands), days.weights


class _Writer:
    """Writes the sheet for the routes of one vehicle."""

    def __init__(self, trips: Sequence[Trip], days: _Days) -> None:
        vehicle, day = trips[0].vehicle, trips[0].day
        self.trips, self.vehicle, self.instance = trips, vehicle, vehicle.problem.instance
        self.rules = rules = StopRules(vehicle)
        fits = all(
            (sum(map(rules.order, trip.stops)) <= rules.full * (1 + TOLERANCE)).all()
            for trip in trips
        )
        self.fixed = days.fixed and vehicle.can_drive and (fits or not vehicle.rations)
        self.usual = vehicle.skipping is not None and not self.fixed
        driven = self.fixed or (self.usual and vehicle.timing)
        logs = vehicle.drive_routes(day, days.drawn[0]) if driven else []
        self.parts = [rules.certain(log) for log in logs if self.fixed] or [
            (rules.uncertain(trip.stops), rules.full) for trip in trips
        ]
        self.may_fail = [customer for trip in trips for customer in trip.stops]
        if self.fixed:
            self.may_fail = [each for log in logs for each in log.visits[log.failures > 0].tolist()]
        self.times = [Times({}, None, None)] * len(trips)
        if vehicle.timing:
            self.begins = vehicle.timing.schedule(day).departure
            self.times = planned_times(vehicle, day)
            if driven:
                self.times = driven_times(logs, days.drawn[1], self.begins)

    def sheet(self) -> Sheet:
        vehicle, instance, trips = self.vehicle, self.instance, self.trips
        unplanned = isinstance(vehicle.policy, NoRecourse) and not vehicle.rations
        recourse = Classical().bind(vehicle.setting).cost if unplanned else vehicle.recourse
        cost = sum(vehicle.travel(trip.stops) + recourse(trip.stops) for trip in trips)
        stops = [stop for turn in range(len(trips)) for stop in self._stops(turn)]
        returns = [self._returns(turn) for turn in range(len(trips))]
        title = f"Route {trips[0].name}"
        if vehicle.problem.multi_trip:
            names = ", ".join(trip.name for trip in trips)
            title = f"Vehicle {trips[0].shift}: route{'s' * (len(trips) > 1)} {names}"
        return Sheet(
            trips[0].shift,
            self.rules.capacity,
            cost + vehicle.fixed_cost,
            tuple(self._instructions(stops)),
            tuple(stops),
            sum(line.distance or 0.0 for line in returns[-1]),
            instance.collect,
            instance.minutes,
            title=title,
            returns=tuple(itertools.chain(*returns)),
            load=tuple(self.parts[0][1].tolist()),
            units=self.rules.units,
            cost_unit=instance.cost_unit,
            fixed=self.fixed,
        )

    def _route(self, turn: int) -> Route:
        """The customers that are driven to, as planned or on the fixed day."""
        if self.fixed:
            return [customer for customer, stop in self.parts[turn][0] if stop.moves]
        return self.trips[turn].stops

    def _stops(self, turn: int) -> list[Stop]:
        rules, instance, route = self.rules, self.instance, self._route(turn)
        lines, stops = self.parts[turn][0], []
        legs = itinerary.lengths(instance, [rules.depot, *route])
        for at in range(1, len(route) if self.fixed else 0):
            if lines[at - 1][1].moves[0].refill:
                way = route[at - 1], rules.refill_place(route[at - 1], route[at]), route[at]
                legs[at] = sum(itinerary.lengths(instance, way))
        for customer, stop in lines:
            more: dict = {"route": self.trips[turn].name}
            if stop.label.isdigit() and stop.moves:
                more["distance"] = legs[int(stop.label) - 1]
                more["arrival"] = self.times[turn].starts.get(customer)
            if self.usual:
                more["order_share"] = share = _order_share(self.vehicle.setting, customer)
                more["amounts"] = tuple(each / share for each in stop.amounts) if share else ()
            if len(rules.refill_places) > 1 and not (self.fixed or self.vehicle.rations):
                place = rules.refill_place(customer, customer)
                more["if_short"] = itinerary.place(instance, place).id
            stops.append(dataclasses.replace(stop, **more))
        return stops

    def _returns(self, turn: int) -> list[Stop]:
        """The lines of any place to unload and of the depot, after a route that is driven."""
        instance, route, back = self.instance, self._route(turn), self.times[turn].back
        way = (
            [route[-1], *itinerary.way_home(instance, self.rules.depot, route[-1])] if route else []
        )
        legs, taken = (itinerary.lengths(instance, way, timed) for timed in (False, True))
        lines = []
        for at, number in enumerate(way[1:]):
            place, home = itinerary.place(instance, number), number == self.rules.depot
            called = f"Depot {place.id}" if len(instance.depots) > 1 else "Depot"
            rule = ["Unload."] * (bool(instance.unload_at) and not at)
            rule += self._next_route(turn) if home else []
            line = Stop("", called if home else place.id, 0.0, tuple(rule), (), distance=legs[at])
            more: dict = {} if home else {"name": place.name, "address": place.address}
            # Where stops are skipped, the last one of a day, and so the place to unload, varies.
            if back is not None and (home or not self.usual):
                more["arrival"] = back - sum(taken[at + 1 :])
            lines.append(dataclasses.replace(line, route=self.trips[turn].name, **more))
        return lines

    def _next_route(self, turn: int) -> list[str]:
        later = next(filter(self._route, range(turn + 1, len(self.trips))), None)
        if later is None:
            return []
        timing, back, words = self.vehicle.timing, self.times[turn].back, self.rules.words
        text = words.again.format(self.rules.load_words(self.parts[later][1]))
        text += f" for route {self.trips[later].name}"
        if self.instance.collect and not self.instance.unload_at:
            text = f"Unload. {text}"
        if timing and back is not None and not self.usual:
            text += f", and leave at {self._clock(back + timing.loading + timing.turnaround)}"
        return [f"{text}."]

    def _clock(self, time: float | None) -> str:
        return time_text(time, self.instance.minutes)

    def _instructions(self, stops: Sequence[Stop]) -> list[str]:
        vehicle, rules, words = self.vehicle, self.rules, self.rules.words
        first = next(filter(self._route, range(len(self.trips))), None)
        if first is None:
            return ["No stop has an order, so do not set out."]
        lines = [f"Take a vehicle of the type {vehicle.type.name}."] if vehicle.type else []
        load = rules.load_words(rules.full if self.instance.collect else self.parts[first][1])
        begin = f"stop {self.parts[first][0][0][1].label}"
        begin += f" of route {self.trips[first].name}" * (len(self.trips) > 1)
        leave = words.leave.format(load, place=rules.place_words(rules.depot))
        lines.append(f"{leave}, and begin at {begin}.")
        if not self.fixed:
            lines += self._on_the_way(stops)
        elif self.instance.unit != 1:
            lines.append(f"Amounts are in steps of {amount(self.instance.unit)}.")
        for place in (itinerary.place(self.instance, each) for each in self._places_to_refill()):
            if about := ", ".join(filter(None, (place.name, place.address))):
                lines.append(f"{place.id} is {about}.")
        return lines + self._day_in_words()

    def _places_to_refill(self) -> list[int]:
        """Those other than the depot to which some rule of the sheet may lead."""
        named = {move.at for lines, _ in self.parts for _, stop in lines for move in stop.moves}
        places = {self.rules.refill_place(customer, customer) for customer in self.may_fail}
        return [
            place
            for place in self.rules.refill_places
            if place in places or itinerary.place(self.instance, place).id in named
            if place != self.rules.depot
        ]

    def _on_the_way(self, stops: Sequence[Stop]) -> list[str]:
        vehicle, rules, words, lines = self.vehicle, self.rules, self.rules.words, []
        choice = len(rules.refill_places) > 1
        if vehicle.skipping:
            lines.append(
                "Pass over every stop without an order today. If none has one, do not set out."
            )
            if self.instance.unload_at:
                lines.append(self._unloading_early())
        unit, normal = self.instance.unit, isinstance(vehicle.setting.demand, NormalDemand)
        on_grid = vehicle.rations or not isinstance(vehicle.evaluator.demand, NormalDemand)
        if on_grid and (unit != 1 or normal):
            lines.append(f"Count orders and loads in steps of {amount(unit)}.")
        tables = [stop.allocation for stop in stops if stop.allocation]
        if vehicle.rations:
            lines.append(words.no_return)
        elif not vehicle.can_drive:
            lines.append(
                f"The policy {vehicle.policy.name} gives a cost, but no rules for a driver."
            )
        else:
            place = rules.place_words(rules.refill_places[0])
            lines.append(
                words.on_shortage.format(
                    place="the place listed for that stop" if choice else place
                )
            )
        if any(move.least > 0 or move.after_failure for stop in stops for move in stop.moves):
            lines.append(words.count)
        if any(not stop.label.isdigit() for stop in stops):
            lines.append('A stop marked "early" or "late" has swapped places with its neighbour.')
        if tables:
            lines.append(words.look_up)
        if any(table.thinned for table in tables):
            lines.append(
                "Some tables skip lines for room. Each fill rate is that of the table shown."
            )
        return lines

    def _unloading_early(self) -> str:
        """Any stop may be the day's last, and each has its own way home."""
        tips: dict[str, list[str]] = {}
        for trip in self.trips:
            for customer in trip.stops:
                tip = itinerary.way_home(self.instance, self.rules.depot, customer)[0]
                tips.setdefault(self.rules.place_words(tip), []).append(self.instance.ids[customer])
        ways = [
            f"{tip} from {', '.join(ids)}" if len(tips) > 1 else tip for tip, ids in tips.items()
        ]
        return f"After a route's last order, unload at {'; at '.join(ways)}."

    def _day_in_words(self) -> list[str]:
        timing, clock = self.vehicle.timing, self._clock
        last = next((times for times in reversed(self.times) if times.back is not None), None)
        if timing is None or last is None:
            return []
        text = f"Leave at {clock(self.begins)}."
        if timing.loading:
            start = "Start" if self.instance.collect else "Start loading"
            leaves = clock(self.begins + timing.loading)
            text = f"{start} at {clock(self.begins)}, and leave at {leaves}."
        if self.fixed:
            return [f"{text} You are back at {clock(last.back)}."]
        if self.usual:
            return [
                f"{text} Times are those of a usual day with an order there. You are usually back "
                f"at {clock(last.back)}, and by {clock(last.back_by)} on 19 days in 20."
            ]
        return [f"{text} With every stop and no extra trip, you are back at {clock(last.back)}."]


def _order_share(setting: Setting, customer: int) -> float:
    demand = setting.demand
    if isinstance(demand, ScenarioDemand):
        return float(demand.weights @ setting.orders[customer])
    assert isinstance(demand, IndependentDemand)
    values, chances = demand.distribution(customer)
    return float(chances @ (values > 0))
