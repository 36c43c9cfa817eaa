"""What stopping and resuming a proof costs, and what more processes gain.

    python benchmarks/long_proofs.py TABLE.csv:CASE [TABLE.csv:CASE ...]

Each case is proven by one process, by two, and by four runs in a row on one checkpoint, of which
the first three end by the time limit, by Ctrl-C and by a kill. Each run is a new process. The work
of each node of the first run feeds a simulation of more workers.
"""

import argparse
import csv
import heapq
import itertools
import logging
import math
import multiprocessing
import os
import signal
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import lshaped
from lshaped.arguments.options import parse_options, problem_from
from lshaped.branch_and_cut.trees.builtin import SetTree
from lshaped.pricing.tree import Tree
from lshaped.search.state import Search
from lshaped.search.tree import OpenNodes
from lshaped.subproblems.lending import LEAST_WORK, MOST_NODES, MOST_WORK, SHARE

PROCESSES = (2, 4, 8, 16, 32, 64)

START, LOAN = 3.0, 0.02
"""Assumed by the simulation: the work until a helper is ready, and the owner's for each loan."""

STRETCH = 100
"""A long proof is simulated as the same tree, with so many times the work in each step."""

_SPAWN = multiprocessing.get_context("spawn")


@dataclass
class Measured:
    """A node: its bound, its own work, the search's work when it ended, and its children."""

    bound: float
    work: float
    ended: float
    children: list[int] = field(default_factory=list)


class Run(NamedTuple):
    objective: float
    bound: float
    status: str
    method: str
    seconds: float
    work: float
    nodes: list[Measured]


def problem_of(table: str, case: str, data: Path | None) -> lshaped.Problem:
    with open(table, newline="") as file:
        row = next(row for row in csv.DictReader(file) if row["case"] == case)
    source = (data or Path(table).parent) / row["instance"]
    return problem_from(parse_options(row["options"]), source=source)


def record_nodes(trees: dict[str, list[Measured]]) -> None:
    """From now on, add each node to the list of its method. A new root empties the list."""
    parents: dict[int, tuple[object, Measured]] = {}  # by a child's branch, which is kept alive

    def measured(method: str, search: Search, node: Any, branch: object, step: Any) -> Any:
        nodes, begun = trees.setdefault(method, []), search.thread_work()
        if node.depth:
            parents.pop(id(branch))[1].children.append(len(nodes))
        else:
            nodes.clear()
        nodes.append(record := Measured(node.bound, 0.0, 0.0))
        outcome = step()
        record.work, record.ended = search.thread_work() - begun, search.total_work()
        return outcome

    expand, process, push = SetTree._expand, Tree._process, OpenNodes.push

    def on_sets(tree: SetTree, loop: Any, node: Any) -> Any:
        step = lambda: expand(tree, loop, node)  # noqa: E731
        children = measured("lshaped", loop.search, node, node.branch, step)
        parents.update({id(c.branch): (c.branch, trees["lshaped"][-1]) for c in children or ()})
        return children

    def on_routes(tree: Tree, node: Any, *tools: Any) -> Any:
        step = lambda: process(tree, node, *tools)  # noqa: E731
        return measured("pricing", tree.search, node, node.rows[-1], step)

    def pushing(nodes: OpenNodes[Any], bound: float, node: Any) -> None:
        if hasattr(node, "rows") and node.depth:
            parents[id(node.rows[-1])] = node.rows[-1], trees["pricing"][-1]
        push(nodes, bound, node)

    mock.patch.object(SetTree, "_expand", on_sets).start()
    mock.patch.object(Tree, "_process", on_routes).start()
    mock.patch.object(OpenNodes, "push", pushing).start()


def _solve(case: Any, options: dict[str, Any], work: Any, results: Any) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    logging.getLogger("lshaped").setLevel(logging.ERROR)
    trees: dict[str, list[Measured]] = {}
    if not options:
        record_nodes(trees)
    stopping = Search.stopping

    def telling(search: Search) -> bool:
        work.value = search.total_work()
        return stopping(search)

    with mock.patch.object(Search, "stopping", telling):
        result = lshaped.solve(problem_of(*case), **{"threads": 1, "time_limit": None, **options})
    figures = result.objective, result.bound or -math.inf, result.status, result.method
    nodes = trees.get(result.method, [])
    results.put(Run(*figures, result.seconds, result.statistics["work"], nodes))


def run(case: Any, stop: tuple[int, float] | None = None, **options: Any) -> Run:
    """Solve in a new process, which gets the signal of ``stop`` at that much work."""
    work, results = _SPAWN.Value("d", 0.0, lock=False), _SPAWN.Queue()
    process = _SPAWN.Process(target=_solve, args=(case, options, work, results))
    process.start()
    while results.empty() and process.is_alive():
        if stop and work.value >= stop[1]:
            os.kill(process.pid or 0, stop[0])
            stop = None
        time.sleep(0.02)
    if process.exitcode == -signal.SIGKILL:
        return Run(math.inf, -math.inf, "killed", "", 0.0, work.value, [])
    result = results.get(timeout=5)
    process.join()
    return result


def resumed(case: Any, whole: Run) -> list[Run]:
    with tempfile.TemporaryDirectory() as folder:
        path, quarter = Path(folder, "search"), whole.work / 4
        return [
            run(case, checkpoint=path, time_limit=whole.seconds / 4),
            run(case, (signal.SIGINT, quarter), checkpoint=path),
            run(case, (signal.SIGKILL, quarter), checkpoint=path),
            run(case, checkpoint=path),
        ]


def simulated(whole: Run, processes: int, stretch: float) -> float:
    """The speed-up on the same nodes. All until the root has branched is serial. Then the owner
    takes one node at a time, beside the other methods, and each helper a loan, best bound first."""
    nodes = whole.nodes
    if len(nodes) <= 1:
        return 1.0
    now = lent_until = stretch * nodes[0].ended
    slowness = (whole.work - nodes[0].ended) / sum(node.work for node in nodes[1:])
    waiting = sorted((nodes[child].bound, child) for child in nodes[0].children)
    events: list[tuple[float, int, list[tuple[float, int]]]] = [(now, 0, [])]
    events += [(max(now, START), helper, []) for helper in range(1, processes)]
    idle, left = list[int](), len(nodes) - 1
    finish = now
    while left:
        now, worker, back = heapq.heappop(events)
        for entry in back:
            heapq.heappush(waiting, entry)
        heapq.heappush(idle, worker)
        while idle and waiting:
            worker = heapq.heappop(idle)
            count = min(MOST_NODES, math.ceil(len(waiting) / processes)) if worker else 1
            loan, work = [heapq.heappop(waiting) for _ in range(count)], 0.0
            most = min(max(SHARE * now, LEAST_WORK), MOST_WORK) if worker else 1e-12
            while loan and work < most:
                node = nodes[heapq.heappop(loan)[1]]
                work, left = work + stretch * node.work, left - 1
                for child in node.children:
                    heapq.heappush(loan, (nodes[child].bound, child))
            lent_until = max(lent_until, now) + LOAN if worker else lent_until
            end = lent_until + work if worker else now + work * slowness
            heapq.heappush(events, (end, worker, loan))
            finish = max(finish, end)
    return stretch * whole.work / finish


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("cases", metavar="TABLE.csv:CASE", nargs="+")
    parser.add_argument("--data", type=Path, help="where the tables' paths start")
    parser.add_argument("--only", choices=["resumed", "processes", "simulation"])
    args = parser.parse_args()
    print(
        "| Case | Method | Work | Resumed work | One process | Two | Speed-up |",
        "|---|---|--:|--:|--:|--:|--:|",
        sep="\n",
    )
    simulations = []
    for table, name in (text.rsplit(":", 1) for text in args.cases):
        case = table, name, args.data
        whole, cells = run(case), ["", "", "", ""]
        proofs = [whole]
        if args.only in (None, "resumed"):
            runs = resumed(case, whole)
            bounds = [each.bound for each in runs if each.status != "killed"]
            assert all(a <= b for a, b in itertools.pairwise(bounds)), "the bound fell"
            cells[0] = f"{sum(each.work for each in runs) / whole.work:.2f} times"
            proofs.append(runs[-1])
        if args.only in (None, "processes"):
            proofs.append(two := run(case, jobs=2))
            ratio = whole.seconds / two.seconds
            cells[1:] = f"{whole.seconds:.1f} s", f"{two.seconds:.1f} s", f"{ratio:.2f}"
        for proof in proofs:
            assert proof.status == "optimal"
            assert math.isclose(proof.objective, whole.objective, rel_tol=1e-4)
        print("|", " | ".join([name, f"`{whole.method}`", f"{whole.work:.1f}", *cells]), "|")
        serial = whole.nodes[0].ended / whole.work if len(whole.nodes) > 1 else 1.0
        shape = [f"{max(len(whole.nodes), 1):,}", f"{serial:.0%}"]
        for title, stretch in [(name, 1), (f"The same, {STRETCH} times as long", STRETCH)]:
            gains = (f"{simulated(whole, count, stretch):.1f}" for count in PROCESSES)
            simulations.append(" | ".join([title, *shape, *gains]))
    print("\n| Case | Nodes | Until the root branches |", " | ".join(map(str, PROCESSES)), "|")
    print("|---|" + "--:|" * (2 + len(PROCESSES)))
    print(*(f"| {row} |" for row in simulations), sep="\n")


if __name__ == "__main__":
    main()
