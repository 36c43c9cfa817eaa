"""The vehicles in force, and the measures of load in which they have a capacity."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lshaped.core.measures import Measure
from lshaped.io.draft import Draft, Fleet
from lshaped.io.labels import Labels
from lshaped.io.options import InputOptions
from lshaped.io.places import no_depot
from lshaped.io.text import count, listing, pasted, quote
from recourse.demand import Demand, ScenarioDemand
from recourse.errors import InputError


def with_fleet(draft: Draft, fleet: Fleet, options: InputOptions, notes: list[str]) -> Draft:
    """The draft with the fleet in force, and the capacities of its largest vehicle."""
    given = tuple(options.capacities.values() or filter(None, [options.capacity]))
    own, sizes = draft.day.fleet, given or draft.capacities
    if fleet.types and given:
        raise InputError("--fleet gives each type's capacity; drop --capacity")
    if given and len({(each.capacity, each.capacities) for each in own.types}) > 1:
        raise InputError(
            f"{draft.source} has a fleet with its own capacities; drop --capacity, replace the "
            "fleet with --fleet FILE, or drop it with --ignore-unsupported"
        )
    if fleet.types and (own.types or draft.capacities):
        notes.append(f"--fleet replaces the vehicles of {draft.source}")
    fleet = _stationed(draft, fleet if fleet.types else own, notes)
    measures, types = len(draft.measures) or 1, []
    for each in fleet.types:
        stated = given or (each.capacity, *(each.capacities or draft.capacities[1:]))
        kept = _one_for_each(draft, stated, measures, f"the vehicle type {each.name} has")
        further = kept[1:] if given or each.capacities else ()
        types.append(replace(each, capacity=kept[0], capacities=further))
    if types:
        largest = np.max([each.capacities or draft.capacities[1:] for each in types], axis=0)
        usual = draft.capacities[1:] if len(draft.capacities) == measures else largest.tolist()
        sizes = (max(each.capacity for each in types), *(given[1:] or usual))
    elif sizes:
        sizes = _one_for_each(draft, sizes, measures, "--capacity gives" if given else "it has")
    day = replace(draft.day, fleet=fleet._replace(types=tuple(types)))
    return replace(draft, day=day, capacities=sizes)


def _one_for_each(
    draft: Draft, sizes: tuple[float, ...], measures: int, subject: str
) -> tuple[float, ...]:
    if len(sizes) != measures:
        names = f" ({listing(list(draft.measures))})" * bool(draft.measures)
        raise InputError(
            f"{draft.source} has {count(measures, 'measure')} of load{names}, and {subject} a "
            f"capacity in {len(sizes)}; give one in each, as in --capacity kg=2700,m3=14, or in a "
            "fleet's columns 'capacity kg' and 'capacity m3'"
        )
    return sizes


def _stationed(draft: Draft, fleet: Fleet, notes: list[str]) -> Fleet:
    """With its depots spelled as the places are, and without the vehicles of those left out."""
    labels, types = Labels(draft.ids), []
    for each in fleet.types:
        if each.depot is None:
            types.append(each)
        elif (place := labels.find(each.depot)) in draft.left_out:
            notes.append(f"the vehicles at {each.depot} are left out with it")
        elif place is None or place not in draft.depots:
            cell = fleet.cells.get(each.depot, f"the vehicle type {each.name}")
            raise InputError(f"{cell}: {no_depot(draft, each.depot)}")
        else:
            types.append(replace(each, depot=draft.ids[place]))
    if fleet.types and not types:
        raise InputError("--leave-out leaves no depot that has a vehicle")
    homes = {each.depot for each in types if each.count != 0}
    idle = [draft.ids[place] for place in draft.depots if draft.ids[place] not in homes]
    if types and idle and None not in homes:
        notes.append(f"no vehicle is at the depot {listing(idle)}")
    return fleet._replace(types=tuple(types), known=tuple(each.name for each in fleet.types))


def with_access(draft: Draft) -> Draft:
    """With the types spelled as in the fleet, and only those that have a vehicle."""
    fleet, access, faults = draft.day.fleet, list(draft.access), []
    names = list(dict.fromkeys(fleet.known))
    types, present = Labels(names), {each.name for each in fleet.types if each.count != 0}
    for place in (place for place in draft.customers if access and access[place]):
        cell, label = draft.access_cells.get(place, draft.source), draft.ids[place]
        unknown = [name for name in access[place] if name and types.find(name) is None]
        access[place] = tuple(
            names[at] for at in types.places(access[place]) if names[at] in present
        )
        if not names:
            faults.append(f"{cell}: this names types of vehicle, so give them with --fleet FILE")
        elif unknown:
            fault = f"{quote(unknown[0])} is no type of the fleet, which has {listing(names, 12)}"
            faults.append(f"{cell}: {fault}{types.close_to(unknown[0])}")
        elif not access[place]:
            way = f"allow a type that has one, or give --leave-out {pasted(label)}"
            faults.append(f"{cell}: no vehicle may serve {quote(label)}; {way}")
    if faults:
        more = f" (and {len(faults) - 5:,} more such customers)" * (len(faults) > 5)
        raise InputError("\n".join(faults[:5]) + more)
    return replace(draft, access=tuple(access))


def further_measures(
    draft: Draft, model: Demand, past: ScenarioDemand | None, fitted: bool
) -> list[Measure]:
    """They follow the first: by scenario, or else as listed, or else by their observed means."""
    if not draft.measures[1:]:
        return []
    tables = draft.further, draft.further_scenarios, draft.further_held_out, draft.further_observed
    listed, days, held_out, observed = (t if t is None else t[..., draft.customers] for t in tables)
    history = days if observed is None and past is not None else observed
    amounts = days if isinstance(model, ScenarioDemand) else listed
    if fitted and isinstance(model, ScenarioDemand) and past is not None and history is not None:
        from recourse.fitted import further_amounts

        amounts = further_amounts(model.values[1:].T, past.values[1:].T, history, 0)
    elif amounts is None and days is not None:
        amounts = np.average(days, axis=1, weights=draft.weights)
    if amounts is None:
        raise InputError(f"its days of demand have no amounts in {quote(draft.measures[1])}")
    by_kind = {"history": history, "holdout": held_out}
    return [
        Measure(name, amounts[at], size, **{k: v[at] for k, v in by_kind.items() if v is not None})
        for at, (name, size) in enumerate(
            zip(draft.measures[1:], draft.capacities[1:], strict=True)
        )
    ]
