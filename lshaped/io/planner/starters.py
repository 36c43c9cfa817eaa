"""Customers who began during a history or after it. Their days before are no days without order."""

from __future__ import annotations

import numpy as np

from lshaped.io.draft import Draft, warning
from lshaped.io.growth import carried
from lshaped.io.metrics import Floats
from lshaped.io.options import InputOptions
from lshaped.io.planner.days import Indices
from lshaped.io.planner.history import History
from lshaped.io.text import count, listing, quote
from recourse import InputError

_FALSE_ALARMS = 0.03
"""The most that a history of like days is said to have a late starter."""
_LEAST_DAYS, _LEAST_SHARE = 5, 0.1


def with_starters(
    draft: Draft,
    history: History,
    whole: History,
    planned: int,
    options: InputOptions,
    notes: list[str],
) -> Floats:
    """The history's amounts, with the days before a customer's ``since`` filled from its own.

    One that has no order in the ``whole`` history has its typed demand. The first ``planned`` days
    are filled from each other where they can be, so that the held-out ones stay unseen.
    """
    amounts, typed = history.demands.copy(), _typed(draft, history)
    customers, new = draft.customers, []
    since = {at: draft.since[draft.ids[at]] for at in customers if draft.ids[at] in draft.since}
    ordinals = (
        history.ordinals("the column since, unless --ignore names it,")
        if since
        else np.zeros(0, np.intp)
    )
    has_orders = whole.demands.max(axis=(0, 2)) > 0
    for place in customers:
        label, first = quote(draft.ids[place]), int(ordinals.searchsorted(since.get(place, 0)))
        own = amounts[first:, place].any()
        if first and amounts[:first, place].any():
            notes.append(f"{history.source}: the orders of {label} before its since are not used")
        if first and own:
            unseen = amounts[first:planned, place].any()
            pool = np.arange(first, planned if unseen else len(amounts))
            amounts[:first, place] = amounts[_like_days(ordinals, first, pool), place]
            note = (
                f"{label} counts from {history.days.names[first]}; the {count(first, 'day')} "
                f"before repeat its own {len(pool):,} in turn, by weekday where they can"
            )
            notes.append(
                note if unseen else warning(f"{note}, so the held-out days do not test it")
            )
        elif place in since and not own and (first or not has_orders[place]):
            amounts[:, place] = 0
            new.append(place)
        elif not (has_orders[place] or options.replayed):
            new += [place] * bool(typed[place].any())
    notes += _typed_notes(draft, new, typed, amounts)
    amounts[:, new] = typed[new]
    amounts[:, new, 0] = carried(amounts[:, new, 0], options.unit or draft.unit or 1.0)
    if history.days.dated:
        notes += _late_doubt(draft, history, amounts, [at for at in customers if at not in since])
    return amounts


def _typed(draft: Draft, history: History) -> Floats:
    """By place and measure. It is NaN in a measure that the customer table lacks."""
    typed = np.zeros(history.demands.shape[1:])
    if draft.nominal is not None:
        typed[:, 0] = draft.nominal
        lacking = np.where(draft.nominal, np.nan, 0.0)[:, None]
        typed[:, 1:] = lacking if draft.further is None else draft.further.T
    return typed


def _typed_notes(draft: Draft, new: list[int], typed: Floats, amounts: Floats) -> list[str]:
    def named(places: list[int]) -> str:
        return ", ".join(f"{quote(draft.ids[place])} ({typed[place, 0]:g})" for place in places)

    if partial := [place for place in new if np.isnan(typed[place]).any()]:
        raise InputError(
            f"{draft.source}: the typed demand of {named(partial)} counts, for lack of orders; "
            f"give it a column for each of {listing(list(draft.measures))}, or empty it"
        )
    notes = []
    if counted := [place for place in new if typed[place].any()]:
        notes.append(f"no orders yet, so the typed demand counts on every day: {named(counted)}")
    if large := [place for place in new if typed[place, 0] / 2 > amounts[..., 0].max() > 0]:
        doubt = "is over twice the largest order; it must be one day's, in the history's unit"
        notes.append(warning(f"{draft.source}: the typed demand of {named(large)} {doubt}"))
    if bare := [draft.ids[place] for place in new if not typed[place].any()]:
        doubt = "has no orders from its since on, so it is planned with no demand; type one"
        notes.append(warning(f"{draft.source}: {listing(bare)} {doubt}"))
    return notes


def _like_days(ordinals: Indices, first: int, pool: Indices) -> Indices:
    """For each day before ``first`` one of the pool, in turn, of its weekday if there is one."""
    weekdays, chosen = ordinals % 7, np.resize(pool, first)
    for weekday in np.unique(weekdays[pool]):
        days = weekdays[:first] == weekday
        chosen[days] = np.resize(pool[weekdays[pool] == weekday], days.sum())
    return chosen


def _late_doubt(draft: Draft, history: History, amounts: Floats, places: list[int]) -> list[str]:
    """If the days are alike, m orders in n days all miss the first k with chance C(n-k, m)/C(n, m).

    That counts once for each customer who could have so small a chance (Tarone, 1990).
    """
    from scipy.special import gammaln

    def log_choose(n: Indices | int, m: Indices) -> Floats:
        return np.asarray(gammaln(n + 1) - gammaln(m + 1) - gammaln(n - m + 1))

    ordered = amounts.max(axis=2)[:, places] > 0
    days, orders, wait = len(ordered), ordered.sum(axis=0), ordered.argmax(axis=0)
    least = -log_choose(days, orders)
    chance = log_choose(days - wait, orders) + least
    rivals = np.searchsorted(np.sort(least), chance + 1e-9)
    late = np.exp(chance) * rivals < _FALSE_ALARMS
    late &= wait >= max(_LEAST_DAYS, _LEAST_SHARE * days)
    if not late.any():
        return []
    first = np.flatnonzero(late)[0]
    ids = [draft.ids[place] for place in np.array(places)[late]]
    return [
        warning(
            f"{history.source}: {quote(ids[0])} has no order on the first {wait[first]:,} days and "
            f"orders steadily from {history.days.names[wait[first]]} on"
            + f", and {listing(ids[1:])} began late too"
            * (len(ids) > 1)
            + ". Those days count as no demand, so too little is planned; for a new customer, "
            f"give its first day in a column 'since' of {draft.source}"
        )
    ]
