"""Empirical Bayes: each customer's estimate leans on those of the others, as far as they agree.

No mean or chance moves by more than about its standard error, so a customer unlike all others keeps
its own (Efron and Morris, "Limiting the Risk of Bayes and Empirical Bayes Estimators").
"""

from __future__ import annotations

import numpy as np
from scipy import special

from recourse.demand import Floats

_MOST_FREEDOM = 200.0


def shrunk_means(values: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """The posterior means and variances of ``values``, which have errors of variance ``noise``.

    The prior is normal, with moments as in DerSimonian and Laird, "Meta-Analysis in Clinical
    Trials". An infinite noise stands for no observation. Fewer than four are left as they are.
    """
    seen = np.isfinite(noise)
    if not seen.any():
        return values, np.zeros_like(values)
    if seen.sum() < 4:
        return np.where(seen, values, values[seen].mean()), np.where(seen, noise, 0.0)
    weights = 1 / (noise + np.median(noise[seen]) + 1e-12)
    weights /= weights.sum()
    centre = weights @ values
    scatter = weights @ (values - centre) ** 2 / (1 - weights @ weights)
    prior = max(float(scatter - weights[seen] @ noise[seen]), 0.05 * float(scatter), 1e-12)
    trust = prior / (prior + noise)
    reach = np.sqrt(noise)
    return values + np.clip((1 - trust) * (centre - values), -reach, reach), prior * (1 - trust)


def shrunk_chances(orders: Floats, days: int) -> Floats:
    """Each customer's chance of an order, from its count, under a beta prior fitted by moments.

    Those who ordered on every day are a class of their own, if they are too many for that prior.
    """
    shares = orders / days
    daily = orders == days
    if np.count_nonzero(orders[~daily]) < 4:
        return shares
    centre = shares[~daily].mean()
    excess = (shares[~daily].var(ddof=1) / (centre * (1 - centre)) * days - 1) / (days - 1)
    strength = 1 / np.clip(excess, 0.01, 0.9) - 1
    chances = (orders + strength * centre) / (days + strength)
    reach = np.sqrt((orders + 0.5) * (days - orders + 0.5) / (days + 1) ** 2 / days)
    chances = np.clip(chances, shares - reach, shares + reach)
    prior = strength * centre, strength * (1 - centre)
    by_luck = np.exp(special.betaln(prior[0] + days, prior[1]) - special.betaln(*prior))
    lucky = min(1.0, by_luck / max(1 - by_luck, 1e-9) * (~daily).sum() / max(daily.sum(), 1))
    return np.where(daily, 1 - lucky * (1 - chances), chances)


def shrunk_variances(squares: Floats, freedom: Floats, sizes: Floats) -> Floats:
    """Variances from sums of squares, each drawn towards a line in the customer's size.

    The prior is fitted as in Smyth, "Linear Models and Empirical Bayes Methods for Assessing
    Differential Expression in Microarray Experiments". An order that never varies keeps its size.
    """
    own = squares / np.maximum(freedom, 1)
    usable = (freedom > 0) & (own > 1e-12)
    if usable.sum() < 4:
        return np.where(freedom > 0, own, squares.sum() / max(freedom.sum(), 1))
    halves = freedom[usable] / 2
    logs = np.log(own[usable]) - special.digamma(halves) + np.log(halves)
    noise = special.polygamma(1, halves)
    weights = 1 / (noise + np.median(noise))
    centred = sizes - np.average(sizes[usable], weights=weights)
    leverage = weights @ centred[usable] ** 2
    slope = weights @ (centred[usable] * logs) / (leverage + 1)
    line = np.average(logs, weights=weights) + slope * centred
    scatter = np.average((logs - line[usable]) ** 2 - noise, weights=weights)
    # The trigamma function at x is about 1 / (x − ½).
    strength = min(1 + 2 / max(scatter, 1e-9), _MOST_FREEDOM)
    prior = np.exp(line + special.digamma(strength / 2) - np.log(strength / 2))
    posterior = (strength * prior + squares) / np.maximum(strength + freedom - 2, 1)
    return np.where((freedom > 4) & ~usable, 0.0, posterior)
