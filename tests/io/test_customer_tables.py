"""Customer tables as people and spreadsheets save them."""

import unicodedata

import numpy as np
import openpyxl
import pandas as pd
import pytest

from lshaped import InputError, read
from lshaped.io.numerals import numeral

CLEAN = "id,x,y,demand\ndepot,0,0,0\n007,-1.5,2,1200\nCafé Süd,3,4000.25,7\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
ROWS = [["id", "x", "y", "demand"], ["depot", 0, 0, 0], ["007", -1.5, 2, 1200]]
ROWS.append(["Café Süd", 3, 4000.25, 7])


def assert_clean(instance):
    assert instance.ids == ("depot", "007", "Café Süd")
    assert instance.coordinates.tolist() == [[0, 0], [-1.5, 2], [3, 4000.25]]
    assert instance.demand.mean.tolist() == [0, 1200, 7]
    assert instance.distances[0, 1] == 2.5  # tables are not rounded


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("cp1252"),
        CLEAN.encode().replace("é".encode(), b"\xe9"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        unicodedata.normalize("NFD", CLEAN),
        CLEAN.replace("\n", "\r\r\n"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "|"),
        CLEAN.replace("\n", ",,\n,,,,,\n   \n"),
        CLEAN.replace("1200", '"1,200"').replace("4000.25", '"4,000.25"'),
        CLEAN.replace("1200", "1.2E+03").replace("-1.5", "(1.5)").replace(",7", ",７"),
        CLEAN.replace("depot,0,0,0", "depot,0,0,"),
        CLEAN.replace("id,x,y,demand", "Customer ID,X (km),Y-Coord,Quantity [kg]"),
        CLEAN.replace("demand\n", "demand\n,km,km,(kg)\n"),
        CLEAN + "Total,,,1207\n",
        "Customers, north; 2024\n\n" + CLEAN,
        GERMAN,
        "sep=;\n" + GERMAN,
        GERMAN.replace("1200", "1.200").replace("4000,25", "4 000,25"),
        "demand,y,x,id\n1200,2,-1.5,007\n0,0,0,depot\n7,4000.25,3,Café Süd",
        {"Sheet": ROWS},
        {"Notes": [["ask Kim"]], "Data": [["Title"], [], *([None, *row] for row in ROWS)]},
        {"Sheet": [[str(cell).replace(".", ",") for cell in row] for row in ROWS]},
    ],
    ids=lambda content: "",
)
def test_every_way_of_saving_gives_the_clean_result(save, content):
    assert_clean(read(save(content), capacity=2000))


def test_dataframes_with_the_id_as_a_column_or_as_the_index():
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0])
    assert_clean(read(frame, capacity=2000))
    assert_clean(read(frame.convert_dtypes().set_index("id"), capacity=2000))
    assert read(frame.drop(columns="id"), capacity=2000).ids == ("0", "1", "2")


def test_a_workbook_keeps_shown_zeros_and_true_decimals(save):
    path = save({"Sheet": [ROWS[0], ["depot", 0, 0, 0], [7, 1.234, "2,5", 3]]})
    book = openpyxl.load_workbook(path)
    book.active["A3"].number_format = "000"
    book.save(path)
    instance = read(path, capacity=9)
    assert instance.ids[1] == "007"
    assert instance.coordinates[1].tolist() == [1.234, 2.5]


def test_latitude_and_longitude_give_great_circle_kilometres(save):
    instance = read(save("id,Lng,Latitude,demand\nD,0,0,0\nN,0,90,1\nE,179,0,1\n"), capacity=9)
    assert instance.distances[0, 1:] == pytest.approx(6371.0088 * np.radians([90, 179]))
    assert instance.geographic
    assert instance.coordinates[2].tolist() == [179, 0]


def test_the_depot_is_named_or_called_so_or_comes_first(save):
    path = save("id,kind,x,y,demand\na,shop,0,0,0\nb,Depot,1,0,0\nc,shop,2,0,0\n")
    assert read(path, capacity=9).ids == ("b", "a", "c")
    assert read(path, capacity=9, depot="c").ids == ("c", "a", "b")
    first = read(save(CLEAN.replace("depot", "HQ")), capacity=9)
    assert "the first row, 'HQ', is the depot" in first.notes


def test_what_is_left_out_is_noted(save):
    text = "Title\n" + CLEAN.replace("demand", "demand,phone") + "Total,,,1207\n"
    notes = " ".join(read(save(text, encoding="cp1252"), capacity=9).notes)
    for words in ("Windows-1252", "header is row 2", "row 6 holds totals", "not used: 'phone'"):
        assert words in notes


def test_a_customer_may_be_called_total(save):
    assert read(save(CLEAN + "Total,5,6,30\n"), capacity=9).ids[-1] == "Total"


def test_an_unknown_encoding_matters_only_in_ids(save):
    named = CLEAN.replace("Café Süd", "Москва")
    path = save(named, encoding="cp1251")
    with pytest.raises(InputError, match="row 4, column 'id'.*--encoding"):
        read(path, capacity=9)
    assert read(path, capacity=9, encoding="cp1251").ids[2] == "Москва"
    remark = "id,x,y,demand,town\ndepot,0,0,0,Москва\na,1,1,2,Тула\n"
    assert read(save(remark, encoding="cp1251"), capacity=9).ids == ("depot", "a")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "007,1,1,1\n", "row 5, column 'id': duplicate id '007'; it is also in row 3"),
        (CLEAN.replace(",7", ",seven"), "row 4, column 'demand': expected a number, not 'seven'"),
        (CLEAN.replace(",7", ",1_0"), "row 4, column 'demand': expected a number"),
        (CLEAN.replace(",7", ",-7"), "row 4, column 'demand': a demand cannot be negative"),
        (CLEAN.replace(",7", ","), "row 4, column 'demand': the cell is empty"),
        (CLEAN.replace("-1.5", "NaN"), "row 3, column 'x': expected a number"),
        (CLEAN.replace("007", "#N/A"), "row 3, column 'id': #N/A is a spreadsheet error"),
        (CLEAN.replace("-1.5", "-1,5"), "row 3: 5 cells under a header of 4"),
        (CLEAN.replace(",1200", ',"1200'), "row 3: a quote is opened and never closed"),
        ("id;x;y;demand\nd;0;0;0\na;1;1;1.200\n", "row 3, .*'1.200' may mean 1.2 or 1200"),
        ('id,x,y,demand\nd,0,0,0\na,1,1,"1,200"\n', "row 3, .*'1,200' may mean 1.2 or 1200"),
        ("id,lat,lon,demand\nd,139.7,35.7,0\na,1,1,1\n", "row 2, column 'lat'.* swapped"),
        (CLEAN.replace("depot,0,0,0\n", ""), "no depot.*--depot"),
        (CLEAN + "Depot 2,1,1,5\n", "row 5: 'Depot 2' is marked as one of several depots"),
        ("id,x,y,demand,Due date\nd,0,0,0,\na,1,1,1,9:00\n", "time windows"),
        (CLEAN.replace("demand", "size"), "row 1: no column named 'demand'.*--history"),
        (CLEAN.replace(",y,", ",X,"), "row 1: the columns 'x', 'X' mean the same"),
        ("id,demand\nd,0\na,1\n", "neither coordinates .* --distances"),
        ("id,x,y,demand\n", "no rows under the header"),
        ("id,x,y,demand\ndepot,0,0,0\n", "at least one customer"),
        ("Dear all,\nsee below, thanks, Kim\n", "not a VRPLIB or JSON instance"),
        (b"PK\x03\x04 cut short", "not a readable .xlsx workbook"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
    ],
    ids=lambda value: "",
)
def test_faults_are_named_by_file_row_and_column(save, text, message):
    with pytest.raises(InputError, match=f"input.csv.*{message}"):
        read(save(text), capacity=9)


def test_three_decimals_throughout_are_no_thousands(save):
    for mark in ".,":
        text = "id;x;y;demand\nd;1.250;2.500;0\na;3.125;4.750;1\n".replace(".", mark)
        assert read(save(text), capacity=9).coordinates.tolist() == [[1.25, 2.5], [3.125, 4.75]]


@pytest.mark.parametrize(
    ("text", "with_point", "with_comma"),
    [
        ("12", 12, 12),
        ("1,234", 1234, 1.234),
        ("0,234", None, 0.234),
        ("1.234.567", None, 1234567),
        ("1'234.5", 1234.5, None),
        ("2,5-", None, -2.5),
        ("1,23,4", None, None),
        ("1e999", None, None),
    ],
)
def test_numerals(text, with_point, with_comma):
    assert (numeral(text).with_point, numeral(text).with_comma) == (with_point, with_comma)
