"""VRPLIB and TSPLIB instances, and ``.svrp`` files, which add demand scenarios to them."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from lshaped.io.benchmarks.louveaux_salazar import with_published_means
from lshaped.io.benchmarks.vrplib_constraints import further_columns, judge_leftovers
from lshaped.io.benchmarks.vrplib_day import working_day
from lshaped.io.benchmarks.vrplib_syntax import Document, Line, Section, split_document
from lshaped.io.draft import Draft, check_size
from lshaped.io.labels import loose
from lshaped.io.metrics import TSPLIB_METRICS, Floats, Metric
from lshaped.io.text import Text, count, listing, quote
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
_LABELLED = ("NODE_COORD_SECTION", "DEMAND_SECTION", "DISPLAY_DATA_SECTION")


def parse_vrplib(text: Text, depot: str | None = None) -> Draft:
    """Read an instance. `depot` names the depot, in place of the file's DEPOT_SECTION."""
    document = split_document(text)
    notes = document.notes
    title = document.keys.pop("NAME", None)
    further = further_columns(document)
    places = _places(document)
    metric, points, matrix = _geometry(document, places, notes)
    nominal = _demands(document, places, notes)
    scenarios = _scenarios(document, places)
    depots = _depots(document, places)
    if depot is not None:
        if loose(depot) not in places:
            raise InputError(f"{text.name}: --depot names {quote(depot)}, which is not a node")
        depots = [places[loose(depot)]]
    elif not depots:
        idle = np.flatnonzero(nominal == 0) if nominal is not None else [0]
        if len(idle) == 0 or (idle[0] != 0 and len(idle) > 1):
            raise InputError(
                f"{text.name}: no DEPOT_SECTION, and the first node has a demand; "
                "name the depot with --depot ID"
            )
        depots = [int(idle[0])]
        notes.append(f"the file names no depot, so node {list(places)[depots[0]]} is the depot")
    ids = _spellings(document, places)
    for name in _LABELLED:
        document.sections.pop(name, None)
    capacity = _positive(document, "CAPACITY")
    scale = _positive(document, "SCALE") or 1.0
    day, capacity = working_day(
        document, capacity, lambda s, w: _node_rows(s, places, w, "a time", notes), len(places)
    )
    leftovers = judge_leftovers(document, day)
    if len(depots) > 1:
        leftovers.unsupported.append(
            f"several depots (DEPOT_SECTION lists {len(depots)}; "
            f"all but node {ids[depots[0]]} would count as customers)"
        )
    draft = Draft(
        source=text.name,
        name=title.text if title and title.text else Path(text.name).stem,
        ids=ids,
        depot=depots[0],
        points=points,
        metric=metric,
        geographic=metric is not None and metric.name in ("GEO", "GEOM"),
        matrix=matrix,
        scale=scale,
        capacity=capacity,
        day=day,
        nominal=nominal,
        scenarios=scenarios,
        notes=(*notes, *leftovers.notes),
        unsupported=(*further, *leftovers.unsupported),
    )
    return with_published_means(draft, document.keys.get("VEHICLES"))


def _positive(document: Document, key: str) -> float | None:
    line = document.keys.pop(key, None)
    if line is None:
        return None
    value = line.value(line.text, key)
    if value <= 0:
        raise line.error(f"{key} must be positive, not {line.text}")
    return value


def _naming_section(document: Document, size: int | None) -> Section | None:
    """The section whose labels name the nodes. Demands may leave out the depot, so must count."""
    for name in _LABELLED:
        section = document.sections.get(name)
        if section and not (name == "DEMAND_SECTION" and size == len(section.lines) + 1):
            return section
    return None


def _places(document: Document) -> dict[str, int]:
    """The position of each node, by label."""
    stated = document.keys.get("DIMENSION")
    dimension = _positive(document, "DIMENSION")
    if stated and dimension and not dimension.is_integer():
        raise stated.error(f"DIMENSION must be a whole number, not {stated.text}")
    size = int(dimension) if dimension else None
    if size:
        check_size(size, document.source)
    section = _naming_section(document, size)
    if section is None:
        if size is None:
            raise InputError(f"{document.source}: no DIMENSION, and no section lists the nodes")
        return {str(node + 1): node for node in range(size)}
    labels = list(_by_label(section))
    if size and size != len(labels):
        raise section.heading.error(
            f"{section.heading.text} lists {count(len(labels), 'node')}, but DIMENSION is {size}"
        )
    check_size(len(labels), document.source)
    for first in (0, 1):
        # Numbered nodes keep their rows in the matrix, whatever the order of the lines.
        numbered = [str(first + position) for position in range(len(labels))]
        if set(labels) == set(numbered):
            labels = numbered
    return {label: position for position, label in enumerate(labels)}


def _spellings(document: Document, places: dict[str, int]) -> tuple[str, ...]:
    """The nodes' labels as the file spells them."""
    section = _naming_section(document, len(places))
    if section is None:
        return tuple(places)
    lines = _by_label(section)
    return tuple(re.sub(r"^(\d+)\.0*$", r"\1", lines[label].text.split()[0]) for label in places)


def _by_label(section: Section) -> dict[str, Line]:
    lines: dict[str, Line] = {}
    for line in section.lines:
        word = line.text.split(maxsplit=1)[0]
        if line.text == "-1" and line is section.lines[-1]:
            break
        first = lines.setdefault(loose(word), line)
        if first is not line:
            raise line.error(f"node {quote(word)} is also on line {first.number}")
    return lines


def _node_rows(
    section: Section, places: dict[str, int], width: int, what: str, notes: list[str]
) -> Floats:
    """The first `width` numbers after each node's label; NaN for a node that is not listed."""
    name = section.heading.text
    rows = np.full((len(places), width), np.nan)
    extra = False
    for label, line in _by_label(section).items():
        word, *words = line.text.split()
        if len(words) < width:
            raise line.error(
                f"a line of {name} needs a node and {count(width, 'number')}, "
                f"not {quote(line.text)}"
            )
        if label not in places:
            raise line.error(f"{name} has node {quote(word)}, which the file does not define")
        rows[places[label]] = [line.value(word, what) for word in words[:width]]
        if name == "DEMAND_SECTION" and rows[places[label], 0] < 0:
            raise line.error(f"node {word} has a negative demand; pickups are not modelled")
        extra |= len(words) > width
    if extra:
        notes.append(f"the extra columns of {name} are not used")
    return rows


def _require_all(section: Section, places: dict[str, int], rows: Floats) -> None:
    if missing := [label for label, row in places.items() if np.isnan(rows[row, 0])]:
        raise section.heading.error(f"{section.heading.text} lacks node {listing(missing)}")


def _geometry(
    document: Document, places: dict[str, int], notes: list[str]
) -> tuple[Metric | None, Floats | None, Floats | None]:
    """The metric, the coordinates and the explicit matrix, as far as the file has them."""
    kind = document.keys.pop("EDGE_WEIGHT_TYPE", None)
    layout = document.keys.pop("EDGE_WEIGHT_FORMAT", None)
    weights = document.sections.pop("EDGE_WEIGHT_SECTION", None)
    located = document.sections.get("NODE_COORD_SECTION")
    name = kind.text.upper() if kind else None
    metric = matrix = points = None
    if kind and name == "MATRIX":  # the layout of Ota and Fukasawa
        weights = weights or document.sections.pop("DISTANCE_MATRIX", None)
        if weights is None:
            raise kind.error("EDGE_WEIGHT_TYPE MATRIX needs a DISTANCE_MATRIX section")
        matrix = _matrix(weights, layout, len(places))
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
        matrix = _matrix(weights, layout, len(places))
    elif kind:
        raise kind.error("EDGE_WEIGHT_TYPE EXPLICIT needs an EDGE_WEIGHT_SECTION")
    elif located:
        metric = TSPLIB_METRICS["EUC_2D"]
        notes.append("the file has no EDGE_WEIGHT_TYPE, so EUC_2D is assumed")
    if shown := located or document.sections.get("DISPLAY_DATA_SECTION"):
        points = _node_rows(shown, places, metric.axes if metric else 2, "a coordinate", notes)
        _require_all(shown, places, points)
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
        raise section.heading.error(
            f"{section.heading.text} has {count(len(values), 'number')}, "
            f"but {name} for {size} nodes takes {needed:,}"
        )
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


def _demands(document: Document, places: dict[str, int], notes: list[str]) -> Floats | None:
    section = document.sections.get("DEMAND_SECTION")
    if section is None:
        # Files with pickups list their deliveries apart.
        section = document.sections.pop("LINEHAUL_SECTION", None)
    if section is None:
        return None
    rows = _node_rows(section, places, 1, "a demand", notes)
    listed = document.sections.get("DEPOT_SECTION")
    depots = {loose(word) for line in listed.lines for word in line.text.split()} if listed else ()
    for depot in [places[label] for label in depots if label in places] or [0]:
        rows[depot] = np.nan_to_num(rows[depot])
    _require_all(section, places, rows)
    return rows[:, 0]


def _scenarios(document: Document, places: dict[str, int]) -> Floats | None:
    """DEMAND_SCENARIO_SECTION: a line per node with its demand in each scenario.

    Lines are in the order of the nodes, or else each starts with its node's label.
    """
    stated = document.keys.get("NUMBER_OF_SCENARIOS")
    number = _positive(document, "NUMBER_OF_SCENARIOS")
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
        by_label = _by_label(section)
        lines = [by_label[label] for label in places]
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


def _depots(document: Document, places: dict[str, int]) -> list[int]:
    section = document.sections.pop("DEPOT_SECTION", None)
    depots = []
    for line in section.lines if section else ():
        for word in line.text.split():
            if loose(word) in places:
                depots.append(places[loose(word)])
            elif word not in ("-1", "-1.0"):
                raise line.error(f"DEPOT_SECTION names {quote(word)}, which is not a node")
    return list(dict.fromkeys(depots))
