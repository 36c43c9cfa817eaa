"""How many routes are expected to enter a set of customers, given only its expected load.

The load limit spreads the set over several routes. Each of them enters it unless all its customers
there are absent, and that is the less likely the more expected load they have.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lshaped.core.model import Model
from lshaped.days.parameters import PARAMETERS
from recourse.demand import Flags, Floats, ScenarioDemand


class Entries(NamedTuple):
    """A set whose load is above k − 1 times ``step`` is entered ``least[k]`` times or more."""

    step: float
    least: Floats
    ticks: float  # that it took to find this


def expected_entries(model: Model) -> Entries | None:
    """None unless customers are skipped and the load limit binds."""
    limit, total = max(each.tightest_limit for each in model.classes), float(model.mean.sum())
    if model.largest.skipping is None or total <= limit:
        return None
    step, demand, ticks = limit / PARAMETERS.load_levels, model.setting.demand, 0.0
    loads: Floats = np.linspace(0, limit * (1 - 1e-9), PARAMETERS.load_levels, endpoint=False)
    loaded = model.mean > 0
    means = model.mean[loaded]
    if isinstance(demand, ScenarioDemand):
        patterns, same = np.unique(demand.values[loaded].T == 0, axis=0, return_inverse=True)
        weights = np.bincount(same.ravel(), demand.weights).astype(np.float64)
        idle = np.zeros(len(loads))
        blocks = math.ceil(len(weights) / PARAMETERS.block)
        for first in range(blocks):
            block, effort = slice(first, None, blocks), PARAMETERS.idle_effort // blocks
            part, work = _idle_on(patterns[block], weights[block], means, loads, effort)
            idle, ticks = idle + part, ticks + work
    else:
        idle = _idle_if_independent(model.largest.skipping.present[loaded], means, loads)
    entered = np.maximum(1 - idle - 1e-12, 0)
    least = np.zeros(math.ceil(total / step) + 2)
    for units in range(1, len(least)):
        least[units] = (entered + least[np.maximum(units - 1 - np.arange(len(loads)), 0)]).min()
    return Entries(step, least, ticks + 10_000 * len(least))


def _idle_on(
    absent: Flags, weights: Floats, means: Floats, loads: Floats, effort: int
) -> tuple[Floats, float]:
    """For each load, the most that days can weigh on which customers of more than that load are all
    absent. And the ticks. Sets of days tell that for large loads, and sets of customers for small.
    """
    by_days = _common(absent, weights, means, effort)
    by_customers = _common(absent.T, means, weights, effort)
    found = np.array([by_days.own[by_days.common > load].max(initial=0.0) for load in loads])
    found[loads < by_days.complete_above] = np.inf
    least = by_customers.complete_above
    also = [by_customers.common[by_customers.own > load].max(initial=least) for load in loads]
    return np.minimum(found, also), by_days.ticks + by_customers.ticks


class _Sets(NamedTuple):
    """Sets of rows, with their sizes and those of the columns that they have in ``common``. None is
    left out that has more than ``complete_above`` in common."""

    own: Floats
    common: Floats
    complete_above: float
    ticks: float


def _common(flags: Flags, row_sizes: Floats, column_sizes: Floats, effort: int) -> _Sets:
    """Sets grow by one row at a time, and those with most in common are kept."""
    table, rows, most = flags.astype(np.float64), np.arange(len(flags)), effort // flags.size + 1
    shared, own, last = column_sizes[None, :], np.zeros(1), np.full(1, -1)
    owns, commons, least, ticks = [], [], 0.0, 0.0
    while len(last):
        grown = np.einsum("kc,rc->kr", shared, table) * (rows > last[:, None])
        ticks += 200_000 + grown.size * (len(column_sizes) + 30)
        if len(kept := grown[grown > least]) > most:
            least = float(np.partition(kept, -most - 1)[-most - 1])
        sets, last = np.nonzero(grown > least)
        shared, own = shared[sets] * table[last], own[sets] + row_sizes[last]
        owns.append(own)
        commons.append(grown[sets, last])
    return _Sets(np.concatenate(owns), np.concatenate(commons), least, ticks)


def _idle_if_independent(present: Floats, means: Floats, loads: Floats) -> Floats:
    """The chance that nobody orders is a product, whose logarithm a fractional knapsack bounds."""
    hazards = -np.log(np.maximum(1 - present, 1e-9))
    order = np.argsort(hazards / means, kind="stable")
    sizes, sums = (np.append(0.0, values[order].cumsum()) for values in (means, hazards))
    return np.exp(-np.maximum(np.interp(loads, sizes, sums), hazards.min()))
