"""Table 4 and Figures 4 to 6: the four models' plans, judged by the collective fill rate.

Only model CFR fixes a route's direction. A route of our plans is judged in its better one.
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

import lshaped
from experiments.drawing import panels
from experiments.fill_rate.cases import MODELS, NEAR, SHARE, TARGET, Sample, case, table
from experiments.routes import setting_of
from experiments.study import Case, Study, number
from experiments.tables import beside
from recourse import IndependentDemand, Setting, collective_fill_rate

_OVER, _MEETING = "cost over D %", "routes meeting F %"
_PRINTED_MISSING = {"DP": 42.86, "D": 29.69, "CFR": 0, "IFR": 0}  # Section 7.2, in percent
_PRINTED_EXTRA_COST = 1.52


def objectives(study: Study, sample: Sample) -> None:
    """The cost of each model's plan, and Figure 4: its routes' collective fill rates."""
    names = study.pick(list(table("4").index), sample.compared)
    plans = _plans(study, names, [(SHARE, TARGET)])
    wide = plans.pivot(index="instance", columns="model", values="objective")[list(MODELS)]
    wide["proven"] = plans.groupby("instance")["proven"].sum()
    frame = beside(wide.reset_index(), table("4").reset_index(), ["instance"])
    study.table("4", "Table 4. The printed plans of DP, CFR and IFR are within 1%.", frame)
    costs = table("4").loc[names]
    theirs = pd.DataFrame(
        {
            _OVER: 100 * (costs.div(costs["D"], axis=0) - 1).mean(),
            _MEETING: 100 - pd.Series(_PRINTED_MISSING),
        }
    )
    summed = _summed(plans).drop(columns=["alpha", "F"])
    caption = "Section 7.2. The printed costs cover the same instances, and the shares all ten."
    frame = beside(summed, theirs.rename_axis("model").reset_index(), ["model"])
    study.table("4-means", caption, frame)
    figure, (ax,) = panels(1)
    figure.set_figwidth(max(5, len(names)))
    for place, model in enumerate(MODELS):
        routes = plans[plans["model"] == model].explode("rates").dropna(subset="rates")
        across = routes["instance"].map(names.index) + 0.18 * (place - 1.5)
        ax.plot(across, routes["rates"], "o", markersize=4, label=model)
    ax.axhline(TARGET, color="black", linestyle=":")
    ax.set(xticks=range(len(names)), xticklabels=names, ylabel="Collective fill rate of a route")
    figure.legend(ncols=4, loc="outside upper center")
    study.figure("4", figure)


def known_share(study: Study, sample: Sample) -> None:
    """Figure 5: the sweep over α, the share of each demand that is certain."""
    _sweep(study, sample, [(share, TARGET) for share in sample.shares], "alpha", "5")


def service_level(study: Study, sample: Sample) -> None:
    """Figure 6: the sweep over the target fill rate F."""
    _sweep(study, sample, [(SHARE, target) for target in sample.targets], "F", "6")


def misprints(study: Study, sample: Sample) -> None:
    """The worked example, three printed plans, and the load limit of model DP."""
    rows: list[tuple[str, str, float, float, str]] = []
    for reading, means in [("means 5 and 12", (4, 11)), ("means 6 and 13", (5, 12))]:
        demand = IndependentDemand([stats.poisson(mean, loc=1) for mean in means])
        for capacity, values in [(20, (0.9709, 0.9661)), (19, (0.9563, 0.9508))]:
            setting = Setting(np.zeros((3, 3)), demand, capacity)
            for route, value in zip([(1, 2), (2, 1)], values, strict=True):
                item = f"example, Q = {capacity}, route {route[0]} {route[1]}"
                rows.append((item, reading, collective_fill_rate(setting, route), value, ""))
    cases = {(name, "CFR"): case(study, name) for name in ("P-n16-k8", "P-n23-k8", "P-n50-k7")}
    for name in ("P-n19-k2", "P-n23-k8"):
        ours = cases[name, "DP: F times each mean, rounded up, fits Q"] = case(study, name, "DP")
        held = lshaped.read(ours.instance, demand="fixed").capacity
        for words, limit in [("F times Q", TARGET * held), ("Q over F", held / TARGET)]:
            options = f"--demand fixed --policy none --max-load {limit}"
            other = Case(f"{name}-DP-load{limit:.1f}", ours.instance, options)
            cases[name, f"DP: the means fit {words}"] = other
    for (name, reading), result in study.solve(cases).items():
        value = case(study, name, reading.partition(":")[0]).best
        rows.append((name, reading, number(result.objective), value, result.status))
    frame = pd.DataFrame(rows, columns=["item", "reading", "ours", "printed", "status"])
    caption = "Printed values under each reading of the text."
    study.table("misprints", caption, frame, {"ours": 4, "printed": 4})


def percentages(study: Study, sample: Sample) -> None:
    """The extra cost of model CFR and the routes of D that miss the target, from published data."""
    costs = table("4")
    extra = {base: 100 * (costs["CFR"] / costs[base] - 1).mean() for base in ("D", "DP")}
    rows = [
        ("extra cost of CFR", f"over {base}, in the printed Table 4", value, _PRINTED_EXTRA_COST)
        for base, value in extra.items()
    ]
    rates = np.array([pair for name in costs.index for pair in _listed_rates(study, name)])
    for reading, values in [("as listed", rates[:, 0]), ("in the better direction", rates.max(1))]:
        missing = values < TARGET - 1e-9
        words = f"CVRPLIB's, driven {reading}: {missing.sum()} of {len(missing)}"
        rows.append(("routes of D under F", words, 100 * missing.mean(), _PRINTED_MISSING["D"]))
    frame = pd.DataFrame(rows, columns=["item", "reading", "ours %", "printed %"])
    study.table("percentages", "Two figures of Section 7.2 under each reading of the text.", frame)


def _listed_rates(study: Study, name: str) -> list[tuple[float, float]]:
    """The fill rate of each route of CVRPLIB's optimal plan: as listed, and reversed."""
    instance = lshaped.read(study.cvrplib(name), demand=f"shifted-poisson:{SHARE}")
    setting = setting_of(instance)
    return [
        (collective_fill_rate(setting, route), collective_fill_rate(setting, route[::-1]))
        for route in lshaped.read_plan(study.cvrplib(name, ".sol"), instance)
    ]


def _plans(
    study: Study, names: Sequence[str], settings: Sequence[tuple[float, float]]
) -> pd.DataFrame:
    """A row per instance, model and pair (α, F), with the fill rates of the plan's routes."""
    keys = [(name, model, *pair) for name in names for pair in settings for model in MODELS]
    rows = []
    for key, result in study.solve({key: case(study, *key) for key in keys}).items():
        name, model, share, target = key
        setting = setting_of(lshaped.read(study.cvrplib(name), demand=f"shifted-poisson:{share}"))
        rates = [
            max(collective_fill_rate(setting, way) for way in (route, route[::-1]))
            for route in result.plan
        ]
        rows.append(
            {
                "instance": name,
                "model": model,
                "alpha": share,
                "F": target,
                "objective": number(result.objective),
                "proven": result.status == "optimal",
                "near": number(result.gap) <= NEAR,
                "rates": rates,
                "routes": len(rates),
                "meeting": sum(rate >= target - 1e-9 for rate in rates),
            }
        )
    frame = pd.DataFrame(rows)
    base = frame[frame["model"] == "D"].groupby("instance")["objective"].first()
    frame[_OVER] = 100 * (frame["objective"] / frame["instance"].map(base) - 1)
    return frame


def _summed(plans: pd.DataFrame) -> pd.DataFrame:
    frame = plans.groupby(["alpha", "F", "model"], sort=False).agg(
        plans=("objective", "count"),
        **{"within 1%": ("near", "sum")},
        routes=("routes", "sum"),
        meeting=("meeting", "sum"),
        **{_OVER: (_OVER, "mean")},
    )
    frame[_MEETING] = 100 * frame.pop("meeting") / frame.pop("routes").replace(0, math.nan)
    return frame.reset_index()


def _sweep(
    study: Study, sample: Sample, settings: list[tuple[float, float]], axis: str, name: str
) -> None:
    names = study.pick(list(table("4").index), sample.swept)
    frame = _summed(_plans(study, names, settings))
    caption = f"Figure {name} on {', '.join(names)}. The paper prints no values for it."
    study.table("alpha" if axis == "alpha" else "target", caption, frame)
    figure, axes = panels(2)
    for ax, column in zip(axes, (_OVER, _MEETING), strict=True):
        for model, part in frame.groupby("model", sort=False):
            ax.plot(part[axis], part[column], "o-", label=model)
        ax.set(xlabel="α" if axis == "alpha" else "F", ylabel=column)
    axes[0].legend()
    study.figure(name, figure)
