"""The vehicles of a VRPLIB file in PyVRP's dialect, in which a section has a line for each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from lshaped.core.vehicles import VehicleType
from lshaped.io.benchmarks.vrplib_nodes import Nodes
from lshaped.io.benchmarks.vrplib_syntax import Document, Line, Section, leading_numbers
from lshaped.io.draft import Draft, Fleet, faults_at, warning
from lshaped.io.numerals import plain_number
from recourse import InputError

_SECTIONS = {
    "CAPACITY_SECTION": "a mixed fleet",
    "VEHICLES_FIXED_COST_SECTION": "a fixed cost per vehicle",
    "VEHICLES_UNIT_DISTANCE_COST_SECTION": "a distance cost per vehicle",
    "VEHICLES_ALLOWED_CLIENTS_SECTION": "customers tied to vehicles",
    "VEHICLES_DEPOT_SECTION": "vehicles tied to depots",
    "VEHICLES_RELOAD_DEPOT_SECTION": "reloads",
}
_CAPACITY, _FIXED, _RATE, _ALLOWED, _DEPOT, _RELOAD = _SECTIONS


def with_vehicles(draft: Draft, document: Document, nodes: Nodes) -> Draft:
    """Pop them from the document. Those that differ only in their depot make one type."""
    found = {name: document.sections.pop(name) for name in _SECTIONS if name in document.sections}
    found = {name: section for name, section in found.items() if section.lines}
    size = max((len(section.lines) for section in found.values()), default=1)

    def column(name: str, read: Callable[[Line, list[str], str], Any], usual: Any) -> list[Any]:
        return (
            [read(*row, name) for row in _rows(found[name], size)]
            if name in found
            else [usual] * size
        )

    def places(line: Line, words: list[str], name: str) -> frozenset[int]:
        return frozenset(nodes.named(line, line.text.split()[1:], name))

    def depot(line: Line, words: list[str], name: str) -> str:
        for node in nodes.named(line, words[:1], name):
            cells.setdefault(nodes.ids[node], line.place)
            return nodes.ids[node]
        raise line.error(f"a line of {name} needs a vehicle and its depot")

    cells: dict[str, str] = {}
    key = document.keys.pop("CAPACITY", None)
    stated = _capacities(key, key.text.split(), "CAPACITY") if key else ()
    sizes, loads = column(_CAPACITY, _capacities, stated), len(draft.measures) or 1
    if any(each[loads:] for each in sizes):
        where = found[_CAPACITY].name if _CAPACITY in found else "CAPACITY"
        second = f"a second capacity ({where}) with no second load"
        draft = replace(draft, unsupported=(*draft.unsupported, second))
        sizes, stated = [each[:loads] for each in sizes], stated[:loads]
    if len(set(sizes)) == 1 and (section := found.pop(_CAPACITY, None)):
        if stated not in ((), sizes[0]):
            ours, theirs = (" ".join(f"{x:g}" for x in each) for each in (sizes[0], stated))
            raise section.error(
                f"gives every vehicle {ours}, but CAPACITY is {theirs}; make them agree, or "
                "remove one"
            )
        stated = sizes[0]
    waivable = [f"{_SECTIONS[name]} ({section.name})" for name, section in found.items()]
    rate = document.amount("VEHICLES_UNIT_DISTANCE_COST", 1.0)
    waivable += [f"a distance cost (VEHICLES_UNIT_DISTANCE_COST : {rate:g})"] * (rate != 1)
    draft = replace(draft, capacities=stated)
    if not waivable:
        return draft
    if not sizes[0]:
        raise InputError(f"{document.source}: the vehicles have no capacity; add CAPACITY")
    costs = column(_FIXED, _cost, 0.0), column(_RATE, _cost, rate)
    kinds = list(zip(sizes, *costs, column(_ALLOWED, places, None), strict=True))
    names = {kind: str(number) for number, kind in enumerate(dict.fromkeys(kinds), 1)}
    first = draft.ids[draft.depot] if found and draft.more_depots else None
    depots = column(_DEPOT, depot, first)
    if first is not None and _DEPOT not in found:
        document.notes.append(f"there is no {_DEPOT}, so all the vehicles are at node {first}")
    types = []
    for (kind, home), number in Counter(zip(kinds, depots, strict=True)).items():
        (capacity, *others), fixed, each, _ = kind
        most = number if found else None
        with faults_at(document.source):
            types.append(VehicleType(names[kind], capacity, most, fixed, each, home, tuple(others)))
    if _ALLOWED in found:
        access = [tuple(names[k] for k in names if at in k[-1]) for at in range(len(nodes.ids))]
        draft = replace(
            draft,
            access=tuple(() if len(each) == len(names) else each or ("",) for each in access),
            access_cells=dict.fromkeys(range(len(access)), found[_ALLOWED].heading.place),
        )
    if _RELOAD in found:
        homes = [draft.depot if home is None else nodes.ids.index(home) for home in depots]
        draft = _with_reloads(draft, found[_RELOAD], column(_RELOAD, places, None), homes)
    day = replace(
        draft.day, fleet=Fleet(tuple(types), cells), waivable=(*draft.day.waivable, *waivable)
    )
    return replace(draft, day=day)


def _rows(section: Section, size: int) -> list[tuple[Line, list[str]]]:
    """By vehicle: its line, and the words after its number if the line has that."""
    if len(section.lines) != size:
        raise section.error(f"has {len(section.lines)} vehicles, not {size}")
    rows = [(line, line.text.split()) for line in section.lines]
    if any(words[1:] for _, words in rows):
        rows.sort(key=lambda row: plain_number(row[1][0]) or 0.0)
    return [(line, words[1:] or words) for line, words in rows]


def _cost(line: Line, words: list[str], name: str) -> float:
    return float(line.values(words[:1], name)[0])


def _capacities(line: Line, words: list[str], name: str) -> tuple[float, ...]:
    """One for each measure of load. A remark may follow."""
    sizes = [line.value("".join(words[:1]), name), *leading_numbers(words[1:])]
    if min(sizes) <= 0:
        raise line.error(f"{name} must be positive, not {' '.join(words)}")
    return tuple(sizes)


def _with_reloads(
    draft: Draft, section: Section, reloads: list[frozenset[int]], homes: list[int]
) -> Draft:
    """Extra trips go to a vehicle's own depot, or else to places that all of them share."""
    if any(places - {home} for places, home in zip(reloads, homes, strict=True)):
        if len(set(reloads)) > 1:
            own = f"other places to reload for each vehicle ({section.name})"
            return replace(draft, unsupported=(*draft.unsupported, own))
        draft = replace(draft, refill_at=tuple(draft.ids[place] for place in sorted(reloads[0])))
    doubt = warning(
        f"{draft.source}: {section.heading.text} is read for extra trips. A planned reload needs "
        "--multi-trip, and is then at the vehicle's own depot"
    )
    return replace(draft, notes=(*draft.notes, doubt))
