"""CSV files and DataFrames as grids of text, before any cell has a meaning."""

from __future__ import annotations

import csv
import datetime
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lshaped.io.text import Text, clean
from recourse import InputError

if TYPE_CHECKING:
    import pandas as pd

Row = tuple[int, list[str]]
"""The number that a spreadsheet would show beside a row, and its cells."""

_SEPARATORS = (",", ";", "\t", "|", " ")
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_THREE_DECIMALS = re.compile(r"-?\d{1,3}\.\d{3}")


class Merge(NamedTuple):
    """Merged cells: their first and last row by number, and their first column from 0."""

    first: int
    last: int
    column: int


@dataclass(frozen=True)
class Grid:
    """One way to see a source as rows: a sheet, or a text cut at one separator.

    `rows()` starts again at the top on each call.
    """

    name: str
    rows: Callable[[], Iterator[Row]]
    separator: str | None = None
    notes: tuple[str, ...] = ()
    merges: Callable[[], list[Merge]] = list
    title: str = ""

    def head(self, size: int) -> list[Row]:
        """The first rows that are not empty; fewer if the text cannot be cut this way."""
        filled = (row for row in islice(self.rows(), 50 * size) if any(map(str.strip, row[1])))
        rows = []
        try:
            for number, cells in islice(filled, size):
                rows.append((number, [cell.strip() for cell in cells]))
        except InputError:
            if self.separator is None:
                raise
        return rows


def text_grids(text: Text) -> list[Grid]:
    """A grid for each separator that the text may use."""
    stated = _SEPARATOR_LINE.match(text.content)
    start = text.content[: 2**20]
    separators = [stated[1]] if stated else [mark for mark in _SEPARATORS if mark in start] or [","]

    def grid(separator: str) -> Grid:
        def rows() -> Iterator[Row]:
            lines = islice(_lines(text.content), bool(stated), None)
            number = int(bool(stated))
            try:
                # The added line comes out as an empty row, unless an open quote swallows it.
                reader = csv.reader(chain(lines, "\n"), delimiter=separator, skipinitialspace=True)
                cells = next(reader)
                for following in reader:
                    number += 1
                    yield number, cells
                    cells = following
                if not cells:
                    return
            except (csv.Error, ValueError):
                number += 1
            raise InputError(f"{text.name}, row {number + 1}: a quote is opened and never closed")

        return Grid(text.name, rows, separator, text.notes)

    return [grid(separator) for separator in separators]


def _lines(content: str) -> Iterator[str]:
    """The lines with their ends, a megabyte at a time: all at once would treble the memory."""
    start = 0
    while start < len(content):
        end = content.find("\n", start + 2**20) + 1 or len(content)
        yield from io.StringIO(content[start:end])
        start = end


def frame_grid(frame: pd.DataFrame, name: str, keep_index: bool) -> Grid:
    """A DataFrame with its column names as row 0, and its index in front if `keep_index`."""
    if frame.columns.nlevels > 1:
        frame = frame.set_axis(frame.columns.get_level_values(-1), axis="columns")
    header = [cell_text(label) for label in frame.columns]
    levels = range(frame.index.nlevels if keep_index else 0)
    front = [cell_text(frame.index.names[level]) for level in levels]

    def rows() -> Iterator[Row]:
        yield 0, front + header
        step = max(32, 2**16 // max(1, len(header)))
        for start in range(0, len(frame), step):
            part = frame.iloc[start : start + step]
            index = [part.index.get_level_values(level).tolist() for level in levels]
            values = part.to_numpy(dtype=object, na_value=None).tolist()
            for offset, cells in enumerate(values):
                labels = [level[offset] for level in index]
                yield start + offset + 1, [cell_text(cell) for cell in (*labels, *cells)]

    return Grid(name, rows)


def cell_text(value: object) -> str:
    """A typed cell as text that reads back as the same value."""
    if isinstance(value, str):
        return value if value.isascii() and value.isprintable() else clean(value)
    if isinstance(value, int):
        return str(value)
    if isinstance(value, float | np.floating):
        if value != value:
            return ""
        number = float(value)
        text = str(int(number)) if number.is_integer() and abs(number) < 1e16 else str(value)
        # One more zero, lest 1.234 be taken for a thousand and more.
        return text + "0" if text[-4:-3] == "." and _THREE_DECIMALS.fullmatch(text) else text
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta):
        hours, rest = divmod(abs(value), datetime.timedelta(hours=1))
        sign = "-" if value < datetime.timedelta(0) else ""
        return f"{sign}{hours}{str(datetime.timedelta(seconds=rest.total_seconds()))[1:]}"
    return "" if value is None else str(value)
