"""Cells and lines that could be dropped or misread in silence, in every kind of file."""

import datetime
import struct

import numpy as np
import openpyxl
import pandas as pd
import pytest
import python_calamine
import xlwt
from odf import table as ods
from odf.opendocument import OpenDocumentSpreadsheet
from odf.text import P

from lshaped import InputError, read

HEADER = ["id", "x", "y", "demand", "opens", "closes"]
TOP = [HEADER, ["depot", 0, 0, 0], ["a", 1, 1, 3, "8:00", "9:00"]]
KINDS = ("xlsx", "xls", "ods")


def hours(value):
    return datetime.timedelta(hours=value)


def write(path, rows, form="h:mm", merge=None, far=None):
    """``merge`` is the row and column, from 0, of a cell that spans two rows; ``far`` of a 1."""
    cells = {(r, c): v for r, row in enumerate(rows) for c, v in enumerate(row) if v is not None}
    cells |= {far: 1} if far else {}
    {".xlsx": _xlsx, ".xls": _xls, ".ods": _ods}[path.suffix](path, cells, form, merge)
    return path


def _xlsx(path, cells, form, merge):
    book = openpyxl.Workbook()
    for (row, column), value in cells.items():
        cell = book.active.cell(row + 1, column + 1, value)
        if isinstance(value, datetime.timedelta):
            cell.number_format = form
    if merge:
        book.active.merge_cells(None, merge[0] + 1, merge[1] + 1, merge[0] + 2, merge[1] + 1)
    book.save(path)


def _xls(path, cells, form, merge):
    book = xlwt.Workbook()
    book.add_sheet("Empty")
    sheet = book.add_sheet("Places")
    for (row, column), value in cells.items():
        if (row, column) == merge:
            sheet.write_merge(row, row + 1, column, column, value)
        elif value == "#N/A":
            sheet.row(row).set_cell_error(column, 42)
        elif isinstance(value, datetime.timedelta):
            sheet.write(row, column, value / hours(24), xlwt.easyxf(num_format_str=form))
        else:
            sheet.write(row, column, value)
    book.save(path)


def _ods(path, cells, form, merge):
    book, sheet, lines, last = OpenDocumentSpreadsheet(), ods.Table(name="Places"), {}, (-1, -1)
    for (row, column), value in sorted(cells.items()):
        if row > last[0] + 1:
            sheet.addElement(gap := ods.TableRow(numberrowsrepeated=row - last[0] - 1))
            gap.addElement(ods.TableCell())
        if row not in lines:
            sheet.addElement(lines.setdefault(row, ods.TableRow()))
        if skipped := column - (last[1] + 1 if row == last[0] else 0):
            lines[row].addElement(ods.TableCell(numbercolumnsrepeated=skipped))
        if isinstance(value, datetime.timedelta):
            whole, rest = divmod(value.total_seconds(), 3600)
            stated = f"PT{whole:02.0f}H{rest // 60:02.0f}M{rest % 60:06.3f}S"
            kind = {"valuetype": "time", "timevalue": stated}
        elif value == "#N/A":
            kind = {"valuetype": "string", "stringvalue": "", "formula": "of:=NA()"}
        elif isinstance(value, str):
            kind = {"valuetype": "string"}
        else:
            kind = {"valuetype": "float", "value": value}
        cell = ods.TableCell(**kind, numberrowsspanned=1 + ((row, column) == merge))
        cell.addElement(P(text=str(value)))
        lines[row].addElement(cell)
        last = row, column
    sheet.addElement(formatted := ods.TableRow(numberrowsrepeated=40_000))
    formatted.addElement(ods.TableCell(numbercolumnsrepeated=1024))
    book.spreadsheet.addElement(sheet)
    book.save(path)


def timed(source, **options):
    return read(source, capacity=10, speed=30, **options)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("form", ["h:mm", "[h]:mm"])
def test_times_past_midnight_and_parts_of_a_second(tmp_path, kind, form):
    rows = [
        [*HEADER, "service"],
        ["depot", 0, 0, 0, hours(22), hours(120), 0],
        ["a", 1, 1, 3, hours(24), hours(25.5), hours(1 / 7)],
    ]
    instance = timed(write(tmp_path / f"c.{kind}", rows, form))
    assert instance.windows.tolist() == [[1320, 7200], [1440, 1530]]
    assert instance.service[1] == pytest.approx(60 / 7, abs=1e-4)


def test_the_date_that_pandas_gives_a_bare_time_is_no_next_day(tmp_path):
    frame = pd.DataFrame({"id": ["depot", "a"], "x": [0, 1], "y": [0, 1], "demand": [0, 3]})
    frame["latest"] = pd.to_datetime(["18:00", "09:30"], format="%H:%M")
    frame.to_excel(path := tmp_path / "c.xlsx", index=False, engine="openpyxl")
    assert timed(frame).windows[:, 1].tolist() == timed(path).windows[:, 1].tolist() == [1080, 570]
    frame["latest"] = [datetime.datetime(1900, 1, 1, 6), datetime.time(23)]  # from read_excel
    assert timed(frame).windows[:, 1].tolist() == [1800, 1380]


def test_durations_in_a_frame():
    frame = pd.DataFrame({"id": ["depot", "a"], "x": [0, 1], "y": [0, 1], "demand": [0, 3]})
    frame["service"] = pd.to_timedelta([None, 10.5], "min")
    instance = timed(frame.assign(closes=pd.to_timedelta([30, 9], "h")))
    assert (instance.service[1], instance.windows[:, 1].tolist()) == (10.5, [1800, 540])
    with pytest.raises(InputError, match=r"row 2, column 'service'.*'-1:00:00'"):
        timed(frame.assign(service=pd.to_timedelta([0, -1], "h")))


@pytest.mark.parametrize("kind", KINDS)
def test_a_merged_cell_counts_for_each_row(tmp_path, kind):
    path = tmp_path / f"c.{kind}"
    instance = timed(write(path, [*TOP, ["b", 2, 1, 4, "8:30"]], merge=(2, 5)))
    assert instance.windows[1:].tolist() == [[480, 540], [510, 540]]
    assert not any(note.startswith("warning") for note in instance.notes)
    instance = timed(write(path, [*TOP, ["b", 2, 1]], merge=(2, 3)))
    assert instance.demand.mean == pytest.approx([0, 3, 3])
    assert any("row 3, column 'demand': the number in a merged" in n for n in instance.notes)


def test_a_header_merged_over_its_units_stays_a_header(tmp_path):
    rows = [HEADER[:4], [None, "(km)", "(km)", "kg"], ["depot", 0, 0, 0], ["a", 1, 1, 3]]
    assert timed(write(tmp_path / "c.xlsx", rows, merge=(0, 0))).ids == ("depot", "a")


@pytest.mark.parametrize("kind", KINDS)
def test_an_error_cell_is_no_empty_cell(tmp_path, kind):
    with pytest.raises(InputError, match=r"row 4, column 'closes': .* not '#N/A'"):
        timed(write(tmp_path / f"c.{kind}", [*TOP, ["b", 2, 1, 3, None, "#N/A"]]))


def test_a_formula_that_gave_an_error_in_an_xls_file(tmp_path):
    path = write(tmp_path / "c.xls", [*TOP, ["b", 2, 1, 3, None, xlwt.Formula("1/0")]])
    empty, error = (struct.pack("<BxB3xH", *result, 0xFFFF) for result in ((3, 0), (2, 7)))
    path.write_bytes(path.read_bytes().replace(empty, error))
    with pytest.raises(InputError, match=r"row 4, column 'closes': .* not '#DIV/0!'"):
        timed(path)


def test_an_xls_file_so_small_that_it_is_stored_in_short_sectors(tmp_path):
    sheet = (book := xlwt.Workbook()).add_sheet("Places")
    for row, cells in enumerate(TOP):
        for column, value in enumerate(cells):
            sheet.write(row, column, value)
    sheet.row(1).set_cell_error(5, 42)
    stream = book.get_biff_data()

    def links(*numbers, size=128):
        return struct.pack(f"<{size}i", *numbers, *[-1] * (size - len(numbers)))

    def entry(name, kind, child, start, length):
        fields = name.encode("utf-16-le"), 2 * len(name) + 2, kind, 1, -1, -1, child, start, length
        return struct.pack("<64sHBB3i36xiI4x", *fields)

    head = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack("<16x5H10x", 62, 3, 0xFFFE, 9, 6)
    head += links(1, 1, 0, 4096, 2, 1, -2, 0, 0, size=117)
    entries = entry("Root Entry", 5, 1, 3, 4096) + entry("Workbook", 2, -1, 0, len(stream))
    sectors = links(-3, -2, -2, *range(4, 11), -2), entries.ljust(512, b"\0")
    short = links(*range(1, 64), -2), stream.ljust(4096, b"\0")
    (path := tmp_path / "c.xls").write_bytes(b"".join([head, *sectors, *short]))
    with pytest.raises(InputError, match=r"row 2, column 'closes': .* not '#N/A'"):
        timed(path)


@pytest.mark.parametrize("kind", KINDS)
def test_a_far_cell_is_refused_before_any_sheet_is_filled(tmp_path, kind, monkeypatch):
    path = tmp_path / f"c.{kind}"
    assert timed(write(path, TOP, far=(2000, 200))).ids == ("depot", "a")
    real = python_calamine.CalamineWorkbook

    class Watched:
        """Calamine fills an .xlsx sheet when it is asked for, and the others on opening."""

        @staticmethod
        def from_filelike(file):
            assert kind == "xlsx"
            watched, book = Watched(), real.from_filelike(file)
            watched.sheet_names, watched.sheets_metadata = book.sheet_names, book.sheets_metadata
            return watched

    monkeypatch.setattr(python_calamine, "CalamineWorkbook", Watched)
    with pytest.raises(InputError, match="17 cells in use reach to row 60,001 and column 251"):
        timed(write(path, TOP, far=(60_000, 250)))


def places(column, *cells):
    rows = [f"{n or 'depot'},{n},1,{min(n, 1)},{cell}\n" for n, cell in enumerate(cells)]
    return f"id,x,y,demand,{column}\n{''.join(rows)}"


@pytest.mark.parametrize(
    ("column", "cells", "row"),
    [
        ("service", ("n/a", 60, 60), 2),
        ("service", ("", "10 min", "5 min"), 3),
        ("stop time", (0, 5, "long"), 4),
        ("closes", (600, "noon", 300), 3),
        ("deadline", (600, 300, "n/a"), 4),
        ("closes", ("", "#REF!", "#REF!"), 3),
    ],
)
def test_a_bad_cell_does_not_take_its_column_out_of_the_model(save, column, cells, row):
    with pytest.raises(InputError, match=f"row {row}, column '{column}': expected a number"):
        timed(save(places(column, *cells)))


def test_service_times_are_dropped_only_on_request_or_if_they_are_words(save):
    instance = timed(save(places("service", "n/a", 60)), ignore_unsupported=True)
    assert instance.service is None
    assert any(n.startswith("warning") and "row 2, column 'service'" in n for n in instance.notes)
    assert timed(save(places("service", "", "express"))).service is None


def test_one_far_closing_time_does_not_hide_that_the_others_look_like_hours(save):
    for cells, warned in (((99999, 12, 17), True), ((600, 20, 300), False)):
        notes = timed(save(places("closes", *cells))).notes
        assert any("if they are hours" in note for note in notes) == warned


def test_a_closed_road_does_not_hide_that_rounding_distorts_the_others(save):
    lengths = np.full((4, 4), 1.4)
    lengths[1, 2] = 1e9
    path = save("id,demand\ndepot,0\na,1\nb,1\nc,1\n")
    notes = read(path, distances=lengths - 1.4 * np.eye(4), capacity=9, rounding="nearest").notes
    assert any("rounding changes the distances by 29%" in note for note in notes)


VRP = "EDGE_WEIGHT_TYPE: {}\nNODE_COORD_SECTION\n1 52.30 -13.45\n2 53.00 14.06\n{}\n"
LOADS = "DEMAND_SECTION\n1 0 0\n2 8 {}\nCAPACITY_SECTION\n1 10 {}\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LOADS.format(100, ""), "2 measures of load .* and it has a capacity in 1"),
        (LOADS.format(0, 1000), r"a second capacity \(CAPACITY_SECTION, line 8\)"),
        (LOADS.format(0, "") + "TIME_WINDOW_SECTION\n2 0 50 70 90", "a second time window"),
        (LOADS.format(0, "") + "RELEASE_TIME: 5", "release times"),
        (LOADS.format(0, "") + "VEHICLES_MAX_RELOADS: 2", "a limit on reloads"),
    ],
)
def test_what_pyvrp_would_apply_is_refused_by_name(save, text, words):
    path = save(VRP.format("EUC_2D", text), "p.vrp")
    with pytest.raises(InputError, match=words):
        read(path)
    instance = read(path, ignore_unsupported=True, demand="fixed")
    assert (instance.capacity, instance.demand.mean[1]) == (10, 8)


def test_neutral_keys_and_remarks_are_no_constraints(save):
    text = LOADS.format("# 3 boxes", "") + "RELEASE_TIME: 0\nVEHICLES_UNIT_DISTANCE_COST: 1"
    assert read(save(VRP.format("EUC_2D", text), "p.vrp")).capacity == 10


@pytest.mark.parametrize(
    ("kind", "expected"),
    [("GEO", [[-13.75, 52.5], [14.1, 53]]), ("GEOM", [[-13.45, 52.3], [14.06, 53]])],
)
def test_degrees_and_minutes_become_decimal_degrees(save, kind, expected):
    instance = read(save(VRP.format(kind, LOADS.format(0, "")), "g.vrp"))
    np.testing.assert_allclose(instance.coordinates, expected)
