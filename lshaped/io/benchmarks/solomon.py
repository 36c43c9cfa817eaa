"""Solomon's format for instances with time windows."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from lshaped.io.benchmarks.vrplib_syntax import Line, filled_lines
from lshaped.io.draft import Draft, WorkingDay, check_size
from lshaped.io.metrics import PLANAR
from lshaped.io.text import Text, quote

_HEAD = re.compile(
    r"^[ \t]*number[ \t]+capacity\s+(\S+)[ \t]+(\S+)\s+customer\s+cust no.*$",
    re.IGNORECASE | re.MULTILINE,
)


def is_solomon(text: Text) -> bool:
    """Whether the text starts with this format's vehicle and customer headings."""
    return bool(_HEAD.search(text.content, 0, 4096))


def parse_solomon(text: Text) -> Draft:
    """Read a text that `is_solomon` accepts. The first row is the depot."""
    head = _HEAD.search(text.content)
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
        rows[words[0]] = [*position, *line.values(words[3:], "a demand or a time")]
    check_size(len(rows), text.name)
    values = np.array(list(rows.values()))
    fleet_note = (
        f"the file's {head[1]} vehicles are not applied; "
        "--vehicles or --max-vehicles sets the fleet"
    )
    return Draft(
        source=text.name,
        name=Path(text.name).stem,
        ids=tuple(rows),
        depot=0,
        points=values[:, :2],
        metric=PLANAR,
        capacities=(fleet.value(head[2], "the capacity"),),
        nominal=values[:, 2],
        notes=(*text.notes, fleet_note),
        day=WorkingDay(
            service=values[:, 5],
            windows=values[:, 3:5],
            waivable=("time windows (READY TIME and DUE DATE of Solomon's format)",),
        ),
    )
