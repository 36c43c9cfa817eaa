"""Real processes, killed at the worst moment. Every socket is on loopback."""

import contextlib
import json
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import psutil
import pytest

import lshaped
from lshaped.batch import run_batch
from lshaped.io import write_instance

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")

SHORT = "--method heuristic --iterations 50"
ENDLESS = "--method heuristic --iterations 2000000000 --time-limit 600"
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def start(tmp_path):
    """Start Python with these arguments, and end the process after the test."""
    generator = np.random.default_rng(0)
    places, means = generator.uniform(0, 100, (31, 2)), generator.integers(1, 9, 30)
    write_instance(lshaped.Instance.from_coordinates(places, means, 30), tmp_path / "town.json")
    started = []

    def run(*words, cwd=tmp_path):
        with (tmp_path / f"output-{len(started)}.txt").open("w") as log:
            command = [sys.executable, "-m", *words]
            started.append(subprocess.Popen(command, cwd=cwd, stdout=log, stderr=log))
        return started[-1]

    yield run
    for process in started:
        process.kill()
        process.wait()


def cases(**options):
    rows = [(name, "town.json", text) for name, text in options.items()]
    return pd.DataFrame(rows, columns=["case", "instance", "options"])


def batch(start, tmp_path, *words, **options):
    cases(**options).to_csv(tmp_path / "cases.csv", index=False)
    return start("lshaped", "batch", "cases.csv", "--out", "out", *words)


def until(condition):
    deadline = time.monotonic() + 300  # a first run compiles
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value


def solvers(process):
    found = []
    for child in psutil.Process(process.pid).children():
        with contextlib.suppress(psutil.NoSuchProcess):  # it may have ended, or await its parent
            if "lshaped.batch.child" in " ".join(child.cmdline()):
                found.append(child)
    return found


def busy(solver):
    """Wait until a solver process has worked for another half second."""
    used = solver.cpu_times().user
    until(lambda: solver.cpu_times().user > used + 0.5)
    return solver


def gone(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def statuses(tmp_path):
    return dict(pd.read_csv(tmp_path / "out" / "summary.csv")[["case", "status"]].to_numpy())


def test_a_batch_killed_and_run_again_gives_the_same_results(start, tmp_path):
    options = {name: f"--method heuristic --iterations 200 --seed {ord(name)}" for name in "abcde"}
    out = tmp_path / "out"
    first = batch(start, tmp_path, **options)
    until((out / "a.json").exists)
    (solver,) = solvers(first)
    first.kill()
    first.wait()
    kept = {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in out.glob("?.json")}
    assert 0 < len(kept) < len(options)
    until(lambda: gone(solver))
    resumed = run_batch(tmp_path / "cases.csv", out=out, progress=False)
    assert {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in kept} == kept
    assert sorted(path.stem for path in out.glob("*.json")) == list(options)
    unbroken = run_batch(tmp_path / "cases.csv", out=tmp_path / "whole", progress=False)
    assert resumed["objective"].tolist() == unbroken["objective"].tolist()


def test_a_crash_costs_one_case_and_ctrl_c_stores_no_half_result(start, tmp_path, ctrl_c):
    process = batch(start, tmp_path, a=SHORT, crashes=ENDLESS, b=SHORT, cut=ENDLESS, c=SHORT)
    until((tmp_path / "out" / "a.json").exists)
    busy(*solvers(process)).kill()
    until((tmp_path / "out" / "b.json").exists)
    solver = busy(*solvers(process))
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130
    until(lambda: gone(solver))
    assert list(statuses(tmp_path).values()) == ["feasible", "failed", "feasible", *["not run"] * 2]
    assert sorted(path.stem for path in (tmp_path / "out").glob("*.json")) == ["a", "b"]
    assert "signal 9" in (tmp_path / "out" / "summary.csv").read_text()


def test_a_cluster_without_a_shared_disk_that_loses_a_worker(start, tmp_path, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    monkeypatch.setenv("DASK_TEMPORARY_DIRECTORY", str(tmp_path / "dask"))
    monkeypatch.chdir(tmp_path)
    elsewhere, contact = tmp_path / "elsewhere", tmp_path / "scheduler.json"
    elsewhere.mkdir()  # the workers start here, where the table's relative paths lead nowhere
    scheduler = start("dask", "scheduler", *LOOPBACK, "--port", "0", "--scheduler-file", contact)
    until(lambda: contact.exists() and contact.read_text().endswith("}"))
    address = json.loads(contact.read_text())["address"]

    def worker():
        words = ["--no-nanny", "--nthreads", "1", "--memory-limit", "0"]
        return start("dask", "worker", address, *LOOPBACK, *words, cwd=elsewhere)

    def submit(**options):
        return threads.submit(run_batch, cases(**options), out="out", scheduler=address)

    threads = ThreadPoolExecutor(1)
    doomed, running = worker(), submit(a=SHORT, lost=ENDLESS, b=SHORT)
    until((tmp_path / "out" / "a.json").exists)
    solver = busy(*solvers(doomed))
    doomed.kill()
    second = worker()
    frame = running.result(300)
    assert frame["status"].tolist() == ["feasible", "failed", "feasible"]
    assert "died" in frame["note"][1]
    until(lambda: gone(solver))

    # A client that is killed frees the worker.
    client = batch(start, tmp_path, "--scheduler", address, long=ENDLESS)
    solver = busy(*until(lambda: solvers(second)))
    client.kill()
    until(lambda: gone(solver))

    # A scheduler that is lost ends the batch, which still writes its summary.
    running = submit(a=SHORT, long=ENDLESS, c=SHORT)
    busy(*until(lambda: solvers(second)))
    scheduler.kill()
    running.result(300)
    assert statuses(tmp_path) == {"a": "feasible", "long": "not run", "c": "not run"}
