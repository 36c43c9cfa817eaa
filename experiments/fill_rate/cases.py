"""The paper's four models as cases, with the printed values that belong to them."""

import math
from dataclasses import dataclass
from functools import cache

import pandas as pd

from experiments.study import Case, Study
from experiments.tables import printed

SHARE, TARGET = 0.5, 0.95
"""The paper's α, the share of a demand that is certain, and its fill rate F."""

NEAR = 0.01
"""The gap at which the paper ends each search."""

MODELS = ("DP", "D", "CFR", "IFR")


@dataclass(frozen=True)
class Sample:
    """How many instances each part takes; None is all. ``per_set`` is for Tables 3 and 6 to 9."""

    time_limit: float
    per_set: int | None = None
    compared: int | None = None
    swept: int | None = None
    ablated: int | None = None
    shares: tuple[float, ...] = tuple(step / 10 for step in range(1, 10))
    targets: tuple[float, ...] = tuple(step / 100 for step in range(90, 100))


@cache
def table(name: str) -> pd.DataFrame:
    return printed(f"fill-rate-{name}").set_index("instance")


def case(
    study: Study, name: str, model: str = "CFR", share: float = SHARE, target: float = TARGET
) -> Case:
    """Models D and DP see only the means, and D sees no target either.

    The other settings of the sweeps end at the paper's gap.
    """
    path = study.cvrplib(name)
    as_printed = (share, target) == (SHARE, TARGET)
    best = table("4")[model].get(name, math.nan)
    if model == "D":  # CVRPLIB's problem: exactly as many vehicles as the name says
        options = f"--demand fixed --policy none --vehicles {name.rpartition('-k')[2]}"
        return Case(f"{name}-D", path, options, best, best)
    if model == "DP":  # each customer gets F times its mean, rounded up to a whole unit
        options = f"--demand fixed --fill-rate {target} --fill-rate-model DP"
        return Case(f"{name}-DP-F{target}", path, options, best if target == TARGET else math.nan)
    label = f"{name}-{model}-a{share}-F{target}"
    options = f"--demand shifted-poisson:{share} --fill-rate {target}"
    if model == "IFR":
        options += " --fill-rate-model individual"
    if not as_printed:
        return Case(label, path, f"{options} --gap {NEAR}")
    if model == "IFR":
        return Case(label, path, options, best)
    return Case(
        label, path, options, *table("appendix").loc[name, ["objective", "bound", "seconds"]]
    )
