"""The built-in cut families. Each is a callback, like a user's, that gives its cuts as rows."""

from lshaped.branch_and_cut.cuts.base import Family
from lshaped.branch_and_cut.cuts.feasibility import BlossomCuts, CapacityCuts, RuleCuts
from lshaped.branch_and_cut.cuts.moves import MoveCuts
from lshaped.branch_and_cut.cuts.optimality import (
    PartialRouteCuts,
    PathCuts,
    RouteCuts,
    SetCuts,
)
from lshaped.branch_and_cut.cuts.paper import PaperOptimalityCuts, PaperPartialRouteCuts
from lshaped.branch_and_cut.cuts.returns import ReturnCuts, ScenarioCuts
from lshaped.branch_and_cut.formulation import Formulation
from lshaped.search.state import Search
from recourse.demand import ScenarioDemand

__all__ = ["Family", "built_in_families"]


def built_in_families(formulation: Formulation, search: Search) -> list[Family]:
    """The families that are valid for the model and switched on, in the order they are tried.

    Exactness rests on the capacity, rule and route (or optimality) cuts of whole points, so those
    stay when their family is switched off.
    """
    vehicle, options = formulation.vehicle, search.options
    evaluator = vehicle.evaluator
    bounded = vehicle.weight > 0 and evaluator.keeps_order
    on_paths = vehicle.weight > 0 and evaluator.path_bound is not None
    on_scenarios = isinstance(evaluator.demand, ScenarioDemand)
    kinds: list[tuple[type[Family], bool]] = [
        (CapacityCuts, True),
        (RuleCuts, bool(vehicle.checks)),
        (MoveCuts, bool(formulation.model.namer)),
    ]
    if options.cuts == "paper":
        kinds += [
            (PaperPartialRouteCuts, bounded and not on_scenarios),
            (PaperOptimalityCuts, formulation.has_theta),
        ]
    else:
        kinds += [
            (BlossomCuts, True),
            (ScenarioCuts, bounded and on_scenarios),
            (ReturnCuts, bounded and not on_scenarios and formulation.overloads),
            (SetCuts, bounded),
            (PathCuts, bounded or on_paths or not vehicle.symmetric),
            (PartialRouteCuts, bounded),
            (RouteCuts, formulation.has_theta),
        ]
    return [
        kind(formulation, search)
        for kind, valid in kinds
        if valid and (kind.essential or kind.name not in options.without)
    ]
