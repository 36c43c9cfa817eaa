"""Which methods take part in a search, and why another cannot."""

from __future__ import annotations

from dataclasses import dataclass

from lshaped.branch_and_cut import BranchAndCut
from lshaped.core.model import Model
from lshaped.days import DaysAsDriven
from lshaped.heuristic import Heuristic
from lshaped.multi_trip import Shifts
from lshaped.multi_trip.parameters import PARAMETERS as SHIFTS
from lshaped.pricing import Pricing
from lshaped.scheduling.parameters import PARAMETERS
from lshaped.search.callbacks import HOOKS, overriding
from lshaped.search.method import Method
from lshaped.search.state import Search
from recourse.errors import InputError


@dataclass(frozen=True)
class Lineup:
    """The methods of one search.

    Attributes
    ----------
    exact
        Those that give bounds, the likelier first.
    reserve
        The last of them, if it is to work only once the others are unlikely to finish.
    heuristic_share
        A fixed share for a heuristic that leads the search, or 0 for one that supports a proof.
    """

    exact: tuple[Method, ...]
    heuristic: Heuristic | None
    reserve: Method | None = None
    heuristic_share: float = 0.0


def model_refusal(name: str, model: Model) -> str | None:
    """Why the method of that name cannot take a model."""
    return _methods()[name].refusal(model)


def line_up(search: Search) -> Lineup:
    """The method that was asked for, or all that can take the model, callbacks and options."""
    options, methods = search.options, _methods()
    reasons = {name: _refusal(method, search) for name, method in methods.items()}
    able = [name for name, reason in reasons.items() if not reason]
    if options.method != "auto":
        if reason := reasons[options.method]:
            way_out = f"use --method {' or '.join(able)}" if able else "no other method can either"
            raise InputError(f"the method {options.method} cannot do this: {reason}; {way_out}")
        able = [options.method]
    elif not able:
        if not search.model.problem.multi_trip:
            del reasons["shifts"]
        why = "; ".join(f"{name}: {reason}" for name, reason in reasons.items())
        raise InputError(f"no method can do this ({why})")
    elif options.solver != "auto" and "lshaped" in able:
        able = ["lshaped"]  # the only one that uses a solver which is asked for by name

    exact = [methods[name] for name in able if name != "heuristic"]
    exact.sort(key=lambda method: method.expected_work(search.model))
    n, days, reserve = search.model.n, methods["days"], None
    leads = search.model.problem.skip_absent and n > PARAMETERS.few_absent and exact[:1] == [days]
    if days in exact and len(exact) > 1 and not leads:
        exact, reserve = [*(method for method in exact if method is not days), days], days
    large = PARAMETERS.large_in_use if search.model.namer else PARAMETERS.large
    if search.model.problem.multi_trip:
        large = SHIFTS.listed  # beyond which that method may end without a proof
    if "heuristic" in able and (not exact or n > large):
        if (1 - PARAMETERS.large_share) * search.budget < PARAMETERS.set_up_work * n**2:
            exact, reserve = [], None
        share = PARAMETERS.large_share if exact else 1.0
        return Lineup(tuple(exact), Heuristic(share), reserve, share)
    switched_off = (
        "heuristic" in options.without
        or options.cuts == "paper"
        or (options.pricing is not None and not options.pricing.heuristic)
    )
    return Lineup(tuple(exact), None if switched_off else Heuristic(share=0.0), reserve)


def _methods() -> dict[str, Method]:
    methods: list[Method] = [BranchAndCut(), Pricing(), DaysAsDriven(), Shifts(), Heuristic()]
    return {method.name: method for method in methods}


def _refusal(method: Method, search: Search) -> str | None:
    """Why a method cannot take the model, or would ignore a callback or an option."""
    options = search.options
    for hook in (hook for hook in HOOKS if hook not in (*method.hooks, "progress")):
        for callback in overriding(search.callbacks, hook):
            return f"it would ignore {callback.name}.{hook}"
    if method.name == "heuristic" and "heuristic" in options.without:
        return "--without switches it off"
    if method.name == "heuristic" and options.node_limit is not None:
        return "it has no nodes for --node-limit"
    if method.name == "lshaped" and options.solver == "gurobi":
        for callback in overriding(search.callbacks, "branch"):
            return f"Gurobi takes no branching rule, so {callback.name}.branch needs another solver"
    if method.name == "lshaped" and options.solver == "builtin":
        for callback in overriding(search.callbacks, "prepare"):
            return f"the built-in tree has no native model for {callback.name}.prepare"
    for option, owner, given in [
        ("--cuts paper", "lshaped", options.cuts != "all"),
        ("without", "lshaped", bool(set(options.without) - {"heuristic"})),
        ("the pricing options", "pricing", options.pricing is not None),
        ("--iterations", "heuristic", options.iterations is not None),
    ]:
        if given and owner != method.name:
            return f"it would ignore {option}"
    return method.refusal(search.model)
