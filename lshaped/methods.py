"""Which method takes a model, and why another does not."""

import contextlib
import importlib
import math
from types import ModuleType

from lshaped.core.model import Model
from lshaped.search.callbacks import overriding
from lshaped.search.state import Search
from recourse.errors import InputError

_PACKAGES = {
    "lshaped": "lshaped.branch_and_cut",
    "pricing": "lshaped.pricing",
    "heuristic": "lshaped.heuristic",
}

_IGNORED_HOOKS = {
    "lshaped": (),
    "pricing": ("separate", "accept", "propose", "prepare"),
    "heuristic": ("separate", "propose", "prepare"),
}

LIKELY_PROOF = {"lshaped": 120, "pricing": 80}
PLAN_SHARE = 0.3
"""Above so many customers, ``auto`` gives the heuristic up to this share before an exact method."""

EXACT_CUSTOMERS = 150
"""Above this many customers ``auto`` spends its time on the plan rather than on a proof."""

BOUND_SHARE = 0.1
"""... and gives this share of it to a bound, if that is enough for a few relaxations."""

_SECONDS_PER_EDGE = 2e-5


def package(method: str) -> ModuleType:
    return importlib.import_module(_PACKAGES[method])


def run(method: str, search: Search) -> None:
    """Run a method. Under ``auto``, a doubtful proof is not left without a good plan, nor a plan
    without a bound."""
    model, options = search.model, search.options
    if "heuristic" in options.without:
        package(method).run(model, search)
        return
    if options.method == "auto" and options.cuts == "all" and options.iterations is None:
        seconds = min(search.remaining(), 600)
        if model.n > LIKELY_PROOF.get(method, math.inf):
            package("heuristic").start(model, search, PLAN_SHARE * seconds)
        affordable = BOUND_SHARE * seconds > _SECONDS_PER_EDGE * model.n**2
        if method == "heuristic" and affordable and not package("lshaped").refusal(model):
            package("heuristic").start(model, search, BOUND_SHARE * seconds / 4)
            package("lshaped").add_bound(model, search, BOUND_SHARE * seconds)
        if method == "pricing" and _is_slow_to_bound(search):
            package("lshaped").add_bound(model, search, min(0.5, BOUND_SHARE * seconds))
    if method != "heuristic" and package("heuristic").can_help(search):
        with contextlib.closing(package("heuristic").Helper(search)) as search.helper:
            package(method).run(model, search)
    else:
        package(method).run(model, search)


def choose(search: Search) -> str:
    """The method that was asked for, or the one that suits the model."""
    asked = search.options.method
    if asked != "auto":
        if reason := refusal(asked, search):
            able = [method for method in _PACKAGES if not refusal(method, search)]
            way_out = f"use --method {' or '.join(able)}" if able else "no other method can either"
            raise InputError(f"the method {asked} cannot do this: {reason}; {way_out}")
        return asked
    # Only the branch-and-cut uses a solver that is asked for by name.
    if search.options.solver != "auto" and not refusal("lshaped", search):
        return "lshaped"
    if search.model.n > EXACT_CUSTOMERS and not refusal("heuristic", search):
        return "heuristic"
    if _is_easy(search.model) and not refusal("lshaped", search):
        return "lshaped"
    # The branch-and-cut sees the dearer direction of an edge only once it has a whole route.
    directed = not search.model.symmetric and search.model.n <= 25
    if not refusal("pricing", search) and (directed or package("pricing").suits(search.model)):
        return "pricing"
    reasons = []
    for method in _PACKAGES:
        if not (reason := refusal(method, search)):
            return method
        reasons.append(f"{method}: {reason}")
    raise InputError(f"no method can do this ({'; '.join(reasons)})")


def _is_slow_to_bound(search: Search) -> bool:
    """Pricing has no useful bound before its first exact search, which can be long on these."""
    model = search.model
    long_routes = model.weight > 0 and model.n >= max(30, 6 * model.min_routes)
    return long_routes and not package("lshaped").refusal(model)


def _is_easy(model: Model) -> bool:
    """The branch-and-cut seldom needs a second for these, and has far less to compile."""
    light = model.load_limit <= 1.001 * model.setting.capacity and not model.checks
    plain = light and model.symmetric and model.evaluator.keeps_order
    return plain and model.min_routes <= 6 and 3 * model.min_routes <= model.n <= 25


def refusal(method: str, search: Search) -> str | None:
    """Why a method cannot take the model, or would ignore a callback or an option."""
    options = search.options
    for hook in _IGNORED_HOOKS[method]:
        for callback in overriding(search.callbacks, hook):
            return f"it would ignore {callback.name}.{hook}"
    cut_switches = set(options.without) - {"heuristic"}
    own_options: dict[str, dict[str, object]] = {
        "lshaped": {"--cuts paper": options.cuts != "all", "without": cut_switches},
        "pricing": {"the pricing options": options.pricing is not None},
        "heuristic": {"--iterations": options.iterations is not None},
    }
    if method == "heuristic" and "heuristic" in options.without:
        return "--without switches it off"
    if method == "lshaped" and options.solver == "builtin":
        for callback in overriding(search.callbacks, "prepare"):
            return f"the built-in tree has no native model for {callback.name}.prepare"
    for owner, given in own_options.items():
        for name in (name for name in given if given[name] and owner != method):
            return f"it would ignore {name}"
    return package(method).refusal(search.model)
