"""Real processes: a worker that is killed with nodes in hand loses none of them."""

import contextlib
import dataclasses
import subprocess
import sys
from unittest import mock

import psutil
import pytest
from distributed import Client, LocalCluster
from subproblems.open_searches import assert_proves, small_problem, solve, until

import oracle
from lshaped.subproblems import lending
from lshaped.subproblems.crew import Crew
from lshaped.subproblems.lending import LendingTrees

PLUGIN = "def short(route):\n    return len(route) < 5\n"


def helpers():
    found = []
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            if "lshaped.subproblems.helper" in " ".join(child.cmdline()):
                found.append(child)
    return found


@contextlib.contextmanager
def in_step(monkeypatch, killed_at, kill):
    """The tree waits for a helper and for each loan. That loan is never answered, since its
    helper is stopped before it and then killed."""
    monkeypatch.setattr(lending, "LEAST_WORK", 1e-6)
    monkeypatch.setattr(lending, "SHARE", 0.0)
    watch, send, loans = LendingTrees.watch, Crew.send, []

    def once_ready(trees, *arguments):
        until(lambda: trees._helpers.ready)
        watch(trees, *arguments)

    def sending(crew, loan, back):
        loans.append(loan)
        if len(loans) == killed_at:
            (helper,) = helpers()
            helper.suspend()
            send(crew, loan, back)
            until(lambda: crew._running and all(f.status == "pending" for f in [*crew._running]))
            kill(helper, crew)
        else:
            send(crew, loan, back)
        if len(loans) < killed_at:
            until(lambda: not crew.busy)

    with (
        mock.patch.object(LendingTrees, "watch", once_ready),
        mock.patch.object(Crew, "send", sending),
    ):
        yield
    assert len(loans) >= killed_at


def test_local_processes_with_a_plugin_and_a_kill(monkeypatch, tmp_path):
    (plugin := tmp_path / "mine.py").write_text(PLUGIN)
    problem = dataclasses.replace(small_problem("restocking", 7), plugin=plugin, rule="short")
    plugin.unlink()

    def kill(helper, crew):
        helper.kill()
        until(lambda: not crew.busy)

    with in_step(monkeypatch, 4, kill):
        result = solve(problem, "sets", jobs=2, time_limit=None)
    assert_proves(result, oracle.optimum(problem))
    assert result.statistics["worker_nodes"] > 0 and result.options["jobs"] == 2
    assert any("a worker failed" in note and "signal 9" in note for note in result.notes)
    until(lambda: not helpers())


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    """A scheduler's address, and its one worker's process."""
    monkeypatch.setenv("DASK_TEMPORARY_DIRECTORY", str(tmp_path))
    loopback = {"dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs=loopback,
    ) as empty:
        words = "--host 127.0.0.1 --dashboard-address 127.0.0.1:0 --no-dashboard --no-nanny"
        command = [sys.executable, "-m", "dask", "worker", empty.scheduler_address, *words.split()]
        worker = subprocess.Popen([*command, "--nthreads", "1"], stderr=subprocess.DEVNULL)
        try:
            with Client(empty, set_as_default=False) as client:
                until(client.nthreads)
            yield empty.scheduler_address, worker
        finally:
            worker.kill()
            worker.wait()


def test_a_cluster_that_loses_its_only_worker(cluster, monkeypatch):
    (address, worker), problem = cluster, small_problem("classical", 4)

    def kill(helper, _):
        worker.kill()
        helper.kill()

    with in_step(monkeypatch, 3, kill):
        result = solve(problem, "pools", scheduler=address, time_limit=None)
    assert_proves(result, oracle.optimum(problem))
    assert result.statistics["worker_nodes"] > 0 and result.options["scheduler"] == address
