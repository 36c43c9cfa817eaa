"""Both solvers and both cut settings find the optimum that enumeration finds.

Most runs go without the starting heuristic. It finds these optima by itself, which would hide a
cut that removes them.
"""

import functools
import math

import pytest

import lshaped
from lshaped import Problem
from lshaped.branch_and_cut.formulation import PLAN_COST, Formulation
from lshaped.branch_and_cut.loop import CutLoop
from lshaped.branch_and_cut.lp.relaxation import Relaxation, RelaxationFailed
from lshaped.branch_and_cut.parameters import PARAMETERS
from lshaped.core.model import Model
from lshaped.heuristic import Heuristic
from lshaped.search.options import CUT_FAMILIES
from lshaped.search.state import Search
from oracle import DISTANCES, gurobi_problem, optimum, random_instance, short_root
from recourse import CustomPolicy, CustomRule, NormalDemand


@pytest.fixture(autouse=True)
def poor_start(monkeypatch):
    """Half the instances start from a mediocre plan, so that edges are dropped; half cold."""

    def first_plan(self, search):
        model = search.model
        customers = list(range(1, model.n + 1))
        if int(model.largest.distance.sum()) % 2 and search.options.cuts == "all":
            for count in range(model.min_routes, model.max_routes + 1):
                search.offer([customers[first::count] for first in range(count)])

    monkeypatch.setattr(Heuristic, "first_plan", first_plan)
    monkeypatch.setattr(Heuristic, "run", lambda self, search: None)


@pytest.fixture(params=["root", "gurobi", "scip", "builtin"])
def stage(request, tune):
    """Options under which this stage of the method does the work. The root alone closes most."""
    if request.param == "gurobi" and (reason := gurobi_problem()):
        pytest.skip(reason)
    if request.param != "root":
        tune(PARAMETERS, root_share=0)
    return {} if request.param == "root" else {"solver": request.param}


def check(problem, best=None, **options):
    best = optimum(problem) if best is None else best
    result = lshaped.solve(problem, method="lshaped", threads=1, gap=0, **options)
    if math.isinf(best):
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal"
        assert result.objective == pytest.approx(best, rel=1e-6)
    return result


@functools.cache
def case(seed, policy, demand):
    instance = random_instance(seed, 7 if seed == 1 else 4 + seed % 3, DISTANCES[seed % 4], demand)
    fleet = [{}, {"vehicles": 3}, {"max_vehicles": 3}][seed % 3]
    problem = Problem(
        instance,
        policy,
        failure_penalty=15 * (seed % 2),
        recourse_weight=[1, 1, 3, 0.5, 1][seed % 5],
        load_factor=[1, 1.5, 1, None][seed // 2 % 4],
        **fleet,
    )
    return problem, optimum(problem)


TWO_STAGE = [
    *[(p, "finite") for p in ("none", "classical", "pi1:0.2", "pi2:1", "pi3:0.9", "restocking")],
    *[(p, "scenarios") for p in ("classical", "pi1:0.2", "pi2:1", "pi3:0.9")],
    ("restocking", "poisson"),
    ("classical", "normal"),
    ("classical", "correlated"),
]


@pytest.mark.parametrize(("policy", "demand"), TWO_STAGE)
def test_two_stage_models(policy, demand, stage):
    results = [check(*case(seed, policy, demand), **stage) for seed in range(8)]
    if stage:
        assert any(result.statistics["nodes"] for result in results)
        assert {result.solver for result in results} <= {stage["solver"], None}


@pytest.mark.parametrize(("policy", "demand"), TWO_STAGE)
def test_two_stage_models_as_published(policy, demand, solver):
    for seed in range(8):
        check(*case(seed, policy, demand), cuts="paper", solver=solver)


@pytest.mark.parametrize("policy", ["none", "classical"])
@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("demand", ["finite", "poisson", "scenarios", "normal", "correlated"])
def test_chance_constrained_and_combined_models(demand, robust, policy, stage):
    for seed, chance in enumerate([0.1, 0.25, 0.4, 0.7]):
        instance = random_instance(seed, 6, DISTANCES[seed], demand, routes=2)
        check(Problem(instance, policy, chance=chance, robust=robust), **stage)


def test_a_route_is_allowed_although_each_part_of_it_is_not(stage):
    demand = NormalDemand([4, 4, 1], [[25, -25, 0], [-25, 25, 0], [0, 0, 0]])
    instance = lshaped.Instance.from_coordinates([[0, 0], [5, 0], [-5, 0], [0, 3]], demand, 8)
    result = check(Problem(instance, chance=0.05), **stage)
    assert sorted(map(sorted, result.plan)) == [[1, 2], [3]]


def test_fill_rate(stage):
    for seed in range(4):
        check(
            Problem(random_instance(seed, 5, DISTANCES[seed], "poisson"), fill_rate=0.85),
            **stage,
        )


def test_own_policies_and_rules(stage):
    def lopsided(route):
        return 9.0 * route[0] - 4.0 * route[-1] + len(route) ** 2

    def crowding(path):
        return 5.0 * len(path) ** 2

    for seed in range(4):
        instance = random_instance(seed, 6, DISTANCES[seed])
        check(Problem(instance, CustomPolicy(lopsided, lower_bound=-20)), **stage)
        bounded = check(Problem(instance, CustomPolicy(crowding, path_bound=crowding)), **stage)
        assert bounded.cuts["path"]["count"] > 0
        check(Problem(instance, rules=[lambda r: sum(r) % 3 != 0 and r[0] != 2]), **stage)
        check(Problem(instance, rules=[CustomRule(lambda r: len(r) < 3, True)]), **stage)


@pytest.mark.parametrize("without", [*[[family] for family in CUT_FAMILIES], CUT_FAMILIES])
def test_each_family_can_be_switched_off(without, solver):
    for demand in ("finite", "scenarios"):
        result = check(*case(2, "classical", demand), without=without, solver=solver)
        assert not (set(without) - {"capacity", "rule", "route"}) & set(result.cuts)


@pytest.mark.parametrize("factor", [1e-5, 1e6])
def test_the_size_of_the_distances_does_not_matter(factor, stage):
    instance = random_instance(4, 6, "non-metric")
    scaled = lshaped.Instance(instance.distances * factor, instance.demand, instance.capacity)
    check(Problem(scaled), optimum(Problem(instance)) * factor, **stage)


def hard_cases():
    return [case(seed, policy, "finite") for policy in ("classical", "pi2:1") for seed in range(8)]


@pytest.mark.parametrize("memory", [-1, 20_000])
def test_a_tree_that_is_short_of_memory(memory, tune):
    tune(PARAMETERS, root_share=0, memory=memory)
    assert max(check(*each).statistics.get("set_nodes", 0) for each in hard_cases()) > 10


@pytest.mark.parametrize("lasting", [False, True])
def test_a_relaxation_that_fails_costs_a_fresh_start_or_a_weak_bound(lasting, monkeypatch, tune):
    solve, failed = Relaxation.solve, []

    def fail_in_the_tree(self, cutoff, pivots=None):
        if self._search.account.statistics["set_nodes"] == 3 and (lasting or not failed):
            failed.append(self)
            raise RelaxationFailed
        return solve(self, cutoff, pivots)

    tune(PARAMETERS, root_share=0)
    monkeypatch.setattr(Relaxation, "solve", fail_in_the_tree)
    statuses = set()
    for problem, best in hard_cases():
        failed.clear()
        result = lshaped.solve(problem, method="lshaped", threads=1, gap=0)
        if failed and math.isfinite(best):
            assert result.bound <= best
            assert any("lost its accuracy" in note for note in result.notes) == lasting
            statuses.add(result.status)
    assert "feasible" in statuses if lasting else statuses == {"optimal"}


@pytest.mark.parametrize("policy", ["pi1:0.3", "pi2:1", "pi3:0.7", "restocking"])
def test_the_columns_for_restocking_lose_no_plan(policy):
    """Edges are dropped by the reduced costs of two columns each, which a short root puts off."""
    for seed in range(12):
        instance = random_instance(seed, 6, DISTANCES[seed % 4], "finite", 2 + seed % 3)
        fleet = {"vehicles": 2} if seed % 3 == 1 else {}
        problem = Problem(instance, policy, load_factor=[None, 1.7][seed // 8], **fleet)
        with short_root(seed % 2 == 0):
            result = lshaped.solve(problem, method="lshaped", without=["heuristic"], gap=0)
        best = optimum(problem)
        assert result.status == ("optimal" if best < math.inf else "infeasible")
        assert result.objective == (pytest.approx(best) if best < math.inf else None)


def loop_of(problem):
    model = Model(problem)
    return CutLoop(Formulation(model), Search(model))


def test_a_cutoff_that_falls_under_a_solution_leaves_its_basis_whole():
    """Another method may find a better plan between a solution and its reduced-cost fixing."""
    loop = loop_of(Problem(random_instance(0, 6), "restocking"))
    relaxation = Relaxation(loop.formulation, loop.search, loop.graph)
    solution = relaxation.solve(math.inf)
    values = relaxation.reduce(solution, solution.value - 1, solution.slack)
    assert values.sum() == pytest.approx(solution.columns.sum())
    assert relaxation.solve(math.inf).value == pytest.approx(solution.value)


def test_a_loop_stays_stale():
    """Gurobi may hand in a plan that suits the scale again after it has been told to stop."""
    loop = loop_of(Problem(random_instance(0, 6), "restocking"))
    suiting = PLAN_COST / loop.formulation.scale
    stale = []
    for cost in (suiting, 100 * suiting, suiting):
        loop.search.cost = cost
        stale.append(loop.stale)
    assert stale == [False, True, True]
