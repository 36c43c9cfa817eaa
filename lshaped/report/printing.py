"""The type sizes at which a driver sheet fits one page, on A4 and on Letter.

The report runs no script, so heights are estimated here, from the rules in ``page.css`` and for a
wide font. Lengths are in points, or in ems where a name says so.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from lshaped.analysis.allocation import AllocationTable
from lshaped.analysis.sheets import Sheet
from lshaped.analysis.tables import amount

_WIDTH, _HEIGHT = 527, 700
_LETTER, _DIGIT, _LINE = 0.52, 0.7, 1.45


@dataclass(frozen=True)
class Fit:
    """The stops stand in ``columns`` at the size ``text``, and allocation tables at ``tables``."""

    columns: int
    text: float
    tables: float


_FITS = (
    *(Fit(1, size / 2, min(size / 2 - 2, 7.5)) for size in range(20, 13, -1)),
    *(Fit(2, size / 2, 5.0) for size in range(14, 10, -1)),
)


def fit(sheet: Sheet) -> Fit:
    """The largest type that fits. A sheet too long for the smallest takes more pages, legibly."""
    fitting = (each for each in _FITS if _text(sheet, each) + _tables(sheet, each) <= _HEIGHT)
    return next(fitting, Fit(1, 8.0, 6.0))


def _lines(text: str, ems: float) -> int:
    return max(1, math.ceil((len(text) + 4) * _LETTER / ems))


def _text(sheet: Sheet, fit: Fit) -> float:
    page = _WIDTH / fit.text
    top = 7 + _LINE * sum(_lines(line, page - 19) for line in sheet.instructions)
    column = page / fit.columns - 1
    columns = [each for each in sheet.columns() if each.head not in ("Name", "Address")]
    share, others = 0.32 if len(columns) > 7 else 0.48, 4.5 * len(columns) - 9.5
    rows = 0.0
    for stop in sheet.lines:
        rule = sum(_lines(line, share * column - 2) for line in stop.rule)
        texts = filter(None, (f"{stop.customer} {stop.name}".strip(), stop.address))
        name = sum(_lines(text, max((1 - share) * column - others, 3)) for text in texts)
        rows += _LINE * max(rule, name) + 0.3 + 0.75 / fit.text
    return fit.text * (max(top, 12.5) + 3 + rows / fit.columns)


def _tables(sheet: Sheet, fit: Fit) -> float:
    """Tables fill rows from the left, and a row is as high as its highest table."""
    height = row = used = 0.0
    for table in (stop.allocation for stop in sheet.stops if stop.allocation):
        wide, high = _table_ems(table)
        if used + wide > _WIDTH / fit.tables:
            height, row, used = height + row, 0.0, 0.0
        row, used = max(row, high), used + wide + 1.2
    return fit.tables * (height + row)


def _table_ems(table: AllocationTable) -> tuple[float, float]:
    columns = zip(table.orders, *table.amounts, strict=True)
    digits = [max(len(amount(value)) for value in column) for column in (table.loads, *columns)]
    return 1.5 + sum(_DIGIT * count + 0.4 for count in digits), 5 + 1.2 * len(table.loads)
