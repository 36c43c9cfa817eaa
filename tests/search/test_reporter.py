"""While a kernel compiles, the log names it, and the search's clock stands still."""

import logging
import re
import time

import pytest
from numba.core import event

from lshaped import Instance, Problem
from lshaped.core.model import Model
from lshaped.heuristic.anneal import anneal
from lshaped.search import clock
from lshaped.search.reporter import Reporter
from lshaped.search.state import Search
from separation.support import shrink


@pytest.fixture
def search():
    instance = Instance.from_coordinates([[0, 0], [3, 4]], [1], 5, family="fixed")
    return Search(Model(Problem(instance, "none")))


@pytest.fixture
def lines_after(search, monkeypatch, caplog):
    """Lets so many seconds pass on a clock of the test's own, and gives the reporter's lines."""
    moment = [time.perf_counter()]
    search.model.largest.cost((1,))
    monkeypatch.setattr(time, "perf_counter", lambda: moment[0])
    for stopwatch in (clock._compiling, clock._preparing):
        monkeypatch.setattr(stopwatch, "_state", stopwatch._state)
    caplog.set_level(logging.INFO, "lshaped")
    reporter = Reporter(search)

    def advance(seconds):
        caplog.clear()
        moment[0] += seconds
        reporter.tick()
        return [" ".join(line.split()) for line in caplog.messages]

    return advance


def compiling(kernel):
    return event.trigger_event("numba:compile", data={"dispatcher": kernel})


def test_the_kernel_is_named_in_place_of_empty_rows(lines_after):
    with compiling(anneal):
        assert lines_after(0.1) == ["compiling the heuristic (anneal.anneal)"]
        assert lines_after(1) == []
        with compiling(shrink):  # as a callee
            assert lines_after(9) == ["compiling the heuristic (anneal.anneal)"]
    assert lines_after(0.1) == []
    with compiling(shrink):
        assert lines_after(0.1) == ["compiling the cuts (support.shrink)"]
    header, row = lines_after(5)
    assert header == "Time Plan Bound Gap"
    assert re.fullmatch(r"\S+ s - - -", row)


def test_a_plan_is_shown_while_the_next_kernel_compiles(search, lines_after):
    search.offer([[1]])
    with compiling(anneal):
        assert re.fullmatch(r"\S+ s 10 - -", lines_after(2)[-1])


def test_compiling_is_no_part_of_a_result_s_time(lines_after):
    started = clock.wall()
    with compiling(anneal):
        lines_after(30)
    lines_after(2)
    assert clock.wall() - started == pytest.approx(2)
    assert clock.compiling() is None
