"""Cordeau's format for several depots, with or without time windows.

The first line has the kind of problem, and the numbers of vehicles at each depot, of customers and
of depots. Then come a duration and a capacity for each depot, the customers, and the depots.
"""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from lshaped.core.vehicles import VehicleType
from lshaped.io.benchmarks.vrplib_syntax import Line, filled_lines
from lshaped.io.draft import Draft, Fleet, WorkingDay, check_size, faults_at
from lshaped.io.metrics import PLANAR
from lshaped.io.text import Text, count, quote

_HEAD = re.compile(r"\s*[0-7]([ \t]+\d{1,9}){3}[ \t]*\n\s*[\d.]+[ \t]+[\d.]+[ \t]*\n")
_DEPOTS, _WINDOWS = 2, 6


def is_cordeau(text: Text) -> bool:
    """Whether the text starts with a line of four whole numbers, and then one of two."""
    return bool(_HEAD.match(text.content, 0, 4096))


def parse_cordeau(text: Text) -> Draft:
    """Read a text that `is_cordeau` accepts."""
    head, *lines = filled_lines(text)
    kind, vehicles, customers, depots = map(int, head.text.split())
    if kind not in (_DEPOTS, _WINDOWS) or not depots:
        raise head.error(
            f"of Cordeau's format, the types {_DEPOTS} and {_WINDOWS} with at least one depot are "
            f"read, and this is type {kind} with {depots}"
        )
    check_size(customers + 1, text.name)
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
    rows = np.array(values)
    day = WorkingDay(
        service=rows[:, 2] if rows[:, 2].any() else None,
        windows=rows[:, 4:] if kind == _WINDOWS else None,
        max_duration=durations.pop() or None,
        fleet=Fleet(tuple(types)),
    )
    return Draft(
        source=text.name,
        name=Path(text.name).stem,
        ids=ids,
        depot=customers,
        more_depots=tuple(range(customers + 1, len(ids))),
        points=rows[:, :2],
        metric=PLANAR,
        nominal=rows[:, 3],
        notes=(*text.notes, "read in Cordeau's layout"),
        day=day,
    )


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
