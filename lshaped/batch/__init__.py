"""Solve a table of cases on a Dask cluster, resume after any interruption, and sum up."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lshaped.batch.paired import paired_table
    from lshaped.batch.profile import performance_profile
    from lshaped.batch.running import run_batch

__all__ = ["paired_table", "performance_profile", "run_batch"]

# Names load on first use: a solver process imports this package, and needs no pandas or Dask.
_HOMES = {"paired_table": "paired", "performance_profile": "profile", "run_batch": "running"}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"lshaped.batch.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'lshaped.batch' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
