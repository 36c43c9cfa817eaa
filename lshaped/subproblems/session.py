"""What ``solve`` does for a search that outlasts its process, or spreads over many."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

from lshaped.core.problem import Problem
from lshaped.scheduling import Scheduler
from lshaped.search.callbacks import HOOKS, Callback, overriding
from lshaped.search.options import Options
from lshaped.search.state import Search
from lshaped.subproblems.checkpoint import Checkpoint
from lshaped.subproblems.crew import Crew
from lshaped.subproblems.digest import digests
from lshaped.subproblems.lending import LendingTrees
from lshaped.subproblems.loans import Brief, pickled
from lshaped.subproblems.trees import CODECS, Trees
from recourse.errors import InputError

_EXCLUDING = ("separate", "accept", "prepare")


class Session:
    """Raises ``InputError`` at once for what cannot be honoured. Without such options it does
    nothing.

    It is made before the problem is bound, so that a user's objects are seen before any use.
    """

    def __init__(
        self, problem: Problem, options: Options, callbacks: Sequence[Callback], cluster: Any
    ) -> None:
        self._checkpoint: Checkpoint | None = None
        self._crew: Crew | None = None
        self._cluster, self._pickled = cluster, b""
        self._flag = "--jobs" if cluster is None else "--scheduler"
        if cluster is not None or (options.jobs or 1) > 1:
            if cause := _undivided(options, callbacks):
                raise InputError(f"{self._flag} cannot be used with {cause}")
            self._pickled = pickled(problem)
        if options.checkpoint is not None:
            if hook := _first_hook(callbacks, _EXCLUDING):
                raise InputError(
                    f"--checkpoint cannot be used with {hook}: which plans it excludes cannot be "
                    "saved, so a later run could prove what is false; keep the plan, and give it "
                    "to the next run as its start"
                )
            self._checkpoint = Checkpoint(options.checkpoint, digests(problem))

    @contextlib.contextmanager
    def around(self, search: Search, scheduler: Scheduler) -> Iterator[None]:
        """The context of the whole search."""
        with contextlib.ExitStack() as stack:
            trees = Trees(search)
            if self._pickled:
                if not CODECS.keys() & scheduler.names:
                    raise InputError(
                        f"{self._flag} divides the trees of lshaped and pricing, and here only "
                        f"{' and '.join(scheduler.names)} would run; use --threads"
                    )
                self._crew = Crew(search, (search.options.jobs or 1) - 1, self._cluster)
                stack.enter_context(self._crew.at_work())
                search.keeper = trees = LendingTrees(search, self._crew, self._cluster is None)
            if self._checkpoint:
                search.keeper = trees
                stack.enter_context(self._checkpoint.kept(trees, scheduler))
                if "lshaped" in scheduler.names and (cause := _native_tree(search.options)):
                    search.note(
                        f"With {cause} the checkpoint keeps the plan and the bound, and the tree "
                        "starts again in each run."
                    )
            yield

    def begin(self, search: Search, scheduler: Scheduler) -> None:
        """On the search's thread, before it has a plan."""
        if self._checkpoint and isinstance(search.keeper, Trees):
            self._checkpoint.resume(search.keeper, scheduler)
        if self._crew:
            self._crew.brief = Brief.of(search, self._pickled, here=self._cluster is None)


def _undivided(options: Options, callbacks: Sequence[Callback]) -> str | None:
    """What keeps a search in one process, and why."""
    if hook := _first_hook(callbacks, [hook for hook in HOOKS if hook != "progress"]):
        return f"{hook}: a callback is one object, and would not see the other processes' nodes"
    if option := _native_tree(options):
        return f"{option}: the trees of Gurobi and SCIP cannot be divided; use --threads"
    if options.node_limit is not None:
        return "--node-limit: other processes could not stop at the same node"
    return None


def _first_hook(callbacks: Sequence[Callback], hooks: Sequence[str]) -> str | None:
    return next((f"{c.name}.{hook}" for hook in hooks for c in overriding(callbacks, hook)), None)


def _native_tree(options: Options) -> str | None:
    """The option that gives the tree to Gurobi or SCIP, if any."""
    if options.solver != "auto":
        return None if options.solver == "builtin" else f"--solver {options.solver}"
    if options.cuts == "paper":
        return "--cuts paper"
    return None if options.branches_on_sets else "--without set-branching"
