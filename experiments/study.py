"""What every paper's study shares: its folder, its data, and solving through ``run_batch``."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments import tables
from experiments.page import Page
from lshaped import InputError, Instance, Result, read_result
from lshaped.batch import run_batch
from lshaped.io import write_instance

CVRPLIB = "https://galgos.inf.puc-rio.br/cvrplib/"

Item = TypeVar("Item")

_FOR_ANY_METHOD = ("threads", "work_limit", "seed")


class Sample(Protocol):
    """How much of a paper's study to run."""

    @property
    def time_limit(self) -> float: ...


AnySample = TypeVar("AnySample", bound=Sample)


@dataclass(frozen=True)
class Paper(Generic[AnySample]):
    """``tables`` maps the name that the command line takes to the function that writes it."""

    title: str
    tables: Mapping[str, Callable[[Study, AnySample], None]]
    full: AnySample
    quick: AnySample


@dataclass(frozen=True)
class Case:
    """A row for ``run_batch``. ``best``, ``bound`` and ``seconds`` are the printed figures."""

    case: str
    instance: Path
    options: str
    best: float = math.nan
    bound: float = math.nan
    seconds: float = math.nan


class Study:
    """One run of one paper. Results live in ``out/runs``, so a second run goes on from there.

    ``search`` holds keywords of ``lshaped.solve``, and ``page`` gathers the tables and figures.
    ``plugin``, ``policy`` and ``rule`` apply to every case. The last two change the model, so the
    printed values then give no verdict, and each caption says so.
    """

    def __init__(
        self,
        out: Path,
        time_limit: float,
        *,
        data: Path | None = None,
        seed: int = 0,
        jobs: int | None = None,
        scheduler: Any = None,
        quiet: bool = False,
        search: Mapping[str, Any] | None = None,
        plugin: Sequence[str] = (),
        policy: str | None = None,
        rule: Sequence[str] = (),
    ) -> None:
        self.out, self.time_limit, self.seed = out, time_limit, seed
        self.search, self.page = dict(search or {}), Page()
        self.failed: dict[str, str] = {}
        self.verdicts: dict[str, str] = {}
        self.megabytes: dict[str, float] = {}
        self.contradictions: dict[str, str] = {}
        self._data, self._quiet = data, quiet
        self._batch: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "data": "."}
        self._batch |= {"plugin": plugin, "policy": policy, "rule": rule}
        self._own_model = ", ".join(filter(None, [policy, *rule]))
        self._plugins: list[Any] | None = None
        self._cases: dict[str, Case] = {}
        self._results: dict[str, Result] = {}
        self._generated: dict[str, Path] = {}
        try:
            out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {out}: {error.strerror}") from None

    def pick(self, items: Sequence[Item], count: int | None, *salt: int) -> list[Item]:
        """A seeded sample in the order given, or all if ``count`` is None."""
        if count is None or count >= len(items):
            return list(items)
        generator = np.random.default_rng([self.seed, len(items), *salt])
        return [items[k] for k in sorted(generator.choice(len(items), count, replace=False))]

    def cvrplib(self, name: str, suffix: str = ".vrp") -> Path:
        """A CVRPLIB instance or its ``.sol``, in the data folder or up to two levels below it."""
        advice = (
            f"download the sets A, B, E and P from CVRPLIB ({CVRPLIB}), unpack them into one "
            "folder, and name it with --data DIR"
        )
        if self._data is None:
            raise InputError(f"this table needs the file {name}{suffix}: {advice}")
        for depth in range(3):
            for path in sorted(self._data.glob("*/" * depth + f"{name}{suffix}")):
                return path
        raise InputError(f"{name}{suffix} is not in {self._data}: {advice}")

    def generated(self, instance: Instance) -> Path:
        """The file of a generated instance, which is written on the first call."""
        if instance.name not in self._generated:
            path = self.out / "instances" / f"{instance.name}.json"
            path.parent.mkdir(exist_ok=True)
            write_instance(instance, path)
            self._generated[instance.name] = path
        return self._generated[instance.name]

    def solve(self, cases: Mapping[Item, Case]) -> dict[Item, Result]:
        """Each case's result, by the same keys. A case that failed has the status ``unknown``."""
        new = {case.case: case for case in cases.values() if case.case not in self._cases}
        if new:
            self._cases |= new
            self._results |= self._run(new.values(), "runs", **self.search)
        return {key: self._results[case.case] for key, case in cases.items()}

    def solve_apart(
        self, folder: str, cases: Mapping[Item, Case], **search: Any
    ) -> dict[Item, Result]:
        """Solve in a folder of their own, by the method that these keywords of ``solve`` name."""
        kept = {name: value for name, value in self.search.items() if name in _FOR_ANY_METHOD}
        results = self._run(cases.values(), folder, **kept | search)
        return {key: results[case.case] for key, case in cases.items()}

    def solve_as_published(self, cases: Mapping[Item, Case]) -> dict[Item, Result]:
        """Solve with ``--cuts paper``: on Gurobi where it can be had, and else on SCIP."""
        return self.solve_apart("paper-cuts", cases, method="lshaped", cuts="paper")

    def table(
        self, name: str, caption: str, frame: pd.DataFrame, digits: Mapping[str, int] | None = None
    ) -> None:
        """Write a table in three forms, and show it."""
        if self._own_model:
            caption += f" The searches used {self._own_model}, whatever a row's label says."
        text = tables.write(self.out / f"table-{name}", caption, frame, digits or {})
        self.page.tables[name] = text
        if not self._quiet:
            print(text, flush=True)

    def figure(self, name: str, figure: Figure) -> None:
        for suffix in ("png", "pdf"):
            figure.savefig(self.out / f"figure-{name}.{suffix}", dpi=130)
        self.page.figures[name] = self.out / f"figure-{name}.png"

    def tally(self) -> str:
        """What was solved with the study's own options, in words."""
        proven = sum(
            result.status in ("optimal", "infeasible")
            or number(result.gap) <= result.options.get("gap", 0)
            for result in self._results.values()
        )
        return f"{len(self._results):,} cases, of which {proven:,} reached the gap asked for"

    def finish(self) -> None:
        """Make the summary and the profile in ``runs`` cover all finished cases."""
        if finished := [case for name, case in self._cases.items() if name not in self.failed]:
            self._summary(finished, "runs", **self.search)

    def _run(self, cases: Iterable[Case], folder: str, **search: Any) -> dict[str, Result]:
        results = {}
        for row in self._summary(cases, folder, **search).to_dict("records"):
            name = row["case"]
            label = name if folder == "runs" else f"{folder}/{name}"
            self.verdicts[label], self.megabytes[label] = row["verdict"], row["megabytes"]
            if row["verdict"] == "contradiction":
                self.contradictions[label] = row["note"]
            if row["status"] in ("optimal", "feasible", "infeasible", "unknown"):
                results[name] = read_result(self.out / folder / f"{name}.json")
                self._check_plugins(results[name])
            else:
                self.failed[label] = row["note"] or row["status"]
                results[name] = Result("unknown", seconds=math.nan)
        return results

    def _check_plugins(self, result: Result) -> None:
        """A study is several batches, and each reads the plugins anew."""
        plugins = [each["sha256"] for each in result.extensions.get("plugins", ())]
        if self._plugins not in (None, sorted(plugins)):
            raise InputError("a plugin has changed while the study ran; run it again")
        self._plugins = sorted(plugins)

    def _summary(self, cases: Iterable[Case], folder: str, **search: Any) -> pd.DataFrame:
        rows = [dataclasses.asdict(case) | {"instance": str(case.instance)} for case in cases]
        for row in rows if self._own_model else ():
            row |= dict.fromkeys(("best", "bound", "seconds"), math.nan)
            if self._batch["policy"]:
                row["options"] = re.sub(r"--policy \S+", "", row["options"])
        return run_batch(
            pd.DataFrame(rows),
            out=self.out / folder,
            progress=not self._quiet,
            time_limit=self.time_limit,
            **self._batch,
            **search,
        )


def outcome(result: Result) -> dict[str, Any]:
    """The columns that most tables show of a result. The gap is in percent."""
    return {
        "status": result.status,
        "objective": number(result.objective),
        "bound": number(result.bound),
        "gap %": 100 * number(result.gap),
        "seconds": result.seconds,
    }


def counts(result: Result) -> dict[str, float]:
    """The nodes, columns and cuts of a search, under the names of the printed tables."""
    names = {"capacity cuts": "capacity", "subset-row cuts": "subset-row"}
    return {
        **{name: result.statistics.get(name, 0) for name in ("nodes", "columns")},
        **{name: result.cuts.get(family, {}).get("count", 0) for name, family in names.items()},
    }


def number(value: float | None) -> float:
    return math.nan if value is None else value
