"""Charts: cost distributions, a comparison of plans, the frontier, and a search over time."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from lshaped.analysis import Comparison, Frontier, Simulation
from lshaped.analysis.tables import readable
from lshaped.core.result import Result
from lshaped.report import figures
from lshaped.report.figures import AMBER, BLUE, COLOURS, FAINT, INK, LITERAL, MUTED, RED

_PLANS = {
    "means": ("On mean demands", MUTED, "s"),
    "margin": ("Best safety margin", AMBER, "D"),
    "baseline": ("Your own plan", INK, "^"),
    "optimised": ("Optimised", BLUE, "o"),
}
_MODELS = {"combined": ("Combined model", BLUE, "o"), "chance": ("Chance constraint", AMBER, "s")}


def plot_costs(outcome: Simulation | Comparison, ax: Axes | None = None) -> Axes:
    """The distribution of a day's cost.

    A simulation gives a histogram. A comparison gives, for each optimised plan and for the plan
    on means and any baseline under the first policy, the share of days that cost at most so much.
    """
    ax = _chart(ax)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    if isinstance(outcome, Comparison):
        _cumulative_costs(outcome, ax)
    else:
        _histogram(outcome, ax)
    figures.title(ax, f"A day's cost on {outcome.source}")
    return ax


def plot_comparison(comparison: Comparison, ax: Axes | None = None) -> Axes:
    """The exact expected cost of each plan, in a row per policy. A hollow mark breaks a rule.

    Where days are held out, a lighter row below has the mean costs on those.
    """
    ax = _chart(ax, grid="x")
    table = comparison.table.dropna(subset="expected_cost")
    policies = list(dict.fromkeys(table.index.get_level_values("policy")))
    kinds = {"expected_cost": "", "holdout_cost": ", held-out days"}
    rows = [(policy, kind) for policy in policies for kind in kinds if kind in table]
    for row, (policy, kind) in enumerate(rows):
        plans, alpha = table.loc[policy], 0.55 if kinds[kind] else 1.0
        costs = plans[kind].dropna()
        ax.plot([costs.min(), costs.max()], [row, row], color=FAINT, lw=2, zorder=1)
        for plan, cost in costs.items():
            _, colour, marker = _PLANS[plan]
            face = "white" if plans.at[plan, "status"] == "breaks rules" else colour
            size = 6 if plan == "optimised" else 8
            ax.plot(
                cost,
                row,
                marker=marker,
                color=colour,
                markerfacecolor=face,
                markersize=size,
                alpha=alpha,
            )
        if "optimised" in costs:
            best, place = costs["optimised"], {"textcoords": "offset points", "ha": "center"}
            ax.annotate(readable(best), (best, row), (0, 8), fontsize=8, color=BLUE, **place)  # type: ignore[arg-type]
    names = [figures.printable(policy, 30) + kinds[kind] for policy, kind in rows]
    ax.set_yticks(range(len(rows)), names, **LITERAL)
    ax.tick_params(axis="y", labelcolor=INK, length=0)
    ax.set_ylim(max(len(rows), 1) - 0.5, -0.7)
    ax.margins(x=0.08)
    drawn = set(table.index.get_level_values("plan"))
    handles = [_key(*style) for plan, style in _PLANS.items() if plan in drawn]
    if (table["status"] == "breaks rules").any():
        handles.append(_key("Breaks a rule", MUTED, "s", markerfacecolor="white"))
    figures.legend(ax, handles, loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=4)
    figures.label(ax, _cost_label("Expected cost", comparison.results.values()), "")
    figures.title(ax, "What planning for uncertainty saves")
    return ax


def plot_frontier(frontier: Frontier, ax: Axes | None = None) -> Axes:
    """Each plan's total cost against its failure ratio. A hollow mark is not proven.

    Where days are held out, a dotted line leads from each plan to a cross at its figures there.
    """
    ax = _chart(ax)
    handles = []
    for order, (model, points) in enumerate(frontier.table.groupby("model", sort=False)):
        name, colour, marker = _MODELS[model]
        # A plan is the choice for every limit from its failure ratio up to the next plan's.
        x = [*points["failure_ratio"][::-1], points["chance"].iloc[0]]
        y = [*points["total_cost"][::-1], points["total_cost"].iloc[0]]
        ax.step(x, y, where="post", color=colour, lw=1.3, zorder=3 - order)
        faces = [colour if proven else "white" for proven in points["proven"]]
        place = points["failure_ratio"], points["total_cost"]
        style: Any = {"marker": marker, "edgecolors": colour, "zorder": 5 - order, "clip_on": False}
        ax.scatter(*place, s=26 + 22 * order, facecolors=faces, **style)
        handles.append(_key(name, colour, marker))
        if "holdout_cost" in points:
            held = points["holdout_failure_ratio"], points["holdout_cost"]
            ax.plot(
                [place[0], held[0]], [place[1], held[1]], color=colour, ls=":", lw=0.8, alpha=0.6
            )
            ax.scatter(*held, s=30, color=colour, marker="x", clip_on=False)
    if handles and "holdout_cost" in frontier.table:
        handles.append(_key("On held-out days", MUTED, "x"))
    if not frontier.table["proven"].all():
        handles.append(_key("Not proven", MUTED, "o", markerfacecolor="white"))
    if handles:
        figures.legend(ax, handles)
    ax.set_xlim(left=0)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    cost = _cost_label("Total cost", frontier.results)
    figures.label(ax, "Failure ratio: the highest chance of overflow on a route", cost)
    figures.title(ax, "Cost against risk" if handles else "Cost against risk: no plan")
    return ax


def plot_progress(result: Result, ax: Axes | None = None) -> Axes:
    """The best plan's cost and the proven bound over the time of a search."""
    ax = _chart(ax)
    states = [(state.seconds, state.objective, state.bound) for state in result.history]
    seconds, plans, bounds = np.array(states, dtype=np.float64).reshape(-1, 3).T
    handles = []
    for values, name, colour in ((plans, "Best plan", BLUE), (bounds, "Lower bound", AMBER)):
        if np.isfinite(values).any():
            handles += ax.step(seconds, values, where="post", color=colour, label=name)
            ax.plot(seconds[-1], values[-1], "o", color=colour, markersize=4, clip_on=False)
    if handles:
        ax.fill_between(seconds, bounds, plans, step="post", color=FAINT, alpha=0.4, lw=0)
        figures.legend(ax, handles)
    if result.objective:
        # The first plans and bounds are far off, and would flatten all that follows.
        reach = abs(result.objective) * min(max(0.1, 2 * (result.gap or 0)), 1)
        low, high = ax.get_ylim()
        ax.set_ylim(max(low, result.objective - reach), min(high, result.objective + reach))
    ax.set_xlim(left=0)
    figures.label(ax, "Seconds", _cost_label("Cost", [result]))
    figures.title(ax, "The search over time" if handles else "No search was recorded")
    return ax


def _chart(ax: Axes | None, grid: Any = "y") -> Axes:
    ax = figures.axes(ax)
    ax.grid(axis=grid, color=FAINT, lw=0.5)
    ax.ticklabel_format(useOffset=False)
    return ax


def _cost_label(words: str, results: Iterable[Result]) -> str:
    unit = next((result.model.get("cost_unit") for result in results), None)
    return f"{words} ({figures.printable(unit, 20)})" if unit else words


def _key(name: str, colour: str, marker: str, **style: Any) -> Line2D:
    return Line2D([], [], ls="", marker=marker, color=colour, label=name, **style)


def _histogram(simulation: Simulation, ax: Axes) -> None:
    costs, estimate = simulation.days["cost"].to_numpy(), simulation.summary["estimate"]
    low, high = costs.min(), costs.max()
    if high - low <= 1e-9 * abs(high):
        low, high = low - 0.1 * (abs(low) or 1), high + 0.1 * (abs(high) or 1)
    bins = int(np.clip(len(costs) ** 0.5, 10, 40)) | 1
    weights = simulation.days["weight"]
    ax.hist(costs, bins, range=(low, high), weights=weights, color=BLUE, alpha=0.75, rwidth=0.9)
    marks = (("cost", "Mean", INK, "-"), ("cost_q95", "Hard day (95% quantile)", RED, "--"))
    handles = [
        ax.axvline(
            estimate[key], color=colour, ls=ls, lw=1.2, label=f"{name} {readable(estimate[key])}"
        )
        for key, name, colour, ls in marks
    ]
    figures.legend(ax, handles, loc="upper right", frameon=True, edgecolor="white", framealpha=0.9)
    figures.label(ax, _cost_label("Cost", [simulation.result]), "Share of days")


def _cumulative_costs(comparison: Comparison, ax: Axes) -> None:
    simulations = comparison.simulations
    keys = [key for key in simulations if key[1] == "optimised"]
    for other in ("means", "baseline"):
        keys += [key for key in simulations if key[1] == other][:1]
    handles = []
    for number, (policy, plan) in enumerate(keys):
        days = simulations[policy, plan].days
        costs, place = np.unique(days["cost"], return_inverse=True)
        shares = np.bincount(place, days["weight"]).cumsum()
        style: Any = {"color": COLOURS[number % len(COLOURS)], "label": policy}
        if plan == "means":
            style = {"color": MUTED, "ls": "--", "label": f"{policy}, planned on means"}
        elif plan == "baseline":
            style = {"color": INK, "ls": ":", "label": f"{policy}, your own plan"}
        handles += ax.step([costs[0], *costs], [0, *shares], where="post", lw=1.4, **style)
    if handles:
        figures.legend(ax, handles, loc="lower right")
        highest = max(simulations[key].summary.at["cost_q99", "estimate"] for key in keys)
        lowest = min(simulations[key].days["cost"].min() for key in keys)
        if highest > lowest:
            ax.set_xlim(lowest - 0.03 * (highest - lowest), highest + 0.03 * (highest - lowest))
    figures.label(
        ax, _cost_label("Cost", comparison.results.values()), "Share of days that cost this or less"
    )
