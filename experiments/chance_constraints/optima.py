"""Tables 1 to 3, and the printed optima that do not hold as stated."""

import math

import pandas as pd

import lshaped
from experiments.chance_constraints.cases import (
    IN_HUNDREDS,
    Sample,
    chosen,
    constrained,
    deterministic,
    table,
)
from experiments.drawing import draw_plan, panels
from experiments.study import Case, Study, counts, number, outcome
from experiments.tables import beside
from lshaped import PricingOptions, Result

_PICTURED = "E-n22-k4"
_DOUBTED = ("E-n51-k5", "P-n19-k2", "P-n20-k2")


def probabilistic(study: Study, sample: Sample) -> None:
    """The deterministic and the probabilistic optimum at ε = 0.1, and Figure 2."""
    names = chosen(study, sample, table(1).index)
    cases = {name: constrained(study, name) for name in names}
    certain = study.solve({name: deterministic(study, name) for name in names})
    frame = _rows(study, cases)
    frame.insert(1, "deterministic", [number(result.objective) for result in certain.values()])
    frame.insert(2, "deterministic status", [result.status for result in certain.values()])
    frame = beside(frame, table(1).reset_index(), ["instance"])
    study.table("1", "Table 1. Poisson demand, ε = 0.1.", frame)
    if _PICTURED in names:
        instance = lshaped.read(study.cvrplib(_PICTURED), demand="fixed")
        figure, (left, right) = panels(2)
        draw_plan(left, instance, certain[_PICTURED], f"{_PICTURED}, deterministic")
        draw_plan(right, instance, study.solve(cases)[_PICTURED], "ε = 0.1")
        study.figure("2", figure)


def robust(study: Study, sample: Sample) -> None:
    """The distributionally robust optimum at ε = 0.1."""
    names = chosen(study, sample, table(2).index)
    frame = _rows(study, {name: constrained(study, name, robust=True) for name in names})
    frame = beside(frame, table(2).reset_index(), ["instance"])
    study.table("2", "Table 2. Any demand with Poisson's mean and variance, ε = 0.1.", frame)


def ablation(study: Study, sample: Sample) -> None:
    """Our branch-cut-and-price with and without heuristic pricing."""
    cases = {name: constrained(study, name) for name in chosen(study, sample, table(3).index)}
    rows = [
        {"instance": name, "heuristic pricing": word} | outcome(result) | _effort(result)
        for word in ("on", "off")
        for name, result in study.solve_apart(
            f"heuristic-pricing-{word}",
            cases,
            method="pricing",
            pricing=PricingOptions(heuristic_pricing=word == "on"),
        ).items()
    ]
    frame = pd.DataFrame(rows).drop(columns="bound").sort_values("instance", kind="stable")
    frame = beside(frame, table(3).reset_index(), ["instance", "heuristic pricing"])
    caption = "Table 3. The paper's heuristic is a tabu search, and ours is incomplete labelling."
    study.table("3", caption, frame)


def misprints(study: Study, sample: Sample) -> None:
    """Three optima of Table 1 that we contradict, and the instances counted in hundreds."""
    cases = {(name, "Table 1"): constrained(study, name) for name in _DOUBTED}
    values = [case.best for case in cases.values()]
    for name in IN_HUNDREDS:
        for place, is_robust in [("Table 1", False), ("Table 2", True)]:
            for step in (100, 1):
                cases[name, f"{place}, units of {step}"] = constrained(study, name, is_robust, step)
                values.append(constrained(study, name, is_robust).best)
    rows = [
        {"instance": name, "reading": reading, "printed": value} | outcome(result)
        for ((name, reading), result), value in zip(study.solve(cases).items(), values, strict=True)
    ]
    study.table("misprints", "Printed optima, solved again.", pd.DataFrame(rows))


def _rows(study: Study, cases: dict[str, Case]) -> pd.DataFrame:
    return pd.DataFrame(
        {"instance": name}
        | outcome(result)
        | {"method": result.method}
        | _effort(result)
        | {"routes": len(result.routes) or math.nan, "verdict": study.verdicts[cases[name].case]}
        for name, result in study.solve(cases).items()
    )


def _effort(result: Result) -> dict[str, float]:
    return {name: counts(result)[name] for name in ("columns", "nodes")}
