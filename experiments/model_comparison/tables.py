"""Tables 1 to 3, and what the direction of a route does to the paper's cut."""

import numpy as np
import pandas as pd

from experiments.algorithms import caption_of, side_by_side
from experiments.model_comparison.runs import (
    MEASURES,
    MODELS,
    Sample,
    case,
    compare,
    designs,
    prepared,
)
from experiments.routes import least_cost, setting_of
from experiments.study import Study
from experiments.tables import beside, printed
from recourse import Classical, ScenarioDemand, simulate_route


def solved(study: Study, sample: Sample) -> None:
    """The instances that each model solves, by our search and by the paper's algorithm."""
    frame = compare(study, designs(study, sample))
    every = frame.drop_duplicates("instance").assign(model="All", solved=lambda rows: rows["all"])
    groups = pd.concat([frame, every]).groupby(["set", "model"], sort=False)["solved"]
    counts = groups.agg(instances="size", solved="sum").reset_index()
    counts = counts.sort_values("set", ascending=False, kind="stable")
    table = beside(counts, printed("model-comparison-1"), ["set", "model"])
    cases = {
        (design, model): case(study, design, model)
        for design in designs(study, sample)
        if design.replicate <= sample.as_published
        for model in MODELS
    }
    ours, theirs = study.solve(cases), study.solve_as_published(cases)
    by_set = side_by_side(ours, theirs, lambda key: (key[0].configuration.family, key[1]))
    by_set = by_set[["runs", "paper cuts: solved"]].rename(columns={"runs": "paper cuts: runs"})
    table = table.join(by_set, on=["set", "model"])
    study.table("1", "Table 1. Instances solved; the printed runs had 30 minutes each.", table)
    frame = side_by_side(ours, theirs, lambda key: key[1])
    study.table("algorithms", caption_of(theirs.values()), frame.reset_index(names="model"))


def by_configuration(study: Study, sample: Sample) -> None:
    """Mean costs and failure ratios of each configuration."""
    frame = compare(study, designs(study, sample))
    parts = []
    for chance in ("0.05", "0.2"):
        part = frame[frame["model"].isin(["Det", "2S", f"CC-{chance}", f"Comb-{chance}"])]
        part = part[part.groupby("instance")["solved"].transform("all")]
        parts.append(part.assign(eps=float(chance), model=part["model"].str.split("-").str[0]))
    keys = ["configuration", "eps", "model"]
    means = _means(pd.concat(parts), keys).drop(columns="first stage")
    order = {c.name: place for place, c in enumerate(sample.configurations)}
    means = means.sort_values("configuration", key=lambda names: names.map(order), kind="stable")
    caption = "Table 2. Means over the instances that all four models solved at that ε."
    table = beside(means, printed("model-comparison-2"), keys)
    study.table("2", caption, table, dict.fromkeys(MEASURES, 2))


def by_set(study: Study, sample: Sample) -> None:
    """Mean costs and failure ratios of each instance set."""
    frame = compare(study, designs(study, sample))
    keys = ["set", "model"]
    table = beside(_means(frame[frame["all"]], keys), printed("model-comparison-3"), keys)
    caption = "Table 3. Means over the instances that all six models solved."
    study.table("3", caption, table, dict.fromkeys(MEASURES, 2))


def directions(study: Study, sample: Sample) -> None:
    """How far cut (2) understates the recourse cost by letting each scenario pick a direction."""
    cases = {design: case(study, design, "2S") for design in designs(study, sample)}
    rows = []
    for design, result in study.solve(cases).items():
        if not result.routes:
            continue
        instance = prepared(design)[0]
        assert isinstance(instance.demand, ScenarioDemand)
        evaluator = Classical().bind(setting_of(instance))
        days = np.ascontiguousarray(instance.demand.values.T)
        free = 0.0
        for route in result.plan:
            there, back = (simulate_route(evaluator, r, days).cost for r in (route, route[::-1]))
            free += np.minimum(there, back).mean() - evaluator.setting.travel_cost(route)
        rows.append([design.configuration.family, least_cost(result.plan, evaluator.cost), free])
    fixed, picked = "one direction a route", "a direction a scenario"
    frame = pd.DataFrame(rows, columns=["set", fixed, picked])
    frame["understated"] = frame[picked] < frame[fixed] - 1e-9
    table = frame.groupby("set", sort=False).agg(
        plans=(fixed, "size"),
        understated=("understated", "sum"),
        **{name: (name, "mean") for name in (fixed, picked)},
    )
    caption = "The mean recourse cost of the two-stage plans, as defined and as cut (2) has it."
    study.table("misprints", caption, table.reset_index())


def _means(frame: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    groups = frame.groupby(keys, sort=False)
    return pd.concat([groups.size().rename("count"), groups[MEASURES].mean()], axis=1).reset_index()
