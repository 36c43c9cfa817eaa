"""Tables 3 and 6 to 9, and an ablation of our own pricing in the place of Table 5.

The paper stops at a gap of 1%. Our runs go on to a proof, and record when they passed 1%.
"""

import dataclasses
import math

import pandas as pd

from experiments.drawing import panels
from experiments.fill_rate.cases import NEAR, Sample, case, table
from experiments.study import Study, counts, outcome
from experiments.tables import beside
from lshaped import PricingOptions, Result

APPENDIX = {"6": "A", "7": "B", "8": "E", "9": "P"}

_NEAR = "seconds to 1%"


def appendix(number: str, study: Study, sample: Sample) -> None:
    """Each instance's plan and bound: Table 6 is set A, 7 is B, 8 is E and 9 is P."""
    frame = beside(_solved(study, sample, APPENDIX[number]), _printed(), ["instance"])
    caption = (
        f"Table {number}. Set {APPENDIX[number]}, α = 0.5 and F = 0.95. Our nodes and cuts are "
        "those of the whole search, and the printed ones end at a gap of 1%."
    )
    study.table(number, caption, frame)


def summary(study: Study, sample: Sample) -> None:
    """The instances solved to 1% in each set, and Figure 3."""
    ours = pd.concat([_solved(study, sample, letter) for letter in APPENDIX.values()])
    ours["proven"] = ours["status"] == "optimal"
    # The printed side is summed up from the appendix, so that it covers the same instances.
    theirs = ours[["instance"]].merge(_printed())
    theirs["proven"] = theirs["objective"] - theirs["bound"] < 1
    frame = beside(_summed(ours), _summed(theirs).drop(columns="instances"), ["set"])
    study.table("3", "Table 3. Times and gaps are means over the instances within 1%.", frame)
    figure, (ax,) = panels(1)
    for label, rows in [("lshaped", ours), ("printed (other hardware)", theirs)]:
        seconds = rows[_NEAR].dropna().clip(lower=0.1).sort_values().tolist()
        ax.step([0.1, *seconds], range(len(seconds) + 1), where="post", label=label)
    ax.set(xscale="log", xlabel="Seconds", ylabel=f"Instances within 1%, of {len(ours)}")
    ax.legend()
    study.figure("3", figure)


def ablation(study: Study, sample: Sample) -> None:
    """Our branch-cut-and-price with each speed-up switched off in turn, to a gap of 1%."""
    names = study.pick(list(table("4").index), sample.ablated)
    cases = {name: case(study, name) for name in names}
    switches = [f.name for f in dataclasses.fields(PricingOptions) if f.default is True]
    rows = []
    for switch in [None, *switches]:
        options = PricingOptions(**{switch: False} if switch else {})
        folder = f"ablation/{switch or 'none'}"
        results = study.solve_apart(folder, cases, method="pricing", pricing=options, gap=NEAR)
        frame = pd.DataFrame(map(_row, results.values()))
        rows.append(
            {
                "switched off": switch or "nothing",
                "instances": len(frame),
                "within 1%": frame[_NEAR].count(),
                "at the root": frame[_NEAR][frame["nodes"] <= 1].count(),
                **frame[["seconds", "gap %"]].mean(),
            }
        )
    caption = f"Ablation on {', '.join(names)}. The means include the runs that hit the limit."
    study.table("ablation", caption, pd.DataFrame(rows), {"gap %": 2})


def _printed() -> pd.DataFrame:
    frame = table("appendix").reset_index()
    frame[_NEAR] = frame.pop("seconds").where(frame["gap %"] <= 1)
    return frame


def _row(result: Result) -> dict[str, object]:
    near = [step.seconds for step in result.history if step.gap is not None and step.gap <= NEAR]
    effort = {name: count for name, count in counts(result).items() if name != "columns"}
    return outcome(result) | {_NEAR: min(near, default=math.nan)} | effort


def _solved(study: Study, sample: Sample, letter: str) -> pd.DataFrame:
    names = [name for name in table("appendix").index if name.startswith(letter)]
    cases = {name: case(study, name) for name in study.pick(names, sample.per_set)}
    return pd.DataFrame(
        {"instance": name} | _row(result) | {"verdict": study.verdicts[cases[name].case]}
        for name, result in study.solve(cases).items()
    )


def _summed(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.assign(set=frame["instance"].str[0], gap=frame["gap %"].where(frame[_NEAR] >= 0))
    measures = {
        "instances": ("proven", "size"),
        "within 1%": (_NEAR, "count"),
        "proven": ("proven", "sum"),
        _NEAR: (_NEAR, "mean"),
        "gap %": ("gap", "mean"),
    }
    return pd.concat([frame, frame.assign(set="all")]).groupby("set").agg(**measures).reset_index()
