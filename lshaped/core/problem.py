"""An instance together with the choice of model."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal

from lshaped.core.instance import MAX_DISTANCE, Instance, depot_ids
from lshaped.core.plugins import (
    Plugin,
    PluginFiles,
    is_offered,
    listed,
    load_plugins,
    named_policy,
    named_rule,
    own_name,
)
from lshaped.core.start_plan import StartPlan
from recourse.demand import ScenarioDemand
from recourse.errors import InputError, check_count, check_number
from recourse.policies import CustomPolicy
from recourse.policy import Policy
from recourse.rules import CustomRule, RouteRule
from recourse.rules.fill_rate import FillRate
from recourse.setting import as_one_day

NEVER = 1e30
"""No day lasts until this closing time, and sums of later ones could overflow."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise travel cost plus ``recourse_weight`` times the expected recourse cost.

    Parameters
    ----------
    policy
        A policy, its name (``"pi2:1"``), or a function from a route to its expected recourse
        cost. The default is ``restocking``; with scenarios it is ``classical``, and with
        ``chance`` or ``fill_rate`` it is ``none``.
    failure_penalty
        Added to the cost of each depot trip that a failure forces.
    chance
        Each route's demand may exceed the capacity with at most this probability.
    robust
        Make ``chance`` hold for every distribution with the same mean and covariance.
    fill_rate
        The least collective fill rate of each route, or a ``FillRate`` for another model.
    load_factor
        A route's expected load is at most this times the capacity. None means no limit.
        ``"auto"`` is 1, or None with ``chance``, ``fill_rate`` or ``max_load``.
    max_load
        The limit on the expected load, in the capacity's units, instead of a factor.
    round_means
        Count each expected demand as a whole number of steps, in load limits and thresholds.
    vehicles, max_vehicles
        Exactly, or at most, this many routes. Without either the fleet is free.
    rules
        Further route rules, or functions from a route to True or False.
    skip_absent
        Drivers pass over each customer whose demand is 0 that day, and travel is an expected cost.
    service_time
        The time spent at each stop for which the instance states none.
    max_duration
        The longest planned route, in place of the instance's.
    overtime_chance
        Instead, a route as driven takes longer than that with at most this probability.
    vehicle_cost
        A fixed cost for each route, in place of the instance's. It adds to that of a vehicle type.
    plugin
        Python files to run. ``policy``, ``rule`` and the ``callback`` of ``solve`` may then name
        their functions, objects and classes.
    rule
        The names of route rules in a plugin. They join ``rules``.
    serve_oversize
        A route of one customer is exempt from the load limit and from ``chance``.
    reload_time
        The time to load again, on an extra trip or between two routes.
    start_time
        When the vehicles leave at the earliest: a number, or a clock time such as ``"07:30"``.
    multi_trip
        A vehicle may drive several routes. Fixed costs, the numbers of vehicles and the limits on
        time then apply to its whole day.
    start_plan
        What ``solve`` sets where a start plan has pins or a limit on moves.
    """

    instance: Instance
    policy: Policy | str | Callable[[tuple[int, ...]], float] | None = None
    _: KW_ONLY
    failure_penalty: float = 0.0
    recourse_weight: float = 1.0
    chance: float | None = None
    robust: bool = False
    fill_rate: float | FillRate | None = None
    load_factor: float | Literal["auto"] | None = "auto"
    max_load: float | None = None
    round_means: bool = False
    vehicles: int | None = None
    max_vehicles: int | None = None
    rules: Sequence[RouteRule | Callable[[tuple[int, ...]], bool]] = ()
    skip_absent: bool = False
    service_time: float | None = None
    max_duration: float | None = None
    overtime_chance: float | None = None
    vehicle_cost: float | None = None
    plugin: PluginFiles = ()
    rule: str | Sequence[str] = ()
    serve_oversize: bool = False
    reload_time: float | None = None
    start_time: float | str | None = None
    multi_trip: bool = False
    start_plan: StartPlan | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.instance, Instance):
            raise InputError(f"a Problem needs an Instance, as read gives, not {self.instance!r}")
        check_number("the failure penalty", self.failure_penalty)
        check_number("the recourse weight", self.recourse_weight)
        if self.chance is not None:
            check_number("the chance of overflow (--chance)", self.chance, 0, 1, strict=True)
        elif self.robust:
            raise InputError("--robust needs --chance EPS, the chance of overflow to allow")
        if self.load_factor not in ("auto", None):
            check_number("the load factor", self.load_factor, strict=True)
        if self.max_load is not None:
            check_number("the load limit (--max-load)", self.max_load, strict=True)
            if self.load_factor not in ("auto", None):
                raise InputError("give --load-factor or --max-load, not both")
        if isinstance(self.start_time, str):
            object.__setattr__(self, "start_time", _time_of_day(self.start_time, self.instance))
        for name in ("service_time", "max_duration", "vehicle_cost", "reload_time", "start_time"):
            if (value := getattr(self, name)) is not None:
                flag, positive = f"--{name.replace('_', '-')}", name == "max_duration"
                check_number(flag, value, 0, MAX_DISTANCE, strict=positive)
        for vehicle in self.instance.fleet:
            name = f"the fixed cost of the vehicle type {vehicle.name}, with --vehicle-cost,"
            check_number(name, self.fixed_cost + vehicle.fixed_cost, 0, MAX_DISTANCE)
        if self.overtime_chance is not None:
            check_number("--overtime-chance", self.overtime_chance, 0, 1, strict=True)
            object.__setattr__(self, "instance", _fixed_as_one_day(self.instance))
        windows = self.instance.windows
        closing = [math.inf if windows is None else windows[0, 1]]
        closing += [site.window[1] for site in self.instance.sites if site.is_depot]
        for name, flag in ("overtime_chance", "--overtime-chance"), ("multi_trip", "--multi-trip"):
            if getattr(self, name) and self.duration_limit is None and max(closing) >= NEVER:
                raise InputError(
                    f"{flag} needs --max-duration T, the length of a shift, "
                    "or a closing time at each depot"
                )
        if self.vehicles is not None and self.max_vehicles is not None:
            raise InputError("give --vehicles (exactly) or --max-vehicles (at most), not both")
        for name in ("vehicles", "max_vehicles"):
            if getattr(self, name) is not None:
                count = check_count(f"--{name.replace('_', '-')}", getattr(self, name))
                object.__setattr__(self, name, count)
        object.__setattr__(self, "plugin", load_plugins(self.plugin))
        rules = tuple(map(self._as_rule, [*listed(self.rules), *listed(self.rule)]))
        object.__setattr__(self, "rules", rules)
        object.__setattr__(self, "rule", ())
        _ = self.recourse_policy, self.fill_rule

    def __getstate__(self) -> dict[str, Any]:
        """The plugins come first, since unpickling one brings back the classes of the rest."""
        return {"plugin": self.plugin, **vars(self)}

    def _as_rule(self, rule: Any) -> RouteRule:
        if isinstance(rule, str):
            return named_rule(load_plugins(self.plugin), rule, instance=self.instance)
        return rule if isinstance(rule, RouteRule) else CustomRule(rule)

    @functools.cached_property
    def recourse_policy(self) -> Policy:
        """The policy in force, with names and defaults resolved."""
        policy = self.policy
        if policy is None:
            on_scenarios = isinstance(self.instance.demand, ScenarioDemand)
            policy = "none" if self._risk_rule else "classical" if on_scenarios else "restocking"
        if isinstance(policy, str):
            return named_policy(load_plugins(self.plugin), policy, instance=self.instance)
        if isinstance(policy, type):
            raise InputError(f"policy must be an object, such as {policy.__name__}(), not a class")
        return policy if isinstance(policy, Policy) else CustomPolicy(policy)

    @property
    def fill_rule(self) -> FillRate | None:
        """``fill_rate`` as a route rule."""
        target = self.fill_rate
        return target if target is None or isinstance(target, FillRate) else FillRate(target)

    @property
    def load_limit(self) -> float | None:
        """The limit on a route's expected load, in the capacity's units, if there is one."""
        return self.load_limit_for(self.instance.capacity)

    def load_limit_for(self, capacity: float) -> float | None:
        """``load_limit`` for a vehicle of this capacity."""
        if self.max_load is not None or self.load_factor is None:
            return self.max_load
        if self.load_factor == "auto":
            return None if self._risk_rule else capacity
        return self.load_factor * capacity

    @property
    def duration_limit(self) -> float | None:
        return _plain(
            self.instance.max_duration if self.max_duration is None else self.max_duration
        )

    @property
    def fixed_cost(self) -> float:
        """What every route costs, whatever its vehicle type."""
        return float(self.instance.vehicle_cost if self.vehicle_cost is None else self.vehicle_cost)

    @property
    def exempts_oversize(self) -> bool:
        return bool(self.serve_oversize or self.instance.one_day)

    @property
    def _risk_rule(self) -> bool:
        return self.chance is not None or self.fill_rate is not None

    def extensions(
        self, callbacks: Sequence[str] = (), more: Sequence[Plugin] = ()
    ) -> dict[str, Any]:
        """The user's own code as a result file records it, with a search's callbacks and further
        plugins. Empty if there is none."""
        plugins = load_plugins(more, load_plugins(self.plugin))
        named = isinstance(self.policy, str) and is_offered(load_plugins(self.plugin), self.policy)
        own = {
            "policy": self.policy if named else own_name(self.recourse_policy),
            "rules": list(filter(None, map(own_name, self.rules))),
            "callbacks": list(callbacks),
            "plugins": [plugin.record() for plugin in plugins],
        }
        return own if any(own.values()) else {}

    def describe(self) -> dict[str, Any]:
        """The model as plain data, as a result file records it."""
        instance = self.instance
        labels = {key: getattr(instance, key) for key in ("cost_unit", "load_unit", "collect")}
        labels |= {
            "skip_absent": bool(self.skip_absent),
            "service_time": _plain(self.service_time),
            "max_duration": _plain(self.duration_limit),
            "overtime_chance": _plain(self.overtime_chance),
            "vehicle_cost": self.fixed_cost,
            "time_windows": instance.windows is not None,
            "minutes": bool(instance.minutes),
            "fleet": [vehicle.record() for vehicle in instance.fleet],
            "depots": len(instance.depots) > 1 and depot_ids(instance),
            "refill_at": list(instance.refill_at),
            "unload_at": list(instance.unload_at),
            "loading": instance.loading,
            "measures": {measure.name: measure.capacity for measure in instance.measures},
            "serve_oversize": self.exempts_oversize,
            "reload_time": _plain(self.reload_time),
            "start_time": _plain(self.start_time),
            "multi_trip": bool(self.multi_trip),
        }
        return {
            "instance": instance.name,
            "customers": instance.num_customers,
            "capacity": instance.capacity,
            "unit": instance.unit,
            "demand": instance.demand.name,
            "rounding": instance.rounding,
            "policy": self.recourse_policy.name,
            "failure_penalty": float(self.failure_penalty),
            "recourse_weight": float(self.recourse_weight),
            "chance": _plain(self.chance),
            "robust": bool(self.robust),
            "fill_rate": self.fill_rule and float(self.fill_rule.target),
            "fill_rate_model": self.fill_rule and self.fill_rule.model,
            "max_load": _plain(self.load_limit),
            "round_means": bool(self.round_means),
            "vehicles": self.vehicles,
            "max_vehicles": self.max_vehicles,
            "rules": [str(getattr(rule, "name", type(rule).__name__)) for rule in self.rules],
            **{key: value for key, value in labels.items() if value},
            **instance.reading,
        }


def _fixed_as_one_day(instance: Instance) -> Instance:
    """Fixed demand as a single scenario, on which the day as driven can be worked out."""
    day = as_one_day(instance.demand)
    return instance if day is None else replace(instance, demand=day)


def _time_of_day(text: str, instance: Instance) -> float:
    if clock := re.fullmatch(r"\s*(\d{1,2}):([0-5]\d)\s*", text):
        if not instance.minutes:
            raise InputError(
                f"--start-time {text} is a clock time, and the travel times are not known to be "
                "minutes; give --speed, or --times with --time-unit"
            )
        return 60.0 * int(clock[1]) + int(clock[2])
    try:
        return float(text)
    except ValueError:
        raise InputError(
            f"--start-time takes a number or a time like 07:30, not {text!r}"
        ) from None


def _plain(number: Any) -> float | None:
    return None if number is None else float(number)
