"""Orders as the demand of an instance: the days to plan on and those held out, or just one day."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lshaped.io.draft import Draft, warning
from lshaped.io.growth import grown
from lshaped.io.metrics import Floats
from lshaped.io.options import InputOptions
from lshaped.io.planner.history import History, choose_days
from lshaped.io.planner.starters import with_starters
from lshaped.io.steps import observed_demand
from lshaped.io.text import count, listing, quote
from recourse.demand import Demand, ScenarioDemand
from recourse.errors import InputError

_NO_DEMAND = dict.fromkeys(
    ("nominal", "further", "model", "observed", "scenarios", "further_scenarios", "weights")
    + ("held_out", "further_held_out", "held_out_weights")
)


def with_history(
    draft: Draft, history: History | None, options: InputOptions, notes: list[str]
) -> Draft:
    """The draft with the demand to plan for: its own or that of the orders, after any growth."""
    if history is None:
        _check_without_history(draft, options, notes)
    else:
        read = _past if options.orders is None else _one_day
        own = read(draft, history, options, notes)
        draft = replace(own, demand_source=history.source, load_unit=history.unit or own.load_unit)
    return draft if options.growth is None else grown(draft, options, notes)


def _past(draft: Draft, whole: History, options: InputOptions, notes: list[str]) -> Draft:
    history = choose_days(whole, options)
    notes += history.notes
    planned, names = history.planned_days(options.holdout), history.days.names
    amounts = with_starters(draft, history, whole, planned, options, notes)
    if history.seen is not None:
        silent = [at for at in draft.customers if not (at in history.seen or amounts[:, at].any())]
        if ids := listing([draft.ids[place] for place in silent], most=None):
            notes.append(f"no row in the history, so no demand, but still a visit: {ids}")
    ordering = whole.demands.any(axis=(0, 2))
    if draft.scenarios is not None or (draft.nominal is not None and draft.nominal[ordering].any()):
        notes.append(f"the history replaces the demands in {draft.source}")
    draft = replace(draft, **_NO_DEMAND)  # type: ignore[arg-type]
    if options.holdout is not None:
        notes.append(
            f"planning on the first {count(planned, 'day')}, with the last "
            f"{len(amounts) - planned:,} held out"
            + (f", from {names[planned]} on" if names else "")
        )
        first, further = _by_measure(amounts[planned:])
        draft = replace(draft, held_out=first, further_held_out=further)
    first, further = _by_measure(amounts[:planned])
    return replace(
        draft,
        scenarios=first,
        further_scenarios=further,
        days=names[:planned],
        held_out_days=names[planned:],
        from_history=True,
    )


def _by_measure(amounts: Floats) -> tuple[Floats, Floats | None]:
    """Those in the first measure, and those in any others, from a last axis of measures."""
    first, *further = np.moveaxis(amounts, -1, 0)
    return first, np.array(further) if further else None


def _one_day(draft: Draft, orders: History, options: InputOptions, notes: list[str]) -> Draft:
    source, unused = orders.source, [*options.unused]
    if len(orders.demands) == 1 and "--history" in unused:  # whose days they choose
        unused += [f"--{name}" for name in ("since", "until") if getattr(options, name)]
    else:
        orders = orders.between(options.since, options.until)
    notes += orders.notes
    days = np.flatnonzero(orders.demands.any(axis=(1, 2)))
    if not len(days):
        raise InputError(f"{source}: nobody has ordered, so there is nothing to plan")
    if len(days) > 1:
        way = "keep the rows of one, or give past orders by --history"
        if orders.days.ordinals is not None:
            way = "pick one, as with --since {0} --until {0}".format(orders.days.names[days[-1]])
        raise InputError(f"{source}: --orders takes one day, and these are {len(days):,}; {way}")
    amounts, customers = orders.demands[days[0]], draft.customers
    idle = {place for place in customers if not amounts[place].any()}
    notes.append(
        f"one day's orders{f' ({orders.days.names[days[0]]})' if orders.days.dated else ''}: "
        f"{len(customers) - len(idle):,} of {count(len(customers), 'customer')} are visited"
    )
    if draft.nominal is not None or draft.scenarios is not None:
        unused.append(f"the demands in {draft.source}")
    if unused:
        note = f"--orders gives the demand, so these are not used: {', '.join(unused)}"
        notes.append(warning(note) if options.unused and options.settings is None else note)
    first, further = _by_measure(amounts)
    return replace(
        replace(draft, **_NO_DEMAND),  # type: ignore[arg-type]
        nominal=first,
        further=further,
        deviation=None,
        from_history=False,
        left_out=draft.left_out | idle,
        one_day=True,
    )


def _check_without_history(draft: Draft, options: InputOptions, notes: list[str]) -> None:
    if options.holdout is not None:
        raise InputError("--holdout keeps the last days of a history out; give --history FILE")
    for name in ("keep-empty-days", "weekdays", "since", "until"):
        if getattr(options, name.replace("-", "_")):
            raise InputError(f"--{name} chooses among the days of a history; give --history FILE")
    for place in (draft.depot, *draft.sites):
        label = quote(draft.ids[place])
        if draft.nominal is not None and (amount := draft.nominal[place]):
            whose = f"the demand of {amount:g} at {label}, which is no customer,"
            whose = f"the depot's demand of {amount:g}" if place == draft.depot else whose
            notes.append(warning(f"{draft.source}: {whose} is not used"))
        if draft.scenarios is not None and draft.scenarios[:, place].any():
            kind = "depot" if place in (draft.depot, *draft.more_depots) else "site"
            raise InputError(f"{draft.source}: the {kind} {label} has demand in a scenario")
    if draft.since:
        notes.append(f"{draft.source}: the column since is for a history, and there is none")


def past_days(
    draft: Draft, model: Demand, family: str | None, unit: float | None
) -> ScenarioDemand | None:
    """``Instance.history``. A family takes fractions, which are here rounded to steps."""
    if draft.observed is not None or not (draft.from_history or family == "fitted"):
        return draft.observed
    if isinstance(model, ScenarioDemand):
        return model
    return None if draft.scenarios is None else observed_demand(draft, unit or 1.0, [])
