"""What travels between the process that owns a tree and those that help it."""

from __future__ import annotations

import dataclasses
import os
import pickle
import sys
import uuid
from typing import NamedTuple

from lshaped.core.evaluation import versions
from lshaped.core.model import Plan
from lshaped.core.problem import Problem
from lshaped.search.options import Options
from lshaped.search.state import Search
from lshaped.subproblems.digest import probes
from lshaped.subproblems.frontier import Frontier
from recourse.errors import InputError


class Brief(NamedTuple):
    """One search, as each helper is told of it.

    Attributes
    ----------
    name
        Tells this search from others on the same cluster.
    problem, paths
        The pickled problem and, for a helper on this machine, where to import its functions from.
    probes, version
        The costs of some routes and the version of lshaped, which the helper must match.
    """

    name: str
    problem: bytes
    paths: list[str]
    options: Options
    probes: list[float]
    version: str

    @classmethod
    def of(cls, search: Search, problem: bytes, here: bool) -> Brief:
        """The helpers have one thread and no limits, since each loan has its own."""
        options = dataclasses.replace(
            search.options, threads=1, time_limit=None, work_limit=None, checkpoint=None
        )
        paths = list(map(os.path.abspath, sys.path)) if here else []
        version = versions()["lshaped"]
        return cls(uuid.uuid4().hex, problem, paths, options, probes(search.model), version)

    def unpickled(self) -> Problem:
        sys.path += [path for path in self.paths if path not in sys.path]
        return pickle.loads(self.problem)


class Loan(NamedTuple):
    """Search these nodes of a method's tree for about so much work, given the best plan."""

    method: str
    frontier: Frontier
    plan: Plan | None
    work: float


class Return(NamedTuple):
    """What is left of a loan, the best plan, and the work and counts that it took.

    Without a frontier, the nodes of the loan stand as they were.
    """

    frontier: Frontier | None = None
    plan: Plan | None = None
    work: float = 0.0
    statistics: dict[str, float] = {}
    cuts: dict[str, dict[str, float]] = {}
    notes: tuple[str, ...] = ()
    error: str = ""


def pickled(problem: Problem) -> bytes:
    """Functions that a helper could not import go by value."""
    import cloudpickle

    try:
        return cloudpickle.dumps(problem)
    except Exception as error:
        raise InputError(
            f"--jobs and --scheduler send the policy and the rules to other processes, and these "
            f"cannot be pickled: {error}"
        ) from None
