"""The order of work: a first plan, a race between starts, then coolings and set partitioning."""

import itertools
import math
import weakref
from collections.abc import Iterator
from dataclasses import dataclass

from lshaped.core.model import Model
from lshaped.heuristic.annealer import Annealer, Cooling
from lshaped.heuristic.partition import recombine
from lshaped.heuristic.seeds import margin_plans
from lshaped.search.state import Search

TINY = 10
"""Up to this many customers, ``run`` ends at a long stall even with time left."""

RACED_CUSTOMERS = range(120, 1501)
"""Where PyVRP's starts pay. Below, restarts are cheap; above, its set-up cannot be halted."""

RACE_SHARE = 0.06
"""The share of the budget for each start."""

PARTITIONED_CUSTOMERS = range(4, 401)

PARTITION_SHARE = 0.2
"""The share of the time for set partitioning."""

GROWTH = 1.15
"""Each cooling is this much longer than the last, up to eight times the usual first."""

WARM_UP_GROWTH = 1.5
"""... and this much while it is shorter than that."""

BRIEF = Cooling(hot=0.3)
COOLINGS = (
    Cooling(),
    Cooling(hot=1.0, strictness=0.02, doubt=0.8),
    Cooling(hot=0.4, strictness=0.002),
    Cooling(hot=2.5, strictness=0.05, doubt=0.5),
    Cooling(hot=0.5, strictness=0.005, doubt=1.0),
)
"""Taken in turn, since no one setting suits every problem."""

_PYVRP_ITERATIONS = 20
_PYVRP_SECONDS_PER_EDGE = 5e-7

_starts: "weakref.WeakKeyDictionary[Search, int]" = weakref.WeakKeyDictionary()


@dataclass(frozen=True)
class Budget:
    """When to stop. Each limit may be infinite."""

    length: int  # iterations in the first cooling
    patience: float  # coolings in a row that may bring nothing
    deadline: float  # on the search's clock
    iterations: float = math.inf
    warm_up: float = 1.0  # the share of ``length`` to begin with


def refusal(model: Model) -> str | None:
    """The heuristic takes every model."""
    return None


def run(model: Model, search: Search) -> None:
    """Search until the time or iteration limit or, with neither, until a long stall."""
    options = search.options
    counted = options.iterations is not None
    unlimited = options.time_limit is None and not counted
    budget = Budget(
        length=max(1000, 4 * model.n**2),
        patience=20 if unlimited or model.n <= TINY else math.inf,
        deadline=math.inf if counted else search.elapsed() + search.remaining(),
        iterations=options.iterations or math.inf,
    )
    annealer = Annealer(model, search, [options.seed], repeatable=counted or unlimited)
    _improve(annealer, budget, race=True)
    if annealer.iterations >= budget.iterations:
        search.stop("iteration limit")
    elif search.remaining() < annealer.reserve + 0.01:
        search.stop("time limit")


def start(model: Model, search: Search, seconds: float) -> None:
    """Offer a good plan within ``seconds``, and return sooner once the search stalls.

    A further call goes on from ``search.plan``, with other random numbers. Where the search has a
    helper, only the first plan is found here.
    """
    if search.helper is None:
        improve(search, seconds)
        return
    if search.plan is None:
        improve(search, min(seconds, 1e-4 * model.n**2) if model.n <= 100 else seconds)
    if search.plan is None:
        improve(search, seconds)
    search.helper.exchange()


def improve(search: Search, seconds: float) -> None:
    """``start``, on this thread."""
    model = search.model
    budget = Budget(
        length=_usual_length(model),
        patience=len(COOLINGS),
        deadline=search.elapsed() + min(seconds, search.remaining()),
    )
    call = _starts[search] = _starts.get(search, 0) + 1
    annealer = Annealer(model, search, [search.options.seed, call], repeatable=False)
    _improve(annealer, budget, race=call == 1)


def coolings(search: Search, chain: int, warm_up: float) -> Iterator[None]:
    """Coolings until the search stops, with a pause after each."""
    annealer = Annealer(search.model, search, [search.options.seed, 0, chain], repeatable=False)
    deadline = search.elapsed() + search.remaining()
    budget = Budget(_usual_length(search.model), math.inf, deadline, warm_up=warm_up)
    if annealer.load(search.plan or ()):
        counted = 0
        for _ in _cool_repeatedly(annealer, budget):
            search.count("heuristic_iterations", annealer.iterations - counted)
            counted = annealer.iterations
            yield


def _usual_length(model: Model) -> int:
    return max(500, min(4 * model.n**2, 1000 * model.n))


def _improve(annealer: Annealer, budget: Budget, race: bool) -> None:
    search = annealer.search
    try:
        if annealer.load(search.plan or ()):
            if race and annealer.model.n in RACED_CUSTOMERS:
                _race(annealer, budget)
            for _ in _cool_repeatedly(annealer, budget):
                pass
    finally:
        search.count("heuristic_iterations", annealer.iterations)


def _race(annealer: Annealer, budget: Budget) -> None:
    """Cool briefly from PyVRP's plan at each margin.

    Annealing seldom changes how many routes go to a remote region, so that is settled here.
    """
    model, search = annealer.model, annealer.search
    seconds = RACE_SHARE * (budget.deadline - search.elapsed())
    iterations = int(min(budget.length / 2, RACE_SHARE * budget.iterations))
    if iterations < model.n or seconds < _PYVRP_SECONDS_PER_EDGE * model.n**2:
        return
    seed = int(annealer.random.integers(2**31))
    for routes in margin_plans(model, search.cost, seed, _PYVRP_ITERATIONS, search.stopping):
        if not annealer.load(routes) or search.elapsed() >= budget.deadline:
            return
        annealer.cool(iterations, BRIEF, min(search.elapsed() + seconds, budget.deadline))


def _cool_repeatedly(annealer: Annealer, budget: Budget) -> Iterator[None]:
    """Cool from the best plan and, while that brings nothing, from a new one every other time.

    It pauses after each cooling.
    """
    search, coolings = annealer.search, itertools.cycle(COOLINGS)
    length, stalled = max(50, int(budget.warm_up * budget.length)), 0
    spent = partitioning = duration = 0.0
    while stalled < budget.patience * (1 if search.plan else 5):
        begun, before = search.elapsed(), search.cost
        seconds = budget.deadline - annealer.reserve - begun
        iterations = min(length, budget.iterations - annealer.iterations)
        if seconds <= 0 or iterations <= 0 or search.stopping():
            return
        whole = iterations == length and seconds > GROWTH * duration
        afresh = stalled % 2 == 1 and whole
        if (afresh or search.plan) and not annealer.load(() if afresh else search.plan or ()):
            return
        cooling = next(coolings) if whole or not duration else BRIEF
        annealer.cool(iterations, cooling, budget.deadline)
        duration = search.elapsed() - begun
        warm = length >= budget.length
        length = min(int((GROWTH if warm else WARM_UP_GROWTH) * length), 8 * budget.length)
        last, spent = stalled + 1 == budget.patience, spent + duration
        if annealer.repeatable:
            _partition(annealer, math.inf, budget)
        elif last or (warm and spent > 0.1 and partitioning < PARTITION_SHARE * spent):
            _partition(annealer, max(0.3, PARTITION_SHARE * spent), budget)
        extra = search.elapsed() - begun - duration
        partitioning, spent = partitioning + extra, spent + extra
        stalled = 0 if search.cost + 1e-7 * abs(search.cost) < before else stalled + 1
        yield


def _partition(annealer: Annealer, seconds: float, budget: Budget) -> None:
    model, search = annealer.model, annealer.search
    seconds = min(seconds, budget.deadline - search.elapsed(), search.remaining())
    if search.plan is None or model.n not in PARTITIONED_CUSTOMERS or seconds < 0.05:
        return
    if not search.stopping() and (plan := recombine(model, search, annealer.state, seconds)):
        search.offer(plan)
