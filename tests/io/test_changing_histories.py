"""A span of days, growth, late starters, new customers, and one day's orders."""

import datetime

import numpy as np
import pandas as pd
import pytest

from lshaped import InputError, Instance, read
from lshaped.io import write_instance
from recourse.demand import IndependentDemand, NormalDemand

MONDAY = datetime.date(2026, 6, 1)


def places(**columns):
    return pd.DataFrame({"id": ["depot", *"ABC"], "x": [0, 1, 2, 3], "y": [0, 2, 1, 3], **columns})


def history(**amounts):
    """A row for each order, on the days from a Monday on."""
    rows = [
        (str(MONDAY + datetime.timedelta(day)), name, amount)
        for name, own in amounts.items()
        for day, amount in enumerate(own)
        if amount
    ]
    return pd.DataFrame(rows, columns=["date", "customer", "demand"])


def days(demand):
    return demand.values[1:].tolist()


def warnings(instance):
    return [note for note in instance.notes if note.startswith("warning")]


STEADY = history(A=range(1, 11), B=[3] * 10, C=[0, 1] * 5)
TODAY = pd.DataFrame({"customer": ["C", "A", "C", "B"], "demand": [2, 4, 3, 0]})


@pytest.mark.parametrize("demand", [None, "empirical", "poisson"])
def test_since_and_until_keep_both_ends(demand):
    span = {"since": "3 June 2026", "until": datetime.date(2026, 6, 5)}
    instance = read(places(), history=STEADY, capacity=50, demand=demand, **span)
    assert instance.history.days == ("2026-06-03", "2026-06-04", "2026-06-05")
    assert instance.demand.mean[1] == pytest.approx(4)
    assert (instance.reading["since"], instance.reading["until"]) == ("2026-06-03", "2026-06-05")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"since": "01/06/2026"}, "--since: '01/06/2026' can be read as two dates"),
        ({"until": "soon"}, "--until: 'soon' is not a date"),
        ({"since": "2026-06-05", "until": "2026-06-04"}, "is after --until"),
        ({"since": "2027-01-01"}, "no day with an order; the days are 2026-06-01 to 2026-06-10"),
        ({"since": "2026-06-02", "history": None}, "--since chooses among the days of a history"),
        ({"until": "2026-06-02", "history": STEADY.assign(date=STEADY.index)}, "needs dates"),
        ({"growth": 0}, "the growth"),
        ({"growth": 1e308}, "too large"),
        ({"capacity": "kg=5,KG=6"}, "names the measure 'KG' twice"),
        ({"capacity": {"kg": 5, "m3": -1}}, "as in kg=2700,m3=14, not 'kg=5,m3=-1'"),
        ({"orders": STEADY}, "these are 10; pick one, as with --since 2026-06-10 --until"),
        ({"orders": TODAY.assign(demand=0)}, "nobody has ordered"),
        ({"orders": TODAY.replace("B", "Z")}, "row 4, column 'customer': unknown customer 'Z'"),
        ({"orders": TODAY[["customer"]]}, "One day's orders have the columns customer and demand"),
    ],
)
def test_what_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        read(places(demand=[0, 1, 1, 1]), **{"history": STEADY, "capacity": 50} | options)


@pytest.mark.parametrize("growth", [0.5, 1.1, 2])
def test_growth_keeps_each_total_and_the_days_without_an_order(growth):
    before, after = (
        read(places(), history=STEADY, capacity=50, holdout=0.2, growth=factor)
        for factor in (None, growth)
    )
    for old, new in ((before.demand, after.demand), (before.holdout, after.holdout)):
        assert np.abs(new.values - growth * old.values).max() < 1
        assert np.abs(new.values.sum(axis=1) - growth * old.values.sum(axis=1)).max() <= 0.5
    assert after.reading["growth"] == growth and days(after.history) == days(after.demand)


def test_growth_of_typed_demand_is_exact_unless_that_must_be_whole():
    table, options = places(demand=[0, 3, 10, 20], sd=[0, 1, 2, 3]), {"capacity": 50, "growth": 1.1}
    assert read(table, **options).demand.mean[1:] == pytest.approx([3.3, 11, 22])
    normal = read(table, column={"deviation": "sd"}, **options).demand
    assert normal.variance[1:] == pytest.approx([1.21, 4.84, 10.89])
    fixed = read(table, demand="fixed", **options)
    assert fixed.demand.mean[1:].tolist() == [3, 11, 22]
    assert any("1 demand rounded" in note for note in fixed.notes)


def test_growth_of_a_model_that_a_file_spells_out(tmp_path):
    def grown(demand):
        write_instance(Instance(np.ones((3, 3)), demand, 20), tmp_path / "i.json")
        return read(tmp_path / "i.json", growth=1.5).demand

    finite = grown(IndependentDemand([{1: 0.25, 2: 0.75}, 3]))
    assert finite.mean[1:] == pytest.approx([2.625, 5]) and finite.variance[2] == 0
    normal = grown(NormalDemand([4, 6], [[4, 2], [2, 4]]))
    assert normal.mean[1] == 6 and normal.covariance[1, 2] == 4.5


def test_days_before_since_repeat_own_days_by_weekday_and_no_held_out_one():
    late = [9, *[0] * 6, *range(1, 8), *[40] * 7]
    table = places(since=["", "", "2026-06-08", "2020-01-01"])
    orders = history(A=[5] * 21, B=late, C=[2] * 21)
    instance = read(table, history=orders, capacity=50, holdout=1 / 3)
    assert days(instance.demand)[1] == [*range(1, 8)] * 2
    assert days(instance.holdout)[1] == [40] * 7
    assert any("orders of 'B' before its since are not used" in note for note in instance.notes)


@pytest.mark.parametrize("wide", [False, True])
def test_a_new_customer_and_a_late_starter(wide):
    orders = history(A=[6] * 10, B=[0] * 8 + [10, 10])
    if wide:
        orders = orders.pivot(index="date", columns="customer", values="demand")
    table = places(demand=[None, 1, None, 2.5], since=["", "", "2026-06-09", ""])
    instance = read(table, history=orders, capacity=20)
    assert instance.demand.mean[1:] == pytest.approx([6, 10, 2.5]) and not warnings(instance)
    assert any("typed demand counts on every day: 'C' (2.5)" in note for note in instance.notes)
    (doubt,) = warnings(read(table.drop(columns="since"), history=orders.fillna(0), capacity=20))
    assert "'B' has no order on the first 8 days" in doubt and "column 'since'" in doubt


def test_typed_demand_does_not_count_for_one_who_orders_on_other_days():
    instance = read(places(demand=[0, 9, 9, 9]), history=STEADY, capacity=50, weekdays="fri")
    assert days(instance.demand) == [[5], [3], [0]]


def test_doubts_about_new_customers():
    table = places(demand=[0, 0, 0, 700], since=["", "", "2026-07-01", ""])
    large, bare = warnings(read(table, history=history(A=[6] * 4), capacity=900))
    assert "'C' (700) is over twice the largest order" in large
    assert "'B' has no orders from its since on" in bare


def test_steady_histories_seldom_have_a_late_starter():
    random, alarms = np.random.default_rng(0), 0
    for _ in range(40):
        size, length = random.choice([3, 30]), random.choice([10, 30, 90])
        ordered = random.random((length, size)) < random.uniform(
            0.02, random.choice([0.2, 1]), size
        )
        names = [f"c{number}" for number in range(size)]
        table = pd.DataFrame({"id": ["depot", *names], "x": range(size + 1), "y": 0})
        dates = pd.date_range(MONDAY, periods=length, name="date")
        instance = read(table, history=pd.DataFrame(3 * ordered, dates, names), capacity=99)
        alarms += any("'since'" in note for note in instance.notes)
    assert alarms <= 2


@pytest.mark.parametrize(
    ("orders", "options"),
    [
        (TODAY, {}),
        (TODAY.assign(date="03/04/2026"), {}),
        (pd.DataFrame({"A": [4], "C": [5]}), {}),
        (pd.DataFrame({"customer": ["A", "C"], "2026-06-01": [4, 5]}), {}),
        (
            history(A=[1, 4, 1], B=[1, 0, 1], C=[0, 5]),
            dict.fromkeys(["since", "until"], "20260602"),
        ),
    ],
)
def test_orders_give_fixed_demand_to_those_who_ordered(orders, options):
    table = places(demand=[0, 7, 7, 7], opens=[0, 1, 2, 3], closes=[99, 11, 12, 13])
    instance = read(table, orders=orders, capacity=9, **options)
    assert instance.ids == ("depot", "A", "C") and instance.one_day and instance.history is None
    assert instance.demand.mean.tolist() == [0, 4, 5] and not instance.demand.variance.any()
    assert instance.windows[:, 0].tolist() == [0, 1, 3] and instance.reading["no_order"] == ["B"]
    assert not warnings(instance)


@pytest.mark.parametrize("labelled", [False, True])
def test_orders_take_their_part_of_a_distance_table_or_an_instance_file(labelled, tmp_path):
    matrix, ids = np.arange(16.0).reshape(4, 4) * (1 - np.eye(4)), ["depot", *"ABC"]
    table = pd.DataFrame(matrix, ids, ids) if labelled else matrix
    write_instance(read(places(), history=STEADY, distances=table, capacity=9), tmp_path / "i.json")
    for instance in (
        read(places(), orders=TODAY, distances=table, capacity=9),
        read(tmp_path / "i.json", orders=TODAY),
    ):
        assert instance.distances.tolist() == [[0, 1, 3], [4, 0, 7], [12, 13, 0]]
        assert instance.demand.mean.tolist() == [0, 4, 5] and instance.history is None


def test_orders_set_aside_what_a_settings_file_says_of_the_history(save):
    settings = save(
        'history = "gone.csv"\ndemand = "fitted"\ngrowth = 2\nuntil = 2020-01-01\ncapacity = 9\n'
        'ignore = "Memo"\n[column]\n"history.date" = "When"\n"history.demand" = "Qty"\n',
        "s.toml",
    )
    sheets = {
        "Shops": [["id", "x", "y"], ["depot", 0, 0], ["A", 1, 1], ["B", 2, 0]],
        "Mon": [["customer", "Qty", "Weight"], ["A", 4, 4]],
        "Tue": [["customer", "Qty", "Weight"], ["B", 5, 5]],
    }
    book = save(sheets)
    instance = read(book, orders=book, sheet={"orders": "Tue"}, settings=settings)
    assert instance.ids == ("depot", "B") and instance.demand.mean[1] == 5
    assert any("not used: --history, --demand, --growth, --until" in n for n in instance.notes)
    assert not warnings(instance) and not {"history", "growth"} & set(instance.reading)


def test_a_history_sets_aside_the_orders_of_a_settings_file(save):
    settings = save('orders = "gone.csv"\ncapacity = 50\n[sheet]\norders = "Mon"\n', "s.toml")
    instance = read(places(), history=STEADY, settings=settings)
    assert len(instance.history.days) == 10 and not instance.one_day
    assert "--sheet orders=Mon is for --orders, and there are none" in instance.notes


TWO = STEADY.rename(columns={"demand": "Weight (kg)"}).assign(m3=STEADY["demand"] / 8)


def test_a_history_in_two_measures():
    table = places(kg=[0, 0, 0, 4], m3=[0, 0, 0, 0.75], since=["", "2026-06-03", "", ""])
    orders = TWO[TWO["customer"] != "C"]
    instance = read(table, history=orders, capacity={"kg": 50, "m3": 4}, holdout=0.2, growth=2)
    (volume,) = instance.measures
    for own, weights in ((volume.amounts, instance.demand), (volume.holdout, instance.holdout)):
        assert (own[:, :2] == weights.values[1:3].T / 8).all() and (own[:, 2] == 1.5).all()
    assert (volume.name, volume.capacity) == ("m3", 4) and (volume.history == volume.amounts).all()
    with pytest.raises(InputError, match=r"typed demand of 'C' \(4\).*each of 'kg', 'm3'"):
        read(places(kg=[0, 0, 0, 4]), history=orders, capacity="kg=50,m3=4")


def test_orders_in_two_measures_under_other_names():
    orders = TODAY.assign(Space=[0.5, 1, 0.25, 0])
    with pytest.raises(InputError, match="--column demand=NAME"):
        read(places(), orders=orders, capacity="kg=9,m3=2")
    column = {"demand": "demand", "further": "Space"}
    instance = read(places(), orders=orders, capacity="kg=9,m3=2", column=column)
    assert instance.measures[0].amounts.tolist() == [[1, 0.75]]


def test_a_wide_history_has_one_measure():
    with pytest.raises(InputError, match="gives one measure of load"):
        read(places(), history=pd.DataFrame(1, [0], [*"ABC"]), capacity="kg=9,m3=2")
