"""The places of a draft: which are planned, which are sites, and the instance's view of them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from lshaped.core.sites import Site
from lshaped.io.draft import Draft, WorkingDay
from lshaped.io.labels import Labels
from lshaped.io.metrics import Floats
from lshaped.io.options import InputOptions
from lshaped.io.text import listing, pasted, quote
from recourse import InputError


def with_place_options(draft: Draft, options: InputOptions) -> Draft:
    """Apply ``--leave-out``, whose unknown ids are passed over, and the places of extra trips."""
    labels, before = Labels(draft.ids), draft.customers
    gone = frozenset(labels.places(options.leaving))
    if not (depots := [place for place in draft.depots if place not in gone]):
        raise InputError(f"--leave-out names the depot of {draft.source}; name another by --depot")

    def found(flag: str, given: list[str], own: tuple[str, ...]) -> tuple[str, ...]:
        for label in given:
            if (place := labels.find(label)) is None or place in gone:
                fault = f"{draft.source} has no such place" if place is None else "it is left out"
                raise InputError(f"--{flag}-at {pasted(label)}: {fault}{labels.close_to(label)}")
        named = given if options.refill_ids or options.unload_ids else own
        return tuple(draft.ids[place] for place in labels.places(named) if place not in gone)

    names = listing([draft.ids[place] for place in sorted(gone)], most=None)
    draft = replace(
        draft,
        depot=depots[0],
        more_depots=tuple(depots[1:]),
        refill_at=found("refill", options.refill_ids, draft.refill_at),
        unload_at=found("unload", options.unload_ids, draft.unload_at),
        left_out=gone,
        notes=draft.notes + (f"left out: {names}",) * bool(gone),
    )
    if draft.customers != before and (draft.model is not None or draft.observed is not None):
        flag = "--leave-out" if gone else "another place for extra trips"
        raise InputError(f"{draft.source} spells out its demand model, so {flag} cannot apply")
    if not draft.customers:
        raise InputError(f"{draft.source}: an instance needs a depot and at least one customer")
    return draft


def place_fields(draft: Draft, day: WorkingDay, distances: Floats) -> dict[str, Any]:
    """The fields of an `Instance` that go by place. The matrices are in the draft's ``order``."""
    order, size = draft.order, len(draft.customers) + 1
    nodes, points = order[:size], None
    if draft.points is not None:
        points = draft.metric.positions(draft.points) if draft.metric else draft.points
        points = points[:, [1, 0] if draft.geographic else [0, 1]]
    loading = np.zeros(len(draft.ids)) if day.loading is None else np.nan_to_num(day.loading)

    def site(at: int, place: int) -> Site:
        own: dict[str, Any] = {"is_depot": place in draft.depots}
        if day.times is not None:
            own |= {"leaving_times": day.times[at], "arriving_times": day.times[:, at]}
        if points is not None and np.isfinite(points[place]).all():
            own["position"] = tuple(points[place].tolist())
        if own["is_depot"]:
            own["loading"] = loading[place]
            own |= {} if day.windows is None else {"window": day.windows[place]}
        for key, texts in (("name", draft.names), ("address", draft.addresses)):
            own[key] = texts[place] if texts else ""
        return Site(draft.ids[place], distances[at], distances[:, at], **own)

    arrays = {"coordinates": points, "service": day.service, "windows": day.windows}
    texts = {key: getattr(draft, key) for key in ("ids", "names", "addresses", "access", "pins")}
    for key, none in (("access", ()), ("pins", "")):  # which mean nothing for a depot
        texts[key] = [none if place == draft.depot else x for place, x in enumerate(texts[key])]
    return {
        **{key: None if values is None else values[nodes] for key, values in arrays.items()},
        **{key: [values[place] for place in nodes if values] for key, values in texts.items()},
        "distances": distances[:size, :size],
        "times": None if day.times is None else day.times[:size, :size],
        "sites": [site(at, order[at]) for at in range(size, len(order))],
        "loading": loading[draft.depot],
    }


def no_depot(draft: Draft, label: str) -> str:
    """The message for a vehicle that is stationed where no depot is."""
    depots = [draft.ids[place] for place in draft.depots]
    fault = f"{quote(label)} is no depot of {draft.source}, which has {listing(depots, 12)}"
    if Labels(draft.ids).find(label) is None:
        return fault + Labels(depots).close_to(label)
    ways = " ".join(f"--depot {pasted(name)}" for name in (*depots, label))
    return f"{fault}; make it one with {ways}, or close it with --leave-out {pasted(label)}"
