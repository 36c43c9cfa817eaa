"""The keys and sections of a VRPLIB file that the model has no use for.

Each is harmless, or is mentioned in a note, or is a constraint that must be refused.
"""

from __future__ import annotations

from dataclasses import replace

from lshaped.io.benchmarks.vrplib_syntax import Document
from lshaped.io.draft import Draft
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
    "VEHICLES_UNIT_DURATION_COST": "a cost of time",
    "VEHICLES_MAX_DISTANCE": "a route-length limit",
    "VEHICLES_MAX_RELOADS": "a limit on reloads",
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
    "VEHICLES_MAX_DISTANCE_SECTION": "a route-length limit",
    "VEHICLES_MAX_DURATION_SECTION": "a duration limit for each vehicle",
    "VEHICLES_MAX_RELOADS_SECTION": "a limit on reloads",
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


def with_leftovers(draft: Draft, document: Document) -> Draft:
    """Judge whatever the reader has not popped from `document`."""
    notes, unsupported = document.notes, list(draft.unsupported)
    kind, listed = document.keys.pop("TYPE", None), sum(v.count or 0 for v in draft.day.fleet.types)
    for key, line in document.keys.items():
        if key in _FLEET_KEYS:
            way = "is not applied; --vehicles or --max-vehicles sets the fleet"
            notes += [f"the file's {key} : {line.text} {way}"] * (plain_number(line.text) != listed)
        elif (
            key in _CONSTRAINT_KEYS and plain_number(line.text) != 0
        ):  # which is written for "none"
            unsupported.append(f"{_CONSTRAINT_KEYS[key]} ({key} : {line.text})")
        elif key not in _DESCRIPTIVE:
            notes.append(f"the file's {key} : {line.text[:40]} is not used")
    for name, section in document.sections.items():
        if name == "DEVIATION_SECTION":
            notes.append(f"the file's {name} is not used")
        else:
            what = _CONSTRAINT_SECTIONS.get(name, "the content of an unknown section")
            unsupported.append(f"{what} ({section.name})")
    name = kind.text.upper() if kind else "CVRP"
    if name in _CONSTRAINT_TYPES:
        unsupported.append(f"{_CONSTRAINT_TYPES[name]} (TYPE : {name})")
    elif name not in _PLAIN_TYPES and not (unsupported or draft.day.waivable or draft.more_depots):
        notes.append(f"TYPE is {quote(name)}, but the file holds only a capacitated problem")
    return replace(draft, notes=(*notes, *draft.notes), unsupported=tuple(unsupported))
