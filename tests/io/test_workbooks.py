"""Workbooks of every kind, and the cells whose value they do not hold."""

import datetime

import openpyxl
import pandas as pd
import pytest
import xlwt

from lshaped import InputError, read

ROWS = [["id", "x", "y", "demand"], ["depot", 0, 0, 0], ["A", 3, 4, 2], [7, 1.234, 0, 5]]


def test_an_xls_file_with_dates(tmp_path):
    book = xlwt.Workbook()
    places, orders = book.add_sheet("Places"), book.add_sheet("Orders")
    dated = xlwt.easyxf(num_format_str="DD.MM.YYYY")
    days = [["date", "A", 7], [datetime.date(2025, 3, 4), 1, 2], [datetime.date(2025, 3, 3), 3, 4]]
    for sheet, rows in ((places, ROWS), (orders, days)):
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                sheet.write(row + 1, column + 2, cell, *[dated] * isinstance(cell, datetime.date))
    book.save(path := tmp_path / "book.xls")
    instance = read(path, history=path, capacity=9)
    assert instance.ids == ("depot", "A", "7") and instance.coordinates[2, 0] == 1.234
    assert instance.demand.days == ("2025-03-03", "2025-03-04")
    assert instance.demand.values.tolist() == [[0, 0], [3, 1], [4, 2]]


def test_an_ods_file(tmp_path):
    pd.DataFrame(ROWS[1:], columns=ROWS[0]).to_excel(path := tmp_path / "book.ods", index=False)
    assert read(path, capacity=9).demand.mean.tolist() == [0, 2, 5]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["=A3", "=B3", "=C3", "=D3"], "row 5, column 'id': a formula has no saved value"),
        (["B", 1, 1, "=D3"], "row 5, column 'demand': a formula has no saved value"),
        (["B", 1, 1, "#DIV/0!"], "row 5, column 'demand': expected a number, not '#DIV/0!'"),
    ],
)
def test_a_cell_without_its_value_is_refused(save, row, message):
    with pytest.raises(InputError, match=message):
        read(save({"Sheet": [*ROWS, row]}), capacity=9)


def test_formulas_that_are_not_read_do_no_harm(save):
    rows = [
        [*ROWS[0], "check"],
        *([*row, "=1+1"] for row in ROWS[1:]),
        ["Total", None, None, "=D2"],
    ]
    assert read(save({"Sheet": rows}), capacity=9).demand.mean.tolist() == [0, 2, 5]


def test_a_cell_far_away_is_refused_before_the_sheet_is_filled(save):
    book = openpyxl.load_workbook(path := save({"Sheet": ROWS}))
    book.active["XFD1000000"] = 1
    book.save(path)
    with pytest.raises(InputError, match="clear those far from the table"):
        read(path, capacity=9)
