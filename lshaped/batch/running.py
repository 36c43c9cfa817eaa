"""``run_batch``: find the cases that lack a result, solve them, and write the summary."""

from __future__ import annotations

import contextlib
import dataclasses
import logging
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from lshaped.batch import summary
from lshaped.batch.cases import Case, read_cases
from lshaped.batch.jobs import Job, Outcome, pack
from lshaped.batch.own_code import OwnCode
from lshaped.batch.profile import save_profile
from lshaped.batch.progress import Progress
from lshaped.batch.store import Store
from lshaped.core.plugins import PluginFiles
from lshaped.core.result import STATUSES
from lshaped.io.settings import START
from lshaped.io.tables.table import TableSource
from lshaped.io.text import FilePath, count
from lshaped.search.options import Options
from recourse.errors import InputError, check_count

logger = logging.getLogger("lshaped")

Fingerprint = dict[str, str]


def run_batch(
    cases: TableSource,
    *,
    out: FilePath,
    data: FilePath | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
    encoding: str | None = None,
    plugin: PluginFiles = (),
    policy: str | None = None,
    rule: str | Sequence[str] | None = (),
    callback: str | Sequence[str] = (),
    **search: Any,
) -> pd.DataFrame:
    """Solve each case that has no result in ``out`` yet, and return the summary of all.

    A result is written to ``out/<case>.json`` as its case ends, and ``read_result`` reads it. It
    holds until the case's options, files or plugins change. A case that fails costs no other, and
    has its row in the summary. That is also written to ``out/summary.csv``,
    even after Ctrl-C.

    Parameters
    ----------
    cases
        A CSV or XLSX file or a DataFrame with the columns ``case``, ``instance`` and ``options``,
        and optionally the published ``best``, ``bound`` and ``seconds``.
    data
        Where the paths in the table start. By default that is the table's own folder.
    jobs
        How many cases to solve at once on this machine; 1 by default.
    scheduler
        Use this Dask cluster instead: its address, a cluster object or a ``Client``.
    encoding
        Of a table of cases that is not Unicode.
    plugin
        Python files. They are read once, and travel with each case.
    policy, rule, callback
        Names, as on the command line, for cases that state none of their own.
    search
        Options of ``solve``, for cases that do not state their own. ``threads`` is 1 by default.
    """
    if jobs is not None and scheduler is not None:
        raise InputError("give --jobs for this machine or --scheduler for a cluster, not both")
    jobs = check_count("the number of jobs", 1 if jobs is None else jobs)
    table = [cases] if isinstance(cases, str | os.PathLike) else []
    if data is None:
        data = Path(table[0]).parent if table else "."
    listed = read_cases(cases, encoding)
    if not os.path.isdir(data):
        raise InputError(f"--data {data}: there is no such folder")
    own = OwnCode.of(plugin, policy, rule, callback)
    batch = _Batch(listed, Path(data), Store(out), _checked(search), own)
    missing = batch.survey(table)
    try:
        if missing:
            batch.solve(missing, jobs, scheduler, progress)
    except KeyboardInterrupt:
        logger.warning(f"the finished cases are kept in {out}; run again to do the others")
        raise
    finally:
        frame = batch.finish()
    return frame


def _checked(search: dict[str, Any]) -> dict[str, Any]:
    known = [field.name for field in dataclasses.fields(Options)]
    for name in search:
        if name not in (*known, *START):
            raise InputError(f"a batch has no option {name!r}; a search has {', '.join(known)}")
    if search.get("threads") is None:
        search = search | {"threads": 1}
    start = {name: search[name] for name in START if search.get(name) is not None}
    if "start" in start:
        if not isinstance(start["start"], str | os.PathLike):
            raise InputError("a batch takes its start plan as a file, which travels with each case")
        start["start"] = os.path.abspath(start["start"])
    options = Options(**{name: value for name, value in search.items() if name not in START})
    default = Options()
    stated = [name for name in known if getattr(options, name) != getattr(default, name)]
    return {name: getattr(options, name) for name in ["threads", *stated]} | start


class _Batch:
    def __init__(
        self, cases: list[Case], data: Path, store: Store, search: dict[str, Any], own: OwnCode
    ) -> None:
        self._cases, self._data, self._store, self._search = cases, data, store, search
        self._own = own
        self._rows = {case.name: summary.empty_row(case, summary.NOT_RUN) for case in cases}

    def survey(self, inputs: list[Any]) -> list[Case]:
        """Take in the stored results and the faulty rows, and return the other cases."""
        missing, files = [], set(inputs)
        for case in self._cases:
            if job := self._pack(case):
                files |= {path for path, _ in job.files.values()}
                stored = self._store.find(case, job.fingerprint())
                if isinstance(stored, dict):
                    self._rows[case.name] = summary.result_row(case, stored)
                    continue
                if stored:
                    logger.info(f"{case.name} is solved again: {stored}")
                missing.append(case)
        self._store.prepare(self._cases, files)
        kept = sum(row["status"] in STATUSES for row in self._rows.values())
        logger.info(f"{count(len(self._cases), 'case')}: {kept} done, {len(missing)} to solve")
        return missing

    def solve(self, missing: list[Case], jobs: int, scheduler: Any, shown: bool) -> None:
        from lshaped.batch.cluster import spread
        from lshaped.cluster.connection import connect

        total = len(self._cases)
        with (
            connect(min(jobs, len(missing)), scheduler) as client,
            contextlib.closing(Progress(total, total - len(missing), shown)) as progress,
            contextlib.closing(spread(client, self._jobs(missing), progress.tick)) as outcomes,
        ):
            try:
                for (case, fingerprint), outcome in outcomes:
                    self._rows[case.name] = self._record(case, fingerprint, outcome)
                    progress.ended(self._rows[case.name])
            except ConnectionError as error:
                logger.warning(f"{error}; run again to do the remaining cases")

    def finish(self) -> pd.DataFrame:
        frame = summary.to_frame(list(self._rows.values()))
        summary.write_summary(frame, self._store.summary)
        save_profile(frame, self._store.profile)
        self._store.sweep()
        return frame

    def _jobs(self, cases: list[Case]) -> Iterator[tuple[tuple[Case, Fingerprint], Job]]:
        """Files are read again as their turn comes, so that a large study is never in memory."""
        for case in cases:
            if job := self._pack(case):
                yield (case, job.fingerprint()), job

    def _pack(self, case: Case) -> Job | None:
        try:
            return pack(case, self._data, self._search, self._own)
        except InputError as error:
            note = f"{case.place}: {error}"
            logger.warning(note)
            self._rows[case.name] = summary.empty_row(case, summary.BAD_INPUT, note)
            return None

    def _record(self, case: Case, fingerprint: Fingerprint, outcome: Outcome) -> dict[str, Any]:
        if outcome.result is not None:
            return summary.result_row(case, self._store.save(case, fingerprint, outcome))
        if outcome.bad_input:
            return summary.empty_row(case, summary.BAD_INPUT, f"{case.place}: {outcome.error}")
        self._store.save_failure(case, outcome)
        return summary.empty_row(case, summary.FAILED, outcome.error)
