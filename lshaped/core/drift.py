"""Warnings where the days of a history are not alike: a trend, or a route's bad weekday.

Each needs an effect that luck does not explain and that is large enough to act on.
``benchmarks/drift.py`` measures how often they fire, rightly and wrongly.
"""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lshaped.core.instance import WARNING, Instance
from lshaped.core.measured_days import days_of
from lshaped.core.model import Trip
from lshaped.core.weekdays import NAMES, weekday, weekdays_text
from recourse.demand import Flags, Floats, Ints, ScenarioDemand

_TREND_LUCK, _WEEKDAY_LUCK = 0.005, 0.02
"""The levels of the two tests."""
_RECENT = 14
"""The fewest days that the advice leaves to plan on. A history needs more to have a trend."""
_SHORTEST_LEVEL = 7  # days on either side of a step
_LEAST_CHANGE = 0.15  # from the first level to the last, as a share of the mean
_MOST_MEMORY = 0.7
"""A higher correlation of one day with the next is taken for a level that has moved."""
_OFTEN, _OFTENER = 0.3, 3.0
"""A bad weekday has overflows on this share of its days, and so many times that of the others."""


class Calendar(NamedTuple):
    """For each day its time, and its weekday or -1. ``dated`` says that the names are dates."""

    times: Floats
    weekdays: Ints
    dated: bool

    @classmethod
    def of(cls, history: ScenarioDemand) -> Calendar:
        names, turns = history.days, np.arange(float(len(history.weights)))
        if names and all(re.fullmatch(r"\d{4}-\d\d-\d\d", name) for name in names):
            try:
                days = np.array([datetime.date.fromisoformat(name).toordinal() for name in names])
            except ValueError:
                pass
            else:
                return cls(days.astype(float), (days - 1) % 7, True)
        found = [weekday(re.split(r"[\W\d_]", name)[0]) for name in names]
        known = found and None not in found
        return cls(turns, np.array(found) if known else np.full(len(turns), -1), False)


def unlike_days(instance: Instance, trips: Sequence[Trip]) -> list[str]:
    """The warnings for a plan. Days of unequal weight are no record of a run of days."""
    history = instance.history
    if history is None or instance.one_day or np.ptp(history.weights):
        return []
    calendar = Calendar.of(history)
    return _trend(instance, history, calendar) + _weekday_route(instance, history, calendar, trips)


def trend_luck(totals: Floats, calendar: Calendar) -> float:
    """The chance that steady days show so steep a slope, up or down.

    It is Student's test in a regression on the time, with a level for each weekday. Residuals that
    follow one another with correlation r make the slope's variance (1 + r) / (1 - r) times as
    large. A short series understates r, which is therefore raised by its bias.
    """
    from scipy.special import stdtr

    time, total = (_within(each, calendar.weekdays) for each in (calendar.times, totals))
    freedom = len(totals) - len(set(calendar.weekdays)) - 1
    if not (time @ time and total @ total):
        return 1.0
    slope = time @ total / (time @ time)
    left = total - slope * time
    if not (noise := left @ left):
        return 0.0
    memory = left[1:] @ left[:-1] / noise
    memory = np.clip(memory + (2 + 4 * memory) / freedom, 0, _MOST_MEMORY)
    variance = noise / freedom / (time @ time) * (1 + memory) / (1 - memory)
    return float(2 * stdtr(freedom, -abs(slope) / math.sqrt(variance)))


def _within(values: Floats, groups: Ints) -> Floats:
    """Less the mean of each one's group."""
    _, group, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    return values - (np.bincount(group, values) / sizes)[group]


def _levels(totals: Floats, calendar: Calendar) -> tuple[float, float, int]:
    """The first level, the last, and the day from which the days are near the last: by a line or
    by a single step, whichever explains more of the totals."""
    count, mean = len(totals), totals.mean()
    time, swings = (_within(each, calendar.weekdays) for each in (calendar.times, totals))
    slope = time @ swings / (time @ time)
    before = np.arange(_SHORTEST_LEVEL, count - _SHORTEST_LEVEL + 1)
    sums = swings.cumsum()[before - 1]
    explained = sums**2 * count / (before * (count - before))
    if explained.max() > slope * (time @ swings):
        day, low = int(before[explained.argmax()]), sums[explained.argmax()]
        return max(mean + low / day, 0), max(mean - low / (count - day), 0), day
    line = mean + slope * (calendar.times - calendar.times.mean())
    near = int(np.argmax(abs(line - line[-1]) <= _LEAST_CHANGE / 2 * abs(line[-1])))
    return max(line[0], 0), max(line[-1], 0), min(near, count - _RECENT)


def _trend(instance: Instance, history: ScenarioDemand, calendar: Calendar) -> list[str]:
    """The history is already times ``--growth``, which may be the answer to its trend."""
    growth = instance.reading.get("growth") or 1.0
    totals = history.values.sum(axis=0) * (instance.unit / growth)
    if len(totals) <= _RECENT or not totals.any() or (np.diff(calendar.times) <= 0).any():
        return []
    mean = totals.mean()
    if trend_luck(totals / mean, calendar) >= _TREND_LUCK:
        return []
    first, last, day = _levels(totals / mean, calendar)
    unmet = (last - growth) * np.sign(last - first)
    if abs(last - first) < _LEAST_CHANGE or (growth != 1 and unmet < _LEAST_CHANGE / 2):
        return []
    ways = [f"--growth {last:.3g} scales all days to the last level"] * bool(last >= 0.01)
    if calendar.dated:
        recent = f"the last {len(totals) - day:,} days"
        ways.insert(0, f"--since {history.days[day]} plans on {recent}")
    unit = f" {instance.load_unit}".rstrip()
    return [
        f"{WARNING}a day's orders {'grew' if last > first else 'fell'} from about "
        f"{_about(first * mean)} to about {_about(last * mean)}{unit} over the history, and this "
        f"plan is for their mean of {_about(mean * growth)} (a vehicle holds "
        f"{instance.capacity:,.10g}); {', or '.join(ways) or 'leave out the earlier days'}"
    ]


def _about(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 10 else f"{amount:.2g}"


def bad_weekdays(overflows: Flags, weekdays: Ints) -> dict[int, list[int]]:
    """By route, the weekdays on which ``overflows[route, day]`` gather, the clearest route first.

    Each weekday is held against the other days by Fisher's exact test, with Bonferroni's correction
    for the pairs of a route and a weekday. As Tarone allows, a pair does not count if no
    arrangement of the route's overflows could pass. Busy spells spread overflows over the
    weekdays, and so make the test more cautious.
    """
    days, group, sizes = np.unique(weekdays, return_inverse=True, return_counts=True)
    hits = np.array([overflows[:, group == each].sum(axis=1) for each in range(len(days))]).T
    every, count = hits.sum(axis=1), len(weekdays)
    luck, least = np.ones((2, *hits.shape))
    for route, at in np.argwhere(np.outer(every > 0, sizes < count)).tolist():
        tail = _tail(count, int(every[route]), int(sizes[at]))
        luck[route, at], least[route, at] = tail[hits[route, at]], tail[-1]
    pairs = next(k for k in range(1, hits.size + 2) if (least < _WEEKDAY_LUCK / k).sum() <= k)
    found = {}
    for route in np.argsort(luck.min(axis=1), kind="stable").tolist():
        shares, clear = hits[route] / sizes, luck[route] < _WEEKDAY_LUCK / pairs
        bad = clear | (shares >= shares[clear].min(initial=math.inf) * 2 / 3)
        if clear.any() and not bad.all():
            on, off = (hits[route, part].sum() / sizes[part].sum() for part in (bad, ~bad))
            if on >= max(_OFTEN, _OFTENER * off):
                found[route] = days[bad].tolist()
    return found


def _tail(days: int, overflows: int, drawn: int) -> Floats:
    """``[k]``: the chance of k overflows or more on ``drawn`` of the days, taken at random."""
    from scipy.special import gammaln

    k = np.arange(min(overflows, drawn) + 1)
    cells = k, overflows - k, drawn - k, days - overflows - drawn + k
    ways = np.where(cells[-1] < 0, -np.inf, -sum(gammaln(abs(cell) + 1) for cell in cells))
    tail = np.exp(ways - ways.max())[::-1].cumsum()[::-1]
    return tail / tail[0]


def _weekday_route(
    instance: Instance, history: ScenarioDemand, calendar: Calendar, trips: Sequence[Trip]
) -> list[str]:
    if len(set(calendar.weekdays)) < 2:
        return []
    days = days_of(instance, history)
    overflows = np.array([trip.vehicle.setting.overflows(trip.stops, days) for trip in trips])
    found = bad_weekdays(overflows, calendar.weekdays)
    if not found:
        return []
    route, bad = next(iter(found.items()))
    trip, on, more = trips[route], np.isin(calendar.weekdays, bad), len(found) - 1
    stops = ", ".join(instance.ids[stop] for stop in trip.stops[:4]) + ", ..." * any(trip.stops[4:])
    *earlier, final = (f"{NAMES[day]}s" for day in bad)
    names = f"{', '.join(earlier)} and {final}" if earlier else final
    rest = weekdays_text(np.unique(calendar.weekdays[~on]).tolist())
    others = f" ({more:,} more route{'s have' if more > 1 else ' has'} such a weekday)" * bool(more)
    return [
        f"{WARNING}route {trip.name} ({stops}) overflows on {overflows[route, on].sum():,} of "
        f"{on.sum():,} {names} in the history, and on {overflows[route, ~on].sum() or 'none'} of "
        f"the {(~on).sum():,} other days{others}; plan them apart, with --weekdays "
        f"{weekdays_text(bad)} and with --weekdays {rest}"
    ]
