"""The batches of several configurations side by side, on the cases that they share."""

from __future__ import annotations

import itertools
import logging
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from lshaped.batch import summary
from lshaped.batch.paired_output import write_paired
from lshaped.batch.profile import SHORTEST
from lshaped.core.result import OPTIMAL_GAP, STATUSES
from lshaped.io.text import FilePath, count, listing
from recourse.errors import InputError, check_number

logger = logging.getLogger("lshaped")

Batch: TypeAlias = FilePath | pd.DataFrame

FASTER = 1.1
"""Of two proofs, one wins if the other takes more than this times as long."""

NODE_SHIFT = 10.0


def paired_table(
    batches: Mapping[str, Batch] | Sequence[FilePath],
    *,
    out: FilePath | None = None,
    shift: float = 1.0,
) -> pd.DataFrame:
    """A row per configuration, with the first as the baseline. Cases are paired by name.

    Each mean is over the same cases in every row: ``seconds`` over those with a result, ``nodes``
    over those proven, and each gap over those that have one. Whatever is left out is logged.

    Parameters
    ----------
    batches
        The output folders of two or more batches; or by name, such folders or the summaries that
        ``run_batch`` returns.
    out
        A folder for ``paired.csv``, ``paired.tex`` and the performance profile ``paired.png``.
    shift
        The seconds that are added to each time for its geometric mean, and then taken off.
    """
    shift = check_number("the shift", shift, strict=True)
    runs = _shared({name: summary.read_summary(batch) for name, batch in _named(batches).items()})
    status, seconds, gap = runs["status"], runs["seconds"], runs["gap"]
    proven, done = status.isin(["optimal", "infeasible"]), status.isin(STATUSES)
    for name, finished in done.items():
        if lacking := list(finished.index[~finished]):
            logger.warning(
                f"{name} has no result for {listing(lacking)}, which counts as not proven "
                "and is left out of every mean"
            )
    finished, planned = done.all(axis=1), ~status.eq("infeasible").all(axis=1)
    outcomes = pd.DataFrame({name: _against_first(name, proven, seconds, gap) for name in status})
    table = pd.DataFrame(
        {
            "cases": len(status),
            "proven": proven.sum(),
            "seconds": _shifted_mean(seconds[finished], shift),
            "root gap %": _gap_mean(_root_gaps(runs)[finished & planned], "root gap"),
            "final gap %": _gap_mean(gap[finished & planned], "final gap"),
            "nodes": _shifted_mean(runs["nodes"][proven.all(axis=1)], NODE_SHIFT),
            "wins": outcomes.gt(0).sum().iloc[1:].astype("Int64"),
            "losses": outcomes.lt(0).sum().iloc[1:].astype("Int64"),
        },
        index=pd.Index(list(status), name="configuration"),
    )
    if out is not None:
        caption = (
            f"Seconds are a geometric mean over {count(int(finished.sum()), 'case')}, shifted by "
            f"{shift:g}. Nodes are one over the {proven.all(axis=1).sum()} proven by all, shifted "
            f"by {NODE_SHIFT:g}. Gaps are arithmetic means. "
            "Wins and losses are against the first row."
        )
        write_paired(table, caption, seconds.where(proven), Path(out))
    return table


def _named(batches: Mapping[str, Batch] | Sequence[FilePath]) -> dict[str, Batch]:
    """A folder goes by its own name or, where that repeats, by its path."""
    if isinstance(batches, str | os.PathLike | pd.DataFrame) or len(batches) < 2:
        raise InputError("a paired table needs the batches of two or more configurations")
    if isinstance(batches, Mapping):
        return {str(name): batch for name, batch in batches.items()}
    if not all(isinstance(folder, str | os.PathLike) for folder in batches):
        raise InputError("summaries need names: give them as {'name': summary, ...}")
    paths = [Path(folder).resolve() for folder in batches]
    if len(set(paths)) < len(paths):
        raise InputError(f"the batch {max(paths, key=paths.count)} is given twice")
    names = [path.name for path in paths]
    if len(set(names)) < len(names):
        names = list(map(str, batches))
    return dict(zip(names, batches, strict=True))


def _shared(summaries: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """For each column of a summary: a row per case that all have, and a column per batch."""
    first, *others = summaries.values()
    cases = [case for case in first.index if all(case in other.index for other in others)]
    if not cases:
        raise InputError(f"{listing(list(summaries))} have no case of the same name")
    for name, frame in summaries.items():
        if alone := list(frame.index.difference(cases, sort=False)):
            logger.warning(f"{name}: left out, as another batch lacks it: {listing(alone)}")
    return {
        column: pd.DataFrame({name: frame.loc[cases, column] for name, frame in summaries.items()})
        for column in first
    }


def _root_gaps(runs: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """To the best plan that any batch has, unless one's bound shows that their optima differ."""
    plans = runs["objective"]
    bounds = runs["bound"].mask(runs["status"].eq("infeasible"), math.inf)
    agree = True
    for high, low in itertools.permutations(plans, 2):
        above = bounds[high] - plans[low] > OPTIMAL_GAP * plans[low].abs()
        if above.any():
            agree = False
            logger.warning(
                f"the bound of {high} is above the plan of {low} on "
                f"{listing(list(above.index[above]))}: their models differ, or a cut is not "
                "valid. Root gaps are to each batch's own plans"
            )
    if agree:
        plans = pd.DataFrame(dict.fromkeys(plans, plans.min(axis=1)))
    excess = (plans - runs["root_bound"]).clip(lower=0)
    return (excess / plans.abs()).mask(excess == 0, 0.0).replace(math.inf, math.nan)


def _gap_mean(gaps: pd.DataFrame, what: str) -> pd.Series:
    """In percent. A batch that has none at all, as the heuristic, costs the others no case."""
    gaps = gaps.dropna(axis=1, how="all")
    if lacking := list(gaps.index[gaps.isna().any(axis=1)]):
        logger.warning(f"the mean {what} leaves out {listing(lacking)}, where a batch has none")
    return 100 * gaps.dropna().mean()


def _shifted_mean(values: pd.DataFrame, shift: float) -> pd.Series:
    values = values.dropna(axis=1, how="all").dropna()
    return np.exp(np.log(values + shift).mean()) - shift


def _against_first(
    name: str, proven: pd.DataFrame, seconds: pd.DataFrame, gap: pd.DataFrame
) -> pd.Series:
    """1 for a win and −1 for a loss: by proof, then by time, and without a proof by the gap."""
    first = proven.columns[0]
    times, gaps = seconds.clip(lower=SHORTEST), gap.fillna(math.inf)

    def beats(one: str, other: str) -> pd.Series:
        sooner = proven[one] & (~proven[other] | (times[other] > FASTER * times[one]))
        closer = ~proven[one] & ~proven[other] & (gaps[one] + OPTIMAL_GAP < gaps[other])
        return (sooner | closer).astype(int)

    return beats(name, first) - beats(first, name)
