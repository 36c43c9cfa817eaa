"""A plan whose figures the held-out days or its own depot trips belie says so."""

import pandas as pd
import pytest

import lshaped
from lshaped.cli import main

PLACES = pd.DataFrame({"id": ["depot", "A", "B"], "x": [0, 60, 60], "y": [0, 0, 10]})


def history(heavy, held=20):
    """Twenty light days, then so many more, of which the last ``heavy`` exceed a load of 10."""
    sizes = [3] * (20 + held - heavy) + [8] * heavy
    return pd.DataFrame(
        {"date": pd.date_range("2025-01-06", periods=len(sizes)), "A": sizes, "B": 4}
    )


def warnings(instance, word, plan=(("A", "B"),), **model):
    notes = lshaped.evaluate(lshaped.Problem(instance, **model), plan).notes
    return [note for note in notes if note.startswith("warning: ") and word in note]


# At 5%, four or more of 20 days come with a chance of 1.6%, and five or more with 0.26%.
@pytest.mark.parametrize(("heavy", "refuted"), [(0, False), (4, False), (5, True), (20, True)])
def test_held_out_days_refute_a_limit_only_beyond_luck(heavy, refuted):
    instance = lshaped.read(PLACES, history=history(heavy), capacity=10, holdout=0.5)
    found = warnings(instance, "refute", chance=0.05)
    assert bool(found) == refuted
    if refuted:
        assert f"route 1 overflows on {heavy * 5}% of them, against a limit of 5.0%" in found[0]


def test_without_a_limit_the_route_is_held_to_its_stated_risk():
    instance = lshaped.read(PLACES, history=history(10), capacity=7, holdout=0.5)
    (found,) = warnings(instance, "refute", [["B"], ["A"]])
    assert "route 2 overflows on 50% of them, against a stated 0.0%" in found


def test_held_out_days_refute_a_limit_on_overtime():
    instance = lshaped.read(PLACES, history=history(10), capacity=10, holdout=0.5, speed=60)
    (found,) = warnings(instance, "refute", max_duration=180, overtime_chance=0.1)
    assert "route 1 runs over the shift on 50% of them, against a limit of 10.0%" in found


def test_a_refutation_is_on_standard_error_and_atop_the_report(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    PLACES.to_csv("c.csv", index=False)
    history(20).to_csv("o.csv", index=False)
    (tmp_path / "p.sol").write_text("Route #1: 1 2\n")
    options = "--history o.csv --capacity 10 --chance 0.05 --holdout 0.5 --quiet --report r.html"
    assert main(["evaluate", "c.csv", "p.sol", *options.split()]) == 0
    assert "lshaped: warning: the 20 held-out days refute this plan" in capsys.readouterr().err
    assert "refute this plan" in (tmp_path / "r.html").read_text("utf-8").partition("<main>")[0]
    assert main(["simulate", "c.csv", "p.sol", *options.split()[:-2]]) == 0
    assert capsys.readouterr().err.count("held-out days refute this plan") == 1


@pytest.mark.parametrize(
    ("size", "closes", "shift", "words"),
    [
        (8, None, 180, "make route 1 come home too late on 100% of days;"),
        (8, None, 260, None),  # with its trip from B, the day takes 252.5 minutes
        (12, 100, None, "make route 1 miss a time window on 100% of days;"),
        (8, 100, None, None),  # the trip is from the last stop
        (5, 100, 180, None),
    ],
)
def test_a_certain_trip_that_breaks_the_times_is_a_warning(size, closes, shift, words):
    places = PLACES.assign(demand=[0, size, 5], closes=[None, None, closes])
    instance = lshaped.read(places, capacity=10, demand="fixed", speed=60)
    found = warnings(instance, "trips", policy="classical", load_factor=None, max_duration=shift)
    assert [words in note for note in found] == [True] * bool(words)


@pytest.mark.parametrize(
    ("heavy", "allowed", "warned"), [(4, None, False), (12, None, True), (12, 0.3, False)]
)
def test_trips_that_are_rare_or_allowed_for_are_no_warning(heavy, allowed, warned):
    instance = lshaped.read(PLACES, history=history(heavy), capacity=10, speed=60)
    found = warnings(instance, "extra trips", max_duration=180, overtime_chance=allowed)
    assert ["too late on 30% of days" in note for note in found] == [True] * warned
