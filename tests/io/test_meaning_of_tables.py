"""Which column is which, where the depot is, and which days count."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest

from lshaped import InputError, read
from lshaped.io import write_instance

PLACES = "id,x,y\ndepot,0,0\nA,10,0\nB,10,1\n"
ORDERS = "day,shop,lat,lon,kg\n2025-03-03,A,48.1,11.5,4\n2025-03-03,B,48.2,11.6,3\n"
ORDERS += "2025-03-04,A,48.1,11.5,5\n"
MONDAY = datetime.date(2025, 3, 3)


def wide(rows):
    days = (MONDAY + datetime.timedelta(day) for day in range(len(rows)))
    return "date,A,B\n" + "".join(
        f"{day},{a},{b}\n" for day, (a, b) in zip(days, rows, strict=True)
    )


def doubts(instance):
    return " ".join(note for note in instance.notes if note.startswith("warning: "))


def test_one_refusal_has_all_the_options_and_they_work(save):
    path = save("Filiale,Nord,Ost,TOTAL_WEIGHT_KG\ndepot,48.1,11.5,0\nA,48.15,11.55,4\n")
    with pytest.raises(InputError) as refusal:
        read(path)
    words = str(refusal.value).rpartition(": ")[2].split()
    assert words[-2:] == ["--capacity", "Q"]
    instance = read(path, column=words[1:-2:2], capacity=9)
    assert instance.coordinates.tolist() == [[11.5, 48.1], [11.55, 48.15]]
    assert (instance.ids, instance.demand.mean[1]) == (("depot", "A"), 4)
    assert (instance.cost_unit, instance.load_unit) == ("km", "kg")
    assert instance.reading["column"]["id"] == "Filiale"


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ({"weight": "x"}, "the roles are id, x"),
        (["id=x", "id=y"], "two columns for id"),
        ({"demand": "kg"}, "row 1: --column demand=kg: no column has that name"),
        ({"from": "x"}, "--column from=x names no column that is read"),
        ({"x": "x", "lat": "y"}, "name one pair"),
    ],
)
def test_a_named_column_is_never_passed_over(save, column, message):
    with pytest.raises(InputError, match=message):
        read(save("id,x,y,demand\ndepot,0,0,0\nA,1,1,1\n"), capacity=9, column=column)


def test_the_id_is_the_column_that_the_other_files_use(save):
    history = save(wide([(4, 3), (5, 2)]), "h.csv")
    unnamed = save("Chain,Outlet,SHOP_LAT,SHOP_LNG\nhub,HQ,1,1\nx,A,1,1.1\nx,B,1.1,1\n")
    assert read(unnamed, history=history, capacity=9).ids == ("HQ", "A", "B")
    numbered = save("id,name,street,x,y\n0,HQ,,0,0\n17,B,Mill Lane 2,1,0\n23,A,Quay 1,0,1\n")
    instance = read(numbered, history=history, capacity=9)
    assert (instance.ids, instance.demand.mean.tolist()) == (("0", "17", "23"), [0, 2.5, 4.5])
    assert (instance.names[1], instance.addresses[1]) == ("B", "Mill Lane 2")


@pytest.mark.parametrize("source", ["file", "frame", "twice"])
def test_orders_with_positions_need_no_customer_list(save, source):
    path = save(ORDERS)
    orders = pd.read_csv(path) if source == "frame" else path
    history = path if source == "twice" else None
    instance = read(orders, history=history, depot_at=(48, 11.4), capacity=9, holdout=0.5)
    assert instance.ids == ("depot", "A", "B") and instance.load_unit == "kg"
    assert instance.coordinates.tolist() == [[11.4, 48], [11.5, 48.1], [11.6, 48.2]]
    assert instance.demand.values.tolist() == [[0], [4], [3]]
    assert doubts(instance).count("warning") == 1 and "one day shows no" in doubts(instance)
    assert instance.holdout.days == ("2025-03-04",)


def test_orders_may_hold_the_depot_name_no_customer_or_move(save):
    with pytest.raises(InputError, match="lists orders, and no depot.*--depot-at"):
        read(save(ORDERS), capacity=9)
    assert read(save(ORDERS + ",depot,48,11,\n"), capacity=9).demand.mean.tolist() == [0, 4.5, 1.5]
    nameless = ORDERS.replace(",shop", "").replace(",A", "").replace(",B", "")
    assert read(save(nameless), depot_at="48,11", capacity=9).ids[1:] == ("48.1 11.5", "48.2 11.6")
    moved = read(save(ORDERS + "2025-03-05,A,48.3,11.5,1\n"), depot_at="48,11", capacity=9)
    assert moved.coordinates[1, 1] == 48.1 and "id of its own: 'A'" in doubts(moved)


def test_a_depot_outside_the_table(save):
    path = save("id,x,y,demand\nA,3,4,1\nB,0,2,1\n")
    assert read(path, depot_at=(0, 0), capacity=9).distances[0].tolist() == [0, 5, 2]
    table = save(",Hub,A,B\nHub,0,7,8\nA,7,0,1\nB,8,1,0\n", "m.csv")
    assert read(path, depot="Hub", distances=table, capacity=9).distances[0].tolist() == [0, 7, 8]
    for options, message in [({"depot_at": "1"}, "two numbers"), ({"depot": "Hub"}, "--depot-at")]:
        with pytest.raises(InputError, match=message):
            read(path, capacity=9, **options)
    with pytest.raises(InputError, match="row 2: 'depot' is the depot"):
        read(save("id,x,y,demand\ndepot,0,0,0\nA,1,1,1\n"), depot_at=(0, 0), capacity=9)


@pytest.mark.parametrize(
    "history",
    [wide([(4, 3)]), "date,A,B,Big hub\n1,4,3,0\n", "date,customer,demand\n1,A,1\n1,B,1\n"],
)
def test_the_place_without_orders_is_suggested_as_the_depot(save, history):
    places = save("id,x,y\nA,10,0\nBig hub,0,0\nB,10,1\n", "c.csv")
    with pytest.raises(InputError, match='--depot "Big hub"'):
        read(places, history=save(history), capacity=9)


WEEK = [(6, 5)] * 5 + [(0, 0)] * 2 + [(6, 5)]
LONG_WEEK = "date,customer,demand\n" + "".join(
    f"2025-03-{day:02},A,6\n2025-03-{day:02},B,5\n" for day in (3, 4, 5, 6, 7, 10)
)
ACROSS_WEEK = pd.read_csv(io.StringIO(wide(WEEK)), index_col=0).T.to_csv()


@pytest.mark.parametrize("history", [wide(WEEK), LONG_WEEK, ACROSS_WEEK], ids=lambda _: "")
def test_days_without_orders_are_left_out_in_every_layout(save, history):
    options = {"history": save(history), "capacity": 20}
    instance = read(save(PLACES, "c.csv"), **options)
    assert instance.demand.mean.tolist() == [0, 6, 5]
    assert any("2 " in note and "--keep-empty-days" in note for note in instance.notes)
    kept = read(save(PLACES, "c.csv"), keep_empty_days=True, **options)
    assert kept.demand.values[1].tolist() == [a for a, _ in WEEK]
    mondays = read(save(PLACES, "c.csv"), weekdays="sun-mon", **options)
    assert mondays.demand.days == ("2025-03-03", "2025-03-10")


@pytest.mark.parametrize(
    ("history", "weekdays", "message"),
    [
        (wide(WEEK), "sat,sun", "leaves no day with an order; there are orders on mon-fri"),
        (wide(WEEK), "workdays", "takes days such as"),
        ("A,B\n1,2\n", "mon", "needs dates"),
        ("date,A,B\n01/02/2025,1,2\n", "mon", "can be read as two dates.*--weekdays"),
    ],
    ids=lambda _: "",
)
def test_weekdays_that_cannot_be_chosen(save, history, weekdays, message):
    with pytest.raises(InputError, match=message):
        read(save(PLACES, "c.csv"), history=save(history), weekdays=weekdays, capacity=9)


@pytest.mark.parametrize(
    ("week", "words"),
    [
        ([(20, 20)] * 5 + [(6, 6), (0, 0)], "--weekdays mon-fri and with --weekdays sat"),
        ([(20, 0), (0, 20)] * 3 + [(0, 0)], "depends on the weekday"),
        ([(20, 20)] * 6 + [(19, 18)], None),
    ],
)
def test_weekdays_that_differ_much_get_a_warning(save, week, words):
    history = save(wide(np.random.default_rng(0).poisson(week * 4)))
    found = doubts(read(save(PLACES, "c.csv"), history=history, capacity=99))
    assert words in found if words else not found


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ("id,x,y,Weight (kg),Volume\ndepot,0,0,0,0\nA,1,0,7,2\n", {}, '"demand=Weight (kg)"'),
        ("id,x,y,demand,Priority\ndepot,0,0,0,0\nA,1,0,7,2\n", {}, "'Priority' may be a"),
        ("id,x,y,demand,open,close\ndepot,0,0,0,,\nA,1,0,7,8,17\n", {"speed": 9}, "like 8:00"),
        ("id,lat,lon,demand\ndepot,48,11,0\nA,48.1,11,1\nB,0,0,1\nC,48,11.1,1\n", {}, "'B'; check"),
        ("id,lat,lon,demand\ndepot,48,11,0\nA,48.1,11,1\nB,11,48,1\n", {}, "seem to be swapped"),
        ("id,X,Y,demand\ndepot,10.7,59.9,0\nA,10.9,59.8,1\n", {}, "--column lat=Y --column lon=X"),
        ("id,x,y,demand\ndepot,0,0,0\nA,3,4,0.5\n", {"capacity": 1.9}, "--unit 0.1"),
        ("id,x,y,demand\nA,0,0,0\nMain warehouse,3,4,0\n", {}, '--depot "Main warehouse"'),
    ],
    ids=lambda _: "",
)
def test_a_doubt_is_a_warning_with_the_way_out(save, caplog, table, options, words):
    assert words in doubts(read(save(table), **{"capacity": 9} | options))
    assert words in caplog.records[0].message and caplog.records[0].levelname == "WARNING"


@pytest.mark.parametrize(
    ("table", "column"),
    [
        ("id,x,y,Weight (kg),Volume\ndepot,0,0,0,0\nA,1,0,7,2\n", {"demand": "weight"}),
        ("id,x,y,demand,floor,open\ndepot,0,0,0,0,yes\nA,0.5,0.9,7,2,no\n", None),
        ("id,x,y,demand,opens,closes\ndepot,0,0,0,,\nA,1,0,7,00:00,23:59\n", None),
        ("id,x,y,demand,opening date\ndepot,0,0,0,\nA,1,0,7,2020-01-31\n", None),
        ("id,X,Y,demand\ndepot,10.7,59.9,0\nA,10.9,59.8,1\n", {"lat": "Y", "lon": "X"}),
    ],
    ids=lambda _: "",
)
def test_what_is_no_doubt_gets_no_warning(save, table, column):
    assert not doubts(read(save(table), capacity=9, column=column))


@pytest.mark.parametrize(
    ("names", "cells", "window"),
    [
        ("SHOP_TIME_WINDOW_FROM,SHOP_TIME_WINDOW_TO", "480,500", [480, 500]),
        ("delivery_start,delivery_end", "08:00,08:20", [480, 500]),
        ("open,close", "8,17", [8, 17]),
        ("opening_time", "9am", [540, float("inf")]),
        ("start_time,end_time", "480,600", [480, 600]),
        ("delivery window", "8-12", [8, 12]),
        ("Deadline", "10:30 AM", [0, 630]),
    ],
)
def test_time_windows_are_known_by_many_names(save, names, cells, window):
    path = save(f"id,x,y,demand,{names}\ndepot,0,0,0\nA,1,0,2,{cells}\n")
    assert read(path, capacity=9, speed=30).windows[1].tolist() == window
    assert "ignoring time windows" in doubts(read(path, capacity=9, ignore_unsupported=True))


def test_a_note_lists_all(save):
    extra = ",".join(f"c{number}" for number in range(9))
    notes = read(save(f"id,x,y,demand,{extra}\nd,0,0,0\nA,1,1,1\n"), capacity=9).notes
    assert any(note.endswith("'c7', 'c8'") for note in notes)


@pytest.mark.parametrize("demand", [None, "fitted", "poisson"])
def test_a_stored_instance_keeps_its_history_and_its_labels(save, tmp_path, demand):
    places = save("id,name,x,y\ndepot,,0,0\nA,Mill,10,0\nB,Quay,10,1\n", "c.csv")
    options = {"capacity": 20, "holdout": 0.3, "load_unit": "t", "collect": True}
    instance = read(places, history=save(wide(WEEK)), demand=demand, **options)
    write_instance(instance, tmp_path / "i.json")
    again = read(tmp_path / "i.json")
    for key in ("names", "addresses", "load_unit", "cost_unit", "collect"):
        assert getattr(again, key) == getattr(instance, key)
    assert again.history.values.tolist() == instance.history.values.tolist()
    assert (again.history.days, again.holdout.days) == (
        instance.history.days,
        instance.holdout.days,
    )
