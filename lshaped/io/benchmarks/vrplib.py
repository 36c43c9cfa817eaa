"""VRPLIB and TSPLIB instances, and ``.svrp`` files, which add demand scenarios to them."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from lshaped.io.benchmarks.louveaux_salazar import with_published_means
from lshaped.io.benchmarks.vrplib_constraints import with_leftovers
from lshaped.io.benchmarks.vrplib_fleet import with_vehicles
from lshaped.io.benchmarks.vrplib_nodes import LABELLED, Nodes, by_label
from lshaped.io.benchmarks.vrplib_syntax import (
    Document,
    Line,
    Section,
    leading_numbers,
    split_document,
)
from lshaped.io.draft import Draft, WorkingDay
from lshaped.io.labels import loose
from lshaped.io.metrics import TSPLIB_METRICS, Floats, Metric
from lshaped.io.text import Text, count, quote
from recourse import InputError

# A triangle read by columns is the opposite triangle read by rows: (upper by rows, diagonal).
_TRIANGLES = {
    "UPPER_ROW": (True, False),
    "LOWER_COL": (True, False),
    "UPPER_DIAG_ROW": (True, True),
    "LOWER_DIAG_COL": (True, True),
    "LOWER_ROW": (False, False),
    "UPPER_COL": (False, False),
    "LOWER_DIAG_ROW": (False, True),
    "UPPER_DIAG_COL": (False, True),
}
_DURATIONS = {
    "DISTANCE": "a route-length limit",
    **dict.fromkeys(
        ("DURATION", "MAX_DURATION", "VEHICLES_MAX_DURATION"), "a route-duration limit"
    ),
}


def parse_vrplib(text: Text, named: list[str]) -> Draft:
    """Read an instance. The depots that are `named` replace the file's DEPOT_SECTION."""
    document = split_document(text)
    title, nodes = document.keys.pop("NAME", None), Nodes(document)
    metric, points, matrix = _geometry(document, nodes)
    section = document.sections.pop("DEPOT_SECTION", None)
    lines = section.lines if section else ()
    listed = [at for line in lines for at in nodes.named(line, line.text.split(), "DEPOT_SECTION")]
    loads, waivable = _demands(document, nodes, listed), []
    depot, *others = dict.fromkeys(_depots(document, nodes, named, listed, loads))
    if others and not named:
        several = f"all but node {nodes.ids[depot]} count as customers"
        waivable.append(f"several depots (DEPOT_SECTION lists {len(others) + 1}; {several})")
    draft = Draft(
        source=text.name,
        name=title.text if title and title.text else Path(text.name).stem,
        ids=nodes.ids,
        depot=depot,
        more_depots=tuple(others),
        points=points,
        metric=metric,
        geographic=metric is not None and metric.name in ("GEO", "GEOM"),
        matrix=matrix,
        scale=document.positive("SCALE") or 1.0,
        nominal=None if loads is None else loads[0],
        scenarios=_scenarios(document, nodes),
    )
    if loads is not None and len(loads) > 1:
        names = tuple(f"load {number + 1}" for number in range(len(loads)))
        draft = replace(draft, measures=names, further=loads[1:])
        waivable.append("a second load (DEMAND_SECTION)")
    for name in LABELLED:
        document.sections.pop(name, None)
    draft = with_vehicles(_with_day(draft, document, nodes, waivable), document, nodes)
    return with_published_means(with_leftovers(draft, document), document.keys.get("VEHICLES"))


def _depots(
    document: Document, nodes: Nodes, named: list[str], listed: list[int], loads: Floats | None
) -> list[int]:
    for label in (label for label in named if loose(label) not in nodes.at):
        raise InputError(f"{document.source}: --depot names {quote(label)}, which is not a node")
    if named or listed:
        return [nodes.at[loose(label)] for label in named] or listed
    idle = [0] if loads is None else np.flatnonzero(~loads.any(axis=0)).tolist()
    if not idle or (idle[0] != 0 and len(idle) > 1):
        raise InputError(
            f"{document.source}: no DEPOT_SECTION, and the first node has a demand; "
            "name the depot with --depot ID"
        )
    document.notes.append(f"the file names no depot, so node {nodes.ids[idle[0]]} is the depot")
    return idle[:1]


def _with_day(draft: Draft, document: Document, nodes: Nodes, waivable: list[str]) -> Draft:
    limits, windows = [], None
    for key, words in _DURATIONS.items():
        if limit := document.amount(key):  # 0 is written for "none"
            limits.append(limit)
            waivable.append(f"{words} ({key} : {limit:g})")
    shifts = document.sections.get("VEHICLES_MAX_DURATION_SECTION")
    if shifts and len({line.text.split()[-1] for line in shifts.lines}) == 1:
        limits += filter(None, shifts.values("a duration")[-1:].tolist())
        waivable.append(
            f"a route-duration limit ({document.sections.pop(shifts.heading.text).name})"
        )
    if cost := document.amount("VEHICLES_FIXED_COST"):
        waivable.append(f"a fixed cost per vehicle (VEHICLES_FIXED_COST : {cost:g})")
    for name in ("TIME_WINDOW_SECTION", "TIME_WINDOWS_SECTION"):
        if section := document.sections.pop(name, None):
            stated = nodes.rows(section, 2, "a time")
            windows = np.where(np.isnan(stated), (0.0, np.inf), stated)
            waivable.append(f"time windows ({section.name})")
            if _width(section) > 2:
                second = f"a second time window ({section.name})"
                draft = replace(draft, unsupported=(*draft.unsupported, second))
    each = document.amount("SERVICE_TIME")
    service = np.full(len(nodes.ids), each) if each else None
    if section := document.sections.pop("SERVICE_TIME_SECTION", None):
        stated = nodes.rows(section, 1, "a time")[:, 0]
        service = np.where(np.isnan(stated), each or np.nan, stated)
    day = WorkingDay(service=service, windows=windows, waivable=tuple(waivable))
    return replace(
        draft, day=replace(day, max_duration=min(limits, default=None), vehicle_cost=cost)
    )


def _width(section: Section) -> int:
    """How many numbers follow the nodes' labels, without any last columns of zeros."""
    rows = (leading_numbers(line.text.split()[1:]) for line in section.lines)
    return max((at + 1 for row in rows for at, number in enumerate(row) if number), default=1)


def _geometry(
    document: Document, nodes: Nodes
) -> tuple[Metric | None, Floats | None, Floats | None]:
    """The metric, the coordinates and the explicit matrix, as far as the file has them."""
    kind = document.keys.pop("EDGE_WEIGHT_TYPE", None)
    layout = document.keys.pop("EDGE_WEIGHT_FORMAT", None)
    weights = document.sections.pop("EDGE_WEIGHT_SECTION", None)
    located = document.sections.get("NODE_COORD_SECTION")
    name = kind.text.upper() if kind else None
    notes, metric, matrix, points = document.notes, None, None, None
    if kind and name == "MATRIX":  # the layout of Ota and Fukasawa
        weights = weights or document.sections.pop("DISTANCE_MATRIX", None)
        if weights is None:
            raise kind.error("EDGE_WEIGHT_TYPE MATRIX needs a DISTANCE_MATRIX section")
        matrix = _matrix(weights, layout, len(nodes.ids))
        if (matrix % 1).any():
            notes.append(
                "Ota and Fukasawa's own reader rounds a DISTANCE_MATRIX, as --rounding nearest does"
            )
    elif kind and name != "EXPLICIT":
        metric = TSPLIB_METRICS.get(kind.text.upper())
        if metric is None:
            raise kind.error(
                f"unknown EDGE_WEIGHT_TYPE {quote(kind.text)}; "
                f"the types are EXPLICIT, MATRIX, {', '.join(TSPLIB_METRICS)}"
            )
        if weights:
            raise kind.error(
                f"EDGE_WEIGHT_TYPE is {name}, but there is an EDGE_WEIGHT_SECTION too; "
                "write EXPLICIT or remove the section"
            )
        if located is None:
            raise kind.error(f"EDGE_WEIGHT_TYPE {name} needs a NODE_COORD_SECTION")
    elif weights:
        matrix = _matrix(weights, layout, len(nodes.ids))
    elif kind:
        raise kind.error("EDGE_WEIGHT_TYPE EXPLICIT needs an EDGE_WEIGHT_SECTION")
    elif located:
        metric = TSPLIB_METRICS["EUC_2D"]
        notes.append("the file has no EDGE_WEIGHT_TYPE, so EUC_2D is assumed")
    if shown := located or document.sections.get("DISPLAY_DATA_SECTION"):
        rows = nodes.rows(shown, metric.axes if metric else 2, "a coordinate")
        points = nodes.require_all(shown, rows)
    return metric, points, matrix


def _matrix(section: Section, layout: Line | None, size: int) -> Floats:
    values = section.values("a distance")
    if layout is None and len(values) != size * size:
        raise section.heading.error("EDGE_WEIGHT_FORMAT is missing, and the matrix is not full")
    name = layout.text.upper() if layout else "FULL_MATRIX"
    if layout and name != "FULL_MATRIX" and name not in _TRIANGLES:
        raise layout.error(
            f"unknown EDGE_WEIGHT_FORMAT {quote(layout.text)}; "
            f"the layouts are FULL_MATRIX, {', '.join(_TRIANGLES)}"
        )
    upper, diagonal = _TRIANGLES.get(name, (False, False))
    needed = size * size if name == "FULL_MATRIX" else size * (size - 1) // 2 + size * diagonal
    if len(values) != needed:
        has = count(len(values), "number")
        raise section.error(f"has {has}, but {name} for {size} nodes takes {needed:,}")
    if name == "FULL_MATRIX":
        matrix = values.reshape(size, size)
    else:
        triangle = ~np.tri(size, k=-diagonal, dtype=bool)
        if not upper:
            triangle = triangle.T
        matrix = np.zeros((size, size))
        matrix[triangle] = values
        matrix.T[triangle] = values
    np.fill_diagonal(matrix, 0.0)  # files put a huge number there to forbid loops
    return matrix


def _demands(document: Document, nodes: Nodes, depots: list[int]) -> Floats | None:
    """A row for each measure of load. Files with pickups list their deliveries apart."""
    section = document.sections.get("DEMAND_SECTION")
    if (section := section or document.sections.pop("LINEHAUL_SECTION", None)) is None:
        return None
    rows = nodes.rows(section, _width(section), "a demand")
    rows[depots or [0]] = np.nan_to_num(rows[depots or [0]])
    return nodes.require_all(section, rows).T


def _scenarios(document: Document, nodes: Nodes) -> Floats | None:
    """DEMAND_SCENARIO_SECTION: a line per node with its demand in each scenario.

    Lines are in the order of the nodes, or else each starts with its node's label.
    """
    stated, places = document.keys.get("NUMBER_OF_SCENARIOS"), nodes.at
    number = document.positive("NUMBER_OF_SCENARIOS")
    section = document.sections.pop("DEMAND_SCENARIO_SECTION", None)
    if section is None:
        if stated:
            raise stated.error("NUMBER_OF_SCENARIOS is given, but no DEMAND_SCENARIO_SECTION")
        return None
    if len(section.lines) != len(places):
        raise section.heading.error(
            f"DEMAND_SCENARIO_SECTION has {count(len(section.lines), 'line')}; "
            f"it needs one for each of the {len(places)} nodes, the depot included"
        )
    lines = section.lines
    width = len(lines[0].text.split())
    firsts = {loose(line.text.split(maxsplit=1)[0]) for line in lines}
    labelled = firsts == set(places) and number in (None, width - 1) and width > 1
    if labelled:
        lines = list(map(by_label(section).__getitem__, places))
    rows = []
    for label, line in zip(places, lines, strict=True):
        words = line.text.split()[labelled:]
        if len(words) != (number or width - labelled):
            raise line.error(
                f"node {label} has {count(len(words), 'scenario value')}, "
                f"but there are {number or width - labelled:g} scenarios; write 0 for no demand"
            )
        rows.append(line.values(words, "a scenario demand"))
    return np.array(rows).T
