"""Performance profiles, after Dolan and Moré."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lshaped.core.result import OPTIMAL_GAP, STATUSES
from lshaped.io.files import atomic_path
from lshaped.io.text import FilePath
from recourse import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SHORTEST = 0.1
"""Seconds. Shorter times count as this, since tables print them as 0."""


def performance_profile(seconds: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw, for each solver, the share of cases that it solved within a factor of the fastest.

    ``seconds`` has a row per case and a column per solver, and NaN where the solver failed.
    """
    if seconds.empty:
        raise InputError("a performance profile needs a row per case and a column per solver")
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots()[1]
    times = seconds.astype(float).clip(lower=SHORTEST)
    _shares(ax, times.div(times.min(axis=1), axis=0), start=1.0)
    ax.set(xlabel="Time as a multiple of the fastest", title="Performance profile")
    return ax


def proof_times(summary: pd.DataFrame) -> pd.DataFrame:
    """Our time to a proof on each finished case, and the published one if the table has any."""
    done = summary[summary["status"].isin(STATUSES)]
    times = {"lshaped": done["seconds"].where(done["status"].isin(["optimal", "infeasible"]))}
    if done["published_seconds"].notna().any():
        proven = done["published_bound"] >= done["published_best"] * (1 - OPTIMAL_GAP)
        times["published (other hardware)"] = done["published_seconds"].where(proven)
    return pd.DataFrame(times)


def save_profile(summary: pd.DataFrame, path: FilePath) -> None:
    """The cases proven over time and, beside it, the profile against the published times."""
    from matplotlib.figure import Figure

    times = proof_times(summary)
    panels = times.shape[1]
    figure = Figure(figsize=(5.5 * panels, 4), layout="constrained")
    axes = figure.subplots(1, panels, squeeze=False)[0]
    _shares(axes[0], times.clip(lower=SHORTEST), start=SHORTEST)
    axes[0].set(xlabel="Seconds", title=f"Proofs over time, {len(times)} cases")
    if panels > 1:
        performance_profile(times, axes[1])
    with atomic_path(path) as temporary:
        figure.savefig(temporary, dpi=120)


def _shares(ax: Axes, values: pd.DataFrame, start: float) -> None:
    """A step curve per column: the share of all rows with a value of at most x."""
    end = max(2 * np.nanmax(values.to_numpy(), initial=start), 10 * start)
    for _, column in values.items():
        steps = np.sort(column.dropna().to_numpy())
        shares = np.arange(len(steps) + 1) / max(len(values), 1)
        ax.step([start, *steps, end], [*shares, shares[-1]], where="post")
    ax.set(xscale="log", xlim=(start, end), ylim=(0, 1.02), ylabel="Share of cases proven")
    ax.grid(alpha=0.3)
    names = [str(name).replace("$", r"\$") for name in values]  # which are text, not formulas
    for curve, name in zip(curves := ax.lines[-len(names) :], names, strict=True):
        curve.set_label(name)
    ax.legend(curves, names, loc="lower right")
