"""Labels on a map that keep clear of each other, at whatever size it is drawn."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Annotation

from recourse.demand import Floats

_TURNS = np.exp(0.25j * np.pi * np.array([0, 1, -1, 2, -2, 3, -3, 4]))
_REACHES = (0.0, 1.3, 2.6, 4.0, 5.5, 7.0, 9.0, 12.0)
"""How far from its route a number may stand, in its own heights."""


@dataclass(frozen=True, eq=False)
class Label:
    """A text for one of ``anchors``, best first. A name stands to the ``side`` of its anchor, a
    direction as a complex number, and is left out where there is no room. A number has no side."""

    text: Annotation
    anchors: Floats
    side: complex | None = None
    gap: float = 4.0  # in points, between a name and its anchor


class Labeller(Artist):
    """Draws nothing, but places the labels each time the map is drawn, in the order given.

    All keep clear of the ``marks`` at the places ``bases``, and names of the other marks too.
    """

    zorder = -1

    def __init__(self, ax: Axes, marks: Floats, bases: list[int]) -> None:
        super().__init__()
        self.labels: list[Label] = []
        self._ax, self._marks, self._bases = ax, marks, bases
        self.set_in_layout(False)
        ax.add_artist(self)

    def draw(self, renderer: Any) -> None:
        point, frame = renderer.points_to_pixels(1.0), self._ax.bbox.padded(10).extents
        marks = self._ax.transData.transform(self._marks)
        dots = np.hstack([marks - 2.5 * point, marks + 2.5 * point])
        taken = np.hstack([marks[self._bases] - 6 * point, marks[self._bases] + 6 * point])
        for label in sorted(self.labels, key=lambda label: label.side is not None):
            text, is_name = label.text, label.side is not None
            text.set_visible(True)
            size = np.array(text.get_window_extent(renderer).size)
            half = size / 2 + (0.5 if is_name else 2.5) * point
            anchors = self._ax.transData.transform(label.anchors)
            gap = label.gap * point
            offsets = _near(half) if label.side is None else _beside(label.side, half + gap)
            centres = (offsets[:, None] + anchors).reshape(-1, 2)
            boxes = np.hstack([centres - half, centres + half])
            inside = (boxes[:, :2] >= frame[:2]).all(axis=1) & (boxes[:, 2:] <= frame[2:]).all(
                axis=1
            )
            overlap = _overlap(boxes, np.vstack([taken, dots]) if is_name else taken) + ~inside
            best = int(overlap.argmin())
            if is_name and overlap[best]:
                text.set_visible(False)
                continue
            text.xy = tuple(label.anchors[best % len(anchors)])
            text.xyann = tuple(offsets[best // len(anchors)] / point)
            taken = np.vstack([taken, boxes[best]])


def _beside(side: complex, reach: Floats) -> Floats:
    """The offsets at which a box just clears its anchor, turning away from ``side``."""
    ways = side * _TURNS
    ways = np.column_stack([ways.real, ways.imag])
    return ways / np.abs(ways / reach).max(axis=1, keepdims=True)


def _near(half: Floats) -> Floats:
    ways = np.append(0, np.outer(_REACHES[1:], _TURNS)) * 2 * half[1]
    return np.column_stack([ways.real, ways.imag])


def _overlap(boxes: Floats, others: Floats) -> Floats:
    """The area that each box shares with the others."""
    low = np.maximum(boxes[:, None, :2], others[:, :2])
    high = np.minimum(boxes[:, None, 2:], others[:, 2:])
    return np.maximum(high - low, 0).prod(axis=2).sum(axis=1)
