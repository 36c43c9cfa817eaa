"""A part of the search: limits on each planned edge and on the number of routes."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lshaped.days.days import Days

Counts = NDArray[np.int8]


@dataclass(frozen=True, eq=False)
class Limits:
    """``lower`` and ``upper`` are by pair of nodes, as ``Days.fold`` gives them."""

    lower: Counts
    upper: Counts
    fewest: int
    most: int

    @classmethod
    def of_all_plans(cls, days: Days) -> Limits:
        model = days.model
        possible = np.zeros((days.nodes, days.nodes), np.bool_)
        for each in model.classes:
            fits = np.add.outer(model.mean, model.mean) <= each.load_limit * (1 + 1e-12)
            possible |= each.possible_arcs & fits
        if days.symmetric:
            possible |= possible.T
        upper = (days.most_legs[0] * possible).astype(np.int8)
        return cls(np.zeros_like(upper), upper, days.counts.fewest, days.counts.most)

    def split_edge(self, edge: tuple[int, int], at_most: int) -> tuple[Limits, Limits]:
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[edge], upper[edge] = at_most + 1, at_most
        return dataclasses.replace(self, upper=upper), dataclasses.replace(self, lower=lower)

    def split_routes(self, at_most: int) -> tuple[Limits, Limits]:
        fewer = dataclasses.replace(self, most=at_most)
        return fewer, dataclasses.replace(self, fewest=at_most + 1)

    def tightened(self, days: Days) -> Limits | None:
        """With what the degrees of the customers imply. None if plainly no plan is within it."""
        lower, upper = self.lower, self.upper
        while True:
            room, spare = _surplus(days, lower, -1), _surplus(days, upper, 1)
            if min(room.min(), spare.min()) < 0 or (lower > upper).any():
                return None
            raised = np.maximum(lower, upper - spare).astype(np.int8)
            lowered = np.minimum(upper, lower + room).astype(np.int8)
            if np.array_equal(raised, lower) and np.array_equal(lowered, upper):
                break
            lower, upper = raised, lowered
        paths = paths_of(days, lower)
        limit = max(each.load_limit for each in days.model.classes) * (1 + 1e-12)
        if paths is None or any(days.model.mean[path].sum() > limit for path in paths):
            return None
        return dataclasses.replace(self, lower=lower, upper=upper)


def _surplus(days: Days, edges: Counts, sign: int) -> NDArray[np.int64]:
    """``[i, j]``: by how much the edges are over the degree, or with the sign -1 under it, at the
    end of the pair where that is less."""
    leaving, entering = edges.sum(axis=1) - 1, edges.sum(axis=0) - 1
    if days.symmetric:
        leaving = entering = leaving + entering
    leaving, entering = sign * leaving, sign * entering
    leaving[0] = entering[0] = 2
    return np.minimum.outer(leaving, entering)


def paths_of(days: Days, edges: Counts) -> list[list[int]] | None:
    """The paths into which whole edges join the customers. None if they form anything else."""
    between = edges[1:, 1:] + edges[1:, 1:].T if days.symmetric else edges[1:, 1:]
    following = [np.flatnonzero(row).tolist() for row in between]
    starts = np.flatnonzero(between.sum(axis=0) <= days.symmetric).tolist()
    paths, seen = [], set()
    for start in starts:
        path, ahead = [], [start]
        while ahead := [node for node in ahead if node not in seen]:
            seen.add(ahead[0])
            path.append(ahead[0] + 1)
            ahead = following[ahead[0]]
        paths += [path] * bool(path)
    return paths if len(seen) == len(between) else None
