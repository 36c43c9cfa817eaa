"""A case as it travels: its options and the bytes of its files, so that no disk is shared."""

from __future__ import annotations

import argparse
import dataclasses
import hashlib
import json
import os
import tempfile
import traceback
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lshaped.arguments.options import parse_options, problem_from, search_keywords
from lshaped.io.settings import FILES, as_list
from lshaped.io.text import read_bytes
from recourse import InputError

if TYPE_CHECKING:
    from lshaped.batch.cases import Case
    from lshaped.batch.own_code import OwnCode

_NO_INFLUENCE = (*FILES, "settings", "repeats")


@dataclass(frozen=True)
class Job:
    """``files`` has the path and the content of the instance, and of each file option given.

    The second file of an option is under ``history 2``, and so on.
    """

    options: dict[str, Any]
    search: dict[str, Any]
    files: dict[str, tuple[str, bytes]]
    plugins: tuple[
        tuple[str, bytes], ...
    ] = ()  # as text, so that only the solver process runs them

    def fingerprint(self) -> dict[str, str]:
        """Digests of what the result depends on, whatever the spelling, order or location.

        Options at their default are left out, so that a new option keeps old results valid.
        """
        defaults = vars(parse_options(""))
        stated = {
            name: value
            for name, value in (self.options | self.search).items()
            if name not in _NO_INFLUENCE and (name not in defaults or value != defaults[name])
        }
        contents = {role: _digest(content) for role, (_, content) in self.files.items()}
        parts = {"options": _digest(_canonical(stated)), "input": _digest(_canonical(contents))}
        if self.plugins:
            parts["plugins"] = " ".join(sorted(_digest(source) for _, source in self.plugins))
        return parts


@dataclass(frozen=True)
class Outcome:
    """A result as ``Result.to_dict`` gives it, or else why there is none."""

    result: dict[str, Any] | None = None
    error: str = ""
    bad_input: bool = False
    details: str = ""
    megabytes: float | None = None


def pack(case: Case, data: Path, search: Mapping[str, Any], own: OwnCode | None = None) -> Job:
    """Parse a case's options, which win over ``search``, and read its files from ``data``."""
    args = parse_options(case.options, search, str(data.absolute()))
    paths = {"instance": _locate(data, case.instance)}
    for role in FILES:
        for number, name in enumerate(as_list(getattr(args, role)), 1):
            paths[role + f" {number}" * (number > 1)] = _locate(data, name)
    files = {role: (str(path), read_bytes(path)) for role, path in paths.items()}
    if own:
        own.fill_in(args)
    return Job(vars(args), {**search, **search_keywords(args)}, files, own.files if own else ())


def perform(job: Job) -> Outcome:
    """Solve a job in this process."""
    from lshaped.core.plugins import Plugin
    from lshaped.solving import solve

    with tempfile.TemporaryDirectory(prefix="lshaped-case-") as folder:
        copies = {
            role: Path(folder, role, Path(path).name) for role, (path, _) in job.files.items()
        }
        for role, copy in copies.items():
            copy.parent.mkdir()
            copy.write_bytes(job.files[role][1])

        def as_named(text: str) -> str:
            for role, copy in copies.items():
                text = text.replace(str(copy), job.files[role][0])
            return text

        paths: dict[str, Any] = {role: str(copy) for role, copy in copies.items()}
        paths["history"] = [paths.pop(role) for role in copies if role.startswith("history")]
        args = argparse.Namespace(**job.options | paths)
        try:
            args.plugin = [Plugin(*file) for file in job.plugins]
            problem = problem_from(args)
        except InputError as error:
            return Outcome(error=as_named(str(error)), bad_input=True)
    try:
        result = solve(problem, **job.search)
    except InputError as error:
        return Outcome(error=str(error), bad_input=True)
    if result.stopped_by == "interrupt":
        return Outcome(error="the search was interrupted")
    model = dict(result.model)
    if "times" in model:
        model["times"] = as_named(model["times"])
    if "history" in model:
        model["history"] = list(map(as_named, model["history"]))
    result = dataclasses.replace(result, model=model, notes=tuple(map(as_named, result.notes)))
    return Outcome(json.loads(json.dumps(result.to_dict(), default=repr)))


def crash(error: BaseException) -> Outcome:
    """The outcome of a job that raised."""
    cause = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
    return Outcome(error=cause, details="".join(traceback.format_exception(error)))


def _locate(data: Path, name: str) -> Path:
    """A table that was written on Windows may have backslashes in its paths."""
    path = data / name
    return path if os.path.exists(path) else data / name.replace("\\", "/")


def _canonical(values: Mapping[str, Any]) -> bytes:
    return json.dumps(values, sort_keys=True, default=dataclasses.asdict).encode()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
