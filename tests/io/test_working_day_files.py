"""Times and fleets in the files that people have."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import lshaped
from lshaped import InputError, VehicleType

SAMPLES = Path(__file__).parent / "samples"
PLACES = "id,x,y,demand,{}\ndepot,0,0,0,{}\nA,3,4,5,{}\nB,6,8,5,{}\n"
VRP = (
    "NAME : tiny\nDIMENSION : 3\nEDGE_WEIGHT_TYPE : EUC_2D\n{}\nNODE_COORD_SECTION\n"
    "1 0 0\n2 3 4\n3 6 8\nDEMAND_SECTION\n1 0\n2 5\n3 5\n{}\nDEPOT_SECTION\n1\n-1\nEOF\n"
)
SOLOMON = (
    "TINY\n\nVEHICLE\nNUMBER     CAPACITY\n  25         200\n\nCUSTOMER\n"
    "CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME\n\n"
    "0 0 0 0 0 230 0\n1 1 1 10 161 171 10\n2 5 3 7 50 60 10\n"
)


@pytest.mark.parametrize(
    "columns",
    [
        ("opens,closes", "8:00,17:00", "09:30,12:00", ","),
        ("Window start,Window end", "8 am,5 pm", "9.30am,12 pm", "-,-"),
        ("time window", "8h-17h", "9h30 to 12h", ""),
        ("ready time,due time", "480,1020", "570,720", ","),
    ],
)
def test_windows_are_numbers_or_clock_times(columns, save):
    instance = lshaped.read(save(PLACES.format(*columns)), capacity=10, speed=30)
    assert instance.windows.tolist() == [[480, 1020], [570, 720], [0, math.inf]]
    assert instance.minutes and instance.times[0, 1] == 10


def test_a_table_of_times_and_a_service_column_are_taken_to_minutes(save):
    path = save(PLACES.format("opens,closes,service (h)", "8:00,17:00,", "9:00,9:30,0.5", ",,"))
    pairs = "from,to,time (s)\ndepot,A,600\ndepot,B,1200\nA,B,300\nB,A,420\n"
    instance = lshaped.read(path, capacity=10, times=save(pairs, "times.csv"))
    assert instance.times.tolist() == [[0, 10, 20], [10, 0, 5], [20, 7, 0]]
    result = lshaped.evaluate(lshaped.Problem(instance, service_time=4), [[1, 2]])
    assert result.routes[0].arrivals == (540, 575) and result.routes[0].duration == 69


@pytest.mark.parametrize(
    ("cells", "keywords", "message"),
    [
        ("12:00,9:00", {"speed": 30}, "row 3.*closes before it opens"),
        ("9:00,12:00", {}, "is a clock time.*give --speed V or --times FILE"),
        ("9:00,noon", {"speed": 30}, "row 3.*expected a number or a time"),
        ("540,12:00", {"speed": 30}, "row 3.*a number among clock times"),
        ("9:00,12:00", {"speed": 0}, "the speed"),
    ],
)
def test_bad_times_are_named(cells, keywords, message, save):
    path = save(PLACES.format("opens,closes", "8:00,17:00", cells, ","))
    with pytest.raises(InputError, match=message):
        lshaped.read(path, capacity=10, **keywords)


def test_solomon_files_are_read_and_cut_to_one_decimal(save):
    instance = lshaped.read(save(SOLOMON, "tiny.txt"), rounding="dimacs")
    assert instance.distances[0].tolist() == [0, 1.4, 5.8]
    assert instance.windows.tolist() == [[0, 230], [161, 171], [50, 60]]
    assert lshaped.solve(lshaped.Problem(instance, "none")).plan == ((2, 1),)


def test_vrplib_times_and_fleets_are_read_unless_they_are_to_be_ignored(save):
    sections = (
        "TIME_WINDOW_SECTION\n1 0 99\n2 5 20\n3 0 50\nSERVICE_TIME_SECTION\n1 0\n2 2\n3 3\n"
        "CAPACITY_SECTION\n1 5\n2 5\n3 10\nVEHICLES_FIXED_COST_SECTION\n1 7\n2 7\n3 30"
    )
    path = save(VRP.format("DISTANCE : 40\nVEHICLES : 3", sections), "tiny.vrp")
    instance = lshaped.read(path)
    assert (instance.max_duration, instance.service.tolist()) == (40, [0, 2, 3])
    assert instance.windows[1].tolist() == [5, 20]
    assert instance.fleet == (VehicleType("1", 5, 2, 7), VehicleType("2", 10, 1, 30))
    plain = lshaped.read(path, ignore_unsupported=True, capacity=10)
    assert plain.windows is plain.max_duration is None and not plain.fleet
    assert sum(note.startswith("warning") for note in plain.notes) >= 1


def test_a_capacity_that_its_section_contradicts_is_refused(save):
    section = "CAPACITY_SECTION\n1 7\n2 7"
    assert lshaped.read(save(VRP.format("CAPACITY : 7", section))).capacity == 7
    with pytest.raises(InputError, match="line 13.*every vehicle 7, but CAPACITY is 10"):
        lshaped.read(save(VRP.format("CAPACITY : 10", section)))


def test_a_fleet_table_replaces_the_capacity(save):
    path = save(PLACES.format("name", "D", "a", "b"))
    table = save(
        "Type;Capacity;Count;Fixed cost;Notes\nTruck;12;;80,5;new\nVan;6;2;;\n", "fleet.csv"
    )
    instance = lshaped.read(path, fleet=table)
    assert instance.fleet == (VehicleType("Van", 6, 2), VehicleType("Truck", 12, None, 80.5))
    with pytest.raises(InputError, match="drop --capacity"):
        lshaped.read(path, fleet=table, capacity=9)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("type,capacity,fixd cost\nvan,6,1\n", "unknown column 'fixd cost'"),
        ("type,capacity\nvan,6\nvan,9\n", "row 3.*listed twice"),
        ("type,capacity,count\nvan,6,1.5\n", "row 2.*whole number"),
        ("type,capacity\nvan,0\n", "row 2.*above 0"),
        ("type,count\nvan,1\n", "capacity"),
    ],
)
def test_a_bad_fleet_is_named(content, message, save):
    path = save(PLACES.format("name", "D", "a", "b"))
    with pytest.raises(InputError, match=f"fleet.csv.*{message}"):
        lshaped.read(path, fleet=save(content, "fleet.csv"))


def test_stored_files_with_a_working_day_open_whole(tmp_path):
    instance = lshaped.read(SAMPLES / "instance-format-1-working-day.json")
    stored = lshaped.read_result(SAMPLES / "result-format-1-working-day.json")
    problem = lshaped.Problem(instance, "classical")
    again = lshaped.evaluate(problem, stored)
    assert again.objective == pytest.approx(stored.objective) and not again.violations
    for route, old in zip(again.routes, stored.routes, strict=True):
        assert route.vehicle == old.vehicle and np.allclose(route.arrivals, old.arrivals)
    lshaped.io.write_geojson(instance, again, tmp_path / "plan.geojson")
    written = json.loads((tmp_path / "plan.geojson").read_text("utf-8"))
    sample = json.loads((SAMPLES / "plan-format-1.geojson").read_text("utf-8"))
    assert written["format"] == sample["format"]
    for feature, old in zip(written["features"], sample["features"], strict=True):
        assert feature["geometry"] == old["geometry"]
        assert set(old["properties"]) <= set(feature["properties"])
