"""The instances of Jabali, Rei, Gendreau and Laporte, as they are distributed.

Four lines give the nodes, the routes, the filling and the capacity. Then come a mean and a
standard deviation for each node, the depot first, and the matrix of distances.
"""

from __future__ import annotations

import re
from fractions import Fraction
from pathlib import Path

import numpy as np

from lshaped.io.benchmarks.vrplib_syntax import Line, Section, filled_lines
from lshaped.io.draft import Draft, check_size
from lshaped.io.text import Text, count, quote
from recourse import InputError

_HEAD = re.compile(r"\s*(\d+ *\n\s*){2}([\d.,]+ *\n\s*){2}0([.,]0*)? +0([.,]0*)? *\n")
_PRINTED = 1e-4
"""The files print six digits, so ratios that are this close are the same."""


def is_jabali(text: Text) -> bool:
    """Whether the text starts with four single numbers and a depot without demand."""
    return bool(_HEAD.match(text.content[:4096].replace("\t", " ")))


def parse_jabali(text: Text) -> Draft:
    """Read a text that `is_jabali` accepts. Its nodes are numbered from 1."""
    lines = filled_lines(text)
    size = int(lines[0].value(lines[0].text, "the number of nodes"))
    check_size(size, text.name)
    pairs, rest = lines[4 : 4 + size], lines[4 + size :]
    for line in pairs:
        if len(line.text.split()) != 2:
            raise line.error(
                f"each of the {size} nodes needs a mean and a deviation, not {quote(line.text)}"
            )
    distances = Section(lines[0], rest).values("a distance")
    if len(distances) != size * size:
        raise InputError(
            f"{text.name}: the matrix after line {pairs[-1].number} has "
            f"{count(len(distances), 'number')}, but {size} nodes take {size * size:,}"
        )
    matrix = distances.reshape(size, size)
    np.fill_diagonal(matrix, 0.0)
    means, deviations = Section(lines[0], pairs).values("a demand").reshape(size, 2).T
    family = _family(pairs, means, deviations)
    note = (
        f"read in the layout of Jabali et al., with {family} demand; the file's {lines[1].text} "
        "routes are not applied, and --vehicles sets them"
    )
    return Draft(
        source=text.name,
        name=Path(text.name).name.removesuffix(".txt"),  # a dot in it is the filling's
        ids=tuple(str(node + 1) for node in range(size)),
        depot=0,
        matrix=matrix,
        capacities=(lines[3].value(lines[3].text, "the capacity"),),
        nominal=means,
        family=family,
        notes=(*text.notes, note),
    )


def _family(pairs: list[Line], means: np.ndarray, deviations: np.ndarray) -> str:
    """Normal demand, with the one ratio of deviation to mean that all nodes must have."""
    ratios = deviations[means > 0] / means[means > 0]
    ratio = float(np.median(ratios)) if len(ratios) else 0.0
    for node in np.flatnonzero(abs(deviations - ratio * means) > _PRINTED * deviations)[:1]:
        raise pairs[node].error(
            f"the deviation is not {ratio:.4g} times the mean, as it is for other nodes; "
            "a JSON instance takes any deviations"
        )
    simple = float(Fraction(ratio).limit_denominator(100))
    ratio = simple if abs(simple - ratio) < _PRINTED * ratio / 10 else ratio
    return f"normal:{ratio:.6g}" if ratio else "fixed"
