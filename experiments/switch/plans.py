"""Tables 5, 6 and A1 to A3: optimal plans on the CVRPLIB instances."""

import math
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import lshaped
from experiments.drawing import draw_plan, panels
from experiments.packing import fewest_vehicles
from experiments.routes import setting_of
from experiments.study import Case, Study, counts, number, outcome
from experiments.switch.sample import Sample
from experiments.tables import beside, printed
from lshaped import Instance, Result
from recourse import parse_policy, simulate_route

APPENDIX = {"A1": "1.3", "A2": "1.6", "A3": "1.9"}

_DIVISORS = {"1.3": 2, "1.6": 3, "1.9": 4}
_KEYS = ["instance", "f", "demand"]
_DIGITS = dict.fromkeys(["objective", "bound", "restocking", "switch", "printed", "root bound"], 3)

Key = tuple[str, str, str]


def limits(instance: Instance, f: str) -> tuple[int, int, int]:
    """The capacity, the limit on a route's expected load, and the fleet.

    The load limit is fQ to the nearest whole number, with a half rounded down. The fleet is the
    least that the unrounded fQ allows, as the printed customers per route show.
    """
    capacity = math.floor(instance.capacity / _DIVISORS[f] + 0.5)
    load = math.ceil(float(f) * capacity - 0.5 - 1e-9)
    means = instance.demand.mean[1:]
    at_least = math.ceil(means.sum() / (float(f) * capacity) - 1e-9)
    return capacity, load, fewest_vehicles(means, load, at_least=at_least)


def case(study: Study, key: Key, policy: str = "switch") -> Case:
    name, f, family = key
    path = study.cvrplib(name)
    capacity, load, fleet = limits(lshaped.read(path, demand="fixed"), f)
    options = (
        f"--policy {policy} --demand {family} --capacity {capacity} --max-load {load} "
        f"--max-vehicles {fleet} --rounding none"
    )
    if policy == "switch":
        best, gap, minutes = _appendix().loc[key, ["objective", "gap %", "minutes"]]
    else:
        row = table_6().loc[name, f]
        best, gap, minutes = row["restocking"], 0, row["restocking minutes"]
    label = f"{name}-f{f}-{family}-{policy}"
    return Case(label, path, options, best, best * (1 - gap / 100), 60 * minutes)


def appendix(table: str, study: Study, sample: Sample) -> None:
    """The optimal plans under the switch policy: A1 is f = 1.3, A2 is 1.6 and A3 is 1.9."""
    frame = beside(_solved(study, sample, APPENDIX[table]), _appendix().reset_index(), _KEYS)
    frame = frame.drop(columns=["seconds", "bound"])
    study.table(
        table, f"Table {table}. The switch policy at f = {APPENDIX[table]}.", frame, _DIGITS
    )


def summary(study: Study, sample: Sample) -> None:
    """Bounds, proofs, gaps and times, summed over the demand families."""
    ours = pd.concat([_solved(study, sample, f) for f in APPENDIX.values()])
    # The printed side is summed up from the appendix, so that it covers the same cases.
    theirs = ours[_KEYS].merge(_appendix().reset_index())
    ours = _summed(ours.assign(optimal=ours["status"] == "optimal"))
    theirs = _summed(theirs.assign(optimal=theirs["gap %"] == 0)).drop(columns="cases")
    caption = "Table 5. The gap is the mean over the unsolved cases that have a bound."
    study.table("5", caption, beside(ours, theirs, ["instance", "f"]))


def against_restocking(study: Study, sample: Sample) -> None:
    """The optimal plan under the switch policy beside that under restocking, and Figure 4."""
    chosen = study.pick(list(table_6().index), sample.compared_cases)
    keys = [(name, f, "poisson") for name, f in chosen]
    pair = ("restocking", "switch")
    results = study.solve({(key, p): case(study, key, p) for key in keys for p in pair})
    rows = []
    for key in keys:
        base, switch = (results[key, policy] for policy in pair)
        row: dict[str, Any] = {
            "instance": key[0],
            "f": key[1],
            "proven": base.status == switch.status == "optimal",
            "restocking": number(base.objective),
            "switch": number(switch.objective),
            "saving %": 100 * (1 - number(switch.objective) / number(base.objective)),
        }
        if base.routes and switch.routes:
            before, after = (_late(study, key, result, sample.days) for result in (base, switch))
            row["other routes %"] = 100 * len(set(switch.plan) - set(base.plan)) / len(switch.plan)
            row["late service %"] = 100 * (1 - after / before)
        rows.append(row)
    frame = beside(pd.DataFrame(rows), table_6().reset_index(), ["instance", "f"])
    means = frame.filter(like="%").mean().to_frame().T.assign(instance="mean")
    caption = (
        "Table 6. Poisson demand. Late service is the fall in customers served after a refill."
    )
    study.table("6", caption, pd.concat([frame, means]), _DIGITS | {"other routes %": 0})
    key = keys[int(frame["saving %"].fillna(0).argmax())]
    instance = lshaped.read(study.cvrplib(key[0]), demand="fixed")
    figure, axes = panels(2)
    for ax, policy in zip(axes, pair, strict=True):
        draw_plan(ax, instance, results[key, policy], f"{key[0]}, f = {key[1]}, {policy}")
    study.figure("4", figure)


def misprints(study: Study, sample: Sample) -> None:
    """Which readings of distances and load limits meet the printed costs."""
    readings = [
        ("P-n19-k2", "1.9", "restocking", "--rounding nearest"),
        ("P-n19-k2", "1.9", "switch", ""),
        ("P-n19-k2", "1.6", "restocking", "--max-load 84.8"),
        ("P-n50-k10", "1.9", "restocking", "--max-load 48"),
    ]
    cases, values = {}, {}
    for name, f, policy, change in readings:
        ours = case(study, (name, f, "poisson"), policy)
        cases[name, f, policy, "ours"], values[name, f, policy] = ours, ours.best
        if change:
            other = Case(f"{ours.case}-misread", ours.instance, f"{ours.options} {change}")
            cases[name, f, policy, change] = other
    frame = pd.DataFrame(
        dict(zip(["instance", "f", "policy", "reading"], key, strict=True))
        | {"status": result.status, "objective": number(result.objective)}
        | {"printed": values[key[:3]]}
        for key, result in study.solve(cases).items()
    )
    frame["parts in a million"] = 1e6 * (frame["objective"] / frame["printed"] - 1)
    study.table("misprints", "Printed costs under each reading of the text.", frame, _DIGITS)


@cache
def _appendix() -> pd.DataFrame:
    return printed("switch-appendix", ["f"]).set_index(_KEYS)


@cache
def table_6() -> pd.DataFrame:
    return printed("switch-6", ["f"]).set_index(["instance", "f"])


def _solved(study: Study, sample: Sample, f: str) -> pd.DataFrame:
    keys = [key for key in _appendix().index if key[1] == f]
    cases = {key: case(study, key) for key in study.pick(keys, sample.appendix_cases, _DIVISORS[f])}
    return pd.DataFrame(
        dict(zip(_KEYS, key, strict=True))
        | outcome(result)
        | {
            "minutes": result.seconds / 60,
            "root bound": result.statistics.get("root_bound", math.nan),
        }
        | counts(result)
        | {"verdict": study.verdicts[cases[key].case]}
        for key, result in study.solve(cases).items()
    )


def _summed(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.assign(open=frame["gap %"].where(~frame["optimal"]))
    groups = pd.concat([frame, frame.assign(instance="all")]).groupby(["instance", "f"])
    return groups.agg(
        cases=("optimal", "size"),
        bounded=("gap %", "count"),
        optimal=("optimal", "sum"),
        **{"gap %": ("open", "mean")},
        minutes=("minutes", "mean"),
    ).reset_index()


def _late(study: Study, key: Key, result: Result, days: int) -> float:
    """The mean number of customers whose service ends after their vehicle's first refill."""
    instance = lshaped.read(
        study.cvrplib(key[0]), demand=key[2], capacity=result.model["capacity"], rounding="none"
    )
    evaluator = parse_policy(result.model["policy"]).bind(setting_of(instance))
    demands = instance.demand.sample(days, np.random.default_rng(study.seed))
    late = 0
    for route in result.plan:
        driven = simulate_route(evaluator, route, demands)
        refills = (driven.failures + driven.restocks).cumsum(axis=1) - driven.restocks
        late += int(np.count_nonzero(refills))
    return late / days
