"""Solomon's and Cordeau's formats, which have a line for each place."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lshaped.core.vehicles import VehicleType
from lshaped.io.benchmarks.vrplib_syntax import Line, filled_lines
from lshaped.io.draft import Draft, Fleet, WorkingDay, check_size, faults_at
from lshaped.io.metrics import PLANAR, Floats
from lshaped.io.text import Text, count, quote

_CORDEAU = re.compile(r"\s*[0-7]([ \t]+\d{1,9}){3}[ \t]*\n\s*[\d.]+[ \t]+[\d.]+[ \t]*\n")
_DEPOTS, _WINDOWS = 2, 6
_SOLOMON = re.compile(
    r"^[ \t]*number[ \t]+capacity\s+(\S+)[ \t]+(\S+)\s+customer\s+cust no.*$",
    re.IGNORECASE | re.MULTILINE,
)


def is_solomon(text: Text) -> bool:
    """Whether the text starts with this format's vehicle and customer headings."""
    return bool(_SOLOMON.search(text.content, 0, 4096))


def parse_solomon(text: Text) -> Draft:
    """Read a text that `is_solomon` accepts. The first row is the depot."""
    head = _SOLOMON.search(text.content)
    assert head is not None
    lines, rows = filled_lines(text), dict[str, list[float]]()
    above = len(filled_lines(Text(text.name, text.content[: head.end()])))
    fleet = Line(text.name, text.content.count("\n", 0, head.start(2)) + 1, head[2])
    for line in lines[above:]:
        words = line.text.split()
        if len(words) != 7:
            raise line.error(f"a Solomon row has 7 numbers, unlike {quote(line.text)}")
        if words[0] in rows:
            raise line.error(f"customer {quote(words[0])} is listed twice")
        position = [line.value(word, "a coordinate") for word in words[1:3]]
        demand, opens, closes, service = line.values(words[3:], "a demand or a time")
        rows[words[0]] = [*position, service, demand, opens, closes]
    check_size(len(rows), text.name)
    way = "--vehicles or --max-vehicles sets the fleet"
    note = f"the file's {head[1]} vehicles are not applied; {way}"
    draft = _draft(text, list(rows), np.array(list(rows.values())), note)
    day = replace(
        draft.day, waivable=("time windows (READY TIME and DUE DATE of Solomon's format)",)
    )
    return replace(draft, capacities=(fleet.value(head[2], "the capacity"),), day=day)


def is_cordeau(text: Text) -> bool:
    """Whether the text starts with a line of four whole numbers, and then one of two."""
    return bool(_CORDEAU.match(text.content, 0, 4096))


def parse_cordeau(text: Text) -> Draft:
    """The first line has the kind of problem, and the numbers of vehicles at each depot, of
    customers and of depots. Then come each depot's limits, the customers, and the depots."""
    head, *lines = filled_lines(text)
    kind, vehicles, customers, depots = map(int, head.text.split())
    if kind not in (_DEPOTS, _WINDOWS) or not depots:
        raise head.error(
            f"of Cordeau's format, the types {_DEPOTS} and {_WINDOWS} with at least one depot are "
            f"read, and this is type {kind} with {depots}"
        )
    check_size(customers and customers + depots, text.name)
    if len(lines) != (needed := customers + 2 * depots):
        raise head.error(
            f"{count(customers, 'customer')} and {count(depots, 'depot')} take {needed} more "
            f"lines, not {len(lines)}"
        )
    ids, values = zip(*(_row(line, kind == _WINDOWS) for line in lines[depots:]), strict=True)
    types, durations, names = [], set[float](), dict[float, str]()
    for line, depot in zip(lines, ids[customers:], strict=False):
        if len(words := line.text.split()) != 2:
            raise line.error(f"a depot needs a duration and a capacity, not {quote(line.text)}")
        duration, capacity = line.values(words, "a limit").tolist()
        if len(durations := durations | {duration}) > 1:
            raise line.error("lshaped does not model another duration limit for each depot")
        name = names.setdefault(capacity, str(len(names) + 1))
        with faults_at(line.place):
            types.append(VehicleType(name, capacity, vehicles, depot=depot))
    draft = _draft(text, ids, np.array(values), "read in Cordeau's layout")
    day = replace(draft.day, max_duration=durations.pop() or None, fleet=Fleet(tuple(types)))
    service = day.service if np.any(day.service) else None
    others = tuple(range(customers + 1, len(ids)))
    return replace(draft, depot=customers, more_depots=others, day=replace(day, service=service))


def _draft(text: Text, ids: Sequence[str], rows: Floats, note: str) -> Draft:
    """From a row of x, y, service, demand and any window for each place."""
    day = WorkingDay(service=rows[:, 2], windows=rows[:, 4:] if rows.shape[1] > 4 else None)
    draft = Draft(text.name, Path(text.name).stem, tuple(ids), 0, rows[:, :2], PLANAR, day=day)
    return replace(draft, nominal=rows[:, 3], notes=(*text.notes, note))


def _row(line: Line, timed: bool) -> tuple[str, list[float]]:
    """The id, and x, y, service, demand and any window. Patterns of visits lie before that."""
    label, *words = line.text.split()
    patterns = line.value(words[5], "a number of patterns") if timed and words[5:] else 0
    if len(words) != 8 + patterns if timed else len(words) < 2 or len(words) == 3:
        wanted = "x, y, service, demand" + ", the patterns of visits and a window" * timed
        raise line.error(f"expected a number, {wanted}, not {quote(line.text)}")
    position = [line.value(word, "a coordinate") for word in words[:2]]
    amounts = (words[2:4] or ["0", "0"]) + words[-2:] * timed
    return label, [*position, *line.values(amounts, "a time or a demand")]
