"""Tables as text for a terminal, and as plain data for a JSON file."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def figure(value: float | None) -> str:
    """A cost or a mean count, with enough digits at any scale. A missing one is a dash."""
    if value is None or math.isnan(value):
        return "-"
    if abs(value) < 1e-9:
        return "0.00"
    return f"{value:.2f}" if abs(value) >= 1 else f"{value:#.3g}"


def readable(value: float | None, scale: float | None = None) -> str:
    """A cost with the digits that suit its size, or that of ``scale`` among others."""
    if value is None or math.isnan(value):
        return "-"
    size = abs(value if scale is None else scale)
    if size >= 1000:
        return f"{value:z,.{int(size < 10_000)}f}"
    if scale is None or not size:
        return figure(value)
    return f"{value:z.{max(2, 2 - math.floor(math.log10(size)))}f}"


def time_text(time: float | None, minutes: bool) -> str:
    """A time of day: on the clock if it counts minutes."""
    if time is None:
        return ""
    return "{:02}:{:02}".format(*divmod(round(time), 60)) if minutes else roughly(time)


def with_unit(text: str, unit: str) -> str:
    return f"{text} {unit}" if unit and text != "-" else text


def percent(value: float | None, digits: int = 2) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:z.{digits}%}"


def span(low: float, high: float, show: Callable[[float], str] = figure) -> str:
    """An interval, of which either end may be unknown."""
    if math.isnan(low):
        return "-" if math.isnan(high) else f"up to {show(high)}"
    return f"{show(low)} or more" if math.isnan(high) else f"{show(low)} to {show(high)}"


def amount(value: float) -> str:
    """A load or an order, in full, without the noise of floating point."""
    return f"{value:.12g}"


def roughly(value: float) -> str:
    """An expected load or order, to a tenth or to three digits."""
    return amount(round(value, 1)) if value >= 10 else f"{value:.3g}"


def text_table(head: Sequence[str], rows: Sequence[Sequence[str]], left: int = 0) -> list[str]:
    """Lines of aligned columns, of which the first ``left`` are flush left."""
    widths = [max(map(len, column)) for column in zip(head, *rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if place < left else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in (head, *rows)
    ]


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows with their named index, and None for what is missing."""
    flat = frame.reset_index(drop=frame.index.names == [None])
    return flat.astype(object).where(flat.notna(), None).to_dict("records")
