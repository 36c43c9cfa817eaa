"""Reading instances and plans, and writing instances and results."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lshaped.io.geojson import write_geojson
    from lshaped.io.json.writing import write_instance
    from lshaped.io.plans import read_plan
    from lshaped.io.reading import read
    from lshaped.io.results import read_result, write_result, write_sol, write_stops

__all__ = [
    "read",
    "read_plan",
    "read_result",
    "write_geojson",
    "write_instance",
    "write_result",
    "write_sol",
    "write_stops",
]

# Names load on first use, so that checking an output path does not wait for numba.
_HOMES = {
    "read": "reading",
    "read_plan": "plans",
    "write_instance": "json.writing",
    "write_geojson": "geojson",
}


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(importlib.import_module(f"lshaped.io.{_HOMES.get(name, 'results')}"), name)
    raise AttributeError(f"module 'lshaped.io' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
