"""Plan vehicle routes under uncertain demand, and prove how good the plan is."""

import importlib
from typing import TYPE_CHECKING, Any

from recourse.errors import InputError

if TYPE_CHECKING:
    from lshaped.analysis import compare, driver_sheets, frontier, simulate
    from lshaped.batch import run_batch
    from lshaped.branch_and_cut.debugging import theta
    from lshaped.core.evaluation import evaluate
    from lshaped.core.instance import Instance
    from lshaped.core.measures import Measure
    from lshaped.core.problem import Problem
    from lshaped.core.progress import Progress
    from lshaped.core.result import Result, RouteResult
    from lshaped.core.sites import Site
    from lshaped.core.vehicles import VehicleType
    from lshaped.io import read, read_plan, read_result
    from lshaped.search.callbacks import Callback, Cut, InvalidCut, NativeModel, Point
    from lshaped.search.pricing_options import PricingOptions
    from lshaped.solving import solve

__version__ = "0.1.0"

__all__ = [
    "Callback",
    "Cut",
    "InputError",
    "Instance",
    "InvalidCut",
    "Measure",
    "NativeModel",
    "Point",
    "PricingOptions",
    "Problem",
    "Progress",
    "Result",
    "RouteResult",
    "Site",
    "VehicleType",
    "compare",
    "driver_sheets",
    "evaluate",
    "frontier",
    "read",
    "read_plan",
    "read_result",
    "run_batch",
    "simulate",
    "solve",
    "theta",
]

# Names load on first use, so that the command line can start without numba.
_HOMES = {
    "analysis": ("compare", "driver_sheets", "frontier", "simulate"),
    "batch": ("run_batch",),
    "branch_and_cut.debugging": ("theta",),
    "search.pricing_options": ("PricingOptions",),
    "search.callbacks": ("Callback", "Cut", "InvalidCut", "NativeModel", "Point"),
    "core.progress": ("Progress",),
    "core.evaluation": ("evaluate",),
    "core.instance": ("Instance",),
    "io": ("read", "read_plan", "read_result"),
    "core.measures": ("Measure",),
    "core.sites": ("Site",),
    "core.problem": ("Problem",),
    "core.result": ("Result", "RouteResult"),
    "core.vehicles": ("VehicleType",),
    "solving": ("solve",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"lshaped.{module}"), name)
    raise AttributeError(f"module 'lshaped' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
