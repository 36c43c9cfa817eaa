"""Tables 2 to 4 and 6. Of Tables 2 and 3 we know only the totals in the text."""

from typing import Any

import pandas as pd

from experiments.algorithms import caption_of, side_by_side
from experiments.drawing import panels
from experiments.routes import least_cost, setting_of
from experiments.rule_based.generator import failure_penalty
from experiments.rule_based.runs import Run, Sample, proven, runs
from experiments.study import Study, number, outcome
from experiments.tables import beside, printed
from recourse import parse_policy

_EFFORT = {
    "runs": ("solved", "size"),
    "solved": ("solved", "sum"),
    "seconds": ("solved seconds", "mean"),
    "with a gap": ("gap %", "count"),
    "gap %": ("gap %", "mean"),
}
_KEY = ["policy", "f"]


def effort(rule: int, study: Study, sample: Sample) -> None:
    """Solved counts, times and gaps: Table 2 is π1, 3 is π2 and 4 is π3."""
    keys = ["n", "m", *_KEY]
    ours, theirs = (
        _outcomes(runs(study, sample, f"pi{rule}", as_published)).groupby(keys).agg(**_EFFORT)
        for as_published in (False, True)
    )
    theirs = theirs.drop(columns="with a gap").add_prefix("paper cuts: ")
    frame = ours.drop(columns="with a gap").join(theirs).reset_index()
    caption = f"Table {rule + 1}. Policy π{rule}; times are means over the solved runs."
    if rule == 3:
        frame = beside(frame, printed("rule-based-4", ["f"]), keys)
        caption += " A printed row stands for ten runs of up to 10 hours."
    study.table(str(rule + 1), caption, frame)


def totals(study: Study, sample: Sample) -> None:
    """Solved counts, times and gaps of each rule, as the text of Section 5.1 sums them up."""
    frame = _outcomes(runs(study, sample))
    frame["rule"] = frame["policy"].str[:3]
    both = pd.concat([frame, frame.assign(f="all")])
    summed = both.groupby(["rule", "f"]).agg(**_EFFORT).reset_index()
    summed = beside(summed, printed("rule-based-totals", ["f"]), ["rule", "f"])
    study.table("totals", "Tables 2 to 4 by rule and filling coefficient.", summed)
    figure, (ax,) = panels(1)
    for rule, part in frame.groupby("rule"):
        seconds = part["solved seconds"].dropna().sort_values().tolist()
        shares = [count / len(part) for count in range(1, len(seconds) + 1)]
        ax.step(seconds, shares, where="post", label=rule)
    ax.set(xlabel="Seconds", ylabel="Share of runs proven", ylim=(0, 1.02))
    ax.legend()
    study.figure("proofs", figure)


def algorithms(study: Study, sample: Sample) -> None:
    """Our search and the paper's algorithm on the same runs."""
    theirs = {(r.design, r.policy): r.result for r in runs(study, sample, as_published=True)}
    ours = {(run.design, run.policy): run.result for run in runs(study, sample)}
    frame = side_by_side({key: ours[key] for key in theirs}, theirs, lambda key: key[1][:3])
    totals = printed("rule-based-totals", ["f"]).query("f == 'all'").set_index("rule")
    frame["solved % printed"] = (100 * totals["solved"] / totals["runs"]).round()
    caption = f"{caption_of(theirs.values())} The printed runs had 10 hours each."
    study.table("algorithms", caption, frame.reset_index(names="rule"))


def savings(study: Study, sample: Sample) -> None:
    """Each rule's savings over classical recourse, and its distance from optimal restocking."""
    names = ["savings %", "deviation %", "savings if an empty vehicle drives on %"]
    rows = [run.key | dict(zip(names, _costs(run), strict=True)) for run in proven(study, sample)]
    groups = pd.DataFrame(rows, columns=[*_KEY, *names]).groupby(_KEY)
    frame = groups.mean().astype(float)
    frame.insert(0, "plans", groups.size())
    caption = "Table 6. The optimal plans of each rule, driven under the two other policies."
    study.table("6", caption, beside(frame.reset_index(), printed("rule-based-6", ["f"]), _KEY))


def _outcomes(done: list[Run]) -> pd.DataFrame:
    rows: list[dict[str, Any]] = [
        {"n": run.design.nodes, "m": run.design.vehicles} | run.key | outcome(run.result)
        for run in done
    ]
    frame = pd.DataFrame(rows)
    frame["solved"] = frame["status"] == "optimal"
    frame["solved seconds"] = frame["seconds"].where(frame["solved"])
    return frame


def _costs(run: Run) -> list[float]:
    setting = setting_of(run.instance, failure_penalty(run.instance))
    ours = number(run.result.objective)
    classical, optimal, driving_on = (
        number(run.result.travel_cost)
        + least_cost(run.result.plan, parse_policy(policy).bind(setting).cost)
        for policy in (run.baseline, "restocking", "classical")
    )
    return [100 * (1 - ours / classical), 100 * (ours / optimal - 1), 100 * (1 - ours / driving_on)]
