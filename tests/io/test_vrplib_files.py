"""VRPLIB, .svrp and Solomon files: every layout gives the right numbers or the true reason."""

import numpy as np
import pytest

from lshaped import InputError, read

HEAD = "NAME : tiny\nTYPE : CVRP\nDIMENSION : 4\nEDGE_WEIGHT_TYPE : EUC_2D\nCAPACITY : 10\n"
PLACES = "NODE_COORD_SECTION\n1 0 0\n2 30 40\n3 -60 80\n4 0 20.5\n"
DEMANDS = "DEMAND_SECTION\n1 0\n2 4\n3 5\n4 6\n"
DEPOT = "DEPOT_SECTION\n1\n-1\n"
TINY = HEAD + PLACES + DEMANDS + DEPOT + "EOF\n"
SCENARIOS = "NUMBER_OF_SCENARIOS : 2\nDEMAND_SCENARIO_SECTION\n0 0\n1 3\n5 5\n0 8\n"
SVRP = HEAD + PLACES + DEMANDS + SCENARIOS + DEPOT


@pytest.fixture
def load(save):
    return lambda text, **options: read(save(text, "tiny.vrp"), **options)


def test_the_layout_with_a_distance_matrix(load):
    matrix = "DISTANCE_MATRIX\n0.0 1.5 2.25 3\n1.5 0.0 4 5\n2.25 4 0.0 6.75\n3 5 6.75 0.0\n"
    deviations = "DEVIATION_SECTION\n1 0.0\n2 1.5\n3 1\n4 2\n"
    head = HEAD.replace("EUC_2D", "MATRIX") + PLACES + DEMANDS + deviations
    instance = load(head + matrix + SCENARIOS + DEPOT)
    assert instance.distances[2].tolist() == [2.25, 4, 0, 6.75]
    assert instance.demand.values[3].tolist() == [0, 8]
    assert any("--rounding nearest" in note for note in instance.notes)
    assert any("DEVIATION_SECTION is not used" in note for note in instance.notes)
    rounded = load(head + matrix + SCENARIOS + DEPOT, rounding="nearest")
    assert rounded.distances[2].tolist() == [2, 4, 0, 7]
    with pytest.raises(InputError, match="line 4: EDGE_WEIGHT_TYPE MATRIX needs a DISTANCE_MATRIX"):
        load(head + SCENARIOS + DEPOT)


@pytest.mark.parametrize(
    "content",
    [
        TINY,
        TINY.lower(),
        TINY.replace(" : ", ":"),
        TINY.replace(" : ", " "),
        TINY.replace(" ", "\t").replace("\n", "\t\r\n"),
        TINY.replace("\n", "\r"),
        TINY.replace(" ", "\xa0"),
        TINY.replace(" ", ";").replace("20.5", "20,5"),
        TINY.replace(" ", ",").replace("\n", ",,\n"),
        TINY.replace("20.5", "20,5").replace("-60", "\u221260"),
        TINY.replace("_SECTION", "_SECTION:"),
        TINY.replace("CAPACITY : 10", "# a remark\nCAPACITY : 10.0  # pallets"),
        TINY.replace("2 30 40\n3 -60 80", "3 -60 80 Ghent\n2 3e1 40 Le Havre"),
        TINY.replace("1 0\n2 4", "2 4"),
        TINY.replace("DIMENSION : 4\n", ""),
        DEPOT + DEMANDS + PLACES + HEAD,
        HEAD + PLACES + DEMANDS.rstrip(),
        HEAD + PLACES + DEMANDS + "DEPOT_SECTION\n 1\nEOF\nsent from my phone",
        f"```text\n{TINY}```\n",
        TINY.encode("utf-8-sig"),
        TINY.encode("utf-16"),
        TINY.encode("utf-16-be"),
        TINY.encode("utf-32"),
        ("COMMENT : Москва\n" + TINY).encode("cp1251"),
    ],
    ids=lambda content: "",
)
def test_every_spelling_gives_the_same_instance(load, content):
    instance = load(content)
    assert instance.ids == ("1", "2", "3", "4")
    assert instance.capacity == 10
    assert instance.distances[0].tolist() == [0, 50, 100, 21]  # a half rounds up
    assert instance.demand.mean.tolist() == [0, 4, 5, 6]
    assert (instance.demand.name, instance.rounding) == ("poisson", "nearest")


@pytest.mark.parametrize(
    ("kind", "other", "rounded", "exact"),
    [
        ("EUC_2D", "10 10", 14, 200**0.5),
        ("CEIL_2D", "10 10", 15, 200**0.5),
        ("FLOOR_2D", "20 30", 36, 1300**0.5),
        ("EXACT_2D", "10 10", 200**0.5, 200**0.5),
        ("EUC_3D", "10 10 10", 17, 300**0.5),
        ("MAN_2D", "10.25 -10.25", 21, 20.5),
        ("MAN_3D", "10 20 30.25", 60, 60.25),
        ("MAX_2D", "10 -20.25", 20, 20.25),
        ("MAX_3D", "10 20 30.5", 31, 30.5),
        ("ATT", "100 0", 32, 1000**0.5),
        ("GEO", "0 -1.30", 167, 6378.388 * 1.5 * 3.141592 / 180),  # 30 minutes are half a degree
        ("GEOM", "0 1", 111324, 6378388 * np.pi / 180),
        ("XRAY1", "359 0.5 0.25", 100, 100),
        ("XRAY2", "1 3 1", 200, 200),
    ],
)
def test_distance_types(load, kind, other, rounded, exact):
    origin = " ".join("0" for _ in other.split())
    text = f"EDGE_WEIGHT_TYPE: {kind}\nCAPACITY: 5\nNODE_COORD_SECTION\n1 {origin}\n2 {other}\n"
    text += "DEMAND_SECTION\n1 0\n2 1\n"
    assert load(text).distances == pytest.approx(np.array([[0, rounded], [rounded, 0]]))
    assert load(text, rounding="none").distances[0, 1] == pytest.approx(exact)


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "9999 1 2 3 1 9999 4 5 2 4\n9999 6 3 5 6 9999"),
        ("UPPER_ROW", "1 2 3\n4 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_matrix_layouts(load, layout, numbers):
    head = HEAD.replace("EUC_2D", f"EXPLICIT\nEDGE_WEIGHT_FORMAT : {layout}")
    instance = load(f"{head}EDGE_WEIGHT_SECTION\n{numbers}\n{DEMANDS}{DEPOT}")
    assert instance.distances.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


def test_the_depot_may_be_anywhere_and_ids_are_labels(load):
    instance = load(
        "CAPACITY: 9\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\n"
        "EDGE_WEIGHT_SECTION\n0 1 2.5\n3 0 4\n5 6 0\n"
        "DEMAND_SECTION\n55 7\n007 0\nB 8\nDEPOT_SECTION\n7\n-1\n"
    )
    assert instance.ids == ("007", "55", "B")
    assert instance.demand.mean.tolist() == [0, 7, 8]
    assert instance.distances.tolist() == [[0, 3, 4], [1, 0, 2.5], [6, 5, 0]]


def test_options_replace_what_the_file_says(load):
    instance = load(TINY, capacity=30, unit=2, rounding="none", demand="binomial")
    assert (instance.capacity, instance.capacity_steps) == (30, 15)
    assert instance.demand.mean.tolist() == [0, 2, 2.5, 3]
    assert instance.distances[0, 3] == 20.5
    assert load(TINY, depot=3).ids == ("3", "1", "2", "4")


def test_fractional_demand_is_rounded_only_with_a_unit(load):
    text = TINY.replace("\n2 4\n", "\n2 4.4\n")
    assert load(text).demand.mean[1] == 4.4  # Poisson takes any mean
    with pytest.raises(InputError, match="customer '2' has a demand of 4.4.*--unit 0.1"):
        load(text, demand="fixed")
    rounded = load(text, demand="fixed", unit=1)
    assert rounded.demand.mean[1] == 4
    assert "1 demand rounded to steps of 1" in rounded.notes[0]
    assert load(text, demand="fixed", unit=0.1).demand.mean[1] == 44


def test_a_familys_refusal_names_the_customer_by_id(load):
    with pytest.raises(InputError, match="customer '2': 11 points around 4"):
        load(TINY, demand="triangular:11")


@pytest.mark.parametrize(
    "text", [SVRP, SVRP.replace("0 0\n1 3\n5 5\n0 8", "1 0 0\n3 5 5\n2 1 3\n4 0 8")]
)
def test_scenarios_replace_the_listed_demands(load, text):
    assert load(text).demand.values.tolist() == [[0, 0], [1, 3], [5, 5], [0, 8]]
    assert load(text, demand="poisson").demand.mean.tolist() == [0, 4, 5, 6]
    assert load(text, demand="empirical").demand.distribution(3)[0].tolist() == [0, 8]


@pytest.mark.parametrize(
    ("addition", "name"),
    [
        ("MAX_DISTANCE : 200\n", "a route-length limit"),
        ("RELEASE_TIME_SECTION\n1 0\n", "release times"),
        ("BACKHAUL_SECTION\n2 1\n", "pickups"),
        ("COLOUR_SECTION\n2 1\n", "COLOUR_SECTION"),
    ],
)
def test_unmodelled_constraints_are_refused_by_name(load, caplog, addition, name):
    text = HEAD + PLACES + DEMANDS + "DEPOT_SECTION\n1\n" + addition
    with pytest.raises(InputError, match=f"{name}.*--ignore-unsupported"):
        load(text)
    assert name in load(text, ignore_unsupported=True).notes[0]
    assert name in caplog.text


def test_a_fleet_size_is_mentioned(load):
    assert load(TINY).notes == ()
    assert "VEHICLES : 2 is not applied" in load("VEHICLES : 2\n" + TINY).notes[0]


def test_rounding_degrees_gives_a_warning(load):
    degrees = "NODE_COORD_SECTION\n1 50.8 4.3\n2 50.4 5.5\n3 50.1 5.1\n4 50.9 4.4\n"
    text = HEAD + degrees + DEMANDS + DEPOT
    assert "--rounding none" in load(text).notes[0]
    assert load(text, rounding="none").notes == ()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TINY.replace("30 40", "30 x"), "line 8: a coordinate must be a number, not 'x'"),
        (TINY.replace("30 40", "30 nan"), "line 8: a coordinate must be a number"),
        (TINY.replace("30 40", "30"), "line 8: .* needs a node and 2 numbers"),
        (TINY.replace("30 40", "30 1e300"), "a coordinate is over the limit"),
        (TINY.replace("3 -60", "2 -60"), "line 9: node '2' is also on line 8"),
        (TINY.replace("4 0 20.5\n", ""), "line 6: .* lists 3 nodes, but DIMENSION is 4"),
        (TINY.replace("3 5\n", ""), "line 11: DEMAND_SECTION lacks node '3'"),
        (TINY.replace("3 5\n", "9 5\n"), "line 14: DEMAND_SECTION has node '9'"),
        (TINY.replace("3 5\n", "3 -5\n"), "line 14: node 3 has a negative demand"),
        (TINY.replace("3 5\n", "3 5e9\n"), "customer '3' .* over the limit .* --unit"),
        (TINY.replace("EUC_2D", "EUC"), "line 4: unknown EDGE_WEIGHT_TYPE 'EUC'"),
        (TINY.replace(": 10", ": 0"), "line 5: CAPACITY must be positive"),
        (TINY.replace("CAPACITY : 10\n", ""), "--capacity"),
        ("CAPACITY: 11\n" + TINY, "line 6: CAPACITY is '10' here and '11' on line 1"),
        (TINY.replace(": 4", ": 4000000"), "more than 10,000 customers"),
        (TINY.replace("\n1\n-1", "\n7\n-1"), "line 17: DEPOT_SECTION names '7'"),
        (HEAD + PLACES, "no demands"),
        (HEAD + PLACES + "EOF\n" + DEMANDS, "line 12: 'DEMAND_SECTION' comes after EOF"),
        (SVRP.replace("\n5 5\n", "\n5\n"), "line 20: node 3 has 1 scenario value"),
        (SVRP.replace("\n5 5\n", "\n5 -5\n"), "line 20: a scenario demand cannot be negative"),
        (SVRP.replace("\n5 5\n", "\n5 5.5\n"), "customer '3' .* --unit 0.5"),
        ("", "the file is empty"),
        (b"\x1f\x8b\x08", "gzip"),
    ],
    ids=lambda value: "",
)
def test_faults_are_named_with_their_place(load, text, message):
    with pytest.raises(InputError, match=f"tiny.vrp.*{message}"):
        load(text)


def test_solomon_files_can_have_their_time_windows_waived(save):
    path = save(
        "S1\n\nVEHICLE\nNUMBER     CAPACITY\n  25   200\n\nCUSTOMER\n"
        "CUST NO.  XCOORD.  YCOORD.  DEMAND  READY TIME  DUE DATE  SERVICE TIME\n \n"
        "0 0 0 0 0 99 0\n1 1 1 10 5 20 9\n",
        "S1.txt",
    )
    instance = read(path, ignore_unsupported=True)
    assert instance.windows is None and "ignoring time windows" in " ".join(instance.notes)
    assert (instance.capacity, instance.demand.mean[1]) == (200, 10)
    assert instance.distances[0, 1] == 2**0.5
