"""The warnings on a trend and on a weekday fire with advice that works, and rarely by luck."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import fisher_exact, linregress

import lshaped
from lshaped.core import drift

PLACES = pd.DataFrame({"id": ["depot", "A", "B"], "x": [0, 10, 10], "y": [0, 0, 2]})
DAYS = np.arange(56)
NOISE = np.random.default_rng(0).integers(-2, 3, 56)


def warned(sizes, word, days=None, **options):
    days = pd.date_range("2025-01-06", periods=len(sizes)) if days is None else days
    history = pd.DataFrame({"day": days, "A": sizes, "B": 20})
    instance = lshaped.read(PLACES, history=history, capacity=100, **options)
    notes = lshaped.evaluate(lshaped.Problem(instance), [["A", "B"]]).notes
    return "".join(note for note in notes if note.startswith("warning: ") and word in note)


@pytest.mark.parametrize(
    ("sizes", "words"),
    [
        (20 + DAYS, "grew from about 40 to about 95 .* --since 2025-02-17 .* --growth 1.41 "),
        (75 - DAYS, "fell from about 95 to about 40 .* --growth 0.593 "),
        (20 + 30 * (DAYS >= 35), "from about 40 to about 70 .* --since 2025-02-10 .* last 21 days"),
    ],
)
def test_a_trend_is_named_and_either_option_ends_the_warning(sizes, words):
    found = warned(sizes, "a day's orders")
    assert re.search(words, found)
    since, growth = re.search(r"--since (\S+) .* --growth (\S+)", found).groups()
    assert not warned(sizes, "a day's orders", since=since)
    assert not warned(sizes, "a day's orders", growth=float(growth))
    assert f"--growth {growth} " in warned(sizes, "a day's orders", growth=1.05)


def test_days_without_dates_are_offered_only_growth():
    found = warned(20 + DAYS + NOISE, "grew", days=DAYS + 1)
    assert "--growth" in found and "--since" not in found


@pytest.mark.parametrize(
    "sizes",
    [40 + 0 * DAYS, 40 + NOISE, 40 + DAYS // 10, 10 + 10 * (DAYS % 7), 20 + 5 * DAYS[:14]],
    ids=["constant", "noisy", "slight", "weekly", "short"],
)
def test_no_trend(sizes):
    assert not warned(sizes, "over the history")


@pytest.mark.parametrize(
    ("busy", "words"),
    [
        ([0], "8 of 8 Mondays .* none of the 48 .* --weekdays mon and with --weekdays tue-sun$"),
        ([0, 4], "16 of 16 Mondays and Fridays .* mon,fri and with .* tue,wed,thu,sat,sun$"),
    ],
)
def test_a_route_that_overflows_on_some_weekdays_is_named(busy, words):
    sizes = 70 + NOISE + 20 * np.isin(DAYS % 7, busy)
    assert re.search(r"route 1 \(A, B\) overflows on " + words, warned(sizes, "other days"))
    assert not warned(sizes, "other days", weekdays="mon")


def test_a_busy_fortnight_is_no_bad_weekday():
    assert not warned(70 + 20 * (abs(DAYS - 20) < 7), "other days")


def test_the_tests_agree_with_scipy():
    for days, overflows, drawn in [(56, 9, 8), (20, 18, 5), (7, 7, 1), (400, 30, 57)]:
        for hits in range(max(overflows + drawn - days, 0), min(overflows, drawn) + 1):
            table = [[hits, drawn - hits], [overflows - hits, days - drawn - overflows + hits]]
            exact = fisher_exact(table, alternative="greater").pvalue
            assert drift._tail(days, overflows, drawn)[hits] == pytest.approx(exact)
    totals = 0.02 * DAYS + (-1.0) ** DAYS  # no memory to allow for
    calendar = drift.Calendar(DAYS.astype(float), np.full(56, -1), False)
    assert drift.trend_luck(totals, calendar) == pytest.approx(linregress(DAYS, totals).pvalue)


@pytest.mark.parametrize("length", [21, 90])
def test_steady_days_with_memory_seldom_alarm(length):
    rng, alarms = np.random.default_rng(length), 0
    calendar = drift.Calendar(np.arange(float(length)), np.arange(length) % 7, True)
    for _ in range(150):
        factor = np.convolve(rng.normal(size=length + 9), 0.5 ** np.arange(10), "valid")
        loads = factor + rng.normal(size=(5, length))
        trend = drift.trend_luck(loads.sum(axis=0), calendar) < drift._TREND_LUCK
        alarms += trend or bool(drift.bad_weekdays(loads > 1.5, calendar.weekdays))
    assert alarms < 0.05 * 150
