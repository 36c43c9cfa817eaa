"""Further measures of load on drawn days, of which a fitted model gives only the first."""

from __future__ import annotations

import numpy as np

from recourse.demand import Floats


def further_amounts(drawn: Floats, past: Floats, further: Floats, seed: int = 0) -> Floats:
    """``[measure, day, customer]``: the further measures of the orders ``drawn`` in the first.

    ``drawn`` and ``past`` have a row per day and a column per customer, in one unit. ``further``
    has a table like ``past`` for each further measure.

    A drawn order takes its proportions from a past order of the same customer, or of anyone if that
    customer has none. Larger past orders are taken more often, which keeps the ratio of the totals.
    A day with nothing in the first measure repeats one of the customer's past days of that kind.
    """
    generator, further = np.random.default_rng(seed), np.asarray(further, np.float64)
    amounts, everyone = np.zeros((len(further), *drawn.shape)), further.reshape(len(further), -1)
    for customer, (sizes, own) in enumerate(zip(drawn.T, past.T, strict=True)):
        if len(empty := np.flatnonzero(own == 0)):
            days = generator.choice(empty, len(sizes))
            amounts[:, :, customer] = further[:, days, customer] * (sizes == 0)
        firsts, others = (own, further[:, :, customer]) if own.any() else (past.ravel(), everyone)
        if firsts.any() and sizes.any():
            taken = generator.choice(len(firsts), len(sizes), p=firsts / firsts.sum())
            amounts[:, :, customer] += sizes * others[:, taken] / firsts[taken]
    return amounts
