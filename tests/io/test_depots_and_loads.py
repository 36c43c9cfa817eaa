"""Several depots, places for extra trips, measures of load, access and pins, from tables."""

import math
import re
import shlex

import numpy as np
import pytest

from lshaped import InputError, Problem, VehicleType, evaluate, read

TWO = (
    "id,type,x,y,demand,opens,closes,service\nA,shop,3,4,2,,,5\nNorth,depot,0,0,0,6:00,14:00,20\n"
    "B,shop,6,8,3,,,5\nSouth,depot,0,8,,7:00,15:00,10\n"
)
PLAIN = "id,x,y,demand\nN,0,0,0\nA,3,4,2\nS,0,8,0\nB,6,8,3\n"
CUSTOMERS = "id,x,y,demand\nA,3,4,2\nB,6,8,3\n"
LOADS = "id,x,y,Weight (kg),m3\ndepot,0,0,0,0\nA,3,4,10,0.5\nB,6,8,20,4\n"
TIP = "id,x,y,demand,type\nyard,0,0,0,depot\nlandfill,20,0,0,{}\nA,10,0,6,bin\nB,12,0,6,bin\n"
ACCESS = "id,x,y,demand,{}\ndepot,0,0,0,\nA,10,0,4,{}\nB,10,5,4,{}\n"
TRUCKS = "type,capacity,count\nsmall,5,\nlarge,10,1\nhired,9,0\n"


def doubts(instance):
    return " ".join(note for note in instance.notes if note.startswith("warning"))


def test_marked_depots_keep_their_hours_and_loading(save):
    instance = read(save(TWO), capacity=9, speed=30)
    (south,) = instance.sites
    assert instance.place_ids == ("North", "A", "B", "South") and instance.depots == (0, 3)
    assert (instance.windows[0].tolist(), instance.loading) == ([360, 840], 20)
    assert (south.window, south.loading, south.position) == ((420, 900), 10, (0, 8))
    assert south.leaving.tolist() == [8, 5, 6, 0]
    assert south.arriving_times.tolist() == [16, 10, 12, 0] and not doubts(instance)


def test_loading_counts_in_the_duration(save):
    path = save("id,x,y,demand,service\ndepot,0,0,0,30\nA,10,0,1,5\nB,0,10,1,5\n")
    problem = Problem(read(path, capacity=10, demand="fixed", speed=60), "none", max_duration=60)
    assert evaluate(problem, [[1, 2]]).violations
    assert [route.duration for route in evaluate(problem, [[1], [2]]).routes] == [55, 55]


def test_depots_are_named_ticked_or_known_by_the_fleet(save):
    path, fleet = save(PLAIN), save("type,capacity,depot\nvan,5,n\nvan,5,S\nbig,9,\n", "f.csv")
    assert read(path, capacity=9, depot=["S", "N"]).place_ids == ("S", "A", "B", "N")
    instance = read(path, fleet=fleet)
    assert instance.place_ids == ("N", "A", "B", "S")
    assert [each.depot for each in instance.fleet] == ["N", "S", None]
    ticked = "id,x,y,demand,Is depot\nA,3,4,2,no\nN,0,0,0,yes\nS,0,8,0,yes\nB,6,8,3,no\n"
    assert read(save(ticked), capacity=9).place_ids == ("N", "A", "B", "S")


def test_a_depot_that_is_left_out_takes_its_vehicles_along(save):
    fleet = save("type,capacity,depot\nvan,5,South\nbig,9,North\n", "f.csv")
    instance = read(save(TWO), fleet=fleet, speed=30, leave_out="North")
    assert instance.place_ids == ("South", "A", "B") and instance.loading == 10
    assert (instance.fleet, instance.capacity) == ((VehicleType("van", 5, depot="South"),), 5)
    assert "no depot" in refusal(save(TWO), fleet=fleet, leave_out=["North", "South"])


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        read(path, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("depot", "words"),
    [
        ("Sout", "'Sout' is no depot .* did you mean 'South'"),
        ("A", "--depot North --depot South --depot A"),
    ],
)
def test_an_unknown_depot_is_named_by_its_cell(save, depot, words):
    fleet = save(f"type,capacity,depot\nvan,5,North\nbig,9,{depot}\n", "f.csv")
    message = refusal(save(TWO), fleet=fleet, speed=30)
    assert re.search(f"f.csv, row 3, column 'depot': .*{words}", message)


def test_sites_that_only_the_distance_and_time_tables_have(save):
    ids = ["tip", "B", "N", "A", "S"]
    ways = np.arange(25).reshape(5, 5) * (1 - np.eye(5))

    def table(values, name):
        rows = [["", *ids], *([label, *row] for label, row in zip(ids, values, strict=True))]
        return save("".join(",".join(map(str, row)) + "\n" for row in rows), name)

    tables = {"distances": table(ways, "d.csv"), "times": table(2 * ways, "t.csv")}
    instance = read(save(CUSTOMERS), capacity=9, depot=["N", "S"], unload_at="tip", **tables)
    order = [ids.index(label) for label in instance.place_ids]
    assert instance.ids == ("N", "A", "B") and instance.collect and instance.coordinates is None
    for place, row in enumerate(order):
        assert instance.ways(place)[0].tolist() == ways[row, order].tolist()
        assert instance.ways(place, True)[1].tolist() == (2 * ways[order, row]).tolist()


def test_depots_in_a_file_of_their_own_keep_their_hours(save):
    own = "Depot;x;y;opens;closes;service (h)\nN;0;0;6:00;14:00;0,5\nS;0;8;7:00;;\n"
    path, depots = save(CUSTOMERS), save(own, "depots.csv")
    instance = read(path, depot_at=depots, capacity=9, speed=30)
    assert instance.place_ids == ("N", "A", "B", "S") and instance.minutes
    assert instance.windows.tolist() == [[360, 840], [0, math.inf], [0, math.inf]]
    assert (instance.loading, instance.sites[0].window) == (30, (420, math.inf))
    only = read(path, depot_at=depots, depot="S", capacity=9, speed=30)
    assert only.place_ids == ("S", "A", "B") and only.distances[0].tolist() == [0, 5, 6]
    assert "is a clock time" in refusal(path, depot_at=depots, capacity=9)
    assert "depots.csv, row 2, column 'Depot': duplicate id 'N'" in refusal(
        save(PLAIN), depot_at=depots, capacity=9
    )


def test_a_tip_is_on_the_way_home(save):
    instance = read(save(TIP.format("unload")), capacity=10, demand="fixed", unload_at="Landfill")
    assert (instance.ids, instance.unload_at) == (("yard", "A", "B"), ("landfill",))
    assert evaluate(Problem(instance, "none"), [[1], [2]]).objective == 80 and not doubts(instance)


@pytest.mark.parametrize(
    ("kind", "flag"),
    [("unload", "unload"), ("Tip", "unload"), ("refill", "refill"), ("", "unload")],
)
def test_a_marked_site_is_never_a_customer_in_silence(save, kind, flag):
    path = save(TIP.format(kind))
    (label,) = shlex.split(re.search(rf"--{flag}-at ([^ ,]+)", doubts(read(path, capacity=10)))[1])
    instance = read(path, capacity=10, **{f"{flag}_at": label})
    assert instance.place_ids == ("yard", "A", "B", "landfill") and not doubts(instance)


def test_a_shop_may_be_called_tip_top(save):
    assert not doubts(read(save(PLAIN.replace("A,", "Tip Top,")), capacity=9))


def test_what_a_site_cannot_use_is_told(save):
    path = save(TWO.replace("South,depot,0,8,,", "South,tank,0,8,4,"))
    message = doubts(read(path, capacity=9, speed=30, refill_at=["South", "North"]))
    assert all(words in message for words in ("--reload-time", "hours of 'South'", "demand of 4"))
    assert "did you mean 'South'" in refusal(path, capacity=9, speed=30, refill_at="Souht")
    assert "not both" in refusal(path, capacity=9, speed=30, refill_at="A", unload_at="South")


def test_measures_are_named_after_columns(save):
    instance = read(save(LOADS), capacity="kg=25,m3=4.25", demand="fixed")
    (volume,) = instance.measures
    assert (instance.load_unit, instance.demand.mean.tolist()) == ("kg", [0, 10, 20])
    assert (volume.name, volume.capacity, volume.amounts.tolist()) == ("m3", 4.25, [[0.5, 4]])
    turned = read(save(LOADS), capacity={"m3": 4, "kg": 25}, demand="fixed")
    assert (turned.unit, turned.demand.mean.tolist()) == (0.5, [0, 1, 8])
    assert not doubts(instance) and not doubts(turned)
    assert not doubts(read(save(LOADS), capacity="kg=25"))
    assert '--capacity "Weight (kg)=Q,m3=Q"' in doubts(read(save(LOADS), capacity=25))


@pytest.mark.parametrize(
    "header", ["capacity kg,capacity m3", "Capacity (kg),Capacity (m3)", "payload_kg,max_m3"]
)
def test_a_fleet_has_a_capacity_in_each_measure(save, header):
    fleet = save(f"type,{header}\nlorry,40,3\nvan,20,5\n", "f.csv")
    instance = read(save(LOADS), fleet=fleet, demand="fixed")
    assert [(v.capacity, v.capacities) for v in instance.fleet] == [(20, (5,)), (40, (3,))]
    assert instance.measures[0].amounts.tolist() == [[0.5, 4]]


def test_measures_can_be_overruled(save):
    fleet = save("type,Last,Raum\nvan,20,5\n", "f.csv")
    names = {"capacity": "Last", "capacities": "Raum", "demand": "Weight (kg)", "further": "m3"}
    instance = read(save(LOADS), fleet=fleet, demand="fixed", column=names)
    assert (instance.measures[0].name, instance.measures[0].amounts.sum()) == ("Raum", 4.5)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (LOADS, {"capacity": "kg=25,litres=4"}, "no column named 'litres'"),
        (LOADS.replace(",0.5", ","), {}, "row 3, column 'm3': the cell is empty"),
        (LOADS.replace(",0.5", ",-1"), {}, "row 3, column 'm3': a demand cannot be negative"),
        (LOADS, {"demand": "poisson"}, "need fixed demand or scenarios"),
    ],
)
def test_faults_in_measures(save, text, options, words):
    assert words in refusal(save(text), **{"capacity": "kg=25,m3=4", "demand": "fixed"} | options)


def test_a_history_gives_every_measure_for_every_kind_of_demand(save):
    rows = [f"2024-01-0{day},{shop},{4 * day},{day}\n" for day in (1, 2, 3, 4) for shop in "AB"]
    options = {"history": save("date,customer,kg,m3\n" + "".join(rows), "h.csv"), "holdout": 0.25}
    for family in (None, "fixed", "fitted"):
        instance = read(
            save(PLAIN), capacity="kg=99,m3=9", depot="N", leave_out="S", demand=family, **options
        )
        (volume,) = instance.measures
        assert volume.mean == pytest.approx(instance.demand.mean / 4)
        assert (volume.history[:, 0].tolist(), volume.holdout.tolist()) == ([1, 2, 3], [[4, 4]])


@pytest.mark.parametrize("header", ["vehicles", "Authorized Truck Type", "size"])
def test_access_is_known_by_name_or_by_content(save, header):
    path, fleet = save(ACCESS.format(header, "Small", "large; hired")), save(TRUCKS, "f.csv")
    instance = read(path, fleet=fleet)
    assert instance.access == ((), ("small",), ("large",))
    assert bool(doubts(instance)) == (header == "size")
    assert not doubts(read(path, fleet=fleet, column={"vehicles": header}))
    assert read(path, fleet=fleet, ignore=header).access == ()


@pytest.mark.parametrize(
    ("cell", "words"),
    [("smal", "'smal' is no type .* did you mean 'small'"), ("hired", "no vehicle may serve 'A'")],
)
def test_a_customer_whom_no_vehicle_may_serve_is_named_by_the_cell(save, cell, words):
    path, fleet = save(ACCESS.format("Truck type", cell, "large")), save(TRUCKS, "f.csv")
    assert re.search(f"row 3, column 'Truck type': {words}", refusal(path, fleet=fleet))
    assert read(path, fleet=fleet, leave_out="A").access == ((), ("large",))
    orders = save("customer,demand\nB,3\n", "today.csv")
    assert read(path, fleet=fleet, orders=orders).access == ((), ("large",))


def test_access_without_a_fleet_is_doubted(save):
    path = save(ACCESS.format("vehicles", "small", ""))
    assert "'vehicles' may be a constraint" in doubts(read(path, capacity=9))
    assert "--fleet" in refusal(path, capacity=9, column={"vehicles": "vehicles"})


def test_a_route_column_pins(save):
    path = save(ACCESS.format("Route", "East", ""))
    assert read(path, capacity=9).pins == ("", "East", "")
    assert read(path, capacity=9, leave_out="A").pins == ()
    assert read(path, capacity=9, ignore="customers.Route").pins == ()
    twice = save(ACCESS.format("Route", "East", "") + "A,10,0,1,West\n")
    assert "row 5, column 'Route': row 3 has 'East'" in refusal(twice, capacity=9)


def test_in_a_list_of_orders_a_route_says_only_what_happened(save):
    path = save("date,id,x,y,demand,route\n2024-01-01,A,1,1,2,R1\n2024-01-02,A,1,1,3,R2\n")
    assert read(path, capacity=9, depot_at=(0, 0)).pins == ()
