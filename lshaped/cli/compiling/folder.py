"""Where compiled kernels are kept."""

from __future__ import annotations

from pathlib import Path

from recourse import risk
from recourse.kernels.internals import new_cache


def cache_folder() -> Path | None:
    """The folder under which all kernels' files lie, or None if none can be written.

    numba gives each source folder a folder of its own: its ``__pycache__``, or one in the cache.
    """
    cache = new_cache(risk.discrete_overflow)
    folder = cache and cache.folder
    return folder and folder.parents[1 if folder.name == "__pycache__" else 0]
