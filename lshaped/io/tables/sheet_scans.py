"""What calamine does not tell of a sheet, looked up in the file itself.

Calamine gives an empty cell for an error and for a formula with no saved value, drops the zeros
that a format puts in front, and knows no merged cells in .ods. It also allocates every cell between
a sheet's corners, so each scan first refuses a sheet on which that would take too much.
"""

from __future__ import annotations

import functools
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice, product
from xml.etree import ElementTree

import numpy as np

from lshaped.io.tables.grids import Merge
from lshaped.io.text import UNSAVED
from recourse import InputError

_MOST_AREA, _HARMLESS_AREA, _MOST_AREA_PER_CELL = 40_000_000, 4_000_000, 100

_CELL = rb"<(?:\w+:)?c (?=[^>]*?\br=\"([A-Z]+)(\d+)\")"
_FILLED = re.compile(_CELL + rb"[^>]*(?<!/)>")
_ERROR = re.compile(_CELL + rb"[^>]*\bt=\"e\"[^>]*(?<!/)>.*?<(?:\w+:)?v>([^<]*)", re.DOTALL)
_FORMULA = re.compile(_CELL + rb"([^>]*)(?<!/)>\s*<(?:\w+:)?f\b(.*?)</(?:\w+:)?c>", re.DOTALL)
_VALUE = re.compile(rb"<(?:\w+:)?v(?: [^>]*)?>[^<]")
_SMALL_VALUE = re.compile(rb"<(?:\w+:)?v>[1-9][.<]")
_DATE_FORMATS = ("14", "15", "16", "17", "22")

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?])|Err:\d+")

_END, _PASSWORD, _SHEET, _XLS_FORMULA, _BOOLEAN, _NUMBERS = 0xA, 0x2F, 0x85, 0x6, 0x205, 0xBD
_XLS_CELLS = (_XLS_FORMULA, _BOOLEAN, _NUMBERS, 0xD6, 0xFD, 0x203, 0x204, 0x27E)
_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


@dataclass
class Scan:
    """Rows count from 1, and columns from 0.

    Attributes:
        shown: By row and column, a cell's text, or the digits that its format fills up to.
        dated: The cells that show a date in the calendar's first days, and so are no duration.
    """

    shown: dict[int, dict[int, str | int]] = field(default_factory=dict)
    dated: set[tuple[int, int]] = field(default_factory=set)
    merges: list[Merge] = field(default_factory=list)

    def show(self, row: int, column: int, text: str | int) -> None:
        self.shown.setdefault(row, {})[column] = text


def _check_area(place: str, rows: int, columns: int, cells: int) -> None:
    if rows * columns > min(_MOST_AREA, max(_HARMLESS_AREA, _MOST_AREA_PER_CELL * cells)):
        raise InputError(
            f"{place}: the {cells:,} cells in use reach to row {rows:,} and column {columns:,}, "
            "which is too large an area; clear those far from the table, or save it as CSV"
        )


def scan_xlsx(archive: zipfile.ZipFile, title: str, place: str) -> Scan:
    """One sheet, without its merged cells."""
    content = archive.read(_sheet_path(archive, title))
    rows, columns, cells = {b"0"}, set(), 0
    for cell in _FILLED.finditer(content):
        columns.add(cell[1])
        rows.add(cell[2])
        cells += 1
    _check_area(place, max(map(int, rows)), 1 + max(map(_column, columns), default=0), cells)
    scan = Scan()

    def at(cell: re.Match[bytes]) -> tuple[int, int]:
        return int(cell[2]), _column(cell[1])

    for style, code in enumerate(_formats(archive)):
        styled = _CELL + rb"[^>]*\bs=\"%d\"[^>]*(?<!/)>" % style
        if set(code) == {"0"}:  # in which the number 7 is an id such as 007
            for cell in re.finditer(styled, content):
                scan.show(*at(cell), len(code))
        elif "yy" in code.lower() and _SMALL_VALUE.search(content):
            scan.dated.update(map(at, re.finditer(styled + _SMALL_VALUE.pattern, content)))
    for cell in _FORMULA.finditer(content) if re.search(rb"[<:]f[ >]", content) else ():
        if b't="str"' not in cell[3] and not _VALUE.search(cell[4]):  # a text may be empty
            scan.show(*at(cell), UNSAVED)
    for cell in _ERROR.finditer(content) if b't="e"' in content else ():
        scan.show(*at(cell), cell[3].decode())
    return scan


def _column(letters: bytes) -> int:
    return functools.reduce(lambda total, letter: 26 * total + letter - 64, letters, 0) - 1


def _sheet_path(archive: zipfile.ZipFile, title: str) -> str:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    sheet = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == title)
    key = next(value for name, value in sheet.items() if name.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _formats(archive: zipfile.ZipFile) -> list[str]:
    """Each style's number format. Of the built-in ones, only dates are told apart."""
    if "xl/styles.xml" not in archive.namelist():
        return []
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes: dict[str | None, str] = dict.fromkeys(_DATE_FORMATS, "yy")
    codes |= {f.get("numFmtId"): f.get("formatCode", "") for f in styles.iterfind("{*}numFmts/*")}
    return [codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/*")]


def scan_ods(archive: zipfile.ZipFile, name: str) -> dict[str, Scan]:
    """Every sheet, by its title. One element may stand for many equal rows or cells."""
    scans, scan, row, width, cells, place = {}, Scan(), 1, 0, 0, name
    with archive.open("content.xml") as content:
        for event, element in ElementTree.iterparse(content, ("start", "end")):
            if event == "start" and element.tag == _TABLE + "table":
                title, scan, row, width, cells = element.get(_TABLE + "name", ""), Scan(), 1, 0, 0
                scans[title], place = scan, f"{name}, sheet {title}"
            if event == "start" or element.tag != _TABLE + "table-row":
                continue
            rows = range(row, row + _repeats(element, "rows-repeated"))
            filled = list(_ods_cells(element))
            if filled:
                width = max(width, filled[-1][0].stop)
                cells += len(rows) * sum(len(columns) for columns, _, _ in filled)
                _check_area(place, rows.stop - 1, width, cells)
            for columns, text, height in filled:
                for at in product(rows, columns) if text else ():
                    scan.show(*at, text)
                if height > 1:
                    scan.merges.append(Merge(row, row + height - 1, columns.start))
            row = rows.stop
            element.clear()
    return scans


def _ods_cells(row: ElementTree.Element) -> Iterator[tuple[range, str, int]]:
    """Those in use: their columns, the fault that they show if any, and the rows that they span."""
    columns = range(0)
    for cell in row:
        columns = range(columns.stop, columns.stop + _repeats(cell, "columns-repeated"))
        kinds = [kind for key, kind in cell.items() if key.endswith("}value-type")]
        computed = _TABLE + "formula" in cell.attrib
        text = "".join(t for part in cell if part.tag.endswith("}p") for t in part.itertext())
        if "error" in kinds or (computed and _ODS_ERROR.fullmatch(text)):
            fault = text if text.startswith("#") else "#VALUE!"
        else:
            fault = UNSAVED if computed and not kinds else ""
        if kinds or fault or text:
            yield columns, fault, _repeats(cell, "rows-spanned")


def _repeats(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def scan_xls(data: bytes, name: str) -> list[Scan]:
    """Every sheet in order, without its merged cells; none if the file is encrypted."""
    stream = _workbook_stream(data)
    records = list(_records(stream, 0))
    if any(kind == _PASSWORD for kind, _ in records):
        return []
    scans = []
    for number, sheet in enumerate((body for kind, body in records if kind == _SHEET), 1):
        scan, height, width, cells = Scan(), 0, 0, 0
        for kind, body in _records(stream, int.from_bytes(sheet[:4], "little")):
            if kind not in _XLS_CELLS:
                continue
            row, column = struct.unpack_from("<HH", body)
            count = len(body) // 6 - 1 if kind == _NUMBERS else 1
            height, width, cells = max(height, row + 1), max(width, column + count), cells + count
            if kind == _BOOLEAN and body[7]:
                scan.show(row + 1, column, _XLS_ERRORS.get(body[6], "#VALUE!"))
            elif kind == _XLS_FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
                scan.show(row + 1, column, _XLS_ERRORS.get(body[8], "#VALUE!"))
        _check_area(f"{name}, sheet number {number}", height, width, cells)
        scans.append(scan)
    return scans


def _records(stream: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    """The kind and body of each record of one part of the stream. A chart in it ends it too."""
    while start + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, start)
        if kind == _END:
            return
        yield kind, stream[start + 4 : start + 4 + size]
        start += 4 + size


def _workbook_stream(data: bytes) -> bytes:
    """From an old Office file, in which each stream is a chain of sectors; empty if it has none."""
    size = 1 << data[30]
    directory, _, small, mini_table, _, extension = struct.unpack_from("<6i", data, 48)

    def links(content: bytes) -> list[int]:
        return list(np.frombuffer(content, "<i4").tolist())

    def chain(start: int, table: list[int], source: bytes, step: int) -> Iterator[bytes]:
        for _ in table:
            if not 0 <= start < len(table):
                return
            yield source[start * step : (start + 1) * step]
            start = table[start]

    body, parts, most = data[size:], links(data[76:512]), len(data) // size
    while extension >= 0 and len(parts) < most:
        *more, extension = links(body[extension * size : (extension + 1) * size])
        parts += more
    table = links(b"".join(body[at * size : (at + 1) * size] for at in parts[:most] if at >= 0))

    def stream(start: int) -> bytes:
        return b"".join(islice(chain(start, table, body, size), most))

    entries = list(struct.iter_unpack("<64s52xiI4x", stream(directory)))
    for label, start, length in entries:
        if label.decode("utf-16-le", "replace").partition("\0")[0].lower() in ("workbook", "book"):
            if length >= small:
                return stream(start)
            return b"".join(chain(start, links(stream(mini_table)), stream(entries[0][1]), 64))
    return b""
