"""What all pictures share: colours, axes, literal text, and the way into a file."""

from __future__ import annotations

import logging
import os
import re
import warnings
from collections.abc import Callable
from typing import IO, Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from recourse.errors import InputError

logger = logging.getLogger("lshaped")

INK, MUTED, FAINT = "#1f2933", "#6b7785", "#d5dae0"
BLUE, RED, AMBER = "#2b6cb0", "#d1342f", "#e08a00"
COLOURS = (
    BLUE,
    "#2f9461",
    "#8459b3",
    AMBER,
    "#1aa3b8",
    "#8c5a3c",
    "#d667a8",
    "#8a9a1b",
    "#44506b",
    "#7fa8e0",
)
"""For routes and policies. Red is left out, since it stands for failures."""

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Keywords for any text that holds a user's names, so that ``$`` starts no formula."""

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")

Target = str | os.PathLike[str] | IO[bytes]


def printable(text: str, most: int = 60) -> str:
    """A name on one line, cut to length, without the characters that SVG cannot hold."""
    text = _UNPRINTABLE.sub(" ", text)
    return text if len(text) <= most else text[: most - 1] + "…"


def axes(ax: Axes | None, size: tuple[float, float] = (7, 4)) -> Axes:
    """The axes given, or those of a new pyplot figure, in the plain style of all pictures."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(FAINT)
    ax.tick_params(color=FAINT, labelcolor=MUTED, labelsize=9)
    ax.set_axisbelow(True)
    return ax


def title(ax: Axes, text: str) -> None:
    ax.set_title(printable(text, 110), loc="left", fontsize=11, color=INK, **LITERAL)


def label(ax: Axes, x: str, y: str) -> None:
    ax.set_xlabel(x, color=MUTED, fontsize=9, **LITERAL)
    ax.set_ylabel(y, color=MUTED, fontsize=9, **LITERAL)


def legend(ax: Axes, handles: list[Any], **settings: Any) -> Legend:
    """The labels are set afterwards, since matplotlib may drop those that start with ``_``."""
    box = ax.legend(handles, ["-"] * len(handles), **{"frameon": False, "fontsize": 9, **settings})
    for text, handle in zip(box.get_texts(), handles, strict=True):
        text.set(text=printable(str(handle.get_label())), **LITERAL)
    return box


def save_figure(
    draw: Callable[[Axes], object], target: Target, size: tuple[float, float] = (7.5, 4.5)
) -> None:
    """Draw on a figure of its own, without pyplot. A stream gets SVG, and a path what it names."""
    figure = Figure(figsize=size, layout="constrained")
    draw(figure.subplots())
    stream = not isinstance(target, str | os.PathLike)
    kind = "svg" if stream else os.path.splitext(str(target))[1][1:].lower()
    if kind not in figure.canvas.get_supported_filetypes():
        raise InputError(f"cannot write {target}: a picture's name ends in .png, .svg or .pdf")
    # SVG keeps its text as text, so the viewer's fonts show every script.
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "lshaped"}
    with matplotlib.rc_context(settings), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        metadata = {"Date": None} if kind == "svg" else None
        figure.savefig(target, format=kind, dpi=150, metadata=metadata, bbox_inches="tight")
    if kind != "svg" and any("missing from" in str(warning.message) for warning in caught):
        logger.warning("the picture's font lacks some letters of the names; an .svg shows them")
