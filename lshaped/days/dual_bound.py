"""A bound from any duals, on all legs, whether they have a column or not.

For duals λ of the right signs, no solution costs less than b·λ plus each variable's reduced cost at
its cheaper end. Two changes to λ come first, which keep its signs. A day's leg hands its reduced
cost to its link, and so to the stretches that force it. The longer stretches then hand their least
reduced cost to the shorter one that they split, and in the end to the planned edges.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshaped.days.cuts import Cuts
from lshaped.days.days import Days
from lshaped.days.formulation import Formulation
from recourse.demand import Flags, Floats, Ints
from recourse.jit import kernel

ROUNDING = 1e-12  # the share of the terms' sizes that is taken off for it
_MOST_HANDED = 1e3  # usual legs. More would only cost digits, as that of a closed road does


class DualBound(NamedTuple):
    """``reduced[layer, i, j]`` is a leg's reduced cost, by its cheaper way. A plan that has an edge
    once more than its lower limit costs at least ``value`` plus that of the edge."""

    value: float
    reduced: Floats


def dual_bound(formulation: Formulation) -> DualBound:
    days, program, limits = formulation.days, formulation.program, formulation.limits
    duals, columns = program.duals.copy(), program.reduced_costs()
    reduced = _leg_costs(formulation, days.direct, False)
    reduced.flat[formulation.legs] = columns[formulation.leg_columns]
    if days.restocks:  # a leg is driven one way or the other, so only the cheaper counts
        restocking = _leg_costs(formulation, days.via_depot, True)
        restocking.flat[formulation.restocks] = columns[formulation.restock_columns]
        np.minimum(reduced[1:, 1:, 1:], restocking[1:, 1:, 1:], out=reduced[1:, 1:, 1:])

    handed = np.clip(reduced, 0.0, _MOST_HANDED * days.usual_leg)
    handed[0] = 0.0
    value = float(np.einsum("lij,lij->", np.minimum(reduced[1:], 0.0), days.most_legs[1:]))
    size = -value
    forced, matrix = formulation.stretches.forced, program.matrix
    columns += np.bincount(forced.columns, forced.chances * handed.flat[forced.legs], len(columns))
    agreements = formulation.stretches.agreements
    _hand_down(agreements, matrix.indptr, matrix.indices, matrix.data, columns, duals)
    reduced[0] += np.einsum("lij,lij->ij", handed, days.together)
    planned = formulation.legs < reduced[0].size
    reduced.flat[formulation.legs[planned]] = columns[formulation.leg_columns[planned]]
    columns[formulation.leg_columns] = columns[formulation.restock_columns] = 0.0

    for terms in (
        duals * program.side,
        columns * np.where(columns > 0, program.lower, program.upper),
        reduced[0] * np.where(reduced[0] > 0, limits.lower, limits.upper),
        np.array(formulation.constant),
    ):
        value, size = value + float(terms.sum()), size + float(abs(terms).sum())
    size += float(abs(duals).sum() + abs(program.duals).sum())
    return DualBound(value - ROUNDING * size, reduced)


def _leg_costs(formulation: Formulation, costs: Floats, restocking: bool) -> Floats:
    """The reduced cost of each leg, if it had a column and no link."""
    days, duals, cuts = formulation.days, formulation.program.duals, formulation.cuts
    reduced = np.multiply.outer(days.layer_weights, costs)
    reduced -= duals[formulation.leaving][:, :, None]
    reduced -= duals[formulation.entering][:, None, :]
    charge_cuts(days, cuts, duals[formulation.cut_rows], restocking, reduced)
    return reduced


def charge_cuts(days: Days, cuts: Cuts, duals: Floats, restocking: bool, legs: Floats) -> None:
    """Take each cut's dual off ``legs[layer, i, j]``, as far as they count in it."""
    numbers, layers, factors = cuts.parts(days)
    within = cuts.with_returns[numbers] & restocking
    _charge_cuts(layers, cuts.members[numbers], within, factors * duals[numbers], legs)


@kernel(allocates=False)
def _charge_cuts(layers: Ints, members: Flags, within: Flags, prices: Floats, legs: Floats) -> None:
    """Take half a cut's price off each leg that crosses it, and all off those ``within`` it."""
    for cut in range(len(prices)):
        if prices[cut]:
            half, inside = prices[cut] / 2, prices[cut] if within[cut] else 0.0
            flags = members[cut]
            for tail in range(len(flags)):
                to_member, to_other = (inside, half) if flags[tail] else (half, 0.0)
                row = legs[layers[cut], tail]
                for head in range(len(flags)):
                    row[head] -= to_member if flags[head] else to_other


@kernel(allocates=False)
def _hand_down(
    rows: Ints,
    starts: NDArray[np.int32],
    columns: NDArray[np.int32],
    entries: Floats,
    reduced: Floats,
    duals: Floats,
) -> None:
    """Move each equation's dual until the least reduced cost of its positive entries is 0."""
    for row in rows:
        move = np.inf
        for entry in range(starts[row], starts[row + 1]):
            if entries[entry] > 0:
                move = min(move, reduced[columns[entry]] / entries[entry])
        duals[row] += move
        for entry in range(starts[row], starts[row + 1]):
            reduced[columns[entry]] -= move * entries[entry]
