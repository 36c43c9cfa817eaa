"""The instances of Louveaux and Salazar-González, as they are distributed.

Each is a VRPLIB file of a deterministic instance with another capacity and fleet. Its demands are
left over from that instance: in the authors' model every customer has the same mean.
"""

from __future__ import annotations

import dataclasses
import re

from lshaped.io.benchmarks.vrplib_syntax import Line
from lshaped.io.draft import Draft, warning
from lshaped.io.numerals import plain_number

MEAN = 5.0

_NAME = re.compile(r"[AE]\d{3}-\d\d[a-z](?![a-z])", re.IGNORECASE)
_LEAST_FILLING = 0.8


def with_published_means(draft: Draft, vehicles: Line | None) -> Draft:
    """The draft with each mean at ``MEAN`` if it is of this set, and else as it is.

    A file of the set has a name such as E031-02h, and a fleet that cannot carry the listed demands
    but is nearly filled by those means. The deterministic originals can carry theirs.
    """
    fleet = vehicles and plain_number(vehicles.text)
    if not (fleet and draft.capacities and _NAME.match(draft.name)) or draft.nominal is None:
        return draft
    room, listed = fleet * draft.capacities[0], draft.nominal.sum()
    if not _LEAST_FILLING * room <= MEAN * len(draft.customers) <= room < listed:
        return draft
    means = draft.nominal.copy()
    means[draft.customers] = MEAN
    doubt = (
        f"{draft.source} is read as an instance of Louveaux and Salazar-González, with every mean "
        f"demand at {MEAN:g}: its {fleet:g} vehicles hold {room:g}, and the listed demands sum to "
        f"{listed:g}. Remove its VEHICLES line to use those"
    )
    return dataclasses.replace(draft, nominal=means, notes=(*draft.notes, warning(doubt)))
