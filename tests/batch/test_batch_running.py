"""Running and resuming on the local cluster."""

import json
import os
import subprocess
import sys

import pandas as pd
import psutil
import pytest

import lshaped
from lshaped import InputError
from lshaped.batch import run_batch
from lshaped.cli import main
from lshaped.cluster.connection import connect

QUICK = "--method heuristic --iterations 50"


def table(**options):
    rows = [(name, "square.csv", f"{text} {QUICK}") for name, text in options.items()]
    return pd.DataFrame(rows, columns=["case", "instance", "options"])


def stamps(folder):
    return {path.stem: path.stat().st_mtime_ns for path in folder.glob("*.json")}


def test_a_stored_batch_of_format_1_is_not_solved_again(folder, capsys):
    before = stamps(folder / "out")
    assert main(["batch", str(folder / "cases.csv"), "--out", str(folder / "out")]) == 0
    assert stamps(folder / "out") == before
    shown = capsys.readouterr()
    assert "1 done, 0 to solve" in shown.err and "1 agrees" in shown.out
    assert (folder / "out" / "profile.png").read_bytes().startswith(b"\x89PNG")


def test_results_equal_a_direct_solve_and_only_changes_are_solved_again(folder):
    out = folder / "new"
    (folder / "days.csv").write_text("north,corner,east,west\n6,5,7,4\n9,5,7,4\n")
    options = {"a": "--capacity 18", "b": "--capacity 12", "c": "--capacity 20 --history days.csv"}

    def rerun(**search):
        before = stamps(out)
        frame = run_batch(table(**options), data=folder, out=out, progress=False, **search)
        assert set(frame["status"]) == {"feasible"}
        return {name for name, stamp in stamps(out).items() if stamp != before.get(name)}

    assert rerun() == {"a", "b", "c"}
    instance = lshaped.read(folder / "square.csv", capacity=20, history=folder / "days.csv")
    direct = lshaped.solve(lshaped.Problem(instance), method="heuristic", iterations=50, threads=1)
    stored = lshaped.read_result(out / "c.json")
    assert (stored.objective, stored.model) == (direct.objective, direct.model)
    assert stored.options["threads"] == 1
    assert rerun(jobs=2) == set()
    options["b"] = "--capacity 13"
    (folder / "days.csv").write_text("north,corner,east,west\n6,5,7,4\n8,5,7,4\n")
    assert rerun() == {"b", "c"}
    (out / "a.json").write_text((out / "a.json").read_text()[:100])
    leftover = out / ".lshaped-0123456789ab.json"
    leftover.write_text("{")
    os.utime(leftover, (0, 0))
    assert rerun() == {"a"} and not leftover.exists()
    assert rerun(seed=1) == {"a", "b", "c"}


def test_a_bad_row_costs_only_itself(folder, capsys):
    cases = table(typo="--capacty 18", family="--capacity 18 --demand gauss", good="--capacity 18")
    cases.loc[3] = ["lost", "nowhere.vrp", ""]
    cases.loc[4] = ["no-capacity", "square.csv", ""]
    cases.loc[5] = ["tight", "square.csv", "--capacity 18 --vehicles 1 --method heuristic"]
    cases.to_csv(folder / "bad.csv", index=False)
    assert main(["batch", str(folder / "bad.csv"), "--out", str(folder / "new"), "--quiet"]) == 2
    assert set(stamps(folder / "new")) == {"good", "tight"}
    shown = capsys.readouterr().out
    assert "BAD INPUT typo: " in shown and "bad.csv, row 2: unrecognized arguments" in shown
    assert "nowhere.vrp: no such file" in shown and "1 infeasible" in shown
    assert f"row 6: {folder / 'square.csv'}: no vehicle capacity" in shown  # not the worker's copy


def test_no_input_is_written_over(folder):
    (folder / "a.json").write_text("an instance")
    cases = pd.DataFrame({"case": ["a"], "instance": ["a.json"], "options": [""]})
    with pytest.raises(InputError, match="is an input of this run"):
        run_batch(cases, data=folder, out=folder)
    assert (folder / "a.json").read_text() == "an instance"


def test_a_result_of_a_later_release_is_not_written_over(folder):
    path = folder / "out" / "certain.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"batch": {"format": 2}}))
    with pytest.raises(InputError, match="later release"):
        run_batch(folder / "cases.csv", out=folder / "out")


@pytest.mark.parametrize(
    "keywords, message",
    [
        ({"jobs": 2, "scheduler": "tcp://127.0.0.1:1"}, "not both"),
        ({"jobs": 0}, "number of jobs"),
        ({"threads": 0}, "number of threads"),
        ({"timelimit": 3}, "no option 'timelimit'"),
        ({"time_limit": -1}, "time limit"),
        ({"data": "no/such/folder"}, "no such folder"),
        ({"scheduler": "no such address"}, "cannot reach a Dask scheduler"),
    ],
)
def test_bad_arguments(folder, keywords, message):
    with pytest.raises(InputError, match=message):
        run_batch(folder / "cases.csv", out=folder / "new", **keywords)


def test_no_thread_of_a_solver_process_waits_on_standard_input():
    """On Windows that would deadlock the import of numpy."""
    code = (
        "import os, sys\n"
        "from lshaped.batch.child import serve\n"
        "from lshaped.cluster import child\n"
        "def listen(requests, jobs):\n"
        "    apart = not os.path.sameopenfile(requests.fileno(), 0)\n"
        "    print(apart, 'numpy' in sys.modules, requests.read(), file=sys.stderr, flush=True)\n"
        "    os._exit(0)\n"
        "child._listen = listen\n"
        "serve()"
    )
    run = subprocess.run([sys.executable, "-c", code], input="job", capture_output=True, text=True)
    assert run.stderr == "True True b'job'\n"


def test_the_local_cluster_listens_on_loopback_only():
    def listening():
        sockets = psutil.Process().net_connections()
        return {socket.laddr for socket in sockets if socket.status == psutil.CONN_LISTEN}

    before = listening()
    with connect(2, None) as client:
        assert sum(client.nthreads().values()) == 2
        assert {address.ip for address in listening() - before} == {"127.0.0.1"}
    assert listening() <= before
