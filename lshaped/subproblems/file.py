"""A saved search as a file: NumPy's ``.npz``, with a JSON header as its first array.

The nodes of a tree are stored field by field. ``TREE.nodes.FIELD.values`` has the distinct arrays
one after the other, ``.shapes`` their shapes, and ``.index`` says which one each node has, or −1.
"""

from __future__ import annotations

import json
import math
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lshaped.core.model import Plan
from lshaped.io.files import atomic_path
from lshaped.scheduling.forecast import Trail
from lshaped.subproblems.frontier import (
    Arrays,
    Footing,
    Frontier,
    Subproblem,
    field,
    require,
    within,
)
from recourse.errors import InputError

FORMAT = 1
_KIND = "lshaped checkpoint"


@dataclass(frozen=True, eq=False)
class SavedSearch:
    """Attributes
    ----------
    digests, probes
        Of the problem, as ``digest`` gives them.
    plan, cost, bounds, infeasible
        As in ``Search``.
    trails, frontiers
        By method: how its bound has risen, and its open nodes.
    """

    digests: dict[str, str]
    probes: list[float]
    plan: Plan | None
    cost: float
    bounds: dict[str, float]
    infeasible: str | None
    trails: dict[str, Trail]
    frontiers: dict[str, Frontier]


def write(path: str, saved: SavedSearch) -> None:
    """Whole or not at all."""
    arrays: Arrays = {}
    trees = {name: _store(name, frontier, arrays) for name, frontier in saved.frontiers.items()}
    header = {"kind": _KIND, "format": FORMAT, **vars(saved), "frontiers": trees}
    text = np.frombuffer(json.dumps(header).encode(), np.uint8)
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        np.savez(file, allow_pickle=False, header=text, **arrays)


def read(path: str) -> SavedSearch:
    """Raises ``InputError`` unless the file is a whole checkpoint in a known format."""
    try:
        with open(path, "rb") as file:
            with zipfile.ZipFile(file) as archive:
                require("checksum", archive.testzip() is None)
            file.seek(0)
            with np.load(file, allow_pickle=False) as arrays:
                header = json.loads(arrays["header"].tobytes())
                require("kind", header["kind"] == _KIND)
                if header["format"] == FORMAT:
                    return _saved(header, arrays)
    except PermissionError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except Exception as error:  # zipfile and numpy raise a dozen kinds
        raise InputError(
            f"{path} is damaged, or is not a checkpoint of lshaped ({type(error).__name__}: "
            f"{error}); it is left as it is, so remove it or give --checkpoint another name"
        ) from None
    raise InputError(
        f"{path} is a checkpoint of format {header['format']}, and this lshaped reads format "
        f"{FORMAT}; upgrade lshaped, or give --checkpoint another name"
    )


def _store(tree: str, frontier: Frontier, arrays: Arrays) -> dict[str, Any]:
    """Add a frontier's arrays, and give its part of the header."""
    parts = frontier.parts
    arrays[f"{tree}.figures"] = frontier.footing.figures
    arrays[f"{tree}.bounds"] = np.array([part.bound for part in parts], np.float64)
    arrays.update({f"{tree}.hints.{name}": hint for name, hint in frontier.hints.items()})
    fields = sorted({name for part in parts for name in part.arrays})
    for name in fields:
        column = [part.arrays.get(name) for part in parts]
        distinct = {id(array): array for array in column if array is not None}
        places = {key: place for place, key in enumerate(distinct)}
        prefix = f"{tree}.nodes.{name}"
        arrays[f"{prefix}.values"] = np.concatenate([a.ravel() for a in distinct.values()])
        arrays[f"{prefix}.shapes"] = np.array([a.shape for a in distinct.values()], np.int64)
        arrays[f"{prefix}.index"] = np.array([places.get(id(a), -1) for a in column], np.int64)
    return {
        "scale": frontier.footing.scale,
        "variant": frontier.footing.variant,
        "cutoff": float(frontier.cutoff),
        "rest": float(frontier.rest),
        "fields": fields,
        "hints": list(frontier.hints),
    }


def _saved(header: dict[str, Any], arrays: Mapping[str, np.ndarray]) -> SavedSearch:
    plan, infeasible = header["plan"], header["infeasible"]
    trails = {
        name: [(float(work), float(bound)) for work, bound in trail]
        for name, trail in header["trails"].items()
    }
    require("header", all(t and 0 <= t[-1][0] < math.inf for t in trails.values()))
    require("header", plan is None or infeasible is None)
    return SavedSearch(
        dict(header["digests"]),
        [float(cost) for cost in header["probes"]],
        None if plan is None else tuple(tuple(map(int, route)) for route in plan),
        float(header["cost"]),
        {solver: float(bound) for solver, bound in header["bounds"].items()},
        None if infeasible is None else str(infeasible),
        trails,
        {name: _frontier(name, tree, arrays) for name, tree in header["frontiers"].items()},
    )


def _frontier(tree: str, header: dict[str, Any], arrays: Mapping[str, np.ndarray]) -> Frontier:
    bounds = field(arrays, f"{tree}.bounds", np.float64, None)
    parts = [Subproblem(bound, {}) for bound in bounds.tolist()]
    for name in header["fields"]:
        prefix = f"{tree}.nodes.{name}"
        shapes = field(arrays, f"{prefix}.shapes", np.int64, None, None)
        pieces = np.split(arrays[f"{prefix}.values"], shapes.prod(axis=1).cumsum()[:-1])
        distinct = [piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)]
        index = field(arrays, f"{prefix}.index", np.int64, len(parts))
        require(prefix, within(index, -1, len(distinct)))
        for part, place in zip(parts, index.tolist(), strict=True):
            if place >= 0:
                part.arrays[name] = distinct[place]
    figures = arrays[f"{tree}.figures"].astype(np.float64)
    footing = Footing(float(header["scale"]), str(header["variant"]), figures)
    cutoff, rest = float(header["cutoff"]), float(header["rest"])
    require(tree, math.isfinite(footing.scale), rest <= cutoff, not np.isnan(bounds).any())
    hints = {name: arrays[f"{tree}.hints.{name}"] for name in header["hints"]}
    return Frontier(footing, cutoff, rest, parts, hints)
