"""The nodes of a VRPLIB file, and the sections that have a line for each."""

from __future__ import annotations

import re

import numpy as np

from lshaped.io.benchmarks.vrplib_syntax import Document, Line, Section
from lshaped.io.draft import check_size
from lshaped.io.labels import loose
from lshaped.io.metrics import Floats
from lshaped.io.text import count, listing, quote
from recourse import InputError

LABELLED = ("NODE_COORD_SECTION", "DEMAND_SECTION", "DISPLAY_DATA_SECTION")


class Nodes:
    """``ids`` are spelled as in the file, and ``at`` has the position of each `loose` label."""

    def __init__(self, document: Document) -> None:
        self._notes, size = document.notes, _dimension(document)
        sections = [document.sections[name] for name in LABELLED if name in document.sections]
        # Demands may leave out the depot, and then do not name all the nodes.
        short = document.sections.get("DEMAND_SECTION")
        section = next((s for s in sections if s is not short or size != len(s.lines) + 1), None)
        if section is None and not size:
            raise InputError(f"{document.source}: no DIMENSION, and no section lists the nodes")
        words = {str(node + 1): str(node + 1) for node in range(size)}
        if section is not None:
            words = {label: line.text.split()[0] for label, line in by_label(section).items()}
            if size not in (0, len(words)):
                raise section.error(f"lists {count(len(words), 'node')}, but DIMENSION is {size}")
            check_size(len(words), document.source)
        for first in (0, 1):
            # Numbered nodes keep their rows in the matrix, whatever the order of the lines.
            numbered = [str(first + position) for position in range(len(words))]
            if set(words) == set(numbered):
                words = {label: words[label] for label in numbered}
        self.at = {label: position for position, label in enumerate(words)}
        self.ids = tuple(re.sub(r"^(\d+)\.0*$", r"\1", word) for word in words.values())

    def named(self, line: Line, words: list[str], section: str) -> list[int]:
        """The nodes that these words of a line name. A list may end with -1."""
        words = [word for word in words if loose(word) in self.at or word not in ("-1", "-1.0")]
        for word in (word for word in words if loose(word) not in self.at):
            raise line.error(f"{section} names {quote(word)}, which is not a node")
        return [self.at[loose(word)] for word in words]

    def rows(self, section: Section, width: int, what: str) -> Floats:
        """The first `width` numbers after each node's label; NaN for a node that is not listed."""
        name, rows = section.heading.text, np.full((len(self.ids), width), np.nan)
        for label, line in by_label(section).items():
            word, *words = line.text.split()
            if len(words) < width:
                needs = f"a node and {count(width, 'number')}"
                raise line.error(f"a line of {name} needs {needs}, not {quote(line.text)}")
            if label not in self.at:
                raise line.error(f"{name} has node {quote(word)}, which the file does not define")
            rows[self.at[label]] = [line.value(word, what) for word in words[:width]]
            if what == "a demand" and rows[self.at[label]].min() < 0:
                raise line.error(f"node {word} has a negative demand; pickups are not modelled")
            if words[width:] and (note := f"the extra columns of {name} are not used") not in (
                self._notes
            ):
                self._notes.append(note)
        return rows

    def require_all(self, section: Section, rows: Floats) -> Floats:
        if missing := [label for label, row in self.at.items() if np.isnan(rows[row, 0])]:
            raise section.error(f"lacks node {listing(missing)}")
        return rows


def _dimension(document: Document) -> int:
    stated = document.keys.get("DIMENSION")
    size = document.positive("DIMENSION") or 0.0
    if stated and not size.is_integer():
        raise stated.error(f"DIMENSION must be a whole number, not {stated.text}")
    if stated:
        check_size(int(size), document.source)
    return int(size)


def by_label(section: Section) -> dict[str, Line]:
    lines: dict[str, Line] = {}
    for line in section.lines:
        word = line.text.split(maxsplit=1)[0]
        if line.text == "-1" and line is section.lines[-1]:
            break
        first = lines.setdefault(loose(word), line)
        if first is not line:
            raise line.error(f"node {quote(word)} is also on line {first.number}")
    return lines
