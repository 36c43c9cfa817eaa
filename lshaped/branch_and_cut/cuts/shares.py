"""A route's recourse cost by customer, which is what a user's cuts on θ must hold for."""

from __future__ import annotations

import numpy as np

from recourse.demand import Floats, IndependentDemand, ScenarioDemand
from recourse.policy import Evaluator
from recourse.simulation import simulate_route

_MOST_LOADS = 5_000
"""The load's distribution is followed up to this capacity, since the work grows with its square."""


def recourse_shares(evaluator: Evaluator, route: tuple[int, ...]) -> Floats | None:
    """For each stop, the expected cost of its failures and half that of restocking on its edges.

    None where the policy does not say what the driver does, or the loads are too many to follow.
    """
    if evaluator.decisions is None or not evaluator.keeps_order:
        return None
    if not evaluator.restocks:  # no stop's failures depend on those after it
        return np.diff([0.0, *(evaluator.cost(route[: stop + 1]) for stop in range(len(route)))])
    demand, tables, stops = evaluator.demand, evaluator.cost.tables, np.array(route)
    if tables.capacity > _MOST_LOADS:
        return None
    if isinstance(demand, ScenarioDemand):
        days = simulate_route(evaluator, route, evaluator.setting.days)
        failures, restocks = demand.weights @ days.failures, demand.weights @ days.restocks
    else:
        assert isinstance(demand, IndependentDemand)
        failures, restocks = _events(demand, route, evaluator.decisions(route).restock)
    halves = restocks[:-1] * tables.legs.detours(stops[:-1], stops[1:]) / 2
    return failures * tables.legs.round_trip[stops] + np.append(halves, 0) + np.append(0, halves)


def _events(demand: IndependentDemand, route: tuple[int, ...], restock: np.ndarray) -> Floats:
    """The expected failures at each stop, and the chance of restocking after it."""
    capacity, events = restock.shape[2] - 1, np.zeros((2, len(route)))
    used: np.ndarray = np.ones(1)  # the law of what has left the vehicle since it was last full
    for stop, customer in enumerate(route):
        chances = np.convolve(used, np.bincount(*demand.distribution(customer)))
        amounts = np.arange(len(chances))
        trips = np.maximum(amounts - 1, 0) // capacity
        amounts -= trips * capacity
        refills = restock[stop, np.minimum(trips, 1), capacity - amounts]
        events[:, stop] = (chances * trips).sum(), chances[refills].sum()
        used = np.bincount(amounts * ~refills, chances)
    return events
