"""The model of a history: who orders, how much, and how busy the day is.

A customer orders with a chance of its own, which rises on busy days. The logarithm of an order is
the customer's usual size, plus its response to the day's level, plus a deviation. Deviations have
the shape of all customers' together, and more of the customer's own the more it has ordered.

Scenarios are *predictive*: they vary by the error of the fit as well as by chance. So a route does
not seem safe merely because its customers happened to order little.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from recourse.demand import MAX_DEMAND, Floats, ScenarioDemand, check_points
from recourse.fitted.dependence import Dependence
from recourse.fitted.shrinkage import shrunk_chances, shrunk_means, shrunk_variances

_OWN_SHAPE = 40
"""With so many orders, a customer's own deviations count as much as the common shape."""

_WILDER = 1.03
"""How much more drawn sizes may vary than past ones did. A short history misses large orders."""

_MOST_BLUR, _BLUR_DAYS = 0.5, 7
"""A drawn day is a past one, blurred by a normal. The blur's share of the variance is so many days
over those of the history, and its share of the deviation at most that."""


def fitted_demand(
    history: ScenarioDemand, distances: Floats, scenarios: int = 1000, seed: int = 0
) -> ScenarioDemand:
    """Scenarios for new days, from a model fitted to the history's equally likely days.

    ``distances`` has the depot first, and tells which customers are neighbours.
    """
    check_points(scenarios * len(history))
    drawn = FittedModel(history, distances).draw(scenarios, seed)
    return ScenarioDemand(drawn, name=f"fitted, {scenarios} scenario{'s' * (scenarios != 1)}")


class FittedModel:
    """Arrays have a row per day and a column per customer, without the depot.

    A customer's *scatter* is log(1 + CV²) of its orders on a given day.
    """

    def __init__(self, history: ScenarioDemand, distances: Floats) -> None:
        demands = history.values[1:].T
        self._ordered = ordered = demands > 0
        self._days, self._orders = len(demands), ordered.sum(axis=0).astype(np.float64)
        between = np.asarray(distances)[1:, 1:]
        self._chances = shrunk_chances(self._orders, self._days)
        self._busy, self._presence = self._fit_presence(between)
        logs = np.log(np.maximum(demands, 1))
        self._level, self._response, deviations = self._fit_levels(logs)
        usual = self._mean(logs)
        freedom = np.maximum(self._orders - 1, 0)
        relative = np.exp(deviations)
        variation = self._mean(relative**2) / np.maximum(self._mean(relative), 1e-100) ** 2 - 1
        variation = np.maximum(variation, 0) * self._orders / np.maximum(freedom, 1)
        self._scatter = _WILDER * shrunk_variances(np.log1p(variation) * freedom, freedom, usual)
        variances = shrunk_variances((deviations**2).sum(axis=0), freedom, usual)
        unbiased = deviations * np.sqrt(self._orders / np.maximum(freedom, 1))
        self._spread = np.sqrt(variances)
        self._scores = unbiased / np.maximum(self._spread, 1e-9)
        self._unrest = self._fit_unrest()
        self._scores /= np.exp(self._unrest)[:, None]
        self._sizes = Dependence(self._scores, ordered, between)
        self._means, error = self._fit_sizes(demands)
        self._error = np.sqrt(error)

    def draw(self, count: int, seed: int) -> Floats:
        """A row per scenario, in whole steps."""
        generator = np.random.default_rng(seed)
        level, busy, unrest = self._draw_days(count, generator).T
        latent = self._presence.draw(count, generator)
        share = min(float(np.mean(self._busy**2)), 0.95)
        latent = math.sqrt(1 - share) * latent / np.maximum(latent.std(axis=0), 1e-300)
        ordered = _uniform(latent + busy[:, None], generator) > 1 - self._chances
        logs = self._deviations(_uniform(self._sizes.draw(count, generator), generator))
        logs *= (np.exp(unrest) / math.sqrt(np.mean(np.exp(2 * unrest))))[:, None]
        logs = self._scaled(logs)
        logs += level[:, None] * self._response
        logs += self._error * generator.standard_normal(logs.shape)
        sizes = np.exp(np.minimum(logs, 20)) * ordered
        drawn_means = sizes.sum(axis=0) / np.maximum(ordered.sum(axis=0), 1)
        steady = ordered.sum(axis=0) >= 30  # with fewer, the scenarios' own mean is too rough
        sizes *= self._means / np.where(
            steady, drawn_means, np.exp(np.minimum(logs, 20)).mean(axis=0)
        )
        return np.clip(np.floor(sizes + 0.5), 1, MAX_DEMAND) * ordered

    def _mean(self, values: Floats) -> Floats:
        """Over the days on which each customer ordered."""
        return (values * self._ordered).sum(axis=0) / np.maximum(self._orders, 1)

    def _fit_presence(self, distances: Floats) -> tuple[Floats, Dependence]:
        """How busy each day was, on the scale of a probit, and what else goes together."""
        shares = self._orders / self._days
        spread = np.sqrt(shares * (1 - shares))
        varies = spread > 0
        slopes = np.exp(-(special.ndtri(np.where(varies, shares, 0.5)) ** 2) / 2) * varies
        slopes /= math.sqrt(2 * math.pi)
        surplus, busy = self._ordered - shares, np.zeros(self._days)
        if varies.sum() > 1:
            weights = slopes / np.maximum(spread, 1e-9) ** 2
            busy = surplus @ weights / (slopes @ weights)
            # Only products of different customers show a common cause.
            own = np.mean(surplus**2 @ weights**2) / (slopes @ weights) ** 2
            alone = ((slopes * weights) ** 2).sum() / (slopes @ weights) ** 2
            busy = _with_variance(busy, min((np.mean(busy**2) - own) / max(1 - alone, 1e-9), 0.95))
        left = (surplus - busy[:, None] * slopes) * varies
        left /= np.maximum(left.std(axis=0), 1e-9)
        return busy, Dependence(left, np.broadcast_to(varies, left.shape), distances)

    def _fit_levels(self, logs: Floats) -> tuple[Floats, Floats, Floats]:
        """Each day's level, each customer's response to it, and the deviations that are left."""
        ordered = self._ordered
        centred = (logs - self._mean(logs)) * ordered
        squares, freedom = (centred**2).sum(axis=0), np.maximum(self._orders - 1, 0)
        pooled = squares.sum() / max(freedom.sum(), 1)
        weights = ordered * (freedom > 0) / ((squares + 5 * pooled) / (freedom + 5) + 1e-9)
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
        level = np.zeros(self._days)
        for _ in range(3):  # a rare customer's usual size depends on the days that it came
            centred = (logs - self._mean(logs - level[:, None])) * ordered
            level = (weights * centred).sum(axis=1)
            level -= level.mean()
        pairs = 1 - (weights**2).sum(axis=1)
        own = ((weights * centred) ** 2).sum(axis=1)
        common = (level**2 - own) @ (pairs > 1e-6) / max(pairs @ ordered.any(axis=1), 1e-9)
        # A customer responds to the level of the others, lest its own noise count as a response.
        others = (level[:, None] - weights * centred) / np.maximum(1 - weights, 1e-9)
        others = (others - self._mean(others)) * ordered * (weights < 1 - 1e-6)
        leverage, variance = (others**2).sum(axis=0), squares / np.maximum(freedom, 1)
        usable = (leverage > 1e-9) & (freedom > 2)
        slopes = (others * centred).sum(axis=0) / np.where(usable, leverage, np.inf)
        residual = np.maximum(
            variance - slopes**2 * leverage / np.maximum(freedom, 1), variance / 4
        )
        noise = np.where(usable, residual / np.maximum(leverage, 1e-9), np.inf)
        response = shrunk_means(slopes, noise)[0]
        typical = np.average(response, weights=weights.sum(axis=0) + 1e-300)
        response = np.clip(response / typical, -1, 3) if typical > 0.2 else np.ones_like(response)
        response = response * (squares > 1e-12) + (freedom < 2) * (squares <= 1e-12)
        level = _with_variance(level, common)
        left = logs - level[:, None] * response
        left = (left - self._mean(left)) * ordered
        # The day's level has taken in some of each customer's own deviation.
        wanted = np.maximum(
            squares
            - response**2
            * ((level[:, None] - self._mean(level[:, None])) ** 2 * ordered).sum(axis=0),
            0,
        )
        gain = np.clip(wanted.sum() / max((left**2).sum(), 1e-300), 1, 4)
        return level, response, left * math.sqrt(gain)

    def _fit_unrest(self) -> Floats:
        """The logarithm of how widely each day's orders deviate, less what chance explains."""
        squares, counts = self._scores**2, self._ordered.sum(axis=1)
        seen = squares[self._ordered]
        if len(seen) < 5 * self._days or not seen.any():
            return np.zeros(self._days)
        means = (squares.sum(axis=1) + seen.mean()) / (counts + 1)
        noise = seen.var() / seen.mean() ** 2 / 4 / np.maximum(counts, 1)
        unrest = shrunk_means(np.log(means / seen.mean()) / 2, noise)[0]
        return unrest - unrest.mean()

    def _fit_sizes(self, demands: Floats) -> tuple[Floats, Floats]:
        """Each customer's mean order, and the variance of the error in its logarithm."""
        seen = self._orders > 0
        factors = np.exp(self._level[:, None] * self._response)
        own = np.where(seen, self._mean(demands) / np.maximum(self._mean(factors), 1e-300), 1.0)
        noise = np.where(
            seen,
            np.log1p(np.expm1(np.minimum(self._scatter, 4)) / np.maximum(self._orders, 1)),
            np.inf,
        )
        centre, error = shrunk_means(np.log(own) + np.where(seen, noise, 0) / 2, noise)
        means = np.exp(centre + error / 2) * factors.mean(axis=0)
        expected = means @ self._chances
        return means * (demands.sum() / self._days / expected if expected else 1.0), error

    def _draw_days(self, count: int, generator: np.random.Generator) -> Floats:
        """Rows of level, busyness and unrest: past days with some blur, spread out as Student's t
        is for a new draw."""
        factors = np.exp(self._level)
        days = np.column_stack([factors / factors.mean() - 1, self._busy, self._unrest])
        past = days[generator.permutation(np.arange(count) * self._days // count)]
        blur = generator.standard_normal((count, self._days)) @ days / math.sqrt(self._days)
        share = min(_MOST_BLUR**2, _BLUR_DAYS / self._days)
        drawn = math.sqrt(1 - share) * past + math.sqrt(share) * blur
        freedom = max(self._days - 1, 5)
        drawn *= np.sqrt((freedom + 2) / generator.chisquare(freedom, (count, 1)))
        drawn[:, 0] = np.log(np.maximum(1 + drawn[:, 0], factors.min() / factors.mean() / 2))
        return drawn

    def _scaled(self, logs: Floats) -> Floats:
        """Drawn deviations with each customer's scatter. That of logarithms can be far from it."""
        for _ in range(3 if len(logs) >= 100 else 0):
            sizes = np.exp(np.minimum(logs, 20))
            drawn = np.log1p(sizes.var(axis=0) / sizes.mean(axis=0) ** 2)
            logs = logs * np.sqrt(np.clip(self._scatter / np.maximum(drawn, 1e-12), 0.25, 2))
        return logs

    def _deviations(self, levels: Floats) -> Floats:
        """Each customer's deviation at these quantiles."""
        pooled = np.sort(self._scores[self._ordered & (self._orders > 2) & (self._spread > 0)])
        trust = len(pooled) / (len(pooled) + _OWN_SHAPE)
        shape = (1 - trust) * special.ndtri(levels)
        if len(pooled):
            shape += trust * _quantiles(pooled / max(pooled.std(), 1e-9), levels)
        for customer in np.flatnonzero(self._orders > 4):
            own = np.sort(self._scores[self._ordered[:, customer], customer])
            own = _quantiles(own / max(own.std(), 1e-9), levels[:, customer])
            weight = self._orders[customer] / (self._orders[customer] + _OWN_SHAPE)
            shape[:, customer] += weight * (own - shape[:, customer])
        return shape * self._spread


def _with_variance(values: Floats, variance: float) -> Floats:
    present = float(np.mean(values**2))
    return values * math.sqrt(min(max(variance, 0.0) / present, 1.0)) if present else values


def _uniform(latent: Floats, generator: np.random.Generator) -> Floats:
    """The ranks in each column, spread evenly over 0 to 1."""
    ranks = np.empty(latent.shape[::-1])
    order = np.argsort(np.ascontiguousarray(latent.T), axis=1)
    np.put_along_axis(ranks, order, np.arange(len(latent), dtype=np.float64), axis=1)
    return (ranks.T + generator.uniform(0.01, 0.99, latent.shape[1])) / len(latent)


def _quantiles(ordered: Floats, levels: Floats) -> Floats:
    return np.interp(levels * len(ordered) - 0.5, np.arange(len(ordered)), ordered)
