"""Table 5: forced trips under classical recourse as a multiple of those under each rule."""

import pandas as pd

from experiments.routes import setting_of, turned
from experiments.rule_based.generator import failure_penalty
from experiments.rule_based.runs import Run, Sample, proven
from experiments.rule_based.trips import forced_trips
from experiments.study import Study
from experiments.tables import beside, printed
from recourse import parse_policy

_KEY = ["policy", "f"]
_TRIPS = ["rule", "classical", "same direction"]
_FAILURES = [f"{name} failures" for name in _TRIPS]


def failure_ratios(study: Study, sample: Sample) -> None:
    """Forced trips under classical recourse as a multiple of those under each rule.

    Trips are summed before dividing: one plan that almost never fails would swamp a mean of ratios.
    """
    groups = _plans(study, sample).groupby(_KEY)
    sums = groups[_TRIPS].sum()
    frame = pd.DataFrame({"plans": groups.size(), "ratio": sums["classical"] / sums["rule"]})
    caption = (
        "Table 5. Expected failures and exact stockouts under classical recourse over those under "
        "the rule, each summed over the optimal plans."
    )
    study.table("5", caption, beside(frame.reset_index(), printed("rule-based-5", ["f"]), _KEY))


def readings(study: Study, sample: Sample) -> None:
    """Table 5 under each other reading of the text."""
    plans = _plans(study, sample)
    plans["ratio"] = plans["classical"] / plans["rule"].where(plans["rule"] > 0)
    rule = plans["policy"].str[:3]
    values = plans.groupby(rule)["policy"].transform("nunique")
    common = plans[plans.groupby([rule, "instance"])["policy"].transform("size") == values]
    groups = plans.groupby(_KEY)
    sums, shared = groups[_TRIPS + _FAILURES].sum(), common.groupby(_KEY)[_TRIPS].sum()
    frame = pd.DataFrame(
        {
            "ratio": sums["classical"] / sums["rule"],
            "mean of ratios": groups["ratio"].mean(),
            "median of ratios": groups["ratio"].median(),
            "failures alone": sums["classical failures"] / sums["rule failures"],
            "same direction": sums["same direction"] / sums["rule"],
            "common instances": shared["classical"] / shared["rule"],
        }
    )
    caption = (
        "Table 5, read in other ways: from each plan's own ratio, where the rule can fail at all; "
        "without exact stockouts; with classical recourse driven in the rule's direction; and on "
        "the instances that are proven at all three values of the rule."
    )
    frame = beside(frame.reset_index(), printed("rule-based-5", ["f"]), _KEY)
    study.table("readings", caption, frame)


def _plans(study: Study, sample: Sample) -> pd.DataFrame:
    rows = [run.key | {"instance": run.design.name} | _trips(run) for run in proven(study, sample)]
    frame = pd.DataFrame(rows, columns=[*_KEY, "instance", *_TRIPS, *_FAILURES])
    return frame.astype({"policy": str} | dict.fromkeys(_TRIPS + _FAILURES, float))


def _trips(run: Run) -> dict[str, float]:
    setting, plan = setting_of(run.instance, failure_penalty(run.instance)), run.result.plan
    ways = [
        (run.policy, plan),
        (run.baseline, turned(plan, parse_policy(run.baseline).bind(setting).cost)),
        (run.baseline, plan),
    ]
    row = {}
    for name, (policy, routes) in zip(_TRIPS, ways, strict=True):
        trips = [forced_trips(setting, policy, route) for route in routes]
        row[name] = sum(map(sum, trips))
        row[f"{name} failures"] = sum(failures for failures, _ in trips)
    return row
