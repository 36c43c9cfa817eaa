"""Our search beside ``--cuts paper``, for the tables that measure a paper's algorithm."""

import statistics
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping

import numpy as np
import pandas as pd

from experiments.study import Item, counts
from lshaped import Result


def side_by_side(
    ours: Mapping[Item, Result], theirs: Mapping[Item, Result], group: Callable[[Item], Hashable]
) -> pd.DataFrame:
    """A row per group of runs. Times and nodes are geometric means over those that both solve."""
    groups: dict[Hashable, list[tuple[Result, Result]]] = {}
    for key, result in theirs.items():
        groups.setdefault(group(key), []).append((ours[key], result))
    return pd.DataFrame(map(_row, groups.values()), index=pd.Index(list(groups)))


def caption_of(theirs: Iterable[Result]) -> str:
    """Names the solvers that really searched."""
    solvers = Counter(result.solver for result in theirs if result.solver)
    used = ", ".join(f"{solver} in {count} runs" for solver, count in solvers.most_common())
    return (
        "Our search and `--cuts paper` on the same runs. The latter's bound came from "
        f"{used or 'no solver'}. Times and nodes are geometric means over the runs that both solve."
    )


def _row(pairs: list[tuple[Result, Result]]) -> dict[str, float]:
    both = [pair for pair in pairs if pair[0].status == pair[1].status == "optimal"]
    row: dict[str, float] = {"runs": len(pairs), "both solve": len(both)}
    for side, prefix in enumerate(("", "paper cuts: ")):
        row[f"{prefix}solved"] = sum(pair[side].status == "optimal" for pair in pairs)
        row[f"{prefix}seconds"] = _geometric([pair[side].seconds for pair in both])
        nodes = [max(counts(pair[side])["nodes"], 1) for pair in both]
        row[f"{prefix}nodes"] = np.round(_geometric(nodes))
    return row


def _geometric(values: list[float]) -> float:
    return statistics.geometric_mean(values) if values else np.nan
