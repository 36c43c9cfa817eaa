"""Tables as the sheets of an ``.xlsx`` file, set up for printing. Text is never taken for more."""

from __future__ import annotations

import functools
import io
import itertools
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import xlsxwriter

from lshaped.analysis.columns import Column, text_rows
from lshaped.analysis.tables import readable

_NAME_LENGTH, _CELL_LENGTH = 31, 32_767  # Excel's limits, in units of UTF-16
_HIGHEST = 409  # and for a row, in points
_WIDEST, _UPRIGHT = 40, 100  # in letters: a column, and a table that is printed upright
_NOT_IN_NAMES = re.compile(r"[\[\]:*?/\\\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]|_(?=x\w{4}_)")
_SURROGATES = re.compile("[\ud800-\udfff]")
_HEAD = {"bold": True, "bg_color": "#e4e9ee", "bottom": 1}
_ROW = {"bottom": 1, "bottom_color": "#dde2e7"}


class Book:
    """Sheets are added in their order."""

    def __init__(self) -> None:
        self._stream = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._stream, {"in_memory": True})
        self._names: set[str] = set()
        self._style = functools.cache(lambda **style: self._book.add_format(style))

    def content(self) -> bytes:
        self._book.close()
        return self._stream.getvalue()

    def add_facts(self, name: str, heading: str, facts: Sequence[tuple[str, object]]) -> None:
        """A label and a text or a number in each row."""
        sheet = self._add(name, widths := [36, 64])
        self._text(sheet, 0, 0, heading, bold=True, font_size=14, text_wrap=False)
        for row, (label, value) in enumerate(facts, 2):
            sheet.set_row(row, _height([label, str(value)], widths))
            self._text(sheet, row, 0, label, bold=True, **_ROW)
            if isinstance(value, int | float):
                form = _cost_format(value) if isinstance(value, float) else "#,##0"
                sheet.write_number(
                    row, 1, value, self._style(num_format=form, align="left", **_ROW)
                )
            else:
                self._text(sheet, row, 1, str(value), **_ROW)

    def add_table(
        self, name: str, columns: Sequence[Column], heading: str = "", lines: Sequence[str] = ()
    ) -> None:
        """With a ``heading`` it is a page to read, and without one a list to filter."""
        widths = list(map(_width, columns))
        sheet, top = self._add(name, widths), len(lines) + 2 if heading else 0
        for row, line in enumerate([heading, *lines] if heading else ()):
            style = {} if row else {"bold": True, "font_size": 14}
            scale = 1.0 if row else 1.4
            sheet.set_row(row, _height([line], [int(sum(widths) / scale)], scale))
            sheet.merge_range(row, 0, row, len(columns) - 1, "", self._style())
            self._text(sheet, row, 0, line, **style)
        self._table(sheet, top, columns, widths)
        sheet.repeat_rows(top)
        if not heading:
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, len(columns[0].values), len(columns) - 1)

    def add_grids(self, name: str, grids: Sequence[tuple[str, Sequence[Column]]]) -> None:
        """Small tables under each other, each with a caption."""
        needed = itertools.zip_longest(*(map(_width, grid) for _, grid in grids), fillvalue=0)
        widths = list(map(max, needed))
        sheet, row = self._add(name, widths), 0
        for caption, columns in grids:
            self._text(sheet, row, 0, caption, bold=True, text_wrap=False)
            self._table(sheet, row + 1, columns, widths)
            row += len(columns[0].values) + 3

    def _add(self, name: str, widths: Sequence[int]) -> Any:
        sheet = self._book.add_worksheet(self._free_name(name))
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        if sum(widths) > _UPRIGHT:
            sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_margins(0.5, 0.5, 0.6, 0.7)
        sheet.set_footer("&L&A&R&P / &N")
        sheet.hide_gridlines(2)
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        return sheet

    def _free_name(self, wanted: str) -> str:
        """One that Excel takes, and that differs from the others in more than case."""
        plain = _NOT_IN_NAMES.sub(" ", wanted)
        endings = itertools.chain([""], map(" ({})".format, itertools.count(2)))
        names = (_cut(plain, _NAME_LENGTH - len(end)).strip("' ") + end for end in endings)
        name = next(name for name in names if name.upper().casefold() not in self._names)
        self._names.add(name.upper().casefold())
        return name

    def _table(self, sheet: Any, top: int, columns: Sequence[Column], widths: list[int]) -> None:
        for row, texts in enumerate([[each.title for each in columns], *text_rows(columns)], top):
            sheet.set_row(row, _height(texts, widths))
        for at, column in enumerate(columns):
            side = {"align": "left", "indent": 1} if column.kind == "text" else {"align": "right"}
            self._text(sheet, top, at, column.title, **side, **_HEAD)
            style = self._style(num_format=_number_format(column), valign="top", **_ROW)
            for row, value in enumerate(column.values, top + 1):
                if value is None or value == "":
                    sheet.write_blank(row, at, None, style)
                elif column.kind == "text":
                    self._text(sheet, row, at, value, **side, **_ROW)
                else:
                    # A spreadsheet counts in days, and cuts off the seconds that it does not show.
                    number = round(value) / 1440 if column.kind == "clock" else value
                    sheet.write_number(row, at, number, style)

    def _text(self, sheet: Any, row: int, column: int, text: str, **style: Any) -> None:
        """The quote prefix keeps it text even after someone has edited the cell."""
        usual = {"quote_prefix": True, "text_wrap": True, "valign": "top"}
        text = _cut(_SURROGATES.sub("\ufffd", text), _CELL_LENGTH)
        sheet.write_string(row, column, text, self._style(**usual | style))


def _cut(text: str, most: int) -> str:
    units = text.encode("utf-16-le")
    if len(units) <= 2 * most:
        return text
    return units[: 2 * most - 2].decode("utf-16-le", "ignore") + "…"


def _width(column: Column) -> int:
    lines = [line for text in column.texts() for line in text.split("\n")]
    return min(max(map(len, [*lines, *column.title.split()])) + 4, _WIDEST)


def _height(texts: Iterable[str], widths: Iterable[int], scale: float = 1.0) -> float:
    """Of a row, in points. Not every program makes a row grow with its text."""
    lines = max(
        sum(len(textwrap.wrap(line, width - 3)) if len(line) > width - 3 else 1 for line in parts)
        for parts, width in zip((text.split("\n") for text in texts), widths, strict=False)
    )
    return min(2 + 15 * lines * scale, _HIGHEST)


def _cost_format(scale: float) -> str:
    return f"#,##0.{'0' * len(readable(scale, scale).partition('.')[2])}".rstrip(".")


def _number_format(column: Column) -> str:
    if column.kind in ("cost", "rough"):
        return (
            "#,##0.0"
            if column.kind == "rough" and column.largest >= 10
            else _cost_format(column.largest)
        )
    return {"clock": "[hh]:mm", "share": "0.0%", "chance": "0.00%"}.get(column.kind, "General")
