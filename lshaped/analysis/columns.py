"""A table's column, which a terminal, the report and the workbook each show in their own way."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, NamedTuple

from lshaped.analysis.tables import amount, percent, readable, roughly, time_text

Kind = Literal["text", "amount", "rough", "cost", "clock", "share", "chance"]


class Column(NamedTuple):
    """None is an empty cell. A ``clock`` counts minutes, and an ``amount`` is shown in full."""

    head: str
    kind: Kind
    values: Sequence[Any]
    unit: str = ""

    @property
    def title(self) -> str:
        return f"{self.head} ({self.unit})" if self.unit else self.head

    @property
    def largest(self) -> float:
        return max((abs(value) for value in self.values if value is not None), default=0.0)

    def texts(self) -> list[str]:
        scale = self.largest if self.kind == "cost" else None
        ways: dict[str, Callable[[Any], str]] = {
            "text": str,
            "amount": amount,
            "rough": roughly,
            "cost": lambda value: readable(value, scale),
            "clock": lambda value: time_text(value, True),
            "share": lambda value: percent(value, 1),
            "chance": percent,
        }
        return ["" if value is None else ways[self.kind](value) for value in self.values]


def filled(columns: Iterable[Column]) -> list[Column]:
    """Those in which any cell has something."""
    return [each for each in columns if any(value not in (None, "") for value in each.values)]


def text_rows(columns: Iterable[Column]) -> list[tuple[str, ...]]:
    return list(zip(*(each.texts() for each in columns), strict=True))


def time_kind(minutes: bool) -> Kind:
    return "clock" if minutes else "rough"
