"""What ``solve`` does for a search that outlasts its process."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence

from lshaped.core.problem import Problem
from lshaped.scheduling import Scheduler
from lshaped.search.callbacks import Callback, overriding
from lshaped.search.options import Options
from lshaped.search.state import Search
from lshaped.subproblems.checkpoint import Checkpoint
from lshaped.subproblems.digest import digests
from lshaped.subproblems.trees import Trees
from recourse.errors import InputError

_EXCLUDING = ("separate", "accept", "prepare")


class Session:
    """Raises ``InputError`` at once for what cannot be honoured. Without such options it does
    nothing.

    It is made before the problem is bound, so that a user's objects are seen before any use.
    """

    def __init__(self, problem: Problem, options: Options, callbacks: Sequence[Callback]) -> None:
        self._checkpoint: Checkpoint | None = None
        if options.checkpoint is not None and isinstance(problem, Problem):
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
            if self._checkpoint:
                search.keeper = trees = Trees(search)
                stack.enter_context(self._checkpoint.kept(trees, scheduler))
                if "lshaped" in scheduler.names and (cause := _native_tree(search.options)):
                    search.note(
                        f"With {cause} the checkpoint keeps the plan and the bound, and the tree "
                        "starts again in each run."
                    )
            yield

    def resume(self, search: Search, scheduler: Scheduler) -> None:
        """On the search's thread, before it has a plan."""
        if self._checkpoint and isinstance(search.keeper, Trees):
            self._checkpoint.resume(search.keeper, scheduler)


def _first_hook(callbacks: Sequence[Callback], hooks: Sequence[str]) -> str | None:
    return next((f"{c.name}.{hook}" for hook in hooks for c in overriding(callbacks, hook)), None)


def _native_tree(options: Options) -> str | None:
    """The option that gives the tree to Gurobi or SCIP, if any."""
    if options.solver != "auto":
        return None if options.solver == "builtin" else f"--solver {options.solver}"
    if options.cuts == "paper":
        return "--cuts paper"
    return None if options.branches_on_sets else "--without set-branching"
