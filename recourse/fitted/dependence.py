"""What moves customers together beyond the day's general level.

It has two parts. One is shared by neighbours and fades with distance. The other is the past days'
own correlation, of which only as much is kept as stands out of its noise (Schäfer and Strimmer, "A
Shrinkage Approach to Large-Scale Covariance Matrix Estimation").
"""

from __future__ import annotations

import numpy as np

from recourse.demand import Floats

_MOST_CUSTOMERS, _LANDMARKS = 500, 120
_REACHES = (0.03, 0.1, 0.3)
"""The shares of all distances within which neighbours may move together."""


class Dependence:
    """From ``residuals[day, customer]``, which have variance 1 and are 0 where not ``seen``."""

    def __init__(self, residuals: Floats, seen: np.ndarray, distances: Floats) -> None:
        customers = residuals.shape[1]
        self._patterns = _unit_columns(residuals)
        self._field = np.zeros((1, customers))
        self._local = self._kept = 0.0
        if customers < 2 or len(residuals) < 4:
            return
        some = np.argsort(-seen.sum(axis=0), kind="stable")[:_MOST_CUSTOMERS]
        apart, counts = ~np.eye(len(some), dtype=np.bool_), seen[:, some].astype(np.float64)
        overlap = (counts.T @ counts)[apart]
        products = (residuals[:, some].T @ residuals[:, some])[apart]
        if overlap.sum() < 1:
            return
        correlation = products / np.maximum(overlap, 1)
        left, best = correlation - np.average(correlation, weights=overlap), 0.0
        deviations = left
        for field in _fields(distances) if customers > 9 else ():
            kernel = (field[:, some].T @ field[:, some])[apart]
            kernel -= np.average(kernel, weights=overlap)
            covariance = float((overlap * kernel) @ deviations)
            slope = covariance / float((overlap * kernel) @ kernel + 1e-12)
            if slope > 0 and (gain := slope * covariance) > best:
                best, self._field, self._local = gain, field, min(slope, 0.9)
                left = deviations - slope * kernel
        squares = residuals[:, some] ** 2
        noise = ((squares.T @ squares)[apart] / np.maximum(overlap, 1)).sum()
        self._kept = float(np.clip(1 - noise / max(overlap @ left**2, 1e-12), 0, 1))

    def draw(self, count: int, generator: np.random.Generator) -> Floats:
        """A row per scenario of normals with this correlation, up to their scale."""
        rest = 1 - self._kept
        local = generator.standard_normal((count, len(self._field))) @ self._field
        local -= local.mean(axis=1, keepdims=True)  # which is the day's level
        values = np.sqrt(rest * self._local) * local
        values += np.sqrt(rest * (1 - self._local) + 1e-12) * generator.standard_normal(local.shape)
        if self._kept:
            mixes = generator.standard_normal((count, len(self._patterns)))
            values += np.sqrt(self._kept) * (mixes @ self._patterns)
        return values


def _unit_columns(matrix: Floats) -> Floats:
    return matrix / np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)


def _fields(distances: Floats) -> list[Floats]:
    """For each reach, ``[landmark, customer]``: loadings whose products fade with distance."""
    marks = np.linspace(0, len(distances) - 1, min(len(distances), _LANDMARKS)).astype(np.int64)
    lengths = (distances[marks] + distances[:, marks].T) / 2
    beyond = lengths - lengths.min(axis=0)
    reaches = np.quantile(lengths, _REACHES)
    return [_unit_columns(np.exp(-(np.minimum(beyond / r, 30) ** 2))) for r in reaches if r > 0]
