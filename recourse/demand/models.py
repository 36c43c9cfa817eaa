"""Demand models: independent finite distributions, scenarios and normals.

Constructors take one entry per customer. The arrays that they keep have the depot in front, so
that a node number indexes them. Discrete demand is in whole steps.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from recourse.demand.scipy_laws import Table, is_law, tabulate
from recourse.errors import InputError, check_number

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Stops = NDArray[np.signedinteger]
"""Customers as kernels take them: one route, or a route in each row."""

NEGLIGIBLE = 1e-6
"""Probabilities under this are dropped, and the rest rescaled."""

MAX_DEMAND = 1_000_000
"""The largest single demand, in steps."""

MAX_POINTS = 100_000_000
"""The most probabilities, or scenario values, that one model may hold."""


@dataclass(frozen=True, eq=False, init=False, repr=False)
class IndependentDemand:
    """A finite distribution for each customer, independent of the others.

    Each distribution is a mapping from demand to probability, a pair (demands, probabilities),
    a ``scipy.stats`` distribution, or one number for a certain demand. A vectorised one such as
    ``stats.poisson([4, 5, 6])`` may stand for the whole list. Continuous ones need a ``grid``: they
    are rounded to its nearest multiple and counted in those steps. Make it the instance's unit.

    Node i has demand ``low[i] + k`` with chance ``probability[start[i] + k]``, for k below
    ``start[i + 1] - start[i]``. ``mean`` and ``variance`` are exact: they are taken before
    negligible probabilities are dropped, or from the arguments of the same names.
    """

    low: Ints
    start: Ints
    probability: Floats
    mean: Floats
    variance: Floats
    name: str

    def __init__(
        self,
        distributions: Iterable[Any] | Any,
        *,
        name: str = "finite",
        mean: ArrayLike | None = None,
        variance: ArrayLike | None = None,
        grid: float | None = None,
    ) -> None:
        rows = [_Row(0, np.ones(1), 0.0, 0.0)]
        points = 0
        if grid is not None:
            grid = check_number("the grid", grid, strict=True)
            name = f"{name} on a grid of {grid:g}"
        if is_law(distributions):
            distributions = tabulate(distributions, grid, "the demand", MAX_DEMAND, MAX_POINTS)
        for customer, distribution in enumerate(distributions, 1):
            rows.append(_row(distribution, f"the demand of customer {customer}", grid))
            points += len(rows[-1].probability)
            check_points(points)
        count = len(rows) - 1
        _fill(
            self,
            low=np.array([row.low for row in rows], dtype=np.int64),
            start=np.cumsum([0] + [len(row.probability) for row in rows], dtype=np.int64),
            probability=np.concatenate([row.probability for row in rows]),
            mean=_moment("mean", mean, [row.mean for row in rows[1:]], count),
            variance=_moment("variance", variance, [row.variance for row in rows[1:]], count),
            name=name,
        )

    def __len__(self) -> int:
        return len(self.mean) - 1

    def __repr__(self) -> str:
        return f"IndependentDemand({self.name}, {len(self)} customers)"

    def distribution(self, customer: int) -> tuple[Ints, Floats]:
        """The demands that a customer can have, and their probabilities."""
        chances = self.probability[self.start[customer] : self.start[customer + 1]]
        kept = np.flatnonzero(chances)
        return self.low[customer] + kept, chances[kept]

    def without(self, nodes: Flags) -> IndependentDemand:
        """The same, but these nodes never order."""
        return IndependentDemand(
            (0 if nodes[node] else self.distribution(node) for node in range(1, len(self) + 1)),
            name=self.name,
            mean=(self.mean * ~nodes)[1:],
            variance=(self.variance * ~nodes)[1:],
        )

    def sample(self, days: int, generator: np.random.Generator) -> Floats:
        """Random demands: a row per day and a column per node, the depot's included."""
        drawn = np.zeros((days, len(self) + 1))
        for customer in range(1, len(self) + 1):
            values, chances = self.distribution(customer)
            drawn[:, customer] = generator.choice(values, days, p=chances)
        return drawn


@dataclass(frozen=True, eq=False, init=False, repr=False)
class ScenarioDemand:
    """Joint outcomes, which may be correlated: a row per scenario and a column per customer.

    ``values[i, s]`` is the demand of node i in scenario s, which has chance ``weights[s]``.
    ``days`` has a name for each scenario, such as its date, or is empty.
    """

    values: Floats
    weights: Floats
    mean: Floats
    variance: Floats
    name: str
    days: tuple[str, ...]

    def __init__(
        self,
        scenarios: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        days: Sequence[str] = (),
        name: str | None = None,
    ) -> None:
        table = as_numbers("the scenarios", scenarios)
        if table.ndim != 2 or not table.size:
            raise InputError("the scenarios must have a row per scenario and a column per customer")
        check_points(table.size)
        for wrong, cause in _faults(table):
            if wrong.any():
                scenario, customer = np.argwhere(wrong)[0]
                raise InputError(
                    f"scenario {scenario + 1}, customer {customer + 1}: "
                    f"the demand {table[scenario, customer]:g} {cause}"
                )
        count = len(table)
        chances = np.full(count, 1 / count)
        if weights is not None:
            chances = _chances("the scenario weights", weights, count)
        values = np.ascontiguousarray(np.vstack([np.zeros(count), np.round(table).T]))
        mean = values.mean(axis=1) if weights is None else values @ chances
        variance = (values - mean[:, None]) ** 2 @ chances
        if len(days) not in (0, count):
            raise InputError(f"{count} scenarios need as many days, not {len(days)}")
        name = name or f"{count} scenario{'s' * (count != 1)}"
        _fill(self, values=values, weights=chances, mean=mean, variance=variance, name=name)
        _fill(self, days=tuple(map(str, days)))

    def __len__(self) -> int:
        return len(self.mean) - 1

    def __repr__(self) -> str:
        return f"ScenarioDemand({self.name}, {len(self)} customers)"

    def without(self, nodes: Flags) -> ScenarioDemand:
        """The same, but these nodes never order."""
        values = (self.values.T * ~nodes)[:, 1:]
        return ScenarioDemand(values, self.weights, days=self.days, name=self.name)

    def marginals(self) -> IndependentDemand:
        """Each customer's own histogram, with the customers independent."""
        return IndependentDemand(((row, self.weights) for row in self.values[1:]), name="empirical")

    def sample(self, days: int, generator: np.random.Generator) -> Floats:
        """Random scenarios: a row per day and a column per node, the depot's included."""
        drawn = generator.choice(len(self.weights), days, p=self.weights)
        return np.ascontiguousarray(self.values.T[drawn])


@dataclass(frozen=True, eq=False, init=False, repr=False)
class NormalDemand:
    """Continuous normal demand, from a variance per customer or from a covariance matrix.

    ``covariance`` is None when the customers are independent.
    """

    mean: Floats
    variance: Floats
    covariance: Floats | None
    name: str

    def __init__(self, mean: ArrayLike, covariance: ArrayLike, *, name: str = "normal") -> None:
        count = np.size(mean)
        means = _moment("mean", mean, [], count)
        spread = as_numbers("the covariance", covariance)
        matrix = None
        if spread.ndim == 2:
            _check_covariance(spread, count)
            if np.count_nonzero(spread) > np.count_nonzero(spread.diagonal()):
                matrix = np.pad((spread + spread.T) / 2, (1, 0))
            spread = spread.diagonal()
        variance = _moment("variance", spread, [], count)
        _fill(self, mean=means, variance=variance, covariance=matrix, name=name)

    def __len__(self) -> int:
        return len(self.mean) - 1

    def __repr__(self) -> str:
        return f"NormalDemand({self.name}, {len(self)} customers)"

    def without(self, nodes: Flags) -> NormalDemand:
        """The same, but these nodes never order."""
        kept = ~nodes[1:]
        spread = self.variance[1:] * kept
        if self.covariance is not None:
            spread = self.covariance[1:, 1:] * np.outer(kept, kept)
        return NormalDemand(self.mean[1:] * kept, spread, name=self.name)

    def on_grid(self) -> IndependentDemand:
        """Each demand rounded to the nearest whole step, with a negative one taken as 0."""
        from scipy.special import ndtr

        if self.covariance is not None:
            raise InputError(
                "correlated normal demand works with the policies none and classical only; "
                "for pi1, pi2 or pi3, sample scenarios from it"
            )

        def rounded(mean: float, deviation: float) -> Any:
            if deviation == 0:
                return math.floor(mean + 0.5)
            values = span(mean - 6 * deviation, mean + 6 * deviation)
            below = ndtr((values + 0.5 - mean) / deviation)
            return values, np.diff(below, prepend=0.0) / below[-1]

        return IndependentDemand(
            map(rounded, self.mean[1:], np.sqrt(self.variance[1:])),
            name=f"{self.name} on a grid of whole steps",
            mean=self.mean[1:],
            variance=self.variance[1:],
        )

    def sample(self, days: int, generator: np.random.Generator) -> Floats:
        """Random demands: a row per day and a column per node, the depot's included."""
        noise = generator.standard_normal((days, len(self) + 1))
        if self.covariance is None:
            return self.mean + noise * np.sqrt(self.variance)
        values, vectors = np.linalg.eigh(self.covariance)
        drawn = self.mean + noise @ (vectors * np.sqrt(np.maximum(values, 0))).T
        drawn[:, 0] = 0
        return drawn


Demand = IndependentDemand | ScenarioDemand | NormalDemand


def span(least: float, most: float) -> Ints:
    """The whole demands that cover an interval."""
    if most > MAX_DEMAND:
        raise InputError(f"a demand can reach {most:.0f}, which {_TOO_LARGE}")
    return np.arange(max(0, math.floor(least)), math.ceil(most) + 1)


def as_numbers(name: str, values: ArrayLike) -> Floats:
    """A fresh float array, or an error that names what is not one."""
    try:
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers in rows of equal length: {error}") from None


def check_points(count: int) -> None:
    if count > MAX_POINTS:
        raise InputError(
            f"the demand needs more than {MAX_POINTS:,} numbers; "
            "count it in larger steps with --unit, or use fewer scenarios"
        )


_TOO_LARGE = f"is above the limit of {MAX_DEMAND:,} steps; count in larger steps with --unit"


@dataclass(frozen=True)
class _Row:
    low: int
    probability: Floats
    mean: float
    variance: float


def _fill(target: object, **fields: object) -> None:
    for name, value in fields.items():
        object.__setattr__(target, name, value)


def _faults(values: Floats) -> Iterable[tuple[NDArray[np.bool_], str]]:
    yield ~np.isfinite(values), "is missing or not finite; give 0 where there is no order"
    yield values < 0, "is negative; demands are 0 or more"
    yield values > MAX_DEMAND, _TOO_LARGE
    yield abs(values - np.round(values)) > 1e-6, "is not whole; choose a step with --unit"


def _chances(name: str, given: ArrayLike, count: int) -> Floats:
    chances = as_numbers(name, given)
    if chances.shape != (count,):
        raise InputError(f"{name} must be {count} numbers, not {chances.size}")
    if not (chances >= 0).all():
        place = int(np.argmin(chances >= 0))
        raise InputError(f"{name} must be 0 or more, but number {place + 1} is {chances[place]:g}")
    total = chances.sum()
    if abs(total - 1) > 1e-6:
        raise InputError(f"{name} sum to {total:.7g}, not 1; divide each by the sum")
    return chances / total


def _moment(name: str, given: ArrayLike | None, default: Sequence[float], count: int) -> Floats:
    values = as_numbers(f"the {name}s", default if given is None else given)
    if values.shape != (count,) or not count:
        raise InputError(f"the demand needs one {name} for each customer, and at least one")
    wrong = np.flatnonzero(~np.isfinite(values) | (values < 0))
    if wrong.size:
        raise InputError(
            f"the {name} of customer {wrong[0] + 1} must be 0 or more, not {values[wrong[0]]:g}"
        )
    return np.concatenate([[0.0], values])


def _row(distribution: Any, place: str, grid: float | None) -> _Row:
    moments = None
    if is_law(distribution):
        distribution, *others = tabulate(distribution, grid, place, MAX_DEMAND, MAX_POINTS)
        if others:
            raise InputError(f"{place} is vectorised; give it in place of the whole list")
    elif grid is not None and not isinstance(distribution, Table):
        raise InputError(f"{place} is in steps already; grid is for continuous distributions")
    if isinstance(distribution, Table):
        distribution, moments = distribution[:2], distribution.moments
    elif isinstance(distribution, Mapping):
        distribution = list(distribution), list(distribution.values())
    elif np.isscalar(distribution):
        distribution = [distribution], [1.0]
    try:
        outcomes, weights = distribution
    except (TypeError, ValueError):
        raise InputError(
            f"{place} must be a number, a mapping from demand to probability, "
            "a pair (demands, probabilities) or a scipy.stats distribution"
        ) from None
    values = as_numbers(place, outcomes).ravel()
    for wrong, cause in _faults(values):
        if wrong.any():
            raise InputError(f"{place}: {values[wrong][0]:g} {cause}")
    chances = _chances(f"{place}: the probabilities", weights, len(values))
    mean = float(values @ chances)
    mean, variance = moments or (mean, float((values - mean) ** 2 @ chances))
    steps = np.round(values).astype(np.int64)
    dense = np.bincount(steps - steps.min(), chances)
    dense[dense < NEGLIGIBLE] = 0
    kept = np.flatnonzero(dense)
    if not kept.size:
        raise InputError(f"{place} is spread too thinly; count in larger steps with --unit")
    dense = dense[kept[0] : kept[-1] + 1]
    return _Row(int(steps.min() + kept[0]), dense / dense.sum(), mean, variance)


def _check_covariance(matrix: Floats, count: int) -> None:
    if matrix.shape != (count, count):
        raise InputError(f"the covariance matrix must be {count} by {count}, not {matrix.shape}")
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0] + 1
        raise InputError(f"the covariance of customers {row} and {column} is missing")
    # Each entry is judged by its own customers' deviations, so that a large one hides no fault.
    deviations = np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), 1))
    correlation = matrix / np.outer(deviations, deviations)
    for row, column in np.argwhere(abs(correlation - correlation.T) > 1e-9)[:1] + 1:
        raise InputError(
            f"the covariance matrix is not symmetric at customers {row} and {column}; "
            "average it with its transpose"
        )
    if np.linalg.eigvalsh(correlation)[0] < -1e-9 * count:
        least = np.linalg.eigvalsh(matrix)[0]
        raise InputError(
            f"the covariance matrix is not positive semidefinite (it has the eigenvalue "
            f"{least:.4g}); estimate it from complete days, or set its negative eigenvalues to 0"
        )
