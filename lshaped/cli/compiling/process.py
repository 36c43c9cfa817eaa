"""A function call in another Python process, which leaves the kernels it compiles in the cache."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable

_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "pickle.load(sys.stdin.buffer)()"
)


class Process:
    """Starts at once. ``close`` ends it, which is safe at any moment: a kernel's file is put in
    place whole."""

    def __init__(self, call: Callable[[], object]) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        with tempfile.TemporaryFile() as request:
            pickle.dump(sys.path, request)
            pickle.dump(call, request)
            request.seek(0)
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START],
                stdin=request,
                stdout=self._log,
                stderr=self._log,
                env={"OPENBLAS_NUM_THREADS": "1"} | dict(os.environ),
            )

    @property
    def ended(self) -> bool:
        return self._process.poll() is not None

    def failure(self) -> str | None:
        """Once it has ended: why it failed, if it did."""
        if not self._process.returncode:
            return None
        self._log.seek(0)
        lines = self._log.read().decode(errors="replace").strip().splitlines()
        return lines[-1] if lines else f"exit status {self._process.returncode}"

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._log.close()
