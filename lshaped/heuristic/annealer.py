"""Sets up the kernels' arrays for a model, and runs one cooling at a time."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from lshaped.core.model import Model
from lshaped.heuristic import state as layout
from lshaped.heuristic.anneal import anneal
from lshaped.heuristic.functions import function_table
from lshaped.heuristic.parameters import PARAMETERS, Cooling
from lshaped.heuristic.state import Array, State
from lshaped.heuristic.surrogate import trip_table
from lshaped.heuristic.veto import Veto, split
from lshaped.search.state import Search
from recourse.setting import Route

NEIGHBOURS = 64
LONGEST_POOLED = 40

_CALL_TICKS = 4_000_000
"""The work of one call of the kernel, about."""


class Annealer:
    """One annealing chain, with its cache of route values and its pool of routes.

    Attributes
    ----------
    scale
        What misplacing one customer typically costs, which is the unit of temperatures.
    iterations
        How many have run.
    """

    def __init__(self, search: Search, seed: Sequence[int]) -> None:
        self.model = model = search.model
        self.search = search
        self.random = np.random.default_rng(seed)
        self.iterations = 0
        self._offered, self._next_offer = math.inf, 0.0
        self._per_call = 10
        self._evaluation_ticks = search.stop_ticks / max(1, bool(model.weight) + len(model.checks))
        self._functions = [(model.evaluator.cost, True)]
        self._functions += [(check.excess, check.directed) for check in model.checks]
        if search.can_reject:
            self._functions.append((Veto(search), True))
        self.state = self._allocate()
        self.control = self.state.control[0]
        self._typical_move = _scale(model, self.state.neighbours)
        self._scaled_for = math.inf
        self._configure()
        self._rescale()
        search.spend(300_000 + 20 * model.n**2)

    def load(self, routes: Iterable[Route] = ()) -> bool:
        """Continue from these routes, with all other customers inserted. False if halted."""
        state, control = self.state, self.control
        state.routes[:] = 0
        state.routes["ratio"] = self.model.weight > 0
        state.stops[:, 1] = 0
        state.customers["slot"] = -1
        missing = np.arange(self.model.n + 1) > 0
        kept = [list(route) for route in routes]
        for _ in range(self.model.min_routes - len(kept) if kept else 0):
            max(kept, key=len).pop()  # to be the first customer of a missing route
        for slot, route in enumerate(kept):
            state.stops[slot, 1 : len(route) + 2] = [*route, 0]
            missing[route] = False
        waiting = np.flatnonzero(missing)
        remoteness = self.model.distance[0, waiting] * self.random.uniform(1, 1.1, len(waiting))
        state.removed[: len(waiting)] = waiting[np.argsort(-remoteness, kind="stable")]
        for name in ("cost", "excess", "faults", "used", "spare"):
            control[name] = 0
        control["removed"], control["fresh"], control["best"] = len(waiting), True, math.inf
        control["vetoed"] = control["vetting"]
        control["penalty"] = control["most_penalty"]
        self._anneal(1, len(waiting))
        control["penalty"] = self._strict_penalty
        self.offer()
        return not self.search.stopping() and not control["fresh"]

    def cool(self, iterations: float, cooling: Cooling, work: float = math.inf) -> None:
        """Anneal for that many iterations, cooling faster if they need more than ``work``."""
        search, control = self.search, self.control
        if search.plan and not 0.25 < abs(search.cost) / self._scaled_for < 4:
            self._rescale()
        control["doubt"] = cooling.doubt
        control["tightening"] = cooling.strictness ** (-1 / iterations)
        control["cooling"] = (cooling.cold / cooling.hot) ** (1 / iterations)
        begun, done = search.thread_work(), 0
        while not search.stopping():
            progress = max(done / iterations, (search.thread_work() - begun) / work)
            if math.isfinite(work):
                progress = self._quenched(progress, search.thread_work() - begun)
            if progress >= 1:
                break
            self._advance(cooling, progress)
            count = math.ceil(min(self._per_call, iterations - done))
            ticks = self._anneal(count, 1 + control["ruin_size"])
            self._per_call = max(1, min(4 * self._per_call, int(count * _CALL_TICKS / ticks)))
            done += count
            self.iterations += count
            search.count("heuristic_iterations", count)
            if search.plan is None or search.thread_work() > self._next_offer:
                self.offer()
        self.offer()

    def _quenched(self, progress: float, work: float) -> float:
        """A long cooling that the time limit is about to cut short would leave a hot plan.

        So it ends in what time is left. This is the one place where the clock steers a search.
        """
        search = self.search
        last_stretch = PARAMETERS.quench_share * (search.options.time_limit or 0)
        if search.remaining() >= last_stretch or work < last_stretch:
            return progress
        return 1 - (1 - progress) * (1.2 * search.remaining() / last_stretch - 0.2)

    def _anneal(self, iterations: int, insertions: float) -> float:
        """Run the kernel, and count and give its ticks. ``insertions`` is for each iteration."""
        control, n = self.control, self.model.n
        before = int(control["evaluations"])
        anneal(self.state, iterations)
        stops = n / max(1, int(control["used"]))
        ticks = iterations * (1000 + insertions * (250 + 4 * min(n, NEIGHBOURS) + 14 * stops))
        ticks += (int(control["evaluations"]) - before) * stops * self._evaluation_ticks
        self.search.spend(ticks + 40_000)
        return float(ticks)

    def offer(self) -> None:
        """Hand the best plan since ``load`` to the search, if it is a new best.

        Once a callback has rejected one, the kernel asks about every plan before it accepts it.
        """
        search, control, best = self.search, self.control, float(self.control["best"])
        self.model.raise_pending()
        if self.search.can_reject:
            self._functions[-1][0].raise_pending()
        if best < search.cost - 1e-10 * abs(best) and best != self._offered:
            begun = search.thread_work()
            plan = split(self.state.best_tour[: control["best_length"]].tolist())
            if not search.offer(plan) and search.can_reject:
                control["vetting"], control["vetoed"], control["best"] = True, True, math.inf
            now = search.thread_work()
            self._offered, self._next_offer = best, now + max(0.25, 50 * (now - begun))

    def _advance(self, cooling: Cooling, progress: float) -> None:
        """Set the temperature and the least penalty for that share of the way."""
        temperature = cooling.hot * (cooling.cold / cooling.hot) ** progress
        self.control["temperature"] = temperature * self.scale
        self.control["least_penalty"] = cooling.strictness ** (1 - progress) * self._strict_penalty

    def _allocate(self) -> State:
        model, n = self.model, self.model.n
        neighbours = _neighbours(model.distance, model.arrivals)
        customers = np.zeros(n + 1, layout.CUSTOMER)
        customers["load"] = model.mean
        customers["trip"] = model.setting.tables.failure_cost * (model.weight or 1.0)
        customers["tag"] = self.random.integers(0, 2**64, n + 1, dtype=np.uint64)
        customers["weight"], trips = trip_table(model, neighbours)
        slots, pooled = model.max_routes, 2 ** min(16, n + 3)
        return State(
            control=np.zeros(1, layout.CONTROL),
            halt=self.search.meter,
            distances=model.distance,
            arrivals=model.arrivals,
            neighbours=neighbours,
            trips=trips,
            customers=customers,
            routes=np.zeros(slots, layout.ROUTE),
            stops=np.zeros((slots, n + 2), np.int32),
            touched=np.zeros(slots, np.int64),
            saved_routes=np.zeros(slots, layout.ROUTE),
            saved_stops=np.zeros(n, np.int32),
            removed=np.zeros(n, np.int64),
            scratch=np.zeros(n + 2),
            tour=np.zeros(2 * n, np.int32),
            best_tour=np.zeros(2 * n, np.int32),
            functions=function_table(self._functions),
            cache=np.zeros(2 ** min(20, 10 + n // 3), layout.CACHE_ENTRY),
            pool=np.zeros(pooled, layout.POOL_ENTRY),
            pool_stops=np.zeros((pooled, min(n, LONGEST_POOLED)), np.int32),
        )

    def _configure(self) -> None:
        model = self.model
        settings = {
            "load_limit": model.load_limit,
            "least_routes": model.min_routes,
            "recourse_weight": model.weight,
            "step": 0.1 * self._mean_load(),
            "symmetric": model.symmetric,
            "restocks": model.weight > 0 and model.evaluator.restocks,
            "rules": len(model.checks),
            "random": self.random.integers(1, 2**64, dtype=np.uint64),
            "ruin_size": min(8.0, 1 + model.n / 4),
            "agility": min(0.01, 0.5 / model.n),
            "lightest_refused": math.inf,
        }
        for name, value in settings.items():
            self.control[name] = value

    def _rescale(self) -> None:
        """Set all that is measured in costs. The best plan's cost keeps closed roads and huge
        penalties out of it."""
        model, load, trips = self.model, self._mean_load(), self.state.customers["trip"][1:]
        plan = self._scaled_for = abs(self.search.cost) or math.inf
        self.scale = min(self._typical_move, 3 * plan / model.n)
        trip = float(np.minimum(trips, plan).mean())
        dearest = float(model.distance.max() + trips.max()) + self.scale
        self._strict_penalty = (trip + self.scale) / load
        settings = {
            "small_cost": 0.02 * trip + 1e-9 * self.scale,
            "temperature": self.scale,
            "most_penalty": 1e3 * dearest / load,
            "penalty": self._strict_penalty,
            "error": 0.02 * trip,
            "exposure": 0.1 * trip + 1e-9 * self.scale,
        }
        for name, value in settings.items():
            self.control[name] = value

    def _mean_load(self) -> float:
        return float(self.model.mean.sum()) / self.model.n or 1.0


def _neighbours(distances: Array, arrivals: Array) -> Array:
    """For each customer: itself, then the nearest others by the distance there and back."""
    n = len(distances) - 1
    count = min(n, NEIGHBOURS)
    nearest = np.ones((n + 1, count), dtype=np.int32)
    for first in range(1, n + 1, 256):
        rows = slice(first, first + 256)
        apart = distances[rows, 1:] + arrivals[rows, 1:]
        np.fill_diagonal(apart[:, first - 1 :], -math.inf)
        near = np.argpartition(apart, count - 1, axis=1)[:, :count]
        order = np.argsort(np.take_along_axis(apart, near, axis=1), axis=1, kind="stable")
        nearest[rows] = 1 + np.take_along_axis(near, order, axis=1)
    return nearest


def _scale(model: Model, neighbours: Array) -> float:
    """The mean distance to the nearest few customers, and a part of the mean share of a trip."""
    near = np.take_along_axis(model.distance[1:], neighbours[1:, 1:6], axis=1)
    trips = model.distance[0, 1:] + model.distance[1:, 0]
    shares = np.clip(model.mean[1:] / model.setting.capacity, 1 / model.n, 1)
    return float(near.sum() / max(near.size, 1) + 0.2 * np.mean(trips * shares)) or 1.0
