"""The keys and sections of a VRPLIB file that the model has no use for.

Each is harmless, or is mentioned in a note, or is a constraint that must be refused.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import takewhile

from lshaped.io.benchmarks.vrplib_syntax import Document
from lshaped.io.draft import WorkingDay
from lshaped.io.numerals import plain_number
from lshaped.io.text import quote

_DESCRIPTIVE = {
    "COMMENT",
    "NODE_COORD_TYPE",
    "DISPLAY_DATA_TYPE",
    "EDGE_WEIGHT_UNIT_OF_MEASUREMENT",
    "EDGE_DATA_FORMAT",
    # How the scenarios of an .svrp file were made.
    "MODEL",
    "OPT_TAU",
    "PREPROCESSING_TIME",
    "VARIANCE_ROUND_UNIT",
}
_FLEET_KEYS = {"VEHICLES", "N_VEHICLES", "NUM_VEHICLES", "NUMBER_OF_VEHICLES", "SALESMEN"}
_CONSTRAINT_KEYS = {
    "MAX_DISTANCE": "a route-length limit",
    "RELEASE_TIME": "release times",
    "BACKHAUL": "pickups",
    "PRIZE": "optional customers",
    "VEHICLES_UNIT_DISTANCE_COST": "a distance cost for all vehicles",
    "VEHICLES_UNIT_DURATION_COST": "a cost of time",
    "VEHICLES_MAX_DISTANCE": "a route-length limit",
    "VEHICLES_MAX_RELOADS": "planned reloads",
    "ENERGY_CAPACITY": "a battery range",
    "RISK_THRESHOLD": "a risk threshold",
}
_CONSTRAINT_SECTIONS = {
    "RELEASE_TIME_SECTION": "release times",
    "BACKHAUL_SECTION": "pickups",
    "PICKUP_SECTION": "pickups",
    "PICKUP_AND_DELIVERY_SECTION": "pickups and deliveries",
    "PRIZE_SECTION": "optional customers",
    "FIXED_EDGES_SECTION": "fixed edges",
    "EDGE_DATA_SECTION": "a restricted set of edges",
    "MUTUALLY_EXCLUSIVE_GROUP_SECTION": "groups of alternative customers",
    "VEHICLES_DEPOT_SECTION": "vehicles tied to depots",
    "VEHICLES_ALLOWED_CLIENTS_SECTION": "customers tied to vehicles",
    "VEHICLES_MAX_DISTANCE_SECTION": "a route-length limit",
    "VEHICLES_MAX_DURATION_SECTION": "a duration limit for each vehicle",
    "VEHICLES_RELOAD_DEPOT_SECTION": "planned reloads",
}
# The sections whose lines may go on after so many words, and what they then state.
_LONGER_LINES = {
    **dict.fromkeys(("DEMAND_SECTION", "LINEHAUL_SECTION"), (2, "a second load")),
    "CAPACITY_SECTION": (2, "a second capacity"),
    **dict.fromkeys(("TIME_WINDOW_SECTION", "TIME_WINDOWS_SECTION"), (3, "a second time window")),
}
# Types that change the problem with no key or section to show for it.
_CONSTRAINT_TYPES = {
    "OVRP": "open routes",
    "COVRP": "open routes",
    "CCVRP": "a cumulative objective",
    "SDVRP": "split deliveries",
    "SOP": "precedence constraints",
}
_PLAIN_TYPES = {"CVRP", "ACVRP", "VRP", "SVRP", "VRPSD", "CVRPSD", "TSP", "ATSP"}


@dataclass(frozen=True)
class Leftovers:
    """The verdict: notes, and constraints to refuse."""

    notes: list[str] = field(default_factory=list)
    unsupported: list[str] = field(default_factory=list)


def further_columns(document: Document) -> list[str]:
    """The constraints in the numbers after those that are read. Call it before any section is."""
    found = []
    for name, (read, what) in _LONGER_LINES.items():
        for line in document.sections[name].lines if name in document.sections else ():
            if any(takewhile(lambda x: x is not None, map(plain_number, line.text.split()[read:]))):
                found.append(f"{what} ({name}, line {line.number})")
                break
    return found


def judge_leftovers(document: Document, day: WorkingDay) -> Leftovers:
    """Judge whatever the reader has not popped from `document`."""
    verdict = Leftovers()
    kind = document.keys.pop("TYPE", None)
    for key, line in document.keys.items():
        neutral = 1 if key == "VEHICLES_UNIT_DISTANCE_COST" else 0  # 0 is written for "none"
        if key in _FLEET_KEYS and day.fleet:
            continue  # its sections list them
        if key in _FLEET_KEYS:
            verdict.notes.append(
                f"the file's {key} : {line.text} is not applied; "
                "--vehicles or --max-vehicles sets the fleet"
            )
        elif key in _CONSTRAINT_KEYS and plain_number(line.text) != neutral:
            verdict.unsupported.append(f"{_CONSTRAINT_KEYS[key]} ({key} : {line.text})")
        elif key not in _DESCRIPTIVE:
            verdict.notes.append(f"the file's {key} : {line.text[:40]} is not used")
    for name, section in document.sections.items():
        if name == "DEVIATION_SECTION":
            verdict.notes.append(f"the file's {name} is not used")
        else:
            what = _CONSTRAINT_SECTIONS.get(name, "the content of an unknown section")
            verdict.unsupported.append(f"{what} ({name}, line {section.heading.number})")
    name = kind.text.upper() if kind else "CVRP"
    if name in _CONSTRAINT_TYPES:
        verdict.unsupported.append(f"{_CONSTRAINT_TYPES[name]} (TYPE : {name})")
    elif name not in _PLAIN_TYPES and not (verdict.unsupported or day.waivable):
        verdict.notes.append(
            f"TYPE is {quote(name)}, but the file holds only a capacitated problem"
        )
    return verdict
