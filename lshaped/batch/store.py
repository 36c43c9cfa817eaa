"""The output folder: a result file per case, marked with what it was computed from."""

from __future__ import annotations

import contextlib
import json
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from lshaped.batch.cases import Case
from lshaped.batch.jobs import Outcome
from lshaped.core.result import FORMAT as RESULT_FORMAT
from lshaped.io.files import check_outputs, write_text
from lshaped.io.results import read_result
from lshaped.io.text import FilePath
from recourse import InputError

FORMAT = 1
"""Of the member ``batch`` that a batch adds to a result file."""


class Store:
    def __init__(self, folder: FilePath) -> None:
        self.folder = Path(folder)
        self.summary = self.folder / "summary.csv"
        self.profile = self.folder / "profile.png"
        self._opened = time.time()

    def prepare(self, cases: Iterable[Case], inputs: Iterable[FilePath]) -> None:
        """Make the folder, and refuse it if a file could not be written or is an input."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {self.folder}: {error.strerror}") from None
        check_outputs([self.summary, self.profile, *map(self._path, cases)], inputs)

    def find(self, case: Case, fingerprint: Mapping[str, str]) -> dict[str, Any] | str | None:
        """The stored result if it still holds, else why it does not; None without a file."""
        path = self._path(case)
        if not path.exists():
            return None
        try:
            stored = json.loads(path.read_bytes())
            formats = stored["format"], stored["batch"]["format"]
            newer = formats[0] > RESULT_FORMAT or formats[1] > FORMAT
            if not newer:
                read_result(path)
                made_from = stored["batch"]["fingerprint"]
                parts = {**fingerprint, **made_from}
                changed = [part for part in parts if made_from.get(part) != fingerprint.get(part)]
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return "its result file is damaged, or not from a batch"
        if newer:
            raise InputError(f"{path} is from a later release; upgrade, or choose another --out")
        return f"its {' and '.join(changed)} changed" if changed else stored

    def save(self, case: Case, fingerprint: Mapping[str, str], outcome: Outcome) -> dict[str, Any]:
        """Write a finished case's result, whole or not at all, and return what was written."""
        assert outcome.result is not None
        stored = outcome.result | {
            "batch": {
                "format": FORMAT,
                "case": case.name,
                "instance": case.instance,
                "options": case.options,
                "fingerprint": dict(fingerprint),
                "megabytes": outcome.megabytes,
            }
        }
        write_text(self._path(case), json.dumps(stored, indent=2) + "\n")
        self._log(case).unlink(missing_ok=True)
        return stored

    def save_failure(self, case: Case, outcome: Outcome) -> None:
        """Keep the traceback, or the last output, of a case that crashed."""
        if outcome.details:
            write_text(self._log(case), f"{outcome.error}\n\n{outcome.details}")

    def sweep(self) -> None:
        """Remove the temporary files of an earlier run that was killed while it wrote."""
        for path in self.folder.glob(".lshaped-*"):
            with contextlib.suppress(OSError):
                if path.stat().st_mtime < self._opened:
                    path.unlink()

    def _path(self, case: Case) -> Path:
        return self.folder / f"{case.name}.json"

    def _log(self, case: Case) -> Path:
        return self.folder / f"{case.name}.log"
