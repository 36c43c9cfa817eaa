"""A linear program that changes from round to round, and a first-order method for it.

The method is the primal-dual hybrid gradient with Halpern's anchor, reflection and restarts. It is
never run to the end, and works in single precision. Nothing that it gives is trusted: a bound is
worked out from its duals afterwards.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lshaped.days.parameters import PARAMETERS
from lshaped.search.work import TICKS, Meter, pause
from recourse.demand import Floats, Ints
from recourse.jit import kernel

Singles = NDArray[np.float32]

AT_MOST, EQUAL, AT_LEAST = -1, 0, 1
_KIND_SHIFT = 56
_LARGEST = 1e30  # of the numbers that single precision is given


class Keyed(NamedTuple):
    """Values that outlive a program, by the sorted keys of their columns or rows."""

    keys: Ints = np.full(1, -1)
    values: Floats = np.zeros(1)

    @classmethod
    def of(cls, keys: Ints, values: Floats) -> Keyed:
        order = np.argsort(keys, kind="stable")
        return cls(keys[order], values[order])

    def get(self, keys: Ints, default: ArrayLike = 0.0) -> Floats:
        places = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        return np.where(self.keys[places] == keys, self.values[places], default)


class Solution(NamedTuple):
    primal: Keyed = Keyed()
    dual: Keyed = Keyed()


class Builder:
    """Collects blocks of columns and rows. Those that an earlier solution has start from it.

    A key tells a column or a row from the others of its ``kind``.
    """

    def __init__(self, start: Solution) -> None:
        self._start = start
        self._columns: list[list[np.ndarray]] = []
        self._rows: list[list[np.ndarray]] = []
        self._entries: list[list[np.ndarray]] = []
        self.columns = self.rows = 0

    def add_columns(
        self, kind: int, keys: Ints, cost: ArrayLike, lower: ArrayLike, upper: ArrayLike
    ) -> Ints:
        keys = keys + (kind << _KIND_SHIFT)
        values = np.clip(self._start.primal.get(keys), lower, upper)
        self._columns.append(list(np.broadcast_arrays(keys, values, cost, lower, upper)))
        self.columns += len(keys)
        return np.arange(self.columns - len(keys), self.columns)

    def add_rows(
        self,
        kind: int,
        keys: Ints,
        sense: ArrayLike,
        side: ArrayLike,
        scale: ArrayLike,
        like: Ints | None = None,
    ) -> Ints:
        """``scale`` is the usual size of a dual. A new row starts from one that it is ``like``."""
        keys, known = keys + (kind << _KIND_SHIFT), self._start.dual
        duals = known.get(keys, 0.0 if like is None else known.get(like + (kind << _KIND_SHIFT)))
        self._rows.append(list(np.broadcast_arrays(keys, duals, sense, side, scale)))
        self.rows += len(keys)
        return np.arange(self.rows - len(keys), self.rows)

    def add(self, rows: ArrayLike, columns: ArrayLike, coefficients: ArrayLike) -> None:
        self._entries.append(list(np.broadcast_arrays(rows, columns, coefficients)))

    def program(self) -> Program:
        return Program(*(
            [np.concatenate(field) for field in zip(*blocks, strict=True)]
            for blocks in (self._columns, self._rows, self._entries)
        ))  # fmt: skip


class _Side(NamedTuple):
    """The columns or the rows, each with its entries ``starts[k]:starts[k + 1]``. A value moves by
    ``step`` times its ``gain`` plus those entries on the other side's values."""

    starts: NDArray[np.uint32]
    others: NDArray[np.uint32]
    entries: Singles
    gain: Singles
    step: Singles
    lower: Singles
    upper: Singles
    anchor: Singles
    current: Singles
    moved: Singles
    reflected: Singles


class Program:
    """Minimise ``cost`` on ``values`` between ``lower`` and ``upper``, with each row of ``matrix``
    at most, equal to or at least its ``side``. The ``duals`` always have the right signs."""

    def __init__(
        self, columns: list[np.ndarray], rows: list[np.ndarray], entries: list[np.ndarray]
    ) -> None:
        from scipy.sparse import csr_matrix

        self._column_keys, self.values, self.cost, self.lower, self.upper = columns
        self._row_keys, self.duals, self._sense, self.side, self._scale = rows
        shape = len(self.side), len(self.cost)
        self.matrix = csr_matrix((entries[2], (entries[0], entries[1])), shape, np.float64)
        self._transposed = self.matrix.T.tocsr()

    @property
    def solution(self) -> Solution:
        return Solution(
            Keyed.of(self._column_keys, self.values), Keyed.of(self._row_keys, self.duals)
        )

    def reduced_costs(self) -> Floats:
        return self.cost - self._transposed @ self.duals

    def improve(self, iterations: int, meter: Meter) -> None:
        """Each restart takes its steps from the sizes that the values and duals have by then.

        With those sizes v and w, column j has the step v[j] / Σ |a[i, j]| w[i] and row i the step
        w[i] / Σ |a[i, j]| v[j]. That converges for any positive sizes (Pock and Chambolle).
        """
        least = np.where(self._sense == AT_LEAST, 0.0, -_LARGEST)
        most = np.where(self._sense == AT_MOST, 0.0, _LARGEST)
        primal = _side(self._transposed, -self.cost, self.lower, self.upper, self.values)
        dual = _side(-self.matrix, self.side, least, most, self.duals)
        by_row, by_column = abs(self.matrix), abs(self._transposed)
        for _ in range(max(1, iterations // PARAMETERS.restart)):
            sizes = np.minimum(primal.moved, 1.0) + PARAMETERS.column_floor
            prices = PARAMETERS.balance * (abs(dual.moved) + PARAMETERS.row_floor * self._scale)
            for side, own, sums in (
                (primal, sizes, by_column @ prices),
                (dual, prices, by_row @ sizes),
            ):
                side.step[:] = np.minimum(own / np.where(sums > 0, sums, 1.0), _LARGEST)
                side.anchor[:] = side.current[:] = side.moved
            _iterate(primal, dual, PARAMETERS.restart, meter)
        self.values = np.clip(np.nan_to_num(primal.moved.astype(float)), self.lower, self.upper)
        self.duals = np.clip(np.nan_to_num(dual.moved.astype(float)), least, most)


def _side(matrix: object, gain: Floats, lower: Floats, upper: Floats, start: Floats) -> _Side:
    starts, others, entries = (getattr(matrix, name) for name in ("indptr", "indices", "data"))
    vectors = gain, start, lower, upper, start, start, start, start
    return _Side(
        starts.astype(np.uint32),
        others.astype(np.uint32),
        entries.astype(np.float32),
        *(np.clip(vector, -_LARGEST, _LARGEST).astype(np.float32) for vector in vectors),
    )


@kernel(allocates=False)
def _iterate(primal: _Side, dual: _Side, iterations: int, meter: Meter) -> None:
    ticks = 2 * len(primal.entries) + 5 * (len(primal.gain) + len(dual.gain))
    for iteration in range(iterations):
        pull = np.float32(1 / (iteration + 2))
        _move(primal, dual.current, pull)
        _move(dual, primal.reflected, pull)
        meter[TICKS] += ticks
        if pause(meter):
            return


@kernel(allocates=False)
def _move(side: _Side, across: Singles, pull: np.float32) -> None:
    """One projected step, reflected, and then drawn back to the anchor by ``pull``."""
    starts, others, entries, moved = side.starts, side.others, side.entries, side.moved
    entry = np.uint64(0)
    for k in range(len(moved)):
        slope, end = side.gain[k], np.uint64(starts[k + 1])
        while entry < end:
            slope += entries[entry] * across[others[entry]]
            entry += np.uint64(1)
        moved[k] = slope
    for k in range(len(moved)):
        value = side.current[k] + side.step[k] * moved[k]
        value = side.lower[k] if value < side.lower[k] else value
        moved[k] = side.upper[k] if value > side.upper[k] else value
    for k in range(len(moved)):
        reflected = moved[k] + moved[k] - side.current[k]
        side.reflected[k] = reflected
        side.current[k] = reflected + pull * (side.anchor[k] - reflected)
