"""The Dask task. It hands its request to a solver process, and watches over that.

A solver in the worker's own process would take the worker down when it crashes, and Dask would
then try the case on three more. It could also hold the interpreter lock past the heartbeat, and
could not be cancelled. Solver processes are used again, since starting one takes seconds.
"""

from __future__ import annotations

import contextlib
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import psutil

_IDLE_SECONDS = 20.0
_POLL_SECONDS = 0.2
_KEPT_MEGABYTES = 1000
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_idle: dict[SolverProcess, threading.Timer] = {}
_idle_lock = threading.Lock()


class Answer(NamedTuple):
    """What the process gave and the most memory that it held, or else why it gave nothing."""

    value: Any = None
    megabytes: float | None = None
    error: str = ""
    details: str = ""


def ask_process(module: str, request: Any, key: str, patience: float = math.inf) -> Answer:
    """Run on a worker, as the task named ``key``. The process runs the module's ``serve``."""
    from distributed import get_worker

    worker = get_worker()

    def cancelled() -> bool:
        task = worker.state.tasks.get(key)
        return task is None or task.state == "cancelled" or worker.status.name.startswith("clos")

    process = _take(module)
    try:
        return process.ask(request, cancelled, patience)
    finally:
        _give_back(process)


class SolverProcess:
    """A Python process that runs a module's ``serve``, which is built on ``child.serve``."""

    def __init__(self, module: str) -> None:
        self.module, self.reusable = module, False
        self._replies: queue.SimpleQueue[tuple[Any, bool] | None] = queue.SimpleQueue()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        # Dask makes malloc return memory eagerly, which slows a solver down.
        environment = _ONE_THREAD | os.environ
        environment.pop("MALLOC_TRIM_THRESHOLD_", None)
        start = f"import sys; sys.path.append(sys.argv[1]); import {module} as m; m.serve()"
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", start, str(Path(__file__).parents[2])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=environment,
            start_new_session=True,  # Ctrl-C must not make a cut-short search look finished
        )
        threading.Thread(target=self._listen, daemon=True).start()

    def ask(self, request: Any, cancelled: Callable[[], bool], patience: float) -> Answer:
        """Returns even if the process dies or hangs."""
        self.reusable = False
        deadline, peak = time.monotonic() + patience, 0.0
        assert self._process.stdin
        with contextlib.suppress(OSError):  # the listener reports a process that has died
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
        while not cancelled():
            if time.monotonic() > deadline:
                return Answer(error=f"the solver was ended after {patience:g} s without an answer")
            try:
                reply = self._replies.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                peak = max(peak, self._megabytes())
                continue
            if reply is None:
                return self._death()
            held = self._megabytes()
            self.reusable = reply[1] and held < _KEPT_MEGABYTES
            return Answer(reply[0], megabytes=round(max(peak, held)))
        return Answer(error="the case was cancelled")

    def alive(self) -> bool:
        return self._process.poll() is None

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._log.close()
        assert self._process.stdin
        with contextlib.suppress(OSError):
            self._process.stdin.close()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as replies, contextlib.suppress(Exception):
            while True:
                self._replies.put(pickle.load(replies))
        self._replies.put(None)

    def _megabytes(self) -> float:
        try:
            return psutil.Process(self._process.pid).memory_info().rss / 2**20
        except psutil.Error:
            return 0.0

    def _death(self) -> Answer:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(5)
        self._process.kill()
        status = self._process.wait()
        cause = f"ended with status {status}"
        if status < 0:
            cause = f"was ended by signal {-status} ({signal.strsignal(-status)})"
        self._log.seek(max(0, self._log.seek(0, os.SEEK_END) - 4000))
        details = self._log.read().decode(errors="replace")
        return Answer(error=f"the solver process {cause}", details=details)


@contextlib.contextmanager
def starting(
    module: str, count: int, request: Any, cancelled: Callable[[], bool]
) -> Iterator[None]:
    """Start processes for this machine's workers. They load, and answer a first request, while the
    block starts the cluster."""

    def prepare() -> None:
        process = SolverProcess(module)
        process.ask(request, cancelled, math.inf)
        _give_back(process)

    threads = [threading.Thread(target=prepare, daemon=True) for _ in range(count)]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        for thread in threads:
            thread.join()


def close_idle(module: str) -> None:
    """End the processes of this machine's workers that wait for the module's next request."""
    with _idle_lock:
        for process in [process for process in _idle if process.module == module]:
            _idle.pop(process).cancel()
            process.close()


def _take(module: str) -> SolverProcess:
    with _idle_lock:
        for process in [process for process in reversed(_idle) if process.module == module]:
            _idle.pop(process).cancel()
            if process.alive():
                return process
            process.close()
    return SolverProcess(module)


def _give_back(process: SolverProcess) -> None:
    if not process.reusable:
        process.close()
        return
    timer = threading.Timer(_IDLE_SECONDS, _retire, [process])
    timer.daemon = True
    with _idle_lock:
        _idle[process] = timer
        timer.start()


def _retire(process: SolverProcess) -> None:
    with _idle_lock:
        if _idle.pop(process, None):
            process.close()
