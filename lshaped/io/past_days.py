"""A history as the demand of an instance: the days to plan on, and those held out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from lshaped.io.draft import Draft, warning
from lshaped.io.planner.days import History, choose_days, parse_weekdays, weekdays_text
from lshaped.io.steps import observed_demand
from lshaped.io.text import count, listing, quote
from recourse.demand import Demand, ScenarioDemand
from recourse.errors import InputError, check_number


@dataclass(frozen=True)
class DayOptions:
    weekdays: Sequence[int] | None
    keep_empty: bool
    holdout: float | None

    @classmethod
    def of(
        cls, weekdays: str | Sequence[str] | None, keep_empty: bool, holdout: float | None
    ) -> DayOptions:
        if holdout is not None:
            check_number("the share to hold out (--holdout)", holdout, 0, 1, strict=True)
        return cls(None if weekdays is None else parse_weekdays(weekdays), keep_empty, holdout)

    def record(self) -> dict[str, Any]:
        return {
            "weekdays": self.weekdays and weekdays_text(self.weekdays),
            "keep_empty_days": bool(self.keep_empty),
            "holdout": self.holdout and float(self.holdout),
        }


def with_history(
    draft: Draft, history: History | None, options: DayOptions, notes: list[str]
) -> Draft:
    """The draft with the history's days as its scenarios, if there is a history."""
    if history is None:
        _check_without_history(draft, options, notes)
        return draft
    history = choose_days(history, options.weekdays, options.keep_empty)
    notes += history.notes
    if history.seen is not None:
        silent = [draft.ids[place] for place in draft.customers if place not in history.seen]
        if names := listing(silent, most=None):
            notes.append(f"no row in the history, so no demand, but still a visit: {names}")
    if draft.nominal is not None or draft.scenarios is not None:
        notes.append(f"the history replaces the demands in {draft.source}")
    held_out = None
    if options.holdout is not None:
        history, held_out = history.split(options.holdout)
        notes.append(
            f"planning on the first {count(len(history.demands), 'day')}, "
            f"with the last {len(held_out.demands):,} held out"
            + (f", from {held_out.days.names[0]} on" if held_out.days.names else "")
        )
    return replace(
        draft,
        demand_source=history.source,
        scenarios=history.demands,
        days=history.days.names,
        held_out=None if held_out is None else held_out.demands,
        held_out_days=() if held_out is None else held_out.days.names,
        from_history=True,
        load_unit=history.unit or draft.load_unit,
        observed=None,
        nominal=None,
        weights=None,
        held_out_weights=None,
        model=None,
    )


def _check_without_history(draft: Draft, options: DayOptions, notes: list[str]) -> None:
    if options.holdout is not None:
        raise InputError("--holdout keeps the last days of a history out; give --history FILE")
    if options.weekdays is not None or options.keep_empty:
        flag = "--keep-empty-days" if options.keep_empty else "--weekdays"
        raise InputError(f"{flag} chooses among the days of a history; give --history FILE")
    if draft.nominal is not None and draft.nominal[draft.depot]:
        amount = draft.nominal[draft.depot]
        notes.append(warning(f"{draft.source}: the depot's demand of {amount:g} is not used"))
    if draft.scenarios is not None and draft.scenarios[:, draft.depot].any():
        raise InputError(
            f"{draft.source}: the depot {quote(draft.ids[draft.depot])} has demand in a scenario"
        )


def past_days(
    draft: Draft, model: Demand, family: str | None, unit: float | None
) -> ScenarioDemand | None:
    """``Instance.history``. A family takes fractions, which are here rounded to steps."""
    if draft.observed is not None or not (draft.from_history or family == "fitted"):
        return draft.observed
    if isinstance(model, ScenarioDemand):
        return model
    return None if draft.scenarios is None else observed_demand(draft, unit or 1.0, [])
