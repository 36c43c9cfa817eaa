"""``--checkpoint``: go on from a saved search, and save it from time to time and at the end."""

from __future__ import annotations

import contextlib
import math
import os
import threading
from collections.abc import Iterator

from lshaped.core.instance import WARNING
from lshaped.io.files import check_outputs
from lshaped.scheduling import Scheduler
from lshaped.search import clock
from lshaped.search.errands import Errand
from lshaped.subproblems import file
from lshaped.subproblems.digest import probes, same_costs
from lshaped.subproblems.file import SavedSearch
from lshaped.subproblems.trees import Trees
from recourse.errors import InputError

SHORTEST_WAIT, LONGEST_WAIT, SHARE = 1.0, 60.0, 0.05
"""Between two saves lies this share of the run so far, within these seconds. But saving never
takes more than the same share of the time."""


class Checkpoint:
    """Raises ``InputError`` at once for a file that cannot be written, is damaged, or has the
    ``digests`` of another problem."""

    def __init__(self, path: str, digests: dict[str, str]) -> None:
        check_outputs([path])
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError(f"--checkpoint {path}: it must be a regular file")
        self._path, self._digests = path, digests
        self._saved = saved = file.read(path) if os.path.exists(path) else None
        self._probes: list[float] = []
        self._trails = saved.trails if saved else {}
        self._resumed = False  # until then, saving would lose what the file has
        if saved and (changed := {name for name, _ in saved.digests.items() ^ digests.items()}):
            raise self._foreign(f"it differs in {', '.join(sorted(changed))}")

    def resume(self, trees: Trees, scheduler: Scheduler) -> None:
        """Give the search what was saved. This prices routes, so it is for the search's thread."""
        search, saved = trees.search, self._saved
        self._probes = probes(search.model)
        if saved:
            if not same_costs(saved.probes, self._probes):
                raise self._foreign("some routes now have another cost, or are no longer allowed")
            if saved.plan and not (
                search.offer(saved.plan) and same_costs([saved.cost], [search.cost])
            ):
                raise self._foreign("its plan now has another cost, or is no longer allowed")
            for solver, bound in saved.bounds.items():
                search.raise_bound(bound, solver, even_negative=True)
            if saved.infeasible is not None:
                search.prove_infeasible(saved.infeasible, next(iter(saved.bounds), None))
            trees.saved = dict(saved.frontiers)
            scheduler.resume(saved.trails)
            search.seed += 1 + round(1000 * sum(trail[-1][0] for trail in saved.trails.values()))
            nodes = sum(len(frontier.parts) for frontier in saved.frontiers.values())
            search.note(f"The search goes on from {self._path}. Open nodes: {nodes:,}.")
        self._saved, self._resumed = None, True

    @contextlib.contextmanager
    def kept(self, trees: Trees, scheduler: Scheduler) -> Iterator[None]:
        """Around the search. After an error the last file stays, since the state is in doubt."""
        search, ended = trees.search, threading.Event()

        def now_and_then() -> None:
            wait = SHORTEST_WAIT
            while not ended.wait(wait):
                begun = clock.wall()
                with contextlib.suppress(Exception):  # the search's error, or the last save's too
                    self._save(trees, scheduler)
                wait = min(max(SHARE * search.elapsed(), SHORTEST_WAIT), LONGEST_WAIT)
                wait = max(wait, (clock.wall() - begun) / SHARE)

        def at_last() -> None:
            saver.join()
            self._save(trees, scheduler)

        saver = threading.Thread(target=now_and_then, name="lshaped-checkpoint", daemon=True)
        saver.start()
        try:
            yield
        finally:
            ended.set()
        saving = Errand(at_last)
        if saving.wait():
            search.stopped_by = "interrupt"
            if saving.wait():
                raise KeyboardInterrupt

    def _save(self, trees: Trees, scheduler: Scheduler) -> None:
        """A file that cannot be written does not cost the search its result."""
        if not self._resumed:
            return
        search = trees.search
        try:
            frontiers = trees.frontiers()
            with search.lock:  # after the trees, so that the plan is as good as their cutoffs
                plan, cost, infeasible = search.plan, search.cost, search.infeasible
                bounds = dict(search.bounds)
            search.model.raise_pending()
            trails = self._trails | scheduler.trails()
            cost = float(cost) if plan else math.inf
            file.write(
                self._path,
                SavedSearch(
                    self._digests, self._probes, plan, cost, bounds, infeasible, trails, frontiers
                ),
            )
        except (InputError, MemoryError) as error:
            search.model.raise_pending()
            cause = str(error) or f"there is no memory for writing {self._path}"
            search.note(f"{WARNING}the search could not be saved: {cause}")

    def _foreign(self, cause: str) -> InputError:
        return InputError(
            f"{self._path} is the checkpoint of another problem: {cause}; it is left as it is, "
            "so remove it or give --checkpoint another name"
        )
