"""A linear program as flat arrays, and the dense inverse of its basis.

The variables are the columns and then the rows, where a row stands for its activity. A row outside
the basis is *tight*. There are as many tight rows as basic columns, and each basic variable is a
linear function of the tight rows and of the columns outside the basis. Only the factors of the
tight rows are stored, so a slack cut comes and goes without any new factorisation.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from recourse.demand import Floats, Ints
from recourse.jit import kernel

BASIC, AT_LOWER, AT_UPPER = 0, 1, -1

_ZERO = 1e-13
_LEAST_PIVOT = 1e-9

Status = NDArray[np.int8]
"""For each column and row: ``AT_LOWER``, ``AT_UPPER`` or ``BASIC``."""


class Program(NamedTuple):
    """Minimise cost · x, with each variable between its bounds.

    Row i has ``factors`` at the ascending ``columns`` from ``start[i]`` to ``start[i + 1]``. Every
    lower bound is finite. A column without an upper bound has a positive cost.
    """

    start: Ints
    columns: NDArray[np.uint32]  # so that kernels need not look for negative indices
    factors: Floats
    cost: Floats
    lower: Floats
    upper: Floats


class Basis(NamedTuple):
    """``inverse[p, t]`` is how variable ``basic[p]`` moves with variable ``tight[t]``."""

    inverse: Floats
    basic: Ints
    tight: Ints
    size: Ints  # one entry: the number of tight rows
    place: Ints  # for each variable, its p or its t
    weight: Floats  # for each p, the squared length of its steepest edge


@kernel(allocates=False)
def add_row(program: Program, row: int, times: float, out: Floats) -> None:
    first, last = program.start[row], program.start[row + 1]
    columns, factors = program.columns[first:last], program.factors[first:last]
    for k in range(len(columns)):
        out[columns[k]] += times * factors[k]


@kernel(allocates=False, inline="always")
def _entry(program: Program, row: int, column: int) -> float:
    at, count = program.start[row], program.start[row + 1] - program.start[row]
    if count == 0:
        return 0.0
    while count > 1:
        half = count >> 1
        at += half * (program.columns[np.uint64(at + half)] <= column)
        count -= half
    return program.factors[at] * (program.columns[at] == column)


@kernel(allocates=False)
def _subtract(target: Floats, times: float, source: Floats) -> float:
    """Take a multiple of ``source`` off ``target``, and return the squared length of that."""
    length = 0.0
    for t in range(len(source)):
        target[t] -= times * source[t]
        length += target[t] * target[t]
    return length


@kernel(allocates=False)
def response(program: Program, basis: Basis, variable: int, out: Floats) -> None:
    """Write how each basic variable moves with one outside the basis."""
    width, inverse = len(program.cost), basis.inverse
    if variable >= width:
        for p in range(len(out)):
            out[p] = inverse[p, basis.place[variable]]
        return
    for p in range(len(out)):
        row = basis.basic[p] - width
        out[p] = _entry(program, row, variable) if row >= 0 else 0.0
    for t in range(basis.size[0]):
        factor = _entry(program, basis.tight[t] - width, variable)
        if factor != 0:
            for p in range(len(out)):
                out[p] -= factor * inverse[p, t]


@kernel(allocates=False)
def exchange(basis: Basis, width: int, p: int, entering: int, moves: Floats) -> None:
    """Put a variable with the response ``moves`` in the place of ``basic[p]``."""
    inverse, leaving, size = basis.inverse, basis.basic[p], basis.size[0]
    if entering >= width:
        size -= 1
        t = basis.place[entering]
        for other in range(len(moves)):
            inverse[other, t] = inverse[other, size]
        basis.tight[t] = basis.tight[size]
        basis.place[basis.tight[t]] = t
    if leaving >= width:
        for other in range(len(moves)):
            inverse[other, size] = 0.0
        inverse[p, size], basis.tight[size], basis.place[leaving] = -1.0, leaving, size
        size += 1
    basis.size[0], basis.basic[p], basis.place[entering] = size, entering, p
    source, length = inverse[p, :size], 0.0
    for t in range(size):
        source[t] *= -1 / moves[p]
        length += source[t] * source[t]
    basis.weight[p] = length + (entering >= width)
    for other in range(len(moves)):
        if other != p and abs(moves[other]) > _ZERO:
            length = _subtract(inverse[other, :size], -moves[other], source)
            basis.weight[other] = length + (basis.basic[other] >= width)


@kernel(allocates=False)
def invert(program: Program, basis: Basis, status: Status, moves: Floats) -> None:
    """Compute the inverse afresh. Where ``status`` is singular, rows replace some columns."""
    width = len(program.cost)
    basis.size[0] = 0
    for p in range(len(moves)):
        basis.basic[p], basis.place[width + p], basis.weight[p] = width + p, p, 1.0
    for column in range(width):
        if status[column] == BASIC:
            response(program, basis, column, moves)
            chosen, largest = -1, _LEAST_PIVOT
            for p in range(len(moves)):
                if abs(moves[p]) > largest and status[basis.basic[p]] != BASIC:
                    chosen, largest = p, abs(moves[p])
            if chosen < 0:
                status[column] = AT_LOWER
            else:
                exchange(basis, width, chosen, column, moves)
    for variable in basis.basic:
        status[variable] = BASIC


@kernel(allocates=False)
def unpack(program: Program, basis: Basis, status: Status, core: Floats) -> None:
    """Set the basis up from what ``pack`` wrote, whichever slack rows the program has now."""
    width, inverse, size = len(program.cost), basis.inverse, len(core)
    p = t = 0
    for variable in range(len(status)):
        if status[variable] == BASIC:
            target, length = inverse[p, :size], 0.0
            target[:] = 0.0
            if variable < width:
                length = _subtract(target, -1.0, core[p])
            else:
                row = variable - width
                for k in range(program.start[row], program.start[row + 1]):
                    if status[program.columns[k]] == BASIC:
                        source = core[basis.place[program.columns[k]]]
                        length = _subtract(target, -program.factors[k], source)
            basis.basic[p], basis.place[variable] = variable, p
            basis.weight[p] = length + (variable >= width)
            p += 1
        elif variable >= width:
            basis.tight[t], basis.place[variable] = variable, t
            t += 1
    basis.size[0] = size


@kernel(allocates=False)
def pack(basis: Basis, width: int, status: Status, core: Floats, order: Ints) -> None:
    """Write the inverse for the basic columns and the tight rows, both in ascending order."""
    count = 0
    for variable in range(width, len(status)):
        if status[variable] != BASIC:
            order[count] = basis.place[variable]
            count += 1
    count = 0
    for column in range(width):
        if status[column] == BASIC:
            source, target = basis.inverse[basis.place[column]], core[count]
            for t in range(len(target)):
                target[t] = source[np.uint64(order[t])]
            count += 1
