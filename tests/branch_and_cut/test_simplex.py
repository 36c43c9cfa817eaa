"""The dual simplex method against scipy's HiGHS, on generated programs."""

import numpy as np
import pytest
from scipy import optimize, sparse

from lshaped.branch_and_cut.lp.basis import AT_LOWER, BASIC, Program
from lshaped.branch_and_cut.lp.simplex import (
    CUT_OFF,
    FAILED,
    OPTIMAL,
    UNFINISHED,
    dual_simplex,
    lagrangian,
)

KINDS = ["plain", "degenerate", "repeated rows", "badly scaled"]
NO_CORE = np.zeros((0, 0))


def generate(seed, kind):
    """A matrix, costs, and the bounds of the columns and then the rows. Some are infeasible."""
    rng = np.random.default_rng(seed)
    height, width = rng.integers(1, 40), rng.integers(2, 60)
    matrix = rng.integers(-2, 3, (height, width)) * (rng.random((height, width)) < 0.3) * 1.0
    cost = rng.integers(1, 3, width) * 1.0 if kind == "degenerate" else rng.uniform(-5, 20, width)
    if kind == "repeated rows":
        matrix = matrix[rng.integers(0, 1 + height // 2, height)]
    if kind == "badly scaled":
        matrix *= 10 ** rng.uniform(-2, 2, matrix.shape)
    most = np.where((cost > 0) & (rng.random(width) < 0.2), np.inf, rng.integers(0, 3, width))
    point = np.minimum(most, 3) * (rng.random(width) < 0.5)
    least = matrix @ point - (rng.random(height) < 0.5) + (seed % 4 == 0) * rng.random(height) * 2
    upper = np.append(most, np.where(rng.random(height) < 0.3, least + 1, np.inf))
    return matrix, cost, np.append(np.zeros(width), least), upper


def program_of(matrix, cost, lower, upper):
    rows, size = sparse.csr_array(matrix), sum(matrix.shape)
    columns = rows.indices.astype(np.uint32)
    return Program(
        rows.indptr.astype(np.int64), columns, rows.data, cost, lower[:size], upper[:size]
    )


def reference(matrix, cost, lower, upper):
    width, size = len(cost), sum(matrix.shape)
    rows = optimize.LinearConstraint(matrix, lower[width:size], upper[width:size])
    result = optimize.milp(cost, constraints=rows, bounds=(lower[:width], upper[:width]))
    assert result.status in (0, 2)
    return result.fun if result.status == 0 else np.inf


def solve(program, status=(), core=NO_CORE, cutoff=np.inf, pivots=10_000):
    width, size = len(program.cost), len(program.lower)
    start = np.array([AT_LOWER] * width + [BASIC] * (size - width), dtype=np.int8)
    start[: len(status)] = status
    values, reduced, halt = np.empty(size), np.empty(width), np.zeros(1, dtype=np.int64)
    outcome, bound, _, core = dual_simplex(
        program, start, core, cutoff, pivots, halt, values, reduced
    )
    return outcome, bound, values[:width], reduced, start, core


@pytest.mark.parametrize("kind", KINDS)
def test_optimum_and_infeasibility(kind):
    outcomes = []
    for seed in range(80):
        matrix, cost, lower, upper = data = generate(seed, kind)
        outcome, bound, x, *_ = solve(program_of(*data))
        outcomes.append(outcome)
        best = reference(*data)
        assert bound <= best + 1e-6
        if outcome == FAILED:  # it may give up, but seldom
            continue
        assert bound == pytest.approx(best, rel=1e-5, abs=1e-4)
        assert outcome == (CUT_OFF if bound == np.inf else OPTIMAL)
        if outcome == OPTIMAL:
            values = np.append(x, matrix @ x)
            assert (values > lower - 1e-6).all()
            assert (values < upper + 1e-6).all()
            assert cost @ x == pytest.approx(bound, rel=1e-6, abs=1e-4)
    assert {OPTIMAL, CUT_OFF} <= set(outcomes)
    assert outcomes.count(FAILED) <= 3 * (kind == "badly scaled") + 1


@pytest.mark.parametrize("keeps_inverse", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_going_on_after_new_rows(kind, keeps_inverse):
    for seed in range(1, 60, 2):
        matrix, *rest = generate(seed, kind)
        status, core = (), NO_CORE
        for height in range(1, len(matrix) + 1, 7):
            program = program_of(matrix[:height], *rest)
            outcome, bound, _, _, status, core = solve(program, status, core)
            core = core if keeps_inverse else NO_CORE
            assert outcome == OPTIMAL
        assert bound == pytest.approx(reference(matrix[:height], *rest), rel=1e-5, abs=1e-4)


def test_an_early_end_leaves_a_true_bound():
    outcomes = set()
    for seed in range(1, 80, 2):
        data = generate(seed, "plain")
        program, best = program_of(*data), reference(*data)
        outcome, bound, *_ = solve(program, pivots=3)
        outcomes.add(outcome)
        assert bound <= best + 1e-7
        assert solve(program, cutoff=best + 1e-3)[0] == OPTIMAL
        outcome, bound, *_ = solve(program, cutoff=best - 1)
        assert outcome == CUT_OFF
        assert best - 1 <= bound <= best + 1e-7
    assert UNFINISHED in outcomes


def test_any_multipliers_give_a_true_bound_and_true_reduced_costs():
    for seed in range(1, 60, 2):
        matrix, cost, lower, upper = data = generate(seed, "plain")
        program, rng = program_of(*data), np.random.default_rng(seed)
        duals, reduced = rng.normal(0, [0.01, 1, 10][seed % 3], len(matrix)), np.empty(len(cost))
        assert lagrangian(program, duals, 0.0, reduced) <= reference(*data) + 1e-7
        bounds = [(lagrangian(program, duals, 1.0, reduced), reduced), solve(program)[1:4:2]]
        for column in np.flatnonzero(upper[: len(cost)] > 0)[:3]:
            raised = lower.copy()
            raised[column] = 1
            best = reference(matrix, cost, raised, upper)
            assert all(bound + max(0, costs[column]) <= best + 1e-6 for bound, costs in bounds)
