"""The distances of a draft: given outright or from its positions, and rounded."""

from __future__ import annotations

import numpy as np

from lshaped.core.instance import MAX_DISTANCE
from lshaped.io.draft import Draft, warning
from lshaped.io.metrics import Floats, round_distances
from recourse.errors import InputError

_CLOSED_ROAD = 100  # times the median distance
_DISTORTION = 0.05  # rounding may move the average distance by this share without a warning


def distance_matrix(draft: Draft, rounding: str | None, notes: list[str]) -> tuple[Floats, str]:
    """The matrix in the draft's order, and the name of its rounding."""
    if draft.matrix is not None:
        matrix = in_order(draft, draft.matrix)
        if rounding not in ("nearest", "dimacs"):
            return matrix, draft.rounded
    elif draft.metric is not None and draft.points is not None:
        if np.abs(draft.points).max() > MAX_DISTANCE:
            raise InputError(f"{draft.source}: a coordinate is over the limit of {MAX_DISTANCE:g}")
        matrix = draft.metric.matrix(draft.points[draft.order])
        rounding = rounding or draft.metric.rounding
        if draft.metric.name != "EUC_2D":
            notes.append(f"distances: {draft.metric.name}")
    else:
        raise InputError(
            f"{draft.source}: there are neither coordinates (x and y, or lat and lon) nor "
            "distances; add them, or give a table with --distances FILE"
        )
    sample = matrix[:: max(1, len(matrix) // 100)]
    exact = sample.copy()
    round_distances(matrix, rounding, draft.scale)
    if rounding not in ("none", "dimacs") and draft.scale != 1:
        notes.append(
            f"SCALE : {draft.scale:g} rounds distances to multiples of {1 / draft.scale:g}"
        )
    usual = exact <= _CLOSED_ROAD * np.median(exact[exact > 0]) if exact.any() else exact == 0
    change = np.abs(sample - exact)[usual].sum() / (exact[usual].sum() or 1.0)
    if change > _DISTORTION:
        message = f"rounding changes the distances by {change:.0%}; use --rounding none"
        if draft.matrix is None and _may_be_degrees(draft):
            message += (
                ". If the coordinates are degrees, a customer table with the columns lat and lon "
                "gives kilometres"
            )
        notes.append(warning(message))
    return matrix, {"next": "up"}.get(rounding, rounding)


def in_order(draft: Draft, matrix: Floats) -> Floats:
    order = draft.order
    return matrix if order == list(range(len(matrix))) else matrix[np.ix_(order, order)]


def _may_be_degrees(draft: Draft) -> bool:
    points = draft.points
    if points is None or draft.geographic:
        return False
    return bool(np.abs(points).max() <= 180 and (points != np.round(points)).any())
