"""The named demand families, each set by the customers' nominal demands."""

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from recourse.demand.models import Floats, IndependentDemand, Ints, NormalDemand, as_numbers, span
from recourse.errors import InputError, check_count, check_form, check_number

FAMILIES = (
    "fixed",
    "poisson",
    "binomial",
    "negative-binomial",
    "shifted-poisson:A",
    "triangular:K",
    "normal:CV",
)

_Member = tuple[Ints, Floats, float]
"""Demands, their probabilities, and the exact variance."""


def demand_family(family: str, nominal: ArrayLike) -> IndependentDemand | NormalDemand:
    """The demand that a family such as ``"poisson"`` or ``"triangular:3"`` gives.

    ``nominal`` has each customer's mean, in steps and without the depot. A mean of 0 stays 0.
    """
    means = as_numbers("the nominal demands", nominal)
    if means.ndim != 1 or not means.size:
        raise InputError("the nominal demands must be one number per customer, and at least one")
    for customer, mean in enumerate(means, 1):
        check_number(f"the demand of customer {customer}", float(mean))
    form, parameter = check_form("demand family", family, FAMILIES)
    label = family.strip().lower()
    if form == "normal:CV":
        spread = check_number("CV in normal:CV", parameter)
        return NormalDemand(means, (spread * means) ** 2, name=label)
    member = functools.cache(_member(form, parameter))
    members = []
    for customer, mean in enumerate(means, 1):
        try:
            members.append(member(float(mean)) if mean else _fixed(0.0))
        except InputError as error:
            raise InputError(f"{label} demand of customer {customer}: {error}") from None
    return IndependentDemand(
        (member[:2] for member in members),
        name=label,
        mean=means,
        variance=[member[2] for member in members],
    )


def _member(form: str, parameter: float | None) -> Callable[[float], _Member]:
    if form == "shifted-poisson:A":
        share = check_number("A in shifted-poisson:A", parameter, 0, 1)
        return functools.partial(_shifted_poisson, share)
    if form == "triangular:K":
        points = check_count("K in triangular:K", parameter)
        if points % 2 == 0:
            raise InputError(f"K in triangular:K must be odd, to centre on the mean, not {points}")
        return functools.partial(_triangular, points // 2)
    return {
        "fixed": _fixed,
        "poisson": _poisson,
        "binomial": _binomial,
        "negative-binomial": _negative_binomial,
    }[form]


def _whole(value: float, what: str) -> int:
    if abs(value - round(value)) > 1e-9 * max(1.0, value):
        raise InputError(f"{what} must be whole, not {value:g}; choose a step with --unit")
    return round(value)


def _by_ratios(mean: float, variance: float, ratio: Callable[[Ints], Floats]) -> _Member:
    """A distribution from ratio(k) = P(k + 1) / P(k), which spares importing scipy.stats."""
    reach = 7 * math.sqrt(variance)
    values = span(mean - reach, mean + reach + 40)
    with np.errstate(divide="ignore"):
        logs = np.cumsum(np.log(np.concatenate([[1.0], ratio(values[:-1])])))
    chances = np.exp(logs - logs.max())
    return values, chances / chances.sum(), variance


def _fixed(mean: float) -> _Member:
    return np.array([_whole(mean, "the demand")]), np.ones(1), 0.0


def _poisson(mean: float) -> _Member:
    return _by_ratios(mean, mean, lambda k: mean / (k + 1))


def _binomial(mean: float) -> _Member:
    trials = _whole(2 * mean, "twice the mean")
    return _by_ratios(mean, mean / 2, lambda k: np.maximum(trials - k, 0) / (k + 1))


def _negative_binomial(mean: float) -> _Member:
    return _by_ratios(mean, 2 * mean, lambda k: (k + mean) / (2 * (k + 1)))


def _shifted_poisson(share: float, mean: float) -> _Member:
    base = max(1, math.floor(share * mean + 0.5 + 1e-9))
    if base > mean:
        raise InputError(f"the mean {mean:g} is under the shift {base}; use a smaller --unit")
    values, chances, variance = _poisson(mean - base)
    return values + base, chances, variance


def _triangular(reach: int, mean: float) -> _Member:
    centre = _whole(mean, "the mean")
    if centre < reach:
        raise InputError(
            f"{2 * reach + 1} points around {centre} reach below 0; "
            f"use K of at most {2 * centre + 1}"
        )
    values = span(centre - reach, centre + reach)
    heights = reach + 1.0 - abs(values - centre)
    return values, heights / heights.sum(), reach * (reach + 2) / 6
