"""Order histories, wide and long, and the days held out of them."""

import datetime

import pandas as pd
import pytest

from lshaped import InputError, read

CUSTOMERS = "id,x,y\nHQ,0,0\n007,1,0\nB,0,1\n"
DAYS = ["2024-01-02", "2024-01-13", "2024-02-01", "2024-02-03"]
WIDE = "date,007,B\n{0},4,0\n{1},5,2\n{2},0,3\n{3},6,1\n"
LONG = (
    "date,customer,demand\n{3},007,6\n{0},007,4\n{1},007,2\n{1},B,2\n{1},007,3\n{2},B,3\n{3},B,1\n"
)
VALUES = [[0, 0, 0, 0], [4, 5, 0, 6], [0, 2, 3, 1]]


@pytest.fixture
def load(save):
    def with_history(history, **options):
        if not isinstance(history, pd.DataFrame):
            history = save(history.format(*DAYS) if isinstance(history, str) else history)
        return read(save(CUSTOMERS, "customers.csv"), history=history, capacity=9, **options)

    return with_history


@pytest.mark.parametrize(
    "history",
    [
        WIDE,
        LONG,
        "007,B\n4,0\n5,2\n0,3\n6,1\n",
        "Orders 2024\n\nLiefertag;b;7;HQ;Total\n"
        "1;0;4;;4\n2;2;5;;7\n3;3;0;;3\n4;1;6;;7\nTotal;6;15;;21",
        LONG.replace("date,customer,demand", "Order Date,Store ID,Qty").replace("007", "7"),
        LONG.replace("customer", "name,id").replace(",007", ",Ann,007").replace(",B", ",Bo,B"),
        "day,007,B\n1,4,0\n2,5,2\nSubtotal,9,2\n3,0,3\n4,6,1\nSubtotal,6,4\n",
        LONG.format("day 2", "day 9", "day 10", "day 11"),
        {
            "Customers": [["id", "x", "y"], ["HQ", 0, 0]],
            "Orders": [
                ["Date", 7, "B"],
                *(
                    [datetime.datetime.fromisoformat(day), a, b]
                    for day, a, b in zip(DAYS, *VALUES[1:], strict=True)
                ),
            ],
        },
        LONG.replace("date,customer,demand", "Shipped,Outlet,Kilos"),
        "Shop,Kind,{2},{0},{1},{3},Total\nB,x,3,0,2,1,6\n007,y,0,4,5,6,15\nTotal,,3,4,7,7,21\n",
        "Week 1\n\nkind;shop;Mon;Tue;Wed;Thu\nx;7;4;2;0;6\nx;B;0;2;3;1\ny;7;0;3;0;0\n",
        pd.DataFrame(VALUES[1:], ["007", "B"], pd.to_datetime(DAYS)),
        pd.DataFrame({"007": VALUES[1], "B": VALUES[2]}),
        pd.DataFrame({"B": VALUES[2], "007": VALUES[1]}, pd.to_datetime(DAYS)).iloc[::-1],
    ],
    ids=lambda history: "",
)
def test_each_day_is_a_scenario(load, history):
    assert load(history).demand.values.tolist() == VALUES


@pytest.mark.parametrize(
    "spelling",
    ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y/%m/%d", "%Y%m%d", "%d %b %Y", '"%B %d, %Y"']
    + ["%d-%b-%y", "%Y-%m-%dT08:30:00Z", "%a %d/%m/%Y 9:15 PM", "serial"],
)
def test_date_spellings_give_the_same_order(load, spelling):
    dates = map(datetime.date.fromisoformat, DAYS)
    days = [
        (date - datetime.date(1899, 12, 30)).days if spelling == "serial" else f"{date:{spelling}}"
        for date in dates
    ]
    instance = load(LONG.format(*days), holdout=0.25)
    assert instance.demand.values.tolist() == [row[:3] for row in VALUES]
    assert instance.holdout.values.tolist() == [[0], [6], [1]]


def test_ambiguous_dates_are_refused_only_where_the_order_matters(load):
    history = LONG.format("02/01/2024", "03/01/2024", "12/01/2024", "01/02/2024")
    assert load(history).demand.mean.tolist() == [0, 3.75, 1.5]
    with pytest.raises(InputError, match="row 2, column 'date': '01/02/2024' can be read as two"):
        load(history, holdout=0.25)
    with pytest.raises(InputError, match="can be read as two dates"):
        load(LONG.format("24-01-02", "24-01-13", "24-02-01", "24-02-03"), holdout=0.25)


def test_the_notes_count_missing_and_repeated_rows(load):
    notes = " ".join(load(LONG).notes)
    assert "7 rows on 4 days; 2 customer-days with no row (no order), 1 with several rows" in notes
    assert "29 calendar days with no row" in notes


def test_empirical_and_fitted_demand_use_only_the_days_kept(load):
    values, chances = load(LONG, demand="empirical", holdout=0.5).demand.distribution(1)
    assert (values.tolist(), chances.tolist()) == ([4, 5], [0.5, 0.5])
    assert load(LONG, demand="poisson", holdout=0.5).demand.variance.tolist() == [0, 4.5, 1]


def test_fractional_orders_need_a_unit(load):
    history = WIDE.replace(",5,", ",5.25,")
    with pytest.raises(InputError, match="input.csv: customer '007' .* --unit 0.25"):
        load(history)
    assert load(history, unit=0.25).demand.values[1].tolist() == [16, 21, 0, 24]
    rounded = load(history, unit=0.5)
    assert rounded.demand.values[1].tolist() == [8, 11, 0, 12]
    assert any("1 demand rounded to steps of 0.5" in note for note in rounded.notes)


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (LONG + "{0},C,1\n", "row 9, column 'customer': unknown customer 'C'"),
        (LONG + "{0},B,-1\n", "row 9, column 'demand': a demand cannot be negative"),
        (LONG + "{0},B,n/a\n", "row 9, column 'demand': expected a number"),
        (LONG + "soon,B,1\n", "row 9, column 'date': 'soon' is not a date"),
        (LONG + "2024-02-30,B,1\n", "row 9, column 'date': '2024-02-30' is not a date"),
        (LONG + "{0},HQ,1\n", "row 9, column 'customer': 'HQ' has orders, but it is the depot"),
        (LONG.format("13/01/2024", "01/14/2024", *DAYS[2:]), "row 4, .* has the day first"),
        ("customer,demand\n007,7\n", "row 1: no column named 'date'"),
        (WIDE.replace(",5,", ",,"), "row 3, column '007': the cell is empty; write 0"),
        (WIDE.replace(",B", ",C"), "row 1, column 3: unknown customer 'C'"),
        ("date,007\n{0},4\n", "row 1: no column for customer 'B'"),
        ("customer,{0},{1}\n007,1,2\nC,3,4\n", "row 3, column 'customer': unknown customer 'C'"),
        ("customer,{0},{1},2024-02-30\n007,1,2,3\n", "row 1, column 4: '2024-02-30' is not a date"),
        ("when,who,p,q\n{0},007,1,2\n", "no column named 'demand'.*--column demand=q"),
    ],
    ids=lambda value: "",
)
def test_faults_are_named_by_file_row_and_column(load, history, message):
    with pytest.raises(InputError, match=f"input.csv.*{message}"):
        load(history)


def test_options_that_need_a_history_say_so(load, save):
    path = save("id,x,y,demand\nd,0,0,0\na,1,1,1\n", "plain.csv")
    for options in ({"holdout": 0.2}, {"demand": "empirical"}):
        with pytest.raises(InputError, match="--history"):
            read(path, capacity=9, **options)
    with pytest.raises(InputError, match="leaves no day to test on"):
        load(WIDE, holdout=0.1)
