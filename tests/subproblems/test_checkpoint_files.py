"""A checkpoint that is damaged, or is another problem's, is refused by name and left as it is."""

import dataclasses
import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from subproblems.open_searches import assert_proves, small_problem, solve, stopped_at, until

import lshaped
import oracle
from lshaped.cli import main
from lshaped.search.state import Search
from lshaped.subproblems import checkpoint, file
from lshaped.subproblems.digest import digests
from recourse import CustomPolicy, IndependentDemand, InputError

SAMPLES = Path(__file__).parent / "samples"


def sample_problem():
    """Its numbers are exact, so its digests are the same on every machine."""
    nodes = np.arange(8)
    distances = 1 + (np.outer(nodes + 3, nodes + 3) * 37 + np.add.outer(nodes, nodes) * 5) % 41
    demand = IndependentDemand({1 + k % 3: 0.5, 3 + k % 4: 0.5} for k in range(7))
    return lshaped.Problem(lshaped.Instance(distances, demand, 9), "classical")


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copy(SAMPLES / "format-1.npz", tmp_path / "search.npz"))


def refused(problem, path, words, tree="sets", **options):
    before = path.read_bytes()
    with pytest.raises(InputError, match=words) as error:
        solve(problem, tree, checkpoint=path, **options)
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]
    return str(error.value)


def rewrite(path, change):
    with np.load(path) as stored:
        arrays = dict(stored)
    header = json.loads(arrays["header"].tobytes())
    change(header, arrays)
    np.savez(path, **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})


@pytest.mark.parametrize(("tree", "method"), [("sets", "lshaped"), ("pools", "pricing")])
def test_the_sample_of_format_1_goes_on(tree, method, path):
    assert file.read(path).frontiers[method].parts[0].arrays["depth"] > 0
    result = solve(sample_problem(), tree, checkpoint=path)
    assert_proves(result, oracle.optimum(sample_problem()))
    assert not any("starts again" in note for note in result.notes)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: b"NAME: an instance\n",
        lambda data: data[: len(data) // 2],
        lambda data: data[:300] + bytes([data[300] ^ 1]) + data[301:],
    ],
)
def test_a_damaged_file_is_refused(damage, path):
    path.write_bytes(damage(path.read_bytes()))
    assert str(path) in refused(sample_problem(), path, "is damaged")


def test_a_later_format_is_refused(path):
    rewrite(path, lambda header, _: header.update(format=2))
    refused(sample_problem(), path, "format 2.*upgrade")


class _Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_a_pickle_in_the_file_is_never_loaded(path):
    trap = np.array([_Trap(path.with_name("touched"))])
    rewrite(path, lambda _, arrays: arrays.update({"lshaped.bounds": trap}))
    refused(sample_problem(), path, "is damaged")


@pytest.mark.parametrize(
    ("tree", "name"), [("sets", "lshaped.nodes.columns"), ("pools", "pricing.nodes.column_stops")]
)
def test_an_index_out_of_range_reaches_no_kernel(tree, name, path):
    rewrite(path, lambda _, arrays: arrays[f"{name}.values"].put(1, 30_000))
    refused(sample_problem(), path, "is damaged", tree)


@pytest.mark.parametrize(
    "change",
    [{"policy": "restocking"}, {"failure_penalty": 1}, {"vehicles": 3}, {"load_factor": None}],
)
def test_another_model_is_refused_by_the_name_of_the_difference(change, path):
    problem = dataclasses.replace(sample_problem(), **change)
    refused(problem, path, f"another problem: it differs in {next(iter(change))};")


def test_other_data_is_refused_and_other_labels_are_not(path):
    problem = sample_problem()

    def with_instance(**changes):
        instance = dataclasses.replace(problem.instance, **changes)
        return dataclasses.replace(problem, instance=instance)

    distances = problem.instance.distances.copy()
    distances[5, 6] += 1e-9
    refused(with_instance(distances=distances), path, "differs in distances")
    refused(with_instance(capacity=10), path, "differs in capacity")
    renamed = with_instance(name="moved", notes=["read from elsewhere"], capacity=9.0)
    assert solve(renamed, "sets", checkpoint=path).status == "optimal"


OWN_CODE = """
import functools, math
LIMITS = {"stops": 3, "names": {"a", "b", "c"}}
@functools.cache
def weight(stop): return math.sqrt(stop)
class Rule:
    most = 9
    def __init__(self, least): self.least = least
    def __call__(self, route): return self.least <= len(route) <= self.most
def policy_of(factor):
    return lambda route, shift=0.5: factor * sum(weight(s) for s in route[:LIMITS["stops"]]) + shift
keywords = {"policy": policy_of(2), "rules": [Rule(1)]}
"""


def own_digests(source):
    space = {"__name__": "own"}
    exec(source, space)
    return digests(dataclasses.replace(sample_problem(), **space["keywords"]))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"stops": 3', '"stops": 4'),
        ("sqrt", "log"),
        ("most = 9", "most = 8"),
        ("Rule(1)", "Rule(2)"),
        ("policy_of(2)", "policy_of(3)"),
        ("shift=0.5", "shift=0.6"),
        ("<= self.most", "< self.most"),
    ],
)
def test_a_change_to_a_users_code_or_its_data_changes_the_digest(old, new):
    assert own_digests(OWN_CODE) == own_digests(f"# a comment\n\n{OWN_CODE}")
    assert own_digests(OWN_CODE) != own_digests(OWN_CODE.replace(old, new))


def test_the_digest_of_a_users_code_is_the_same_in_another_process():
    code = "from subproblems.test_checkpoint_files import *; print(own_digests(OWN_CODE))"
    tests = Path(__file__).parents[1]
    start = f"import sys; sys.path[:0] = {[str(tests), str(tests.parent)]}; {code}"
    run = subprocess.run([sys.executable, "-c", start], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == str(own_digests(OWN_CODE))


def test_a_change_that_no_digest_sees_shows_in_the_costs(tmp_path):
    rate, path = tmp_path / "rate", tmp_path / "saved" / "search.npz"
    path.parent.mkdir()
    rate.write_text("1")
    policy = CustomPolicy(lambda route: float(rate.read_text()) * route[0], lower_bound=0)
    problem = dataclasses.replace(sample_problem(), policy=policy)
    with stopped_at("next_node", 2):
        solve(problem, "sets", checkpoint=path)
    rate.write_text("0.5")
    refused(problem, path, "another problem: some routes now have another cost")


@pytest.mark.parametrize("hook", ["separate", "accept", "prepare"])
def test_a_callback_that_may_exclude_plans_is_refused(hook, path):
    callback = type("Mine", (lshaped.Callback,), {hook: lambda *_: None})()
    refused(sample_problem(), path, f"cannot be used with Mine.{hook}", callbacks=[callback])


def test_a_failed_save_keeps_the_old_file_and_the_result(path, monkeypatch):
    def full_disk(stream, **_):
        stream.write(b"half")
        raise OSError(28, "No space left on device")

    before = path.read_bytes()
    monkeypatch.setattr(np, "savez", full_disk)
    result = solve(sample_problem(), "sets", checkpoint=path)
    assert result.status == "optimal" and "No space left" in result.notes[-1]
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]


def test_a_path_that_cannot_be_written_is_refused_before_the_search(tmp_path):
    with pytest.raises(InputError, match="there is no folder"):
        lshaped.solve(small_problem("travel", 0), checkpoint=tmp_path / "missing" / "search.npz")


def test_the_same_command_goes_on(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["example", "demo"]) == 0
    command = [
        "solve",
        "demo/example.vrp",
        "--work-limit",
        "0.05",
        "--checkpoint",
        "saved",
        "--json",
    ]
    assert main([*command, "saved"]) == 2 and "two outputs" in capsys.readouterr().err
    assert main([*command, "1.json"]) == main([*command, "2.json"]) == 0
    first, second = (json.loads(Path(name).read_text()) for name in ("1.json", "2.json"))
    assert second["options"]["checkpoint"] == "saved"
    assert any("goes on from saved" in note for note in second["notes"])
    assert second["objective"] <= first["objective"]


def test_sigterm_saves_the_search(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["example", "demo"]) == 0
    monkeypatch.setattr(checkpoint, "SHORTEST_WAIT", 1e6)
    next_node = Search.next_node

    def terminated(search, is_root):
        assert signal.getsignal(signal.SIGTERM) != signal.SIG_DFL
        if not search.halted:
            signal.raise_signal(signal.SIGTERM)
            until(lambda: search.halted)
        return next_node(search, is_root)

    monkeypatch.setattr(Search, "next_node", terminated)
    words = ["--method", "pricing", "--threads", "1", "--checkpoint", "saved"]
    assert main(["solve", "demo/example.vrp", *words]) == 130
    assert len(file.read("saved").frontiers["pricing"].parts) == 1
