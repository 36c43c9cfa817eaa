"""The dual simplex method, for the many small programs of a search tree.

A node needs a few dozen pivots on a hundred or so tight rows, and a general solver spends longer
setting those up than making them. This one prices by exact steepest edge, and has the ratio test
of Harris with bound flipping.

No bound rests on the pivots being accurate. Each is computed afresh from the program and the row
multipliers by ``lagrangian``, which is valid for any multipliers, and so is each infeasibility.
"""

import numpy as np

from lshaped.branch_and_cut.lp.basis import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    Basis,
    Program,
    Status,
    add_row,
    exchange,
    invert,
    pack,
    response,
    unpack,
)
from recourse.demand import Floats, Ints
from recourse.jit import halted, kernel

OPTIMAL, CUT_OFF, UNFINISHED, FAILED = range(4)

FEASIBLE = 1e-7
"""How far a variable may be outside its bounds."""

LARGEST_GAP = 1e-7
"""How far the bound may be under the value of a solution that counts as optimal, as a share."""

_ROUNDING = 2e-15
_DUAL = 1e-9
_PIVOT = 1e-9
_DRIFT = 1e-7
_PIVOTS_BETWEEN_CHECKS = 150
_STALL = 40
_SHIFT = 2e-7


@kernel(allocates=False)
def lagrangian(program: Program, duals: Floats, weight: float, reduced: Floats) -> float:
    """A lower bound on the program from any multipliers of its rows; 0 as ``weight`` takes a ray.

    Moving a column from the bound that suits it raises the bound by ``reduced`` for each unit.
    Large multipliers cancel each other, so the rounding error that they can bring is taken off.
    """
    cost, width = program.cost, len(program.cost)
    for column in range(width):
        reduced[column] = weight * cost[column]
    total = size = 0.0
    for row in range(len(duals)):
        side = program.lower[width + row] if duals[row] > 0 else program.upper[width + row]
        if duals[row] != 0 and side < np.inf:
            total += duals[row] * side
            add_row(program, row, -duals[row], reduced)
            length = abs(side)
            for factor in program.factors[program.start[row] : program.start[row + 1]]:
                length += abs(factor)
            size += abs(duals[row]) * length
    total -= _ROUNDING * size
    # More weight on the costs keeps a column without an upper bound from paying for ever.
    more = 0.0
    for column in range(width):
        if program.upper[column] == np.inf:
            more = max(more, -reduced[column] / cost[column])
    weight += more
    for column in range(width):
        value = reduced[column] + more * cost[column]
        rises = value < 0 and program.upper[column] < np.inf
        total += value * (program.upper[column] if rises else program.lower[column])
        reduced[column] = value / weight if weight > 0 else 0.0
    if weight < 1e-14:
        return np.inf if total > FEASIBLE / 2 else -np.inf
    return total / weight


@kernel(allocates=False)
def _price(program: Program, basis: Basis, status: Status, cost: Floats, prices: Floats) -> float:
    """Write all reduced costs, and put each variable at the bound that suits its own.

    Returns the largest one of a basic column, which shows how far the inverse has drifted.
    """
    width, size = len(cost), basis.size[0]
    duals = prices[:size]  # there are no more tight rows than columns
    duals[:] = 0.0
    for p in range(len(basis.basic)):
        if basis.basic[p] < width:
            times, source = cost[basis.basic[p]], basis.inverse[p]
            for t in range(size):
                duals[t] += times * source[t]
    prices[width:] = 0.0
    for t in range(size):
        prices[basis.tight[t]] = duals[t]
    for column in range(width):
        prices[column] = cost[column]
    for variable in basis.tight[:size]:
        if prices[variable] != 0:
            add_row(program, variable - width, -prices[variable], prices)
    drift = 0.0
    for variable in range(len(status)):
        if status[variable] == BASIC:
            drift = max(drift, abs(prices[variable]))
        elif prices[variable] * status[variable] < -_DRIFT and program.upper[variable] < np.inf:
            status[variable] = -status[variable]
    return drift


@kernel(allocates=False)
def _settle(
    program: Program, basis: Basis, status: Status, values: Floats, misses: Floats
) -> float:
    """Correct the basic values for what the tight rows miss, and return the largest miss."""
    width, size, largest = len(program.cost), basis.size[0], 0.0
    for variable in range(len(status)):
        if status[variable] != BASIC:
            bounds = program.lower if status[variable] == AT_LOWER else program.upper
            values[variable] = bounds[variable]
    for row in range(len(basis.basic)):
        first, last = program.start[row], program.start[row + 1]
        columns, factors, total = program.columns[first:last], program.factors[first:last], 0.0
        for k in range(len(columns)):
            total += factors[k] * values[columns[k]]
        if status[width + row] == BASIC:
            values[width + row] = total
        else:
            miss = misses[basis.place[width + row]] = values[width + row] - total
            largest = max(largest, abs(miss) / (1 + 1e-4 * abs(total)))
    for p in range(len(basis.basic)):
        source, total = basis.inverse[p], 0.0
        for t in range(size):
            total += source[t] * misses[t]
        values[basis.basic[p]] += total
    return largest


@kernel(allocates=False)
def _leaving(program: Program, basis: Basis, values: Floats) -> int:
    """The place of the basic variable that is most worth moving to its bound, or −1."""
    chosen, best = -1, 0.0
    for p in range(len(basis.basic)):
        variable = basis.basic[p]
        value = values[variable]
        outside = max(program.lower[variable] - value, value - program.upper[variable])
        if outside > FEASIBLE and outside * outside > best * basis.weight[p]:
            chosen, best = p, outside * outside / basis.weight[p]
    return chosen


@kernel(allocates=False)
def _slopes(program: Program, basis: Basis, p: int, sign: float, slopes: Floats) -> None:
    """Write how ``sign`` times a basic variable moves with each variable outside the basis."""
    width = len(program.cost)
    slopes[:] = 0.0
    if basis.basic[p] >= width:
        add_row(program, basis.basic[p] - width, sign, slopes)
    for t in range(basis.size[0]):
        slope = sign * basis.inverse[p, t]
        if abs(slope) > 1e-12:
            slopes[basis.tight[t]] = slope
            add_row(program, basis.tight[t] - width, -slope, slopes)


@kernel(allocates=False)
def _entering(
    program: Program, status: Status, prices: Floats, slopes: Floats, lack: float, queue: Ints
) -> tuple[int, int]:
    """The entering variable or −1, and how many at the front of ``queue`` change bounds first."""
    count = 0
    for variable in range(len(status)):
        queue[count] = variable
        free = program.upper[variable] > program.lower[variable]
        count += (slopes[variable] * status[variable] > _PIVOT) & free
    flipped = 0
    while flipped < count:
        reach = np.inf
        for variable in queue[flipped:count]:
            price = max(0.0, prices[variable] * status[variable])
            reach = min(reach, (price + _DUAL) / abs(slopes[variable]))
        chosen, end = -1, flipped
        for k in range(flipped, count):
            variable = queue[k]
            if prices[variable] * status[variable] <= reach * abs(slopes[variable]) * (1 + 1e-14):
                queue[k], queue[end] = queue[end], variable
                end += 1
                lack -= abs(slopes[variable]) * (program.upper[variable] - program.lower[variable])
                if chosen < 0 or abs(slopes[variable]) > abs(slopes[chosen]):
                    chosen = variable
        if lack <= FEASIBLE or chosen < 0:
            return chosen, flipped
        flipped = end
    return -1, 0


@kernel(allocates=False)
def _move(basis: Basis, values: Floats, variable: int, step: float, moves: Floats) -> None:
    values[variable] += step
    for p in range(len(moves)):
        values[basis.basic[p]] += step * moves[p]


@kernel(allocates=False)
def _pivot(
    program: Program,
    basis: Basis,
    status: Status,
    values: Floats,
    prices: Floats,
    slopes: Floats,
    moves: Floats,
    queue: Ints,
    p: int,
) -> float:
    """Move ``basic[p]`` to the bound that it is beyond, and return what the objective gains.

    If nothing can move it, the gain is infinite and ``slopes`` has a ray in its rows.
    """
    leaving = basis.basic[p]
    below = values[leaving] < program.lower[leaving]
    sign, target = (1.0, program.lower[leaving]) if below else (-1.0, program.upper[leaving])
    _slopes(program, basis, p, sign, slopes)
    lack = abs(target - values[leaving])
    entering, flipped = _entering(program, status, prices, slopes, lack, queue)
    if entering < 0:
        slopes[leaving] = -sign
        return np.inf
    gain = 0.0
    for variable in queue[:flipped]:
        step = status[variable] * (program.upper[variable] - program.lower[variable])
        response(program, basis, variable, moves)
        _move(basis, values, variable, step, moves)
        status[variable] = -status[variable]
        gain += prices[variable] * step
    response(program, basis, entering, moves)
    if not abs(sign * moves[p] - slopes[entering]) < 1e-4 * abs(slopes[entering]):
        return np.nan
    step = (target - values[leaving]) / moves[p]
    _move(basis, values, entering, step, moves)
    gain += prices[entering] * step
    ratio = max(0.0, prices[entering] / slopes[entering])
    for variable in range(len(prices)):
        prices[variable] -= ratio * slopes[variable]
    prices[leaving] = sign * ratio
    status[leaving], status[entering] = AT_LOWER if below else AT_UPPER, BASIC
    exchange(basis, len(program.cost), p, entering, moves)
    return gain


@kernel
def dual_simplex(
    program: Program,
    status: Status,
    core: Floats,
    cutoff: float,
    pivots: int,
    halt: Ints,
    values: Floats,
    reduced: Floats,
) -> tuple[int, float, int, Floats]:
    """Go on from the basis in ``status``, whose packed inverse is ``core`` unless that is empty.

    Returns the outcome, a lower bound, the pivots made, and the new packed inverse. It writes the
    new basis to ``status``, the solution to ``values``, and to ``reduced`` as ``lagrangian`` does.
    """
    width, height = len(program.cost), len(program.start) - 1
    basis = Basis(
        np.empty((height, min(height, width) | 1)),
        np.empty(height, np.int64),
        np.empty(height, np.int64),
        np.empty(1, np.int64),
        np.empty(width + height, np.int64),
        np.empty(height),
    )
    prices, slopes = np.empty(width + height), np.empty(width + height)
    moves, cost = np.empty(height), np.empty(width)
    queue = np.empty(width + height + 1, np.int64)
    for column in range(width):
        cost[column] = program.cost[column]
    values[:] = 0.0
    # Each doubt is met in turn by a fresh inverse, then by a fresh start, then by giving up.
    doubts, doubtful, settled = 0, False, False
    if len(core):
        unpack(program, basis, status, core)
    else:
        invert(program, basis, status, moves)
    outcome, bound, made = UNFINISHED, -np.inf, 0
    while True:
        if doubtful:
            doubts += 1
            if doubts % 3 == 0:
                status[:width] = AT_LOWER
                values[:] = 0.0
                for column in range(width):
                    cost[column] = program.cost[column]
            invert(program, basis, status, moves)
            settled = False
        if doubts == 8:
            outcome = FAILED
            break
        drift = _price(program, basis, status, cost, prices)
        miss = _settle(program, basis, status, values, moves)
        objective = 0.0
        for column in range(width):
            objective += program.cost[column] * values[column]
        p = _leaving(program, basis, values)
        if p < 0 and not miss <= FEASIBLE:
            doubtful, settled = settled and not miss < 1e-3, True
            made += 1
            if made < pivots:
                continue
        spent = made >= pivots or halted(halt)
        if p < 0 or objective >= cutoff or spent:
            bound = lagrangian(program, prices[width:], 1.0, reduced)
            tolerance = LARGEST_GAP * max(abs(objective), 1e3)
            if bound >= cutoff:
                outcome = CUT_OFF
            elif p < 0 and miss <= FEASIBLE and objective - bound <= tolerance:
                outcome = OPTIMAL
            if outcome != UNFINISHED or spent:
                break
        doubtful = p < 0 or (not drift < _DRIFT * (1 + 1e-3 * abs(objective)) and not doubtful)
        stalled = 0
        for _ in range(0 if doubtful else min(_PIVOTS_BETWEEN_CHECKS, pivots - made)):
            gain = _pivot(program, basis, status, values, prices, slopes, moves, queue, p)
            made += 1
            if gain == np.inf:
                for row in range(height):
                    slope = slopes[width + row]
                    moves[row] = -slope if abs(slope) > _PIVOT else 0.0
                bound = lagrangian(program, moves, 0.0, reduced)
                if bound >= cutoff:
                    return CUT_OFF, bound, made, core
            doubtful = not gain < np.inf
            objective += gain
            stalled = stalled + 1 if gain < 1e-9 else 0
            if stalled == _STALL:  # unequal small shifts of the costs break the ties
                for column in range(width):
                    shift = _SHIFT * status[column] * (1 + (made + column) * 7919 % 1009) / 1009
                    cost[column] += shift
                    prices[column] += shift
            p = _leaving(program, basis, values)
            if doubtful or p < 0 or objective >= cutoff + _DRIFT:
                break
        settled = False
    core = np.empty((basis.size[0], basis.size[0]))
    pack(basis, width, status, core, queue)
    return outcome, bound, made, core
