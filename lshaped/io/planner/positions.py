"""The positions in a customer table, and doubts about them."""

from __future__ import annotations

import numpy as np

from lshaped.io.draft import Draft, warning
from lshaped.io.metrics import Floats
from lshaped.io.planner.place_columns import axes
from lshaped.io.tables.layout import Layout
from lshaped.io.tables.overrules import option
from lshaped.io.tables.table import Table
from lshaped.io.text import count, listing, pasted, quote

_FEW = 20
_FAR_AMONG_FEW, _FAR_AMONG_MANY, _FAR_DEPOT = 20, 8, 4
"""A place is astray at so many times the distance that most have from the middle. A depot may be
several times further yet."""


def read_points(
    layout: Layout,
    table: Table,
    ids: list[str],
    needed: np.ndarray,
    sites: list[int],
    optional: bool,
) -> Floats | None:
    """A place that is not ``needed`` gets another's. If ``optional``, a gap drops them all."""
    if not (pair := axes(layout)) or not needed.any():
        return None
    demand = layout.columns("demand") * ("date" not in layout)
    points = table.numbers(pair, blank=np.nan, marked_like=demand)
    blank = np.flatnonzero(np.isnan(points).any(axis=1) & needed)
    if blank.size and optional:
        lacking = count(blank.size, "place")
        table.note(f"no position for {lacking}, so maps go by the distances")
        return None
    way = "the cell is empty; every place needs a position"
    faults = []
    for row in blank:
        without = f", or else --leave-out {pasted(ids[row])}" * (row not in sites)
        faults.append((row, pair[np.isnan(points[row]).argmax()], way + without))
    for row, axis in np.argwhere(np.abs(points) > (90, 180)) if "lat" in layout else ():
        name, limit = (("latitude", 90), ("longitude", 180))[axis]
        cause = f"{name} {points[row, axis]:g} is not between -{limit} and {limit}"
        if (np.abs(points[needed]) <= (180, 90)).all():
            swap = f"{layout.either('lat', pair[1:])} {layout.either('lon', pair[:1])}"
            raise table.error(row, pair[axis], f"{cause}; if the columns are swapped, give {swap}")
        swapped = (np.abs(points[row]) <= (180, 90)).all()
        faults.append(
            (row, pair[axis], cause + "; are latitude and longitude swapped?" * bool(swapped))
        )
    if faults:
        raise table.errors(faults)
    points[~needed] = np.quantile(points[needed], 0.5, axis=0, method="nearest")
    return points


def doubts(draft: Draft, axis_names: list[str], trust_axes: bool) -> list[str]:
    """Warnings of stray places and, unless the axes are trusted, of degrees given as x and y."""
    if draft.points is None or np.abs(draft.points).max() > 1e100:
        return []
    stray = _strays(draft, draft.points)
    found = [_stray_warning(draft, draft.points, stray)] if stray.any() else []
    if not (draft.geographic or trust_axes) and _look_like_degrees(draft.points[~stray]):
        x, y = axis_names
        lat, lon = (x, y) if np.abs(draft.points[~stray, 1]).max() > 90 else (y, x)
        found.append(
            f"{draft.source}: {quote(x)} and {quote(y)} look like degrees, so the distances are "
            f"distorted and are no kilometres; give {option('lat', lat)} {option('lon', lon)}, "
            f"or {option('x', x)} {option('y', y)} if they are none"
        )
    return [warning(message) for message in found]


def _from_middle(draft: Draft, points: Floats, middle: Floats) -> Floats:
    assert draft.metric is not None
    return draft.metric.between(points[:, None], middle[None, None])[:, 0]


def _strays(draft: Draft, points: Floats) -> np.ndarray:
    away = _from_middle(draft, points, np.quantile(points, 0.5, axis=0, method="nearest"))
    few = len(points) < _FEW
    usual = np.quantile(away, 0.75 if few else 0.9, method="lower")
    limit = np.full(len(points), usual * (_FAR_AMONG_FEW if few else _FAR_AMONG_MANY))
    limit[[draft.depot, *draft.sites]] *= _FAR_DEPOT
    if draft.geographic:  # where a thousand kilometres are far among any number of places
        return (away > limit) & (usual > 0) & (away > (1000 if len(points) < 4 else 30))
    return (away > limit) & (usual > 0) & (len(points) > 3)


def _stray_warning(draft: Draft, points: Floats, stray: np.ndarray) -> str:
    middle = np.median(points[~stray], axis=0)
    away = _from_middle(draft, points[stray], middle)
    names = [draft.ids[place] for place in np.flatnonzero(stray)]
    cause = "check the position"
    if (_from_middle(draft, points[stray, ::-1], middle) < away / 10).any():
        cause += ", in which the two coordinates seem to be swapped"
    elif not points[stray].any(axis=1).all():
        cause += ", since 0, 0 often stands for an unknown one"
    size = f"{away.min():,.0f} km" if draft.geographic else f"{away.min():.4g}"
    return (
        f"{draft.source}: far from all other places, by {size} or more: "
        f"{listing(names, most=None)}; {cause}"
    )


def _look_like_degrees(points: Floats) -> bool:
    """They are fractions in range, and lie close together far from the origin."""
    sizes, span = np.abs(points).max(axis=0), np.ptp(points, axis=0).max()
    in_range = sizes.max() <= 180 and sizes.min() <= 90
    fractions = (points != np.round(points)).mean() > 0.5
    return bool(in_range and fractions and 0 < span < min(15, sizes.max() / 4))
