"""``solve``: hand the problem to the scheduler, and price its plan again."""

from __future__ import annotations

import dataclasses
import logging
import math
import os
import threading
from collections.abc import Sequence
from typing import Any

from lshaped.branch_and_cut.debugging import guard_plan
from lshaped.core.changes import changes, with_names
from lshaped.core.evaluation import (
    PlanLike,
    assumptions,
    exact_figures,
    resolve_plan,
    versions,
    with_estimates,
    with_warnings_logged,
)
from lshaped.core.infeasibility import infeasibility
from lshaped.core.instance import WARNING
from lshaped.core.model import Model, Tours
from lshaped.core.new_days import on_new_days
from lshaped.core.plugins import PluginFiles
from lshaped.core.problem import Problem
from lshaped.core.result import OPTIMAL_GAP, Result
from lshaped.core.starting import check_pins, restricted
from lshaped.io.tables.table import TableSource
from lshaped.scheduling import Scheduler
from lshaped.search import clock
from lshaped.search.callbacks import Callback, misspelt_hooks
from lshaped.search.changes import Changes
from lshaped.search.errands import Errand
from lshaped.search.options import Options, available_cores
from lshaped.search.own_code import own_code
from lshaped.search.pricing_options import PricingOptions
from lshaped.search.start import (
    held_by,
    offer_start,
    read_start,
    start_options,
    with_enough_vehicles,
)
from lshaped.search.state import FIRST_PLAN, Search
from lshaped.search.supervisor import GRACE, left_running, supervise
from lshaped.search.tidying import tidied
from lshaped.subproblems.session import Session

logger = logging.getLogger("lshaped")

_SOLVER_PACKAGES = {"gurobi": ["gurobipy"], "scip": ["PySCIPOpt"], "highs": ["highspy"]}

_ESTIMATE_SECONDS = 1.5
"""What the estimates of a result may take after the time limit or Ctrl-C."""


def solve(
    problem: Problem,
    *,
    method: str = "auto",
    solver: str = "auto",
    cuts: str = "all",
    time_limit: float | None = 60.0,
    gap: float = 1e-4,
    threads: int | None = None,
    seed: int = 0,
    callbacks: Sequence[Callback] = (),
    start: PlanLike | TableSource | None = None,
    iterations: int | None = None,
    without: Sequence[str] = (),
    pricing: PricingOptions | None = None,
    work_limit: float | None = None,
    node_limit: int | None = None,
    debug_plan: PlanLike | None = None,
    callback: str | Sequence[str] = (),
    plugin: PluginFiles = (),
    checkpoint: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    max_moves: int | None = None,
    without_route: str | Sequence[str] = (),
) -> Result:
    """Find the best plan, and prove how good it is.

    Progress goes to the logger ``lshaped`` at level INFO. Ctrl-C returns the best plan so far,
    with ``stopped_by == "interrupt"``.

    Parameters
    ----------
    method
        ``lshaped`` (branch-and-cut), ``pricing`` (branch-cut-and-price), ``days`` (a bound from
        the days as driven), ``shifts`` (for ``multi_trip``), ``heuristic``, or ``auto``, which
        tries the exact methods and backs the one whose bound is closing.
    solver
        For ``lshaped``: what searches the tree, ``builtin``, ``gurobi`` or ``scip``. ``auto`` takes
        the built-in tree unless an option or a callback needs a solver.
    cuts
        ``all``, or ``paper`` for the integer L-shaped method just as published.
    time_limit
        Seconds of wall time, first-run compilation left out, or None.
    gap
        Stop once (objective − bound) / objective is proven to be at most this.
    threads
        All cores by default, or one with ``work_limit``, ``jobs`` or ``scheduler``. On one
        thread a seed repeats a run.
    start
        The plan in use: as ``evaluate`` takes it, or a file as ``read_plan`` does. It may lack
        customers, and list some who have left. Its routes keep their names.
    max_moves, without_route
        At most so many of its customers change route; and the vehicles of these routes are not
        there.
    iterations
        For ``heuristic``: stop after this many, so that a seed always gives the same plan.
    without
        What to switch off: ``heuristic``, or for ``lshaped`` cut families and ``set-branching``.
    pricing
        For ``pricing``: switches for its speed-ups.
    work_limit
        Stop after so much counted work, at the same point on every run. A unit takes about a
        second. The time limit holds too.
    node_limit
        Stop once an exact method has searched so many nodes. 1 is the root alone, which
        ``lshaped`` then cuts until it finds no more.
    debug_plan
        A plan that the model allows. The first cut of a callback that excludes it raises
        ``InvalidCut``. The search does not start from it.
    callback, plugin
        The names of further callbacks, in the problem's plugins or in these Python files.
    checkpoint
        A file for the open search, written from time to time and on any stop. If it exists, the
        search goes on from it, and the limits count anew.
    jobs, scheduler
        Search the tree on so many processes of this machine, this one included; or with the
        workers of a Dask cluster, given as an address, a client or a cluster.
    """
    started, wall_started = clock.now(), clock.wall()
    if threads is None:
        threads = available_cores() if work_limit is jobs is scheduler is None else 1
    options = Options(
        method,
        solver,
        cuts,
        time_limit,
        gap,
        threads,
        seed,
        iterations,
        without,
        pricing,
        work_limit,
        node_limit,
        checkpoint=checkpoint,  # type: ignore[arg-type]
        jobs=jobs,
        scheduler=scheduler,
    )
    asked, standing = problem, read_start(problem, start, max_moves, without_route)
    problem = problem if standing is None else restricted(problem, standing)
    callbacks, extensions = own_code(problem, callbacks, callback, plugin)
    session = Session(problem, options, callbacks, scheduler)
    model = _bind(problem, started + max(time_limit or math.inf, FIRST_PLAN) + GRACE)
    if isinstance(model, Result):
        return dataclasses.replace(
            model,
            options=_plain(options),
            extensions=extensions,
            seconds=clock.wall() - wall_started,
        )
    search = Search(model, options, callbacks)
    search.started, search.start = started, standing
    check_pins(model)
    methods = Scheduler(search)
    _announce(search, methods.names)
    given = start_options(standing, start)
    if debug_plan is not None:
        guard_plan(search, guarded := resolve_plan(model, debug_plan))
        given["debug_plan"] = list(map(list, guarded))
    with session.around(search, methods):
        supervise(search, lambda: _run(search, methods, session))
    result = with_warnings_logged(model, _result(search, methods))
    if standing and standing.withdrawn and not result.routes and result.stopped_by != "interrupt":
        result = with_enough_vehicles(result, asked, standing, solve, options)
    return dataclasses.replace(
        result,
        options={**result.options, **given},
        extensions=extensions,
        seconds=clock.wall() - wall_started,
    )


def _bind(problem: Problem, deadline: float) -> Model | Result:
    """The model, or a result without a plan if the deadline or Ctrl-C comes first."""
    given_up = threading.Event()

    def checkpoint() -> None:
        if given_up.is_set():
            raise TimeoutError

    binding = Errand(lambda: Model(problem, checkpoint))
    if not (stopped_by := binding.wait(deadline)):
        return binding.value
    given_up.set()
    return Result(
        "unknown",
        reason="the run ended while the policy and the rules were being applied to the instance",
        stopped_by=stopped_by,
        model=problem.describe(),
        versions=versions(),
        notes=tuple(problem.instance.notes),
    )


def _plain(options: Options) -> dict[str, Any]:
    return dataclasses.asdict(options) | {"without": list(options.without)}


def _announce(search: Search, methods: list[str]) -> None:
    exact = [name for name in methods if name != "heuristic"]
    method = " or ".join(exact or methods)
    model = search.model.problem.describe()
    name = f"{model['instance']}: " if model["instance"] else ""
    logger.info(f"{name}{model['customers']} customers, capacity {model['capacity']:g}")
    logger.info(
        f"Demand {model['demand']}, policy {model['policy']}, rounding {model['rounding']}, "
        f"method {method}"
    )
    for note in assumptions(search.model):
        logger.info(note)
    if search.start is None and search.model.problem.instance.pins:
        search.note(f"{WARNING}the customers' routes are pins, which hold only with --start PLAN")
    for doubt in misspelt_hooks(search.callbacks):
        search.note(WARNING + doubt)
    if "lshaped" not in methods and search.options.solver != "auto":
        search.note(f"The method {method} does not use --solver, which is for lshaped.")


def _run(search: Search, scheduler: Scheduler, session: Session) -> None:
    model = search.model
    session.begin(search, scheduler)
    if reason := infeasibility(model):
        search.prove_infeasible(reason)
        return
    # What the result needs is made ready now, so that Ctrl-C need not wait for it. New days take
    # seconds to draw for thousands of customers, and so come after the first plan.
    exact_figures(model, model.tours(((1,),)))
    with scheduler.prepared():
        offer_start(search)
        scheduler.construct()
        on_new_days(model, [(model.largest, (1,))])
        scheduler.run()
    search.notify()


def _result(search: Search, scheduler: Scheduler) -> Result:
    with search.lock:
        plan, tours = search.plan, search.tours
        state, history = search.progress(), tuple(search.history)
    model, bound = search.model, state.bound
    if search.infeasible is not None:
        result = Result("infeasible", reason=search.infeasible + held_by(model))
        bound = None
    elif plan is None:
        result = Result("unknown", reason="the search ended before it found a plan or a proof")
    else:
        result = _with_added_terms(_priced(search, tours), search.changes)
        bound = _checked_bound(result, state.objective, bound)
    result = dataclasses.replace(result, bound=bound)
    stopped_by = (search.stopped_by or "finished") if search.infeasible is None else "proof"
    optimal = result.gap is not None and result.gap <= OPTIMAL_GAP
    exhausted = optimal and stopped_by == "finished"
    if plan is not None and (search.closed() or exhausted) and stopped_by != "interrupt":
        stopped_by = "proof" if optimal else "gap"
    return dataclasses.replace(
        result,
        status="optimal" if optimal else result.status,
        method=scheduler.credited.name,
        solver=search.solver,
        stopped_by=stopped_by,
        model=model.problem.describe(),
        options=_plain(search.options),
        versions=versions(*_SOLVER_PACKAGES.get(search.solver or "", [])),
        notes=(*(result.notes or assumptions(model)), *search.notes),
        cuts={name: dict(family) for name, family in list(scheduler.credited.cuts.items())},
        statistics=scheduler.statistics(),
        history=(*history, state),
    )


def _priced(search: Search, tours: Tours) -> Result:
    """The plan priced again. Ctrl-C loses nothing here but the estimates, unless it comes twice."""

    def exact() -> tuple[Model, Tours, Result]:
        model = search.model
        if model.has_own_code and left_running():  # which may still be inside the user's objects
            model = Model(model.problem)
        tidy = tidied(search, model, tours)
        if search.start is None:
            return model, tidy, exact_figures(model, tidy)
        tidy = with_names(model, search.start, tidy)
        changed = changes(model, search.start, tidy)
        return model, tidy, dataclasses.replace(exact_figures(model, tidy), changes=changed)

    pricing = Errand(exact)
    if pricing.wait():
        search.stopped_by = "interrupt"
        if pricing.wait():
            raise KeyboardInterrupt
    hurried = search.stopped_by in ("time limit", "interrupt")
    estimating = Errand(lambda: with_estimates(*pricing.value))
    if not (cause := estimating.wait(clock.now() + _ESTIMATE_SECONDS if hurried else math.inf)):
        return estimating.value
    if cause == "interrupt":
        search.stopped_by = cause
    search.note("The run ended before the plan was driven on drawn days; evaluate does that.")
    return pricing.value[-1]


def _with_added_terms(result: Result, native: Changes | None) -> Result:
    """The plan at its cost in the native model."""
    if native is None or result.objective is None or not native.alters_costs:
        return result
    objective = native.cost(result.plan, result.objective)
    return dataclasses.replace(result, objective=objective, extra_cost=objective - result.objective)


def _checked_bound(result: Result, claimed: float | None, bound: float | None) -> float | None:
    """Hold the method's claims against the plan as priced again."""
    assert result.objective is not None and claimed is not None
    slack = 1e-6 * abs(result.objective) + 1e-11 * abs(result.extra_cost) + 1e-12
    if result.violations:
        raise RuntimeError(f"the search returned a plan that is not allowed: {result.violations}")
    if abs(claimed - result.objective) > slack:
        raise RuntimeError(
            f"the plan cost {claimed} during the search and {result.objective} afterwards; "
            "a custom policy must give the same value each time"
        )
    if bound is not None and bound > result.objective + slack:
        raise RuntimeError(
            f"the bound {bound} is above a plan that costs {result.objective}, "
            "so some cut or lower bound is not valid"
        )
    return None if bound is None else min(bound, result.objective)
