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
from lshaped.io.settings import START, as_list, names_files
from lshaped.io.text import read_bytes
from recourse import InputError

if TYPE_CHECKING:
    from lshaped.batch.cases import Case
    from lshaped.batch.own_code import OwnCode

_NO_INFLUENCE = ("settings", "repeats")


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
            if name not in _NO_INFLUENCE and not names_files(name, value)
            if name not in defaults or value != defaults[name]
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
    defaults = {name: value for name, value in search.items() if name not in START}
    args = parse_options(case.options, defaults, str(data.absolute()))
    search = {**search, **search_keywords(args)}
    paths = {"instance": _locate(data, case.instance)}
    for role, value in (vars(args) | search).items():
        for number, name in enumerate(as_list(value) if names_files(role, value) else (), 1):
            paths[role + f" {number}" * (number > 1)] = _locate(data, name)
    files = {role: (str(path), read_bytes(path)) for role, path in paths.items()}
    if own:
        own.fill_in(args)
    return Job(vars(args), search, files, own.files if own else ())


def perform(job: Job) -> Outcome:
    """Solve a job in this process. Its result and its errors name the files as the user did."""
    from lshaped.core.plugins import Plugin
    from lshaped.solving import solve

    with tempfile.TemporaryDirectory(prefix="lshaped-case-") as folder:
        paths: dict[str, Any] = {}
        for role, (path, content) in job.files.items():
            copy = Path(folder, role, Path(path).name)
            copy.parent.mkdir()
            copy.write_bytes(content)
            paths[role] = str(copy)
        names = {copy: job.files[role][0] for role, copy in paths.items()}
        paths["history"] = [paths.pop(role) for role in job.files if role.startswith("history")]
        args = argparse.Namespace(**job.options | paths)
        try:
            args.plugin = [Plugin(*file) for file in job.plugins]
            start = {"start": paths["start"]} if "start" in paths else {}
            result = solve(problem_from(args), **job.search | start)
        except InputError as error:
            return Outcome(error=_renamed(str(error), names), bad_input=True)
    if result.stopped_by == "interrupt":
        return Outcome(error="the search was interrupted")
    names = {json.dumps(copy)[1:-1]: json.dumps(name)[1:-1] for copy, name in names.items()}
    return Outcome(json.loads(_renamed(json.dumps(result.to_dict(), default=repr), names)))


def _renamed(text: str, names: Mapping[str, str]) -> str:
    for copy, name in names.items():
        text = text.replace(copy, name)
    return text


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
