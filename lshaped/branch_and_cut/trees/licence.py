"""Open a Gurobi environment without hanging on a licence server.

Nothing is remembered between solves, since a licence can be lost and can come back.
"""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from lshaped.branch_and_cut.trees.native import SolverUnavailable

logger = logging.getLogger("lshaped")

RESTRICTED_SIZE = 2000
"""The variables, and the constraints, that the licence in Gurobi's pip package allows."""

_SIZE_LIMIT_EXCEEDED = 10010
_SILENCE = 1.0  # seconds before the user is told of the wait


def open_environment(patience: float, stopping: Callable[[], bool]) -> tuple[Any, bool]:
    """An environment, and whether its licence is size-limited, within ``patience`` seconds."""
    opened: Future[tuple[Any, bool]] = Future()
    threading.Thread(target=_open, args=[opened], name="lshaped-licence", daemon=True).start()
    begun, told = time.perf_counter(), False
    while wait([opened], 0.05).not_done:
        waited = time.perf_counter() - begun
        if waited > _SILENCE and not told:
            logger.warning("Waiting for Gurobi's licence server.")
            told = True
        if waited > patience or stopping():
            opened.add_done_callback(lambda late: late.exception() or late.result()[0].dispose())
            raise SolverUnavailable(f"Gurobi's licence server gave no answer in {waited:.1f} s")
    return opened.result()


def no_licence(error: Exception) -> SolverUnavailable:
    return SolverUnavailable(f"Gurobi has no usable licence ({' '.join(str(error).split())})")


def _open(opened: Future[tuple[Any, bool]]) -> None:
    try:
        opened.set_result(_environment())
    except BaseException as error:
        opened.set_exception(error)


def _environment() -> tuple[Any, bool]:
    try:
        import gurobipy
    except ImportError as error:
        raise SolverUnavailable(f"Gurobi is not installed ({error})") from None
    try:
        environment = gurobipy.Env(params={"OutputFlag": 0})
    except gurobipy.GurobiError as error:
        raise no_licence(error) from None
    try:
        with gurobipy.Model(env=environment) as model:
            model.addVars(RESTRICTED_SIZE + 1)
            model.optimize()
    except gurobipy.GurobiError as error:
        if error.errno == _SIZE_LIMIT_EXCEEDED:
            return environment, True
        environment.dispose()
        raise no_licence(error) from None
    return environment, False
