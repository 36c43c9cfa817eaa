"""scipy's distributions, frozen or of its newer classes, as tables of whole steps."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from recourse.errors import InputError

_TAIL = 1e-9
_MISSING = 1e-6  # of the probability, in a table of whole steps


class Table(NamedTuple):
    """``moments`` are the exact mean and variance, where the table is not the law itself."""

    demands: NDArray[np.float64]
    probabilities: NDArray[np.float64]
    moments: tuple[float, float] | None


def is_law(value: object) -> bool:
    return hasattr(value, "ppf") or hasattr(value, "icdf")


def tabulate(law: Any, grid: float | None, place: str, most: int, room: int) -> list[Table]:
    """A table for each entry of a vectorised law, or the one of any other.

    A continuous law is rounded to the nearest multiple of ``grid``, with a negative draw as 0. No
    demand may be above ``most`` steps, and all tables together take at most ``room`` numbers.
    """
    quantile = law.ppf if hasattr(law, "ppf") else law.icdf
    try:
        ends = np.array([quantile(chance) for chance in (_TAIL, 0.5, 1 - _TAIL)], dtype=np.float64)
    except TypeError:
        raise InputError(f"{place} lacks its parameters, as in stats.poisson(4)") from None
    if ends.ndim > 2 or np.isnan(ends).any():
        raise InputError(f"{place} has parameters that are not valid, or not one for each customer")
    ends = ends.reshape(3, -1)
    discrete = _is_discrete(law, ends[1])
    if discrete and grid is not None:
        raise InputError(f"{place} is discrete, and so in steps already; drop grid")
    if not discrete and grid is None:
        raise InputError(f"{place} is continuous; give a step, as in grid=1, or use NormalDemand")
    if discrete and ends[0].min() < 0:
        raise InputError(f"{place} can be negative; demands are 0 or more")
    step = grid or 1.0
    low, _, high = np.maximum(ends if discrete else np.round(ends / step), 0)
    if high.max() > most or (high - low).max() * len(low) > room:
        raise InputError(f"{place} can reach {high.max():.0f} steps; count in larger steps")
    demands = low + np.arange((high - low).max() + 1)[:, None]
    if not discrete:
        chances = np.diff(law.cdf((demands + 0.5) * step), axis=0, prepend=0.0)
        return [Table(*columns, None) for columns in zip(demands.T, chances.T, strict=True)]
    chances = law.pmf(demands)
    if chances.sum(axis=0).min() < 1 - _MISSING:
        raise InputError(f"{place} has demands that are not whole numbers; count in smaller steps")
    variance = law.var() if hasattr(law, "var") else law.variance()
    moments = zip(np.ravel(law.mean()).tolist(), np.ravel(variance).tolist(), strict=True)
    return [Table(*each) for each in zip(demands.T, chances.T, moments, strict=True)]


def _is_discrete(law: Any, median: NDArray[np.float64]) -> bool:
    """scipy's newer laws all have both a ``pmf`` and a ``pdf``, which is infinite at an atom.

    The ``pdf`` is asked first, since the ``pmf`` of a transformed law recurses for ever.
    """
    try:
        with np.errstate(divide="ignore"):
            density = hasattr(law, "pdf") and np.isfinite(law.pdf(median)).any()
            return not density and hasattr(law, "pmf") and bool(np.all(law.pmf(median) > 0))
    except RecursionError:  # a transformed law whose density has a pole at its median
        return False
