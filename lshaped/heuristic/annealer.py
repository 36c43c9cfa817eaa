"""Runs the annealing kernel, one cooling at a time."""

import math
from collections.abc import Sequence

import numpy as np

from lshaped.core.model import Model, Tour, Tours
from lshaped.heuristic.anneal import anneal
from lshaped.heuristic.layout import NEIGHBOURS, new_state
from lshaped.heuristic.loading import write_plan
from lshaped.heuristic.network import mean_load
from lshaped.heuristic.parameters import PARAMETERS, Cooling
from lshaped.heuristic.state import Array
from lshaped.heuristic.surrogate import driven_share
from lshaped.heuristic.veto import Veto, split
from lshaped.search.state import Search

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
        called = [each.kind != "time" and not each.weights for each in model.largest.checks]
        functions = bool(model.weight) + sum(called)
        self._evaluation_ticks = search.stop_ticks / max(1, functions)
        self._veto = Veto(search) if search.can_reject else None
        self.state = new_state(model, self._veto, search.meter, self.random)
        self.control = self.state.control[0]
        self._typical_move = _scale(model, self.state.neighbours)
        self._scaled_for = math.inf
        self._rescale()
        search.spend(300_000 + 20 * model.n**2)

    def load(self, tours: Sequence[Tour] = ()) -> bool:
        """Continue from these routes, with all other customers inserted. False if halted."""
        state, control = self.state, self.control
        waiting = write_plan(self.model, state, tours)
        noise = self.random.uniform(1, 1.1, len(waiting))
        remoteness = self.model.setting.distances[0, waiting] * noise
        state.removed[: len(waiting)] = waiting[np.argsort(-remoteness, kind="stable")]
        for name in ("cost", "excess", "faults", "used", "days", "moves", "surplus"):
            control[name] = 0
        control["spare"] = control["names"]
        control["removed"], control["fresh"], control["best"] = len(waiting), True, math.inf
        control["vetoed"] = control["vetting"]
        control["penalty"], control["move_penalty"] = control["most_penalty"], control["most_toll"]
        self._anneal(1, len(waiting))
        control["penalty"], control["move_penalty"] = self._strict_penalty, self.scale
        self.offer()
        return not self.search.stopping() and not control["fresh"]

    def ration(self, tours: Tours) -> None:
        """Allow fewer vehicles of some classes than a plan has, or the whole fleet without a plan.

        Annealing seldom changes the mix of classes by itself. This holds from the next ``load``.
        """
        model, counts = self.model, self.state.vehicles["count"]
        counts[:] = [each.max_routes for each in model.classes]
        used = np.bincount([vehicle for vehicle, _ in tours], minlength=len(counts))
        least = model.min_routes if model.problem.multi_trip else model.max_routes
        for kind in self.random.permutation(np.flatnonzero(used))[: self.random.integers(1, 3)]:
            fewer = counts.copy()
            fewer[kind] = max(used[kind] - self.random.geometric(0.5), 0)
            if fewer.sum() >= least:
                counts[:] = fewer
        self.control["most_days"] = min(model.max_routes, counts.sum())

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
        each = 250 + 4 * min(n, NEIGHBOURS) + (14 + 25 * control["timed"]) * stops
        each += 40 * len(self.model.classes) * control["mixed"]
        each += control["sums"] * (40 + 2 * stops) + (150 + 3 * stops) * bool(control["names"])
        each += (400 + 25 * (n / max(1, int(control["days"])) - stops)) * control["multi_trip"]
        ticks = iterations * (1000 + insertions * each)
        ticks += (int(control["evaluations"]) - before) * stops * self._evaluation_ticks
        self.search.spend(ticks + 40_000)
        return float(ticks)

    def offer(self) -> None:
        """Hand the best plan since ``load`` to the search, if it is a new best.

        Once a callback has rejected one, the kernel asks about every plan before it accepts it.
        """
        search, control, best = self.search, self.control, float(self.control["best"])
        self.model.raise_pending()
        if self._veto:
            self._veto.raise_pending()
        to_beat = search.cost - search.extra_cost  # the kernel knows nothing of added terms
        if best < to_beat - 1e-10 * abs(best) and best != self._offered:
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

    def _rescale(self) -> None:
        """Set all that is measured in costs. The best plan's cost keeps closed roads and huge
        penalties out of it."""
        model, load, vehicles = self.model, mean_load(self.model), self.state.vehicles
        rates, fixed_cost = vehicles["distance_cost"], vehicles["fixed_cost"].max()
        trips = rates.mean() * self.state.customers["trip"][1 : model.n + 1]
        plan = self._scaled_for = abs(self.search.cost) or math.inf
        self.scale = min(self._typical_move, 3 * plan / model.n)
        trip = float(np.minimum(trips, plan).mean())
        dearest = rates.max() * self.state.distances.max() + trips.max() + fixed_cost + self.scale
        self._strict_penalty = (trip + self.scale) / load
        settings = {
            "small_cost": 0.02 * trip + 1e-9 * self.scale,
            "temperature": self.scale,
            "most_penalty": 1e3 * dearest / load,
            "most_toll": 10 * dearest,
            "penalty": self._strict_penalty,
            "error": 0.02 * trip,
            "exposure": 0.1 * trip + 1e-9 * self.scale,
        }
        for name, value in settings.items():
            self.control[name] = value


def _scale(model: Model, neighbours: Array) -> float:
    """The mean distance to the nearest few customers, and a part of the mean share of a trip."""
    rate, customers = (
        model.classes[len(model.classes) // 2].distance_cost,
        np.arange(1, model.n + 1),
    )
    legs = model.setting.legs._replace(rate=rate)
    near = legs.straight(customers[:, None], neighbours[1:, 1:6]) * driven_share(model)
    trips = legs.via_depot(customers, customers)
    shares = np.clip(model.mean[1:] / model.setting.capacity, 1 / model.n, 1)
    return float(near.sum() / max(near.size, 1) + 0.2 * np.mean(trips * shares)) or 1.0
