"""A map to draw on: the places with their names, routes with theirs, and marks on top."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.text import Annotation

from lshaped.core import itinerary
from lshaped.core.instance import Instance
from lshaped.report import figures
from lshaped.report.figures import COLOURS, FAINT, INK, LITERAL
from lshaped.report.labels import Label, Labeller
from lshaped.report.layout import layout_of
from recourse.demand import Floats

SIZE = (8.5, 6.0)
MOST_NAMES = 60
"""Customers are named on a map up to this many, unless ``names`` says otherwise. A name is left
out where it would cover another."""

_BASES = {
    "depot": ("Depot", "s"),
    "refill": ("Place to refill", "^"),
    "unload": ("Place to unload", "v"),
    "site": ("Other place", "X"),
}

Leg = tuple[int, int]


class Drawn(NamedTuple):
    """A route: its places from the depot and back, and the legs to draw."""

    name: str
    path: list[int]
    legs: Sequence[Leg]
    colour: Any


class Canvas:
    """``keys`` collects what the legend under the map explains."""

    def __init__(self, instance: Instance, ax: Axes | None) -> None:
        self.instance, self.ax, self.layout = instance, figures.axes(ax, SIZE), layout_of(instance)
        ax, self.points = self.ax, self.layout.points
        self.keys: list[Line2D] = []
        self._bases = itinerary.bases(instance)
        self._labeller = Labeller(ax, self.points, self._bases)
        self._scale = float(np.clip((50 / len(self.points)) ** 0.3, 0.3, 1))  # as a map fills up
        ax.set_aspect(self.layout.aspect, adjustable="datalim")
        ax.margins(0.06)
        if instance.geographic and not self.layout.estimated:
            figures.label(ax, "Longitude", "Latitude")
            ax.ticklabel_format(useOffset=False)
        else:
            ax.set(xticks=[], yticks=[])
            ax.spines[:].set_visible(False)
        if self.layout.estimated:
            given = "No" if instance.coordinates is None else "Not all"
            words = f"{given} coordinates were given: places are laid out by their distances."
            figures.label(ax, words, "")

    def draw(self, routes: Sequence[Drawn], names: bool | None, first: Sequence[int] = ()) -> None:
        """The customers ``first`` are named before the others, and also on a large map."""
        self._lines(routes)
        self._places({place: route.colour for route in routes for place in route.path})
        everyone = names or (names is None and self.instance.num_customers <= MOST_NAMES)
        marked = first if names is not False and len(first) <= MOST_NAMES else ()
        sides = self._sides(routes)
        for node in dict.fromkeys(
            [*marked, *(range(1, len(self.instance.ids)) if everyone else ())]
        ):
            self._name(node, sides[node], 7.5 if node in marked else 4.0, fontsize=7)
        self._route_names(routes)

    def explain(self) -> None:
        """The legend of ``keys``. It stays when the axes get their own."""
        if self.keys:
            drop = 3.5 if self.ax.get_xlabel() else 0.5
            where: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, 0.0), "ncols": 3}
            box = figures.legend(self.ax, self.keys, borderaxespad=drop, **where)
            self.ax.add_artist(box).set_clip_on(False)
            self.ax.legend_ = None

    def mark(self, places: Sequence[int], label: str, marker: str, colour: str) -> Line2D:
        """A hollow mark around each."""
        style: Any = {"ls": "", "marker": marker, "ms": 13 * self._scale, "fillstyle": "none"}
        return self.ax.plot(*self.points[list(places)].T, color=colour, label=label, **style)[0]

    def trips(self, legs: Sequence[Leg], label: str, **style: Any) -> Line2D:
        """Legs as one broken line."""
        points = np.full((len(legs), 3, 2), np.nan)
        points[:, :2] = self.points[np.array(legs, dtype=np.int64).reshape(-1, 2)]
        width = 1.6 * self._scale**0.4
        return self.ax.plot(*points.reshape(-1, 2).T, lw=width, label=label, **style)[0]

    def _places(self, colours: dict[int, Any]) -> None:
        mean, scale, kinds = self.instance.demand.mean[1:], self._scale, {}
        sizes = (14 + 46 * mean / (mean.max() or 1)) * scale**2
        faces = [colours.get(node, FAINT) for node in range(1, len(mean) + 1)]
        x, y = self.points[1 : len(mean) + 1].T
        self.ax.scatter(x, y, sizes, color=faces, edgecolors="white", lw=0.6 * scale, zorder=4)
        for number in self._bases:
            words, marker = _BASES[itinerary.place(self.instance, number).kind]
            style: Any = {"color": INK, "marker": marker}
            x, y = self.points[number]
            self.ax.scatter(x, y, 90, edgecolors="white", zorder=5, **style)
            kinds[words] = Line2D([], [], ls="", label=words, **style)
            if self.instance.sites:
                self._name(number, 1j, 7.0, fontsize=8, weight="bold")
        self.keys[:0] = kinds.values() if self.instance.sites else ()

    def _sides(self, routes: Sequence[Drawn]) -> np.ndarray:
        """Each name goes best on the outer side of its route's bend, clear of both legs."""
        places = self.points @ (1, 1j * self.layout.aspect)
        sides = np.full(len(places), np.exp(0.25j * np.pi))
        for path in (route.path for route in routes):
            for before, here, after in zip(path, path[1:], path[2:], strict=False):
                first, second = np.exp(1j * np.angle(places[[before, after]] - places[here]))
                away = -first - second if first != -second else 1j * first
                sides[here] = np.exp(1j * np.angle(away))
        return sides

    def _name(self, place: int, side: complex, gap: float, **style: Any) -> None:
        name = figures.printable(itinerary.place(self.instance, place).id, 26)
        text = self._text(name, self.points[place], **style)
        self._labeller.labels.append(Label(text, self.points[[place]], side, gap))

    def _route_names(self, routes: Sequence[Drawn]) -> None:
        """Each goes best on the middle of a leg far from the depot."""
        size = float(np.clip(8.5 * (20 / max(len(routes), 1)) ** 0.25, 4, 8.5))
        for route in routes:
            path = self.points[route.path]
            anchors = np.vstack([path[:-1] + s * np.diff(path, axis=0) for s in (0.35, 0.75)])
            anchors = anchors[np.argsort(-self._lengths(anchors - path[0]))[:12]]
            box = {"boxstyle": "round,pad=0.22", "fc": "white", "ec": route.colour, "lw": 1.1}
            name = figures.printable(route.name, 14)
            text = self._text(name, anchors[0], fontsize=size, weight="bold", bbox=box)
            self._labeller.labels.append(Label(text, anchors))

    def _text(self, words: str, point: Floats, **style: Any) -> Annotation:
        place: Any = {"textcoords": "offset points", "ha": "center", "va": "center", "zorder": 6}
        at = point[0], point[1]
        text = self.ax.annotate(words, at, (0, 0), color=INK, **place, **style, **LITERAL)
        text.set_in_layout(False)
        return text

    def _lengths(self, steps: Floats) -> Floats:
        return np.hypot(*(steps * (1, self.layout.aspect)).T)

    def _lines(self, routes: Sequence[Drawn]) -> None:
        """With arrows on the longest legs. Where routes are many, depot legs are faint."""
        crowded, scale = len(routes) > len(COLOURS), self._scale
        for _, _, legs, colour in (route for route in routes if route.legs):
            ends, at_base = self.points[np.array(legs)], np.isin(legs, self._bases).any(axis=1)
            for part, alpha in ((at_base, 0.25 if crowded else 0.7), (~at_base, 1.0)):
                lines = LineCollection(list(ends[part]), color=colour, alpha=alpha, lw=1.7 * scale)
                self.ax.add_collection(lines)
            lengths = self._lengths(ends[:, 1] - ends[:, 0])
            if crowded and not at_base.all():
                lengths[at_base] = 0
            for leg in np.argsort(-lengths)[: 1 if crowded else 3]:
                if lengths[leg] > 0:
                    _arrow(self.ax, ends[leg], colour, 13 * scale**0.6)


def _arrow(ax: Axes, ends: Floats, colour: Any, size: float) -> None:
    tail, head = (tuple(ends[0] + share * (ends[1] - ends[0])) for share in (0.5, 0.58))
    style: Any = {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 0, "lw": 0, "zorder": 3}
    arrow = FancyArrowPatch(tail, head, color=colour, mutation_scale=size * 1.2, **style)
    arrow.set_in_layout(False)
    ax.add_artist(arrow)
