"""Workbooks (.xlsx, .xls and .ods) as grids of text.

Calamine reads the values. It gives an empty cell for an error and for a formula with no saved
value, and drops the zeros that a format puts in front, so those are looked up in an .xlsx itself.
"""

from __future__ import annotations

import functools
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from lshaped.io.tables.grids import Grid, Row, cell_text
from lshaped.io.text import MAX_FILE_BYTES, NO_VALUE, UNSAVED
from recourse import InputError

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_AREA = 40_000_000  # calamine holds every cell between the first and the last

_CELL = rb"<(?:\w+:)?c (?=[^>]*?\br=\"([A-Z]+)(\d+)\")"
_FILLED = re.compile(_CELL + rb"[^>]*(?<!/)>")
_ERROR = re.compile(_CELL + rb"[^>]*\bt=\"e\"[^>]*(?<!/)>.*?<(?:\w+:)?v>([^<]*)", re.DOTALL)
_FORMULA = re.compile(_CELL + rb"([^>]*)(?<!/)>\s*<(?:\w+:)?f\b(.*?)</(?:\w+:)?c>", re.DOTALL)
_VALUE = re.compile(rb"<(?:\w+:)?v(?: [^>]*)?>[^<]")
_ODS_UNSAVED = re.compile(rb"<table:table-cell (?![^>]*value-type)[^>]*table:formula=")

Shown = dict[int, dict[int, str | int]]
"""By row from 1 and column from 0: a cell's text, or the digits that its format fills up to."""


def is_workbook(data: bytes) -> bool:
    """Whether the bytes are a zip archive or an old Office file, as workbooks are."""
    return data.startswith((_ZIP, _OLD_OFFICE))


def workbook_grids(data: bytes, name: str) -> list[Grid]:
    """A grid for each visible sheet. A formula counts as the value last saved for it."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _reported(data, name):
        archive = _checked_archive(data, name) if data.startswith(_ZIP) else None
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
        ]
    if not titles:
        raise InputError(f"{name}: the workbook has no visible sheet")

    def grid(title: str) -> Grid:
        place = f"{name}, sheet {title}" if len(titles) > 1 else name

        @functools.cache
        def load() -> tuple[Shown, CalamineSheet]:
            is_xlsx = archive is not None and "xl/workbook.xml" in archive.namelist()
            shown = _shown_cells(archive, title, place) if archive and is_xlsx else {}
            return shown, book.get_sheet_by_name(title)

        def rows() -> Iterator[Row]:
            with _reported(data, name):
                yield from _rows(*load())

        return Grid(place, rows)

    return [grid(title) for title in titles]


@contextmanager
def _reported(data: bytes, name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:  # which is what a panic of calamine derives from
        if data.startswith(_OLD_OFFICE):
            cause = (
                f"a damaged or password-protected Office file ({error}); save it as .xlsx or CSV"
            )
        else:
            kind = ".ods" if name.lower().endswith(".ods") else ".xlsx"
            cause = f"not a readable {kind} workbook ({error}); save it again, or as CSV"
        raise InputError(f"{name}: {cause}") from None


def _checked_archive(data: bytes, name: str) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
        raise InputError(
            f"{name}: the workbook unpacks to over the limit of {MAX_FILE_BYTES >> 20} MB; "
            "save the table as CSV"
        )
    if "content.xml" in archive.namelist() and _ODS_UNSAVED.search(archive.read("content.xml")):
        raise InputError(f"{name}: {NO_VALUE}")
    return archive


def _rows(shown: Shown, sheet: CalamineSheet) -> Iterator[Row]:
    number_text = functools.lru_cache(maxsize=2**16)(cell_text)
    margin = [""] * (sheet.start[1] if sheet.start else 0)
    values = sheet.iter_rows() if sheet.start else iter(())
    for number in range(1, max([sheet.end[0] + 1 if sheet.end else 0, *shown]) + 1):
        row = next(values, ())
        cells = margin + [number_text(v) if type(v) is float else cell_text(v) for v in row]
        for column, text in shown.get(number, {}).items():
            cells += [""] * (column + 1 - len(cells))
            if isinstance(text, str):
                cells[column] = text
            elif cells[column].isdigit():
                cells[column] = cells[column].zfill(text)
        yield number, cells


def _shown_cells(archive: zipfile.ZipFile, title: str, place: str) -> Shown:
    """The cells of an .xlsx sheet that show something else than calamine gives."""
    content = archive.read(_sheet_path(archive, title))
    columns, last = set(), b"0"
    for cell in _FILLED.finditer(content):
        columns.add(cell[1])
        last = cell[2]
    if int(last) * (1 + max(map(_column, columns), default=0)) > _MOST_AREA:
        raise InputError(
            f"{place}: the cells in use span over {_MOST_AREA:,}; "
            "clear those far from the table, or save it as CSV"
        )
    shown: Shown = {}

    def note(cell: re.Match[bytes], text: str | int) -> None:
        shown.setdefault(int(cell[2]), {})[_column(cell[1])] = text

    for style, digits in _zero_formats(archive).items():
        for cell in re.finditer(_CELL + rb"[^>]*\bs=\"%d\"[^>]*(?<!/)>" % style, content):
            note(cell, digits)
    for cell in _FORMULA.finditer(content) if re.search(rb"[<:]f[ >]", content) else ():
        if b't="str"' not in cell[3] and not _VALUE.search(cell[4]):  # a text may be empty
            note(cell, UNSAVED)
    for cell in _ERROR.finditer(content) if b't="e"' in content else ():
        note(cell, cell[3].decode())
    return shown


def _column(letters: bytes) -> int:
    return functools.reduce(lambda total, letter: 26 * total + letter - 64, letters, 0) - 1


def _sheet_path(archive: zipfile.ZipFile, title: str) -> str:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    sheet = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == title)
    key = next(value for name, value in sheet.items() if name.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _zero_formats(archive: zipfile.ZipFile) -> dict[int, int]:
    """The styles in which the number 7 is an id such as 007, with their digits."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {f.get("numFmtId"): f.get("formatCode", "") for f in styles.iterfind("{*}numFmts/*")}
    used = (codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/*"))
    return {style: len(code) for style, code in enumerate(used) if set(code) == {"0"}}
