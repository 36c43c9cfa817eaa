"""The master's rows on the number of vehicles."""

from __future__ import annotations

import itertools
import math

import numpy as np

from lshaped.core.model import Model
from lshaped.pricing.master.rows import VehicleRow

_PARTS = 60
"""A rounded row counts in this many parts of a vehicle, to have whole coefficients."""

_MOST_DIVISORS = 20


def fleet_rows(model: Model) -> list[VehicleRow]:
    """No more routes of a class than it has vehicles, the ``fleet_covers``, and enough routes where
    a vehicle has a cost."""
    alone = np.eye(len(model.classes), dtype=np.int16)
    rows = [
        VehicleRow(counts, -np.inf, each.max_routes)
        for counts, each in zip(alone, model.classes, strict=True)
        if each.max_routes < model.max_routes
    ]
    if any(each.fixed_cost for each in model.classes):
        rows.append(VehicleRow(np.ones(len(alone), np.int16), model.min_routes, np.inf))
    return rows + (fleet_covers(model) if len(alone) > 1 else [])


def fleet_covers(model: Model) -> list[VehicleRow]:
    """Mixed-integer roundings of Σ L(k) × n(k) ≥ D, for n(k) routes with the load limit L(k) and
    the expected load D of all customers. They hold for every plan, as the n(k) are whole.

    Divided by a limit, or by the difference of two, the row reads Σ a(k) × n(k) ≥ b. With f for the
    fractional part, Σ (⌊a(k)⌋ + min(f(a(k)) / f(b), 1)) × n(k) ≥ ⌈b⌉ (Nemhauser and Wolsey, "A
    Recursive Procedure to Generate All Cuts for 0-1 Mixed Integer Programs").
    """
    load = float(model.mean.sum())
    limits = np.minimum([each.tightest_limit for each in model.classes], load)
    steps = sorted({abs(one - other) for one, other in itertools.combinations([0, *limits], 2)})
    rows = {}
    for divisor in [step for step in steps if step > load / 200][:_MOST_DIVISORS]:
        wanted, sizes = load / divisor, limits / divisor
        if 0.01 < (part := wanted % 1) < 0.99:
            rounded = np.floor(sizes) + np.minimum(sizes % 1 / part, 1)
            # The limits' own tolerance is not rounded up. All routes together lose under one
            # part by that, and both sides are whole.
            counts = np.ceil(_PARTS * rounded - 1e-3).astype(np.int16)
            row = VehicleRow(counts, _PARTS * math.ceil(wanted), np.inf)
            rows[counts.tobytes(), row.lower] = row
    return list(rows.values())
