"""Measure the figures of docs/limits.md, on generated files. It needs Linux.

    python benchmarks/limits.py refusals    input past each limit, under a memory cap
    python benchmarks/limits.py sizes       time and memory at ten times the usual size
    python benchmarks/limits.py stops       the time limit and Ctrl-C, in every method
    python benchmarks/limits.py first-run   two solves at once and Ctrl-C, with nothing compiled
    python benchmarks/limits.py cold        the first plan and the result, with nothing compiled
    python benchmarks/limits.py kernels     a route and a cut, by the number of scenarios

Each command prints a Markdown table, and exits with 1 if a row misses its target. Further words
keep only the rows whose names hold one of them, except in first-run.
"""

import argparse
import json
import os
import re
import resource
import signal
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from random import Random
from typing import Any

MEMORY_CAP = 2**30
REFUSAL_SECONDS = 10
TIME_LIMIT = 5
INTERRUPT_SECONDS = 3
FIRST_PLAN_SECONDS = 15
PATIENCE = 600
PLAN_LINE = r"\d s +\d"

Wanted = Callable[[str], bool]
Rows = Iterator[tuple[object, ...]]
"""The header, and then rows whose last cell says whether the target is met."""


@dataclass(frozen=True)
class Outcome:
    status: int
    seconds: float
    processor: float
    megabytes: float
    messages: str
    result: dict[str, Any]


class Command:
    """``lshaped solve`` in a process of its own."""

    def __init__(
        self, arguments: str, cap: int | None = None, threads: int = 1, **environment: str
    ) -> None:
        def prepare() -> None:
            signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background shell would ignore it
            resource.setrlimit(resource.RLIMIT_CPU, (PATIENCE, PATIENCE))
            if cap:
                resource.setrlimit(resource.RLIMIT_AS, (cap, cap))

        folder = Path(tempfile.mkdtemp(dir="."))
        self._log, self._result = folder / "log", folder / "result.json"
        line = [sys.executable, "-m", "lshaped", "solve", *arguments.split()]
        self._started = time.perf_counter()
        with self._log.open("w") as log:
            self._process = subprocess.Popen(
                [*line, "--threads", str(threads), "--json", str(self._result)],
                stdout=subprocess.DEVNULL,
                stderr=log,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"} | environment,
                preexec_fn=prepare,
            )

    def wait_for(self, pattern: str) -> float:
        """Return once the command has printed this, or has ended, with the seconds it has run."""
        flags = os.WEXITED | os.WNOHANG | os.WNOWAIT
        while not re.search(pattern, self._log.read_text()):
            if os.waitid(os.P_PID, self._process.pid, flags):
                break
            time.sleep(0.02)
        return time.perf_counter() - self._started

    def interrupt(self) -> Outcome:
        """Send Ctrl-C. The outcome's seconds count from then."""
        self._started = time.perf_counter()
        os.kill(self._process.pid, signal.SIGINT)
        return self.finish()

    def finish(self) -> Outcome:
        _, status, usage = os.wait4(self._process.pid, 0)
        self._process.returncode = os.waitstatus_to_exitcode(status)
        return Outcome(
            self._process.returncode,
            time.perf_counter() - self._started,
            usage.ru_utime + usage.ru_stime,
            usage.ru_maxrss / 1024,
            self._log.read_text(),
            json.loads(self._result.read_text()) if self._result.exists() else {},
        )


def write(name: str, rows: Iterable[Iterable[object]]) -> str:
    with open(name, "w") as file:
        file.writelines(",".join(map(str, row)) + "\n" for row in rows)
    return name


def customers(count: int, mean: float = 10) -> str:
    """A customer table with demands between a half and one and a half times ``mean``."""
    chance = Random(count)

    def rows() -> Iterator[list[object]]:
        yield from (["id", "x", "y", "demand"], ["depot", 500, 500, 0])
        for number in range(count):
            place = chance.choices(range(1000), k=2)
            yield [f"C{number}", *place, round(mean * chance.uniform(0.5, 1.5))]

    return write(f"customers-{count}-{mean}.csv", rows())


def history(count: int, days: int) -> str:
    """A customer table with a wide history, in which busy days are busy for all."""
    chance = Random(days)
    ids = [f"C{number}" for number in range(count)]
    orders = (chance.choices(range(chance.randint(18, 24)), k=count) for _ in range(days))
    name = write(f"orders-{count}-{days}.csv", [ids, *orders])
    return f"{customers(count)} --history {name}"


def refusals(wanted: Wanted) -> Rows:
    def sparse_history() -> str:
        orders = ([day, "C0", 1] for day in range(1, 6001))
        name = write("sparse.csv", [["day", "customer", "demand"], *orders])
        return f"{customers(10_000)} --history {name} --capacity 100"

    def huge_file() -> str:
        with open("huge.csv", "wb") as file:
            file.truncate(4 * 2**30)
        return "huge.csv --capacity 100"

    cases: dict[str, Callable[[], str]] = {
        "10,001 customers": lambda: f"{customers(10_001)} --capacity 100",
        "A million customers": lambda: f"{customers(10**6)} --capacity 100",
        "501 customers for an exact method": lambda: (
            f"{customers(501)} --capacity 100 --method pricing"
        ),
        "Demands of ten million steps": lambda: f"{customers(50, 1e7)} --capacity 1e8",
        "10,000 customers and ten million capacity steps": lambda: (
            f"{customers(10_000, 650_000)} --capacity 1e7"
        ),
        "6,000 days of 10,000 customers": sparse_history,
        "A file of 4 GB": huge_file,
    }
    yield "Input", "Refused after", "CPU time", "Peak memory"
    for name in filter(wanted, cases):
        run = Command(cases[name](), MEMORY_CAP).finish()
        print(run.messages.strip()[-400:], file=sys.stderr)
        met = run.status == 2 and run.seconds < REFUSAL_SECONDS
        yield name, f"{run.seconds:.1f} s", f"{run.processor:.1f} s", f"{run.megabytes:.0f} MB", met


def sizes(wanted: Wanted) -> Rows:
    cases: dict[str, Callable[[], str]] = {
        "100 customers, Q = 100, Poisson": lambda: f"{customers(100)} --capacity 100",
        "1,000 customers": lambda: f"{customers(1000)} --capacity 100",
        "10,000 customers, 30 s": lambda: f"{customers(10_000)} --capacity 100 --time-limit 30",
        "Q = 1,000": lambda: f"{customers(100, 100)} --capacity 1000",
        "Q = 20,000": lambda: f"{customers(100, 2000)} --capacity 20000",
        "365 scenarios": lambda: f"{history(100, 365)} --capacity 100",
        "3,650 scenarios": lambda: f"{history(100, 3650)} --capacity 100",
    }
    yield "Input", "Method", "First plan after", "Whole command", "CPU time", "Peak memory"
    for name in filter(wanted, cases):
        run = Command(f"--time-limit 10 {cases[name]()}").finish()
        found = [s["seconds"] for s in run.result.get("history", []) if s["objective"] is not None]
        times = (f"{seconds:.1f} s" for seconds in (run.seconds, run.processor))
        first = f"{found[0]:.1f} s" if found else "none"
        method = run.result.get("method")
        yield name, method, first, *times, f"{run.megabytes:.0f} MB", run.status == 0


def stops(wanted: Wanted) -> Rows:
    many = f"{customers(400)} --capacity 100"
    fine = f"{customers(50, 600)} --capacity 6000"
    cases = {
        "400 customers, lshaped": f"{many} --method lshaped",
        "400 customers, paper cuts on SCIP": f"{many} --cuts paper --solver scip",
        "400 customers, pricing": f"{many} --method pricing",
        "5,000 customers, heuristic": f"{customers(5000)} --capacity 100",
        "Q = 6,000, lshaped": f"{fine} --method lshaped",
        "Q = 6,000, paper cuts": f"{fine} --cuts paper",
        "Q = 6,000, pricing": f"{fine} --method pricing",
        "Q = 6,000, switch": f"{fine} --policy switch",
        "Q = 6,000, fill rate": f"{fine} --fill-rate 0.95",
    }
    yield "Run", f"Search under a limit of {TIME_LIMIT} s", "Exit after Ctrl-C", "Plan"
    for name in filter(wanted, cases):
        timed = Command(f"{cases[name]} --time-limit {TIME_LIMIT}").finish()
        command = Command(cases[name])
        command.wait_for(", method ")
        time.sleep(TIME_LIMIT + 3)
        halted = command.interrupt()
        seconds = timed.result.get("seconds", float("inf"))
        met = seconds <= 1.1 * TIME_LIMIT + 2 and _obeyed(halted)
        plans = ", ".join("yes" if run.result.get("routes") else "no" for run in (timed, halted))
        yield name, f"{seconds:.1f} s", f"{halted.seconds:.1f} s", plans, met


def first_run(_: Wanted) -> Rows:
    arguments = f"{customers(15)} --capacity 60"
    yield "Run", "Time", "CPU time", "Peak memory", "Status"

    def row(name: str, run: Outcome, met: bool) -> tuple[object, ...]:
        times = (f"{seconds:.1f} s" for seconds in (run.seconds, run.processor))
        return name, *times, f"{run.megabytes:.0f} MB", run.result.get("status"), met

    def start() -> Command:
        return Command(arguments, NUMBA_CACHE_DIR=os.path.abspath("cache"))

    # One solve runs throughout. Beside it, on the same empty cache, two are halted and one is not.
    throughout = start()
    for moment, sign in (("before the first plan", "Compiling"), ("after it", PLAN_LINE)):
        command = start()
        command.wait_for(sign)
        time.sleep(1)
        run = command.interrupt()
        yield row(f"Exit after Ctrl-C while compiling, {moment}", run, _obeyed(run))
    for name, command in (("A solve started meanwhile", start()), ("The first solve", throughout)):
        run = command.finish()
        yield row(name, run, run.result.get("status") == "optimal")
    run = start().finish()
    yield row("The next solve", run, run.status == 0 and "Compiling" not in run.messages)


def cold(wanted: Wanted) -> Rows:
    table = f"{customers(25)} --capacity 60"
    cases = {
        "Restocking, lshaped": f"{customers(25)} --capacity 100 --method lshaped",
        "Classical, pricing": f"{table} --policy classical --method pricing",
        "Switch": f"{table} --policy switch",
        "Chance constraint": f"{table} --chance 0.05",
        "Fill rate": f"{table} --fill-rate 0.95",
        "365 scenarios": f"{history(20, 365)} --capacity 60",
    }
    yield "Model", "Threads", "First plan after", "Result after", "The next run"
    for name in filter(wanted, cases):
        for threads in (1, 2):
            cache = os.path.abspath(tempfile.mkdtemp(dir="."))
            command = Command(cases[name], threads=threads, NUMBA_CACHE_DIR=cache)
            plan, first = command.wait_for(PLAN_LINE), command.finish()
            again = Command(cases[name], threads=threads, NUMBA_CACHE_DIR=cache).finish()
            times = (f"{seconds:.1f} s" for seconds in (plan, first.seconds, again.seconds))
            yield name, threads, *times, plan <= FIRST_PLAN_SECONDS and first.status == 0


def _obeyed(run: Outcome) -> bool:
    """Whether Ctrl-C ended the run in time, with its result written."""
    written = run.result.get("stopped_by") == "interrupt"
    if not written:
        print(run.messages.strip()[-400:], file=sys.stderr)
    return run.status == 130 and run.seconds <= INTERRUPT_SECONDS and written


def kernels(wanted: Wanted) -> Rows:
    import numba
    import numpy as np

    from recourse import OptimalRestocking, ScenarioDemand, Setting, demand_family, parse_policy
    from recourse.returns import Overflows
    from separation.graph import Graph

    @numba.njit
    def repeat(function: Any, tables: Any, route: Any, work: Any, times: int) -> float:
        total = 0.0
        for _ in range(times):
            total += function(tables, route, work)
        return total

    def microseconds(call: Callable[[], object], calls: int) -> float:
        call()
        return 1e6 * min(timeit.repeat(call, timer=time.process_time, number=1, repeat=9)) / calls

    def in_kernel(cost: Any) -> float:
        return microseconds(lambda: repeat(cost.pointer, cost.tables, route, cost.work, 500), 500)

    generator = np.random.default_rng(0)
    places = generator.uniform(0, 100, (51, 2))
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    route = np.arange(1, 16, dtype=np.int32)
    members = Graph(50).members(route.tolist())

    def setting(scenarios: int) -> Setting:
        return Setting(distances, ScenarioDemand(generator.poisson(7, (scenarios, 50))), 100)

    def of_route(policy: str, scenarios: int) -> tuple[float, float]:
        cost = parse_policy(policy).bind(setting(scenarios)).cost
        return in_kernel(cost), cost.work.nbytes / 1024

    def of_cut(scenarios: int) -> tuple[float, float]:
        overflows = Overflows(setting(scenarios))
        spent = microseconds(lambda: [overflows(members) for _ in range(100)], 100)
        tracemalloc.start()
        overflows(members)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return spent, peak / 1024

    cases: dict[str, Callable[[int], tuple[float, float]]] = {
        "A route, classical": lambda scenarios: of_route("classical", scenarios),
        "A route, pi2:1": lambda scenarios: of_route("pi2:1", scenarios),
        "A scenario cut": of_cut,
    }
    yield "On 15 customers", "200 scenarios", "1,000", "2,000"
    for name in filter(wanted, cases):
        figures = [cases[name](scenarios) for scenarios in (200, 1000, 2000)]
        linear = all(last <= 12 * first for first, last in zip(*figures[::2], strict=True))
        yield name, *(f"{spent:.1f} µs, {size:.0f} kB" for spent, size in figures), linear
    if wanted(name := "A route, restocking on Poisson(7), Q = 100"):
        poisson = Setting(distances, demand_family("poisson", [7] * 50), 100)
        spent = in_kernel(OptimalRestocking().bind(poisson).cost)
        yield name, f"{spent:.1f} µs", "", "", spent < 50


def main() -> int:
    measures = refusals, sizes, stops, first_run, cold, kernels
    tables = {measure.__name__.replace("_", "-"): measure for measure in measures}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("table", choices=tables)
    parser.add_argument("words", nargs="*")
    args = parser.parse_args()
    missed = 0
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        rows = tables[args.table](lambda name: any(word in name for word in args.words or [""]))
        names = [*map(str, next(rows)), "Target"]
        print("| " + " | ".join(names) + " |\n" + "|---" * len(names) + "|")
        for *cells, met in rows:
            print("| " + " | ".join(map(str, [*cells, "met" if met else "MISSED"])) + " |")
            sys.stdout.flush()
            missed += not met
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
