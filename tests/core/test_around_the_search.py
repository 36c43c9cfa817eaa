"""Binding the model and pricing the result: done once, and under the time limit and Ctrl-C."""

import _thread
import collections
import dataclasses
import threading

import pytest

import lshaped
import oracle
from lshaped import Problem, VehicleType, solving
from lshaped.core.model import Model
from lshaped.search import clock
from recourse import Classical, LegThresholdPolicy

FLEET = [VehicleType("van", 9, 1, 5, 0.5), VehicleType("truck", 14, 2, 9), VehicleType("lorry", 20)]


def fleet_instance(demand="scenarios"):
    instance = oracle.random_instance(0, 5, demand=demand)
    return dataclasses.replace(instance, capacity=20, fleet=FLEET)


def test_a_leg_threshold_is_called_once_for_each_pair_and_type():
    calls = collections.Counter()

    def threshold(setting, here, following):
        calls[setting.capacity, here, following] += 1
        return setting.mean[following]

    policy = LegThresholdPolicy(threshold)
    problem = Problem(fleet_instance(), policy, max_duration=300, overtime_chance=0.2)
    assert lshaped.solve(problem, threads=1).status == "optimal"
    assert len(calls) == 3 * 5 * 4 and set(calls.values()) == {1}


def test_the_classes_share_the_instances_matrix_and_the_heuristic_makes_no_other(monkeypatch):
    models = []
    monkeypatch.setattr(solving, "Model", lambda *given: models.append(Model(*given)) or models[0])
    problem = Problem(fleet_instance("poisson"))
    lshaped.solve(problem, method="heuristic", iterations=200)
    (model,) = models
    for each in model.classes:
        assert each.evaluator.cost.tables.legs.direct is problem.instance.distances
        assert not {"distance", "arc_cost", "possible_arcs"} & set(vars(each))


@pytest.mark.parametrize("seed", range(4))
def test_a_result_and_its_sheets_name_the_same_types_where_assignments_tie(seed):
    fleet = [
        VehicleType(name, 12, 1, cost) for name, cost in zip("abcd", (3, 1, 2, 4), strict=True)
    ]
    instance = dataclasses.replace(oracle.random_instance(seed, 7), capacity=12, fleet=fleet)
    problem = Problem(instance, "classical")
    result = lshaped.solve(problem, threads=1)
    assert len(result.routes) > 1 and lshaped.evaluate(problem, result).routes == result.routes


class Stuck:
    """A policy whose binding raises an alarm, and then lasts until it is released."""

    name = "stuck"

    def __init__(self, alarm):
        self.alarm, self.release, self.threads = alarm, threading.Event(), []

    def bind(self, setting):
        self.threads.append(threading.current_thread())
        self.alarm()
        self.release.wait(60)
        return Classical().bind(setting)


@pytest.mark.parametrize("cause", ["time limit", "interrupt"])
def test_a_limit_ends_the_binding_of_the_model(cause, monkeypatch, ctrl_c):
    now = clock.now
    alarms = {
        "time limit": lambda: monkeypatch.setattr(clock, "now", lambda: now() + 1000),
        "interrupt": _thread.interrupt_main,
    }
    policy = Stuck(alarms[cause])
    result = lshaped.solve(Problem(fleet_instance(), policy), time_limit=500)
    assert (result.status, result.stopped_by) == ("unknown", cause)
    assert "policy and the rules" in str(result) and result.model["customers"] == 5
    policy.release.set()
    policy.threads[0].join()
    assert len(policy.threads) == 1  # of three types


def test_ctrl_c_while_the_result_is_priced_loses_nothing(monkeypatch, ctrl_c):
    problem, exact, seen = Problem(fleet_instance()), solving.exact_figures, threading.Event()
    expected, wait = lshaped.solve(problem, threads=1), solving.Errand.wait

    def interrupted(model, tours):
        if sum(len(stops) for _, stops in tours) == model.n:
            _thread.interrupt_main()
            seen.wait(60)
        return exact(model, tours)

    def watched(errand, *deadline):
        if cause := wait(errand, *deadline):
            seen.set()
        return cause

    monkeypatch.setattr(solving, "exact_figures", interrupted)
    monkeypatch.setattr(solving.Errand, "wait", watched)
    result = lshaped.solve(problem, threads=1)
    assert (result.status, result.stopped_by) == ("optimal", "interrupt")
    assert result.routes == expected.routes


def test_ctrl_c_gives_up_the_estimates_and_says_so(monkeypatch, ctrl_c):
    release = threading.Event()

    def stuck(*_):
        _thread.interrupt_main()
        release.wait(60)

    monkeypatch.setattr(solving, "with_estimates", stuck)
    result = lshaped.solve(Problem(fleet_instance()), threads=1)
    release.set()
    assert (result.status, result.stopped_by) == ("optimal", "interrupt")
    assert "drawn days" in result.notes[-1]
