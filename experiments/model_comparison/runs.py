"""The six models on the instances of a sample, with each plan judged by the same measures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import pandas as pd

from experiments.model_comparison import generators
from experiments.model_comparison.generators import CONFIGURATIONS, Configuration, Design
from experiments.routes import least_cost, setting_of
from experiments.study import Case, Study, number
from lshaped import Instance, Result
from recourse import Classical

MODELS = ("Det", "2S", "CC-0.05", "CC-0.2", "Comb-0.05", "Comb-0.2")
MEASURES = ["first stage", "second stage", "total cost", "failure ratio"]


@dataclass(frozen=True)
class Sample:
    """``circles`` are the sizes n of the worst-case instances, which have n² customers.

    The first ``as_published`` replicates are also solved by the paper's own algorithm.
    """

    time_limit: float
    replicates: int = generators.REPLICATES
    as_published: int = 1
    configurations: tuple[Configuration, ...] = CONFIGURATIONS
    frontier_instances: int | None = None
    circles: tuple[int, ...] = (2, 3, 4, 5, 6)


def designs(study: Study, sample: Sample, family: str | None = None) -> list[Design]:
    return [
        Design(configuration, replicate, study.seed)
        for configuration in sample.configurations
        for replicate in range(1, sample.replicates + 1)
        if family in (None, configuration.family)
    ]


@cache
def prepared(design: Design) -> tuple[Instance, int]:
    """The instance and its number of vehicles."""
    instance = design.instance()
    return instance, generators.fleet(instance)


def case(study: Study, design: Design, model: str, weight: int = 1) -> Case:
    """The weight on the recourse cost is the paper's γ. It leaves Det and CC as they are."""
    instance, vehicles = prepared(design)
    name, options = f"{design.name}-{model}", generators.options(model, vehicles)
    if weight != 1 and model.startswith(("2S", "Comb")):
        name, options = f"{name}-w{weight}", f"{options} --recourse-weight {weight}"
    return Case(name, study.generated(instance), options)


def compare(
    study: Study, chosen: Sequence[Design], models: Sequence[str] = MODELS, weight: int = 1
) -> pd.DataFrame:
    """A row per instance and model. ``all`` marks the instances that every model solved."""
    cases = {(d, model): case(study, d, model, weight) for d in chosen for model in models}
    frame = pd.DataFrame(
        {
            "set": design.configuration.family,
            "configuration": design.configuration.name,
            "instance": design.name,
            "model": model,
            "solved": result.status == "optimal",
        }
        | measures(prepared(design)[0], result, weight)
        for (design, model), result in study.solve(cases).items()
    )
    frame["all"] = frame.groupby("instance")["solved"].transform("all")
    return frame


def measures(instance: Instance, result: Result, weight: int = 1) -> dict[str, Any]:
    """The plan's costs under classical recourse, and its routes' highest chance of overflow."""
    if not result.routes:
        return dict.fromkeys(MEASURES, math.nan)
    first = number(result.travel_cost)
    second = weight * least_cost(result.plan, Classical().bind(setting_of(instance)).cost)
    ratio = max(route.overflow_probability for route in result.routes)
    return dict(zip(MEASURES, [first, second, first + second, ratio], strict=True))
