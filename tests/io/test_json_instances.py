"""The JSON instance format holds every demand model, and gives it back unchanged."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest

from lshaped import InputError, Instance, VehicleType, read
from lshaped.io import write_instance
from recourse import IndependentDemand, NormalDemand, ScenarioDemand, demand_family

SAMPLE = Path(__file__).parent / "samples" / "instance-format-1.json"


def test_format_1_stays_readable():
    instance = read(SAMPLE)
    assert instance.ids == ("depot", "007", "=Café")
    assert (instance.capacity_steps, instance.distances[0, 1]) == (10, 5)
    assert instance.demand.distribution(1)[0].tolist() == [2, 5]


def assert_same(one, other):
    if dataclasses.is_dataclass(one):
        for field in (field for field in dataclasses.fields(one) if field.name != "reading"):
            assert_same(getattr(one, field.name), getattr(other, field.name))
    elif isinstance(one, tuple) and one:
        for pair in zip(one, other, strict=True):
            assert_same(*pair)
    elif isinstance(one, ScenarioDemand | IndependentDemand):
        assert_same(tuple(vars(one).values()), tuple(vars(other).values()))
    else:
        np.testing.assert_equal(one, other)


def test_format_2_stays_readable_and_is_written_whole(tmp_path):
    instance = read(SAMPLE.with_name("instance-format-2.json"))
    south, tip = instance.sites
    assert (instance.depots, instance.unload_at, instance.loading) == ((0, 3), ("tip",), 20)
    assert (south.window, south.loading, south.name) == ((420, 900), 10, "South yard")
    assert tip.position is None and tip.arriving.tolist() == [4, 9, 14, 19, 0]
    assert (instance.access, instance.pins) == (((), ("van",), ()), ("", "", "East"))
    assert instance.fleet[0] == VehicleType("van", 10, 2, depot="South", capacities=(3,))
    assert instance.measures[0].holdout.tolist() == [[1, 1.5]] and instance.one_day
    for family in (None, "fixed"):
        instance = read(SAMPLE.with_name("instance-format-2.json"), demand=family)
        write_instance(instance, tmp_path / "again.json")
        assert_same(instance, read(tmp_path / "again.json"))
    fewer = read(SAMPLE.with_name("instance-format-2.json"), leave_out=["A", "North"])
    assert fewer.place_ids == ("South", "B", "tip")
    assert fewer.measures[0].amounts.tolist() == [[2], [0.25]]


@pytest.mark.parametrize(
    ("change", "number"),
    [
        ({}, 1),
        ({"fleet": [VehicleType("van", 5)]}, 1),
        ({"fleet": [VehicleType("van", 5, depot="depot")]}, 2),
        ({"loading": 3}, 2),
        ({"pins": ["", "a", ""]}, 2),
        ({"refill_at": ["depot"]}, 2),
    ],
)
def test_only_new_fields_raise_the_format(tmp_path, change, number):
    instance = dataclasses.replace(read(SAMPLE), **change)
    write_instance(instance, tmp_path / "instance.json")
    assert json.loads((tmp_path / "instance.json").read_bytes())["format"] == number
    again = read(tmp_path / "instance.json")
    assert all(getattr(again, key) == getattr(instance, key) for key in change)


def test_options_apply_to_json_too():
    assert read(SAMPLE, unit=1).demand.distribution(1)[0].tolist() == [1, 3]
    assert read(SAMPLE, demand="poisson").demand.variance.tolist() == [0, 3.5, 6]


@pytest.mark.parametrize(
    "demand",
    [
        demand_family("poisson", [3.5, 0]),
        demand_family("normal:0.25", [3, 4]),
        IndependentDemand([{1: 0.25, 7: 0.75}, 4]),
        IndependentDemand([{1: 0.5, 7: 0.5}, 4], mean=[4.001, 4], variance=[9.1, 0]),
        ScenarioDemand([[1, 2], [3, 7]]),
        ScenarioDemand([[1, 2], [3, 7]], [0.1, 0.9]),
        NormalDemand([3, 4], [1, 2]),
        NormalDemand([3, 4], [[1, -0.5], [-0.5, 2]]),
    ],
    ids=repr,
)
@pytest.mark.parametrize("unit", [1, 0.1])
def test_an_instance_comes_back_as_it_was_written(tmp_path, demand, unit):
    instance = Instance(
        np.array([[0, 1 / 3, 2], [3, 0, 4], [5, 6, 0]]),
        demand,
        7,
        ids=["Lager", "007", "東京"],
        coordinates=np.array([[139.7, 35.7], [4.3, 50.8], [-70, -33]]),
        geographic=True,
        unit=unit,
        name="round trip",
        holdout=ScenarioDemand([[5, 6], [7, 8]], [0.25, 0.75]),
        notes=["a note"],
    )
    write_instance(instance, tmp_path / "instance.json")
    again = read(tmp_path / "instance.json")
    for field in ("ids", "capacity", "unit", "name", "geographic", "rounding", "notes"):
        assert getattr(again, field) == getattr(instance, field)
    assert np.array_equal(again.distances, instance.distances)
    assert np.array_equal(again.coordinates, instance.coordinates)
    for before, after in ((demand, again.demand), (instance.holdout, again.holdout)):
        assert type(after) is type(before)
        for field, value in vars(before).items():
            close = pytest.approx(value, rel=1e-12) if isinstance(value, np.ndarray) else value
            assert getattr(after, field) == close


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 3}, "format: this release reads formats 1 to 2, not 3"),
        ({"format": None}, '"format" is missing'),
        ({"capcity": 5}, "unknown key 'capcity'"),
        ({"capacity": True}, "capacity: expected a number, not true"),
        ({"ids": ["a", "b", "a"]}, r"ids\[2\]: the id 'a' is empty or comes twice"),
        ({"distances": [[0, 1, 1], [1, 0], [1, 1, 0]]}, r"distances\[1\]: expected 3 entries"),
        ({"demand": {"scenarios": [[1, None]]}}, r"scenarios\[0\]\[1\]: expected a number"),
        ({"demand": {"scenarios": [[1, -2]]}}, r"scenarios\[0\]\[1\]: .* at least 0"),
        ({"demand": {"scenarios": [[1, 2]], "weights": [0.9]}}, "weights: these sum to 0.9"),
        ({"demand": {"mean": [1, 2], "covariance": [[1, 2], [2, 1]]}}, "positive semidefinite"),
        ({"demand": {"nominal": [0, 1, 2]}}, "nominal: expected 2 entries, one per customer"),
        ({"demand": {"poisson": [1, 2]}}, "demand: expected one of the keys"),
        ({"unit": None}, r"distributions\[0\].values: fractional demand .* --unit"),
    ],
    ids=lambda value: "",
)
def test_faults_are_named_by_their_path(save, change, message):
    path = save(json.dumps(json.loads(SAMPLE.read_bytes()) | change), "bad.json")
    with pytest.raises(InputError, match=f"bad.json.*{message}"):
        read(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": 1,\n}', "line 2, column 1: .* remove the comma"),
        ('{"format": 1, "format": 1}', "comes twice"),
        ("[" * 100_000, "nested too deeply"),
        ('{"format": 1, "status": "optimal"}', "a result, not an instance"),
    ],
    ids=lambda value: "",
)
def test_broken_json(save, text, message):
    with pytest.raises(InputError, match=message):
        read(save(text, "bad.json"))
