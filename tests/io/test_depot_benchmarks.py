"""Depots, measures and access in PyVRP's dialect and in Cordeau's layout."""

import csv

import pytest

from lshaped import InputError, Problem, VehicleType, evaluate, read

VRP = (
    "NAME : m\nTYPE : MDVRP\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 0 8\n3 3 4\n"
    "4 6 8\nDEPOT_SECTION\n1\n2\nDEMAND_SECTION\n1 0\n2 0\n3 2\n4 3\n"
)
HOMES = "CAPACITY : 9\nVEHICLES : 3\nVEHICLES_DEPOT_SECTION\n1 1\n2 2\n3 2\n"
CORDEAU = (
    "2 3 2 2\n50 9\n50 9\n1 3 4 1 2 1 2 1 2\n2 6 8 1 3 1 2 1 2\n3 0 0 0 0 0 0\n4 0 8 0 0 0 0\n"
)
WINDOWS = (
    "6 3 2 2\n0 9\n0 7\n1 3 4 1 2 1 2 1 2 5 20\n2 6 8 1 3 1 2 1 2 0 40\n"
    "3 0 0 0 0 0 0 0 99\n4 0 8 0 0 0 0 10 80\n"
)


@pytest.fixture
def load(save):
    return lambda text, **options: read(save(text, "m.txt"), demand="fixed", **options)


def test_vehicles_are_counted_by_depot(load):
    times = "TIME_WINDOW_SECTION\n2 5 50\nSERVICE_TIME : 4\nVEHICLES_MAX_DURATION : 30\n"
    instance = load(VRP + HOMES + times)
    assert instance.place_ids == ("1", "3", "4", "2") and instance.notes == ()
    assert instance.fleet == (VehicleType("1", 9, 1, depot="1"), VehicleType("1", 9, 2, depot="2"))
    assert (instance.sites[0].window, instance.max_duration) == ((5, 50), 30)
    assert instance.loading == instance.sites[0].loading == 0
    assert [each.capacity for each in load(VRP + HOMES, capacity=5).fleet] == [5, 5]
    assert load(VRP + HOMES, leave_out=1).place_ids == ("2", "3", "4")


def test_without_vehicles_every_depot_has_any_number(load):
    instance = load(VRP + "CAPACITY : 9\n")
    assert instance.depots == (0, 3) and not instance.fleet
    assert evaluate(Problem(instance, "none"), [[2], [1]]).objective == 12 + 10


def test_ignoring_still_gives_the_plain_problem(load):
    instance = load(VRP + HOMES, ignore_unsupported=True)
    assert (instance.ids, instance.sites, instance.fleet) == (("1", "2", "3", "4"), (), ())
    assert "ignoring several depots" in " ".join(instance.notes)


def test_a_column_for_each_load(load):
    text = VRP.replace("1 0\n2 0\n3 2\n4 3\n", "1 0 0\n2 0 0\n3 2 70\n4 3 0.5\n")
    instance = load(text + "CAPACITY_SECTION\n1 10 100\n2 10 100\n")
    assert (instance.capacity, instance.measures[0].capacity) == (10, 100)
    assert instance.measures[0].amounts.tolist() == [[70, 0.5]]
    mixed = load(text + "CAPACITY_SECTION\n1 10 100\n2 10 80\n")
    assert [each.capacities for each in mixed.fleet] == [(100,), (80,)]
    named = load(text, capacity="kg=4,l=71")
    assert (named.load_unit, named.measures[0].name, named.measures[0].capacity) == ("kg", "l", 71)


def test_allowed_clients_rates_and_reloads(load):
    allowed = "VEHICLES_ALLOWED_CLIENTS_SECTION\n3 3 4\n1 3\n2 3 4\n"
    instance = load(VRP + HOMES + allowed + "VEHICLES_UNIT_DISTANCE_COST : 2\n")
    assert instance.access == ((), (), ("2",))
    assert [(v.name, v.count, v.distance_cost) for v in instance.fleet] == [
        ("1", 1, 2),
        ("2", 2, 2),
    ]
    shared = load(VRP + HOMES + "VEHICLES_RELOAD_DEPOT_SECTION\n1 1 2\n2 1 2\n3 2 1\n")
    assert shared.refill_at == ("1", "2") and "--multi-trip" in shared.notes[0]
    assert load(VRP + HOMES + "VEHICLES_RELOAD_DEPOT_SECTION\n1 1\n2 2\n3 2\n").refill_at == ()


def test_cordeaus_layout(load):
    instance = load(CORDEAU)
    assert instance.place_ids == ("3", "1", "2", "4") and instance.max_duration == 50
    assert (instance.demand.mean.tolist(), instance.service.tolist()) == ([0, 2, 3], [0, 1, 1])
    assert [(v.depot, v.count) for v in instance.fleet] == [("3", 3), ("4", 3)]
    timed = load(WINDOWS)
    assert timed.windows.tolist() == [[0, 99], [5, 20], [0, 40]] and timed.max_duration is None
    assert timed.sites[0].window == (10, 80) and timed.fleet[0].capacity == 7


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (VRP + HOMES.replace("3 2\n", "3 4\n"), "line 22: '4' is no depot"),
        (VRP + HOMES.replace("3 2\n", "3 7\n"), "line 22: .* names '7', which is not a node"),
        (
            VRP + HOMES + "VEHICLES_ALLOWED_CLIENTS_SECTION\n1 3\n2 3\n3\n",
            "line 23: no vehicle .* '4'",
        ),
        (VRP + HOMES + "VEHICLES_RELOAD_DEPOT_SECTION\n1 2\n2 1\n3 1\n", "other places to reload"),
        (VRP + HOMES + "VEHICLES_MAX_DURATION_SECTION\n1 9\n2 9\n3 8\n", "limit for each vehicle"),
        (VRP + HOMES + "CAPACITY_SECTION\n1 9\n", "CAPACITY_SECTION has 1 vehicles, not 3"),
        (CORDEAU.replace("2 3 2 2", "1 3 2 2"), "line 1: .* this is type 1"),
        (CORDEAU.replace("2 3 2 2", "2 3 3 2"), "line 1: .* take 7 more lines, not 6"),
        (CORDEAU.replace("9\n50", "9\n60"), "line 3: .* another duration limit"),
        (WINDOWS.replace(" 5 20", ""), "line 4: expected .* a window"),
    ],
    ids=lambda value: "",
)
def test_faults_are_named_by_their_line(load, text, words):
    with pytest.raises(InputError, match=f"m.txt.*{words}"):
        load(text)


def test_the_published_cases_are_read_without_a_note(shared):
    with (shared / "cases" / "multi-depot.csv").open() as file:
        paths = [shared / "instances" / row["instance"] for row in csv.DictReader(file)]
    for path in paths[::4]:
        instance = read(path, demand="fixed", rounding="none")
        assert len(instance.depots) == len(instance.fleet) > 1 and not instance.notes
        assert f"VEHICLES : {sum(each.count for each in instance.fleet)}\n" in path.read_text()
