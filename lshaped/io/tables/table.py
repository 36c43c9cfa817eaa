"""A table with a header, from CSV, a workbook or a DataFrame, however it was saved.

Every reader of tables goes through a `TableFile`::

    table = read_table("cases.csv", names_score(["case", "instance", "options"]))
    names = table.labels(table.require("case"))
    best = table.numbers([table.require("best")], blank=math.nan)
"""

from __future__ import annotations

import functools
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from lshaped.io.draft import warning
from lshaped.io.metrics import Floats
from lshaped.io.numerals import numeral
from lshaped.io.tables.grids import Grid, Merge, Row, frame_grid, text_grids
from lshaped.io.tables.headers import HEADER_ROWS, HeaderScore, find_headers
from lshaped.io.tables.numbers import CellError, to_numbers
from lshaped.io.tables.workbooks import is_workbook, workbook_grids
from lshaped.io.text import (
    NO_VALUE,
    UNREADABLE,
    UNSAVED,
    FilePath,
    Text,
    decode,
    listing,
    quote,
    read_bytes,
    unreadable,
)
from recourse import InputError

if TYPE_CHECKING:
    import pandas as pd

TableSource: TypeAlias = "FilePath | pd.DataFrame"
RowCheck = Callable[[int, "Table"], None]
"""Given the rows so far and the table's first rows, it may refuse a long table."""

MAX_CELLS = 110_000_000  # a distance table at the limit on customers has 100 million
_FAULTS_SHOWN = 5
_CELLS_PER_BLOCK = 2**14
_STRINGS = np.dtypes.StringDType()
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?])")
_UNIT = re.compile(r"|[-\u2013°]|\(\D*\)|\[\D*\]|k?[gm]|[lt]|m[3³]|deg(rees)?|pcs|units|pallets")
_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum(me|ma)?:?|gesamt\w*|tota+le?", re.IGNORECASE)


@functools.lru_cache(maxsize=2**15)
def column_key(name: str) -> str:
    """A column name without case, accents, punctuation or bracketed unit: ``Demand (kg)``."""
    bare = re.sub(r"(?<=.)[(\[].*", "", name, flags=re.DOTALL)
    return "".join(
        sign for sign in unicodedata.normalize("NFKD", bare).casefold() if sign.isalnum()
    )


def names_score(names: Iterable[str]) -> HeaderScore:
    """Score a row by how many of the column `names` it holds."""
    wanted = {column_key(name) for name in names}
    return lambda cells: len(
        wanted.intersection(column_key(cell) for cell in cells if not cell[:1].isdigit())
    )


def is_total(text: str) -> bool:
    """Whether a label is a word for a total."""
    return bool(_TOTAL.fullmatch(text))


@dataclass(frozen=True)
class Table:
    """The rows under a header, as trimmed text, without empty rows.

    Rows and columns count from 0 in the methods; messages give the numbers in the file.
    Methods add what they assume to `notes`. `merged` gives, for a column in which a merged cell
    was repeated downward, the number of the first row with one. In a workbook, `sheet` is the
    one read among its `sheets`; if others fit as well, `rivals` has them all.
    """

    name: str
    header: tuple[str, ...]
    header_row: int
    cells: NDArray[Any]
    row_numbers: NDArray[np.int64]
    separator: str | None = None
    notes: list[str] = field(default_factory=list)
    merged: dict[int, int] = field(default_factory=dict)
    sheet: str = ""
    sheets: tuple[str, ...] = ()
    rivals: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.cells)

    def find(self, *names: str) -> int | None:
        """The column with the first of `names` that the header has."""
        keys = [column_key(cell) for cell in self.header]
        for key in map(column_key, names):
            columns = [column for column, other in enumerate(keys) if other == key]
            if len(columns) > 1:
                twins = listing([self.header[column] for column in columns])
                raise self.header_error(f"the columns {twins} mean the same; keep one")
            if columns:
                return columns[0]
        return None

    def require(self, *names: str) -> int:
        """Like `find`, for a column that must be there. The message gives the first name."""
        column = self.find(*names)
        if column is None:
            shortest = names[0].removesuffix(" id")
            found = listing([cell for cell in self.header if cell], most=12) or "nothing"
            raise self.header_error(f"no column named {shortest!r}; the header has {found}")
        return column

    def texts(self, column: int) -> list[str]:
        """The cells of a column as they stand."""
        return cast("list[str]", self.cells[:, column].tolist())

    def labels(self, column: int, advice: str = "") -> list[str]:
        """The cells of a column of names, none of which may be empty or undecoded."""
        cells = self.cells[:, column]
        for row in np.flatnonzero(cells == UNSAVED)[:1]:
            raise self.error(row, column, NO_VALUE)
        if empty := np.flatnonzero(cells == "").tolist():
            cause = "the cell is empty" + (advice and f"; {advice}")
            raise self.errors([(row, column, cause) for row in empty])
        for row in np.flatnonzero(np.strings.find(cells, UNREADABLE) >= 0)[:1]:
            raise self.error(row, column, unreadable(cells[row]))
        for row in np.flatnonzero(np.strings.startswith(cells, "#")):
            if _SPREADSHEET_ERROR.fullmatch(cells[row]):
                raise self.error(row, column, f"{cells[row]} is a spreadsheet error, not a name")
        return self.texts(column)

    def numbers(
        self,
        columns: Sequence[int],
        blank: float | None = None,
        advice: str = "",
        marked_like: Sequence[int] = (),
    ) -> Floats:
        """Columns as numbers, which share one decimal mark; a row of the result per row.

        An empty cell counts as `blank`. If that is None it is an error, which ends in `advice`.
        """
        try:
            values, note = to_numbers(
                self.cells, columns, self.separator, blank, advice, marked_like
            )
        except CellError as fault:
            raise self.errors(fault.faults) from None
        if note:
            self.notes.append(f"{self.name}: {note}")
        for column in [column for column in columns if column in self.merged][:1]:
            doubt = (
                f"{self.name}, row {self.merged[column]}, column {quote(self.header[column])}: the "
                "number in a merged cell counts in full for each of its rows; split it if it is "
                "their total"
            )
            self.notes.append(warning(doubt))
        return values

    def amounts(
        self,
        columns: Sequence[int],
        what: str,
        blank: float | None = None,
        advice: str = "",
        marked_like: Sequence[int] = (),
    ) -> Floats:
        """Like `numbers`, for quantities that cannot be negative."""
        values = self.numbers(columns, blank, advice, marked_like)
        if (values < 0).any():
            row, position = np.unravel_index(np.argmax(values < 0), values.shape)
            cause = f"{what} cannot be negative, and is {values[row, position]:g}"
            raise self.error(row, columns[int(position)], cause)
        return values

    def note(self, text: str) -> None:
        self.notes.append(f"{self.name}: {text}")

    def place(self, row: int | np.integer[Any], column: int) -> str:
        """A cell as messages name it: file, row and column."""
        label = quote(self.header[column]) if self.header[column] else column + 1
        return f"{self.name}, row {self.row_numbers[row]}, column {label}"

    def error(self, row: int | np.integer[Any], column: int, cause: str) -> InputError:
        """The error to raise about a cell."""
        return InputError(f"{self.place(row, column)}: {cause}")

    def errors(self, faults: Sequence[tuple[Any, int, str]]) -> InputError:
        """One error about several cells, each given by its row, its column and the cause."""
        lines = [str(self.error(*fault)) for fault in faults[:_FAULTS_SHOWN]]
        more = len(faults) - len(lines)
        return InputError("\n".join(lines) + f" (and {more:,} more such cells)" * bool(more))

    def header_error(self, cause: str, column: int | None = None) -> InputError:
        """The error to raise about the header, or one cell of it."""
        return InputError(f"{self.header_place(column)}: {cause}")

    def header_place(self, column: int | None = None) -> str:
        row = f", row {self.header_row}" if self.header_row else ""
        return f"{self.name}{row}" + ("" if column is None else f", column {column + 1}")

    def only(self, rows: NDArray[np.bool_]) -> Table:
        """The table with just these rows, and the same notes."""
        return replace(self, cells=self.cells[rows], row_numbers=self.row_numbers[rows])

    def with_header_as_row(self) -> Table:
        """For a table that turns out to have no header."""
        return replace(
            self,
            header=("",) * len(self.header),
            cells=np.vstack([np.array([self.header], dtype=_STRINGS), self.cells]),
            row_numbers=np.append(self.header_row, self.row_numbers),
            notes=[note for note in self.notes if "the header is row" not in note],
        )

    def filled_columns(self) -> list[int]:
        """The columns that have a name or any value."""
        return [
            column
            for column, name in enumerate(self.header)
            if name or (self.cells[:, column] != "").any()
        ]

    def note_unused(self, used: Iterable[int | None]) -> None:
        """Say which columns were not read."""
        skipped = sorted(set(self.filled_columns()).difference(used))
        if skipped:
            names = [self.header[column] or f"column {column + 1}" for column in skipped]
            self.notes.append(f"{self.name}: columns not used: {listing(names, most=None)}")


class TableFile:
    """A file or a DataFrame that is opened once, however many layouts are tried on it.

    `name` is for sources that have none: a DataFrame, or the bytes of a workbook. `kind` says
    what the table is for, and `sheet` names the only sheet to look at.
    """

    def __init__(
        self,
        source: TableSource | Text | bytes,
        *,
        encoding: str | None = None,
        name: str = "the table",
        kind: str = "",
        sheet: str | None = None,
    ) -> None:
        self.source, self._encoding, self.kind, self._sheet = source, encoding, kind, sheet
        self._sheets: tuple[str, ...] = ()
        self._filled: dict[tuple[str | None, str, int], Table] = {}
        self.name = str(source) if isinstance(source, str | os.PathLike) else name

    @functools.cached_property
    def _grids(self) -> list[Grid]:
        grids = _grids(self.source, self._encoding, self.name)
        self._sheets = tuple(grid.title for grid in grids if grid.title)
        if self._sheet is None or not self._sheets:
            return grids
        named = [grid for grid in grids if grid.title.strip().casefold() == self._sheet.casefold()]
        if not named:
            sheets = listing(list(self._sheets), most=40)
            raise InputError(f"{self.name} has no sheet {quote(self._sheet)}, only {sheets}")
        return named

    def heads(self, rows: int = HEADER_ROWS, cells: int = 2**62) -> list[list[Row]]:
        """The first rows of each sheet or separator, within about so many cells."""
        widths = [len(first[0][1]) if (first := grid.head(1)) else 1 for grid in self._grids]
        sizes = [min(rows, max(HEADER_ROWS, cells // width)) for width in widths]
        return [grid.head(size) for grid, size in zip(self._grids, sizes, strict=True)]

    def table(self, score: HeaderScore, check_rows: RowCheck | None = None) -> Table:
        """The table whose header `score` rates highest, over all sheets and separators.

        Titles above the header, units under it, empty rows and a last row of totals are left out.
        """
        best, *others = find_headers(self._grids, score, self.kind)
        grid = best.grid
        if not best.points:  # the caller will say which header it expected, which matters more
            grid = replace(grid, separator=None)
        key = grid.separator, grid.title, best.number
        if key not in self._filled:
            table = _without_totals(
                _without_units(_fill(grid, best.number, best.cells, check_rows))
            )
            _repeat_merged(table, grid.merges())
            self._filled = {key: table}
        table = self._filled[key]
        if best.points and not len(table):
            raise table.header_error("there are no rows under the header")
        rivals = tuple(each.grid.title for each in (best, *others)) if others else ()
        notes = [*table.notes]
        if others and not self.kind:
            notes.append(f"{grid.name} was read; other sheets have such a header too")
        elif len(self._sheets) > 1 and self.kind:
            notes.append(f"{grid.name} is read for the {self.kind}")
        return replace(table, notes=notes, sheet=grid.title, sheets=self._sheets, rivals=rivals)

    def likely_table(self, score: HeaderScore) -> Table | None:
        """For a layout that is only tried: None if no row scores, or the rest is no table."""
        if not any(score(cells) for head in self.heads() for _, cells in head):
            return None
        try:
            return self.table(score)
        except InputError:
            return None


def read_table(
    source: TableSource | Text | bytes,
    score: HeaderScore,
    *,
    encoding: str | None = None,
    name: str = "the table",
) -> Table:
    """`TableFile.table`, for a source that has one layout."""
    return TableFile(source, encoding=encoding, name=name).table(score)


def _grids(source: TableSource | Text | bytes, encoding: str | None, name: str) -> list[Grid]:
    if isinstance(source, str | os.PathLike):
        source = read_bytes(source)
    if isinstance(source, bytes):
        if is_workbook(source):
            return workbook_grids(source, name)
        source = decode(source, name, encoding)
    if isinstance(source, Text):
        return text_grids(source)
    import pandas as pd

    if not isinstance(source, pd.DataFrame):
        raise InputError(f"{name} must be a path or a DataFrame, not {type(source).__name__}")
    index = source.index
    row_numbers_only = index.names == [None] and pd.api.types.is_integer_dtype(index)
    # Whole numbers label the rows of a square table if they label its columns too.
    square = len(index) == len(source.columns) and set(map(str, index)) == set(
        map(str, source.columns)
    )
    return [frame_grid(source, name, keep_index=square or not row_numbers_only)]


def _fill(grid: Grid, header_row: int, header: list[str], check_rows: RowCheck | None) -> Table:
    """Collect the rows under the header, a block at a time."""
    while grid.separator is None and not header[-1]:  # a sheet may be formatted far to the right
        header = header[:-1]
    width = len(header)
    blocks, numbers = [], []
    pending: list[list[str]] = []
    pending_numbers: list[int] = []
    notes = list(grid.notes)
    above = beside = total = kept = 0

    def flush() -> None:
        block = np.strings.strip(np.array(pending, dtype=_STRINGS).reshape(-1, width))
        filled = (block != "").any(axis=1)
        blocks.append(block if filled.all() else block[filled])
        numbers.append(np.array(pending_numbers, dtype=np.int64)[filled])
        pending.clear()
        pending_numbers.clear()

    for number, cells in grid.rows():
        if number <= header_row:
            above += number < header_row and any(map(str.strip, cells))
            continue
        if len(cells) != width:
            if not cells:
                continue
            if any(map(str.strip, cells[width:])):
                if grid.separator:
                    raise InputError(
                        f"{grid.name}, row {number}: {len(cells)} cells under a header of {width}; "
                        f"put a text or number that contains {grid.separator!r} in quotes"
                    )
                beside += 1
            cells = cells[:width] + [""] * (width - len(cells))
        pending.append(cells)
        pending_numbers.append(number)
        if len(pending) * width >= _CELLS_PER_BLOCK:
            total += len(pending) * width
            if total > MAX_CELLS:
                raise InputError(f"{grid.name}: the table is over the limit of {MAX_CELLS:,} cells")
            flush()
            kept += len(numbers[-1])
            if check_rows:
                check_rows(kept, Table(grid.name, tuple(header), header_row, blocks[0], numbers[0]))
    flush()
    if above:
        notes.append(f"{grid.name}: the header is row {header_row}; the text above is not used")
    if beside:
        notes.append(f"{grid.name}: the cells to the right of the last header cell are not used")
    body = np.concatenate(blocks)
    return Table(
        grid.name, tuple(header), header_row, body, np.concatenate(numbers), grid.separator, notes
    )


def _repeat_merged(table: Table, merges: list[Merge]) -> None:
    """Give a merged cell under the header to each row that it spans, if that row is in use."""
    for first, last, column in sorted(merges):
        top, end = np.searchsorted(table.row_numbers, (first, last + 1))
        within = end - top > 1 and table.row_numbers[top] == first and column < len(table.header)
        if within and table.cells[top, column]:
            table.cells[top:end, column] = table.cells[top, column]
            table.merged.setdefault(column, first)
    if table.merged:
        table.notes.append(f"{table.name}: a merged cell counts for each row that it spans")


def _without_units(table: Table) -> Table:
    """Drop a first row that holds nothing but units, such as ``(km)`` or ``kg``."""
    if len(table) < 2 or not all(_UNIT.fullmatch(text.lower()) for text in table.cells[0].tolist()):
        return table
    if not any(map(str.isdigit, "".join(table.cells[1].tolist()))) or table.cells[0, 0].isalpha():
        return table  # a place may be called L or T
    table.notes.append(f"{table.name}: row {table.row_numbers[0]} holds units and is not used")
    return replace(table, cells=table.cells[1:], row_numbers=table.row_numbers[1:])


def _without_totals(table: Table) -> Table:
    """Drop a last row that is called Total and adds up. A customer may have that name too."""
    if len(table) < 2 or not any(map(is_total, last := table.cells[-1].tolist())):
        return table
    stated = {column: numeral(text) for column, text in enumerate(last)}
    stated = {column: number for column, number in stated.items() if number.value() is not None}

    def adds_up(column: int, mark: str) -> bool:
        total = stated[column].value(mark) or 0.0
        texts, repeats = np.unique(table.cells[:-1, column], return_counts=True)
        parts = np.array([numeral(text).value(mark) or 0.0 for text in texts.tolist()])
        return total != 0 and abs(parts @ repeats - total) <= 1e-4 * abs(total)

    if stated and not any(adds_up(column, mark) for column in stated for mark in ".,"):
        return table
    table.notes.append(f"{table.name}: row {table.row_numbers[-1]} holds totals and is not used")
    return replace(table, cells=table.cells[:-1], row_numbers=table.row_numbers[:-1])
