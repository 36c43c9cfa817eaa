"""Columns of text as numbers, with the decimal mark that the cells themselves prove."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshaped.io.metrics import Floats
from lshaped.io.numerals import numeral
from lshaped.io.text import NO_VALUE, UNSAVED, quote

Strings = NDArray[Any]

NO_ENTRY = ("", "-", "na", "n/a", "#n/a", "nan", "null", "none")

_CELLS_PER_BLOCK = 2**16


def to_numbers(
    cells: Strings, columns: Sequence[int], mark: str | None, blank: float | None, advice: str
) -> tuple[Floats, list[tuple[int, int, str]]]:
    """The values of `columns`, and the row, the column and the cause of each fault."""
    faults: list[tuple[int, int, str]] = []
    values = np.empty((len(cells), len(columns)))
    for start, block in _blocks(cells, columns):
        plain = _plain(block, mark, blank)
        if plain is not None:
            values[start : start + len(block)] = plain
            continue
        known: dict[str, float] = {}
        for row, texts in enumerate(block.tolist(), start):
            for column, text in zip(columns, texts, strict=True):
                if text not in known:
                    outcome = _value(text, mark, blank, advice)
                    if isinstance(outcome, str):
                        faults.append((row, column, outcome))
                        continue
                    known[text] = outcome
            values[row] = [known.get(text, 0.0) for text in texts]
        if len(faults) > _CELLS_PER_BLOCK:
            break
    return values, faults


def _blocks(cells: Strings, columns: Sequence[int]) -> Iterator[tuple[int, Strings]]:
    step = max(1, _CELLS_PER_BLOCK // max(1, len(columns)))
    for start in range(0, len(cells), step):
        yield start, cells[start : start + step][:, list(columns)]


def _has(block: Strings, sign: str) -> NDArray[np.bool_]:
    return np.asarray(np.strings.find(block, sign) >= 0)


def decimal_mark(
    cells: Strings, columns: Sequence[int], separator: str | None
) -> tuple[str | None, str | None]:
    """The mark, or None if nothing settles it; and a note if it rests on an assumption.

    Only a cell like ``1,234`` depends on it. The first cell that can be read in just one way
    settles it; failing that, the file's separator does, where it leaves little doubt.
    """
    points = np.zeros(len(columns), dtype=np.int64)  # cells with a point, by column
    any_comma = False
    for _, block in _blocks(cells, columns):
        with_point, with_comma = _has(block, "."), _has(block, ",")
        any_comma |= bool(with_comma.any())
        points += with_point.sum(axis=0)
        for text in dict.fromkeys(block[with_point | with_comma].tolist()):
            if mark := numeral(text).mark:
                return mark, None
    if separator != ";":
        return (None if any_comma else "."), None
    if not points.any():
        return ",", ("commas are read as decimal marks" if any_comma else None)
    # Fixed decimals put a point in every cell of a column; grouped thousands hardly ever do.
    if not any_comma and np.isin(points, (0, len(cells))).all():
        return ".", "points are read as decimal marks"
    return None, None


def _plain(block: Strings, mark: str | None, blank: float | None) -> Floats | None:
    """The fast way, for a block with nothing but bare numbers; else None."""
    if mark != "." and _has(block, ".").any():
        return None
    if mark == ",":
        block = np.strings.replace(block, ",", ".")
    empty = block == ""
    if empty.any():
        if blank is None:
            return None
        block = np.where(empty, "0", block)
    try:
        with np.errstate(over="ignore"):
            values = block.astype(np.float64)
    except ValueError:
        return None
    if not np.isfinite(values).all() or _has(block, "_").any():
        return None
    values[empty] = blank
    return values


def _value(text: str, mark: str | None, blank: float | None, advice: str) -> float | str:
    """The value of one cell, or why it has none."""
    if not text:
        return blank if blank is not None else "the cell is empty" + (advice and f"; {advice}")
    if text == UNSAVED:
        return NO_VALUE
    written = numeral(text)
    if written.ambiguous and mark is None:
        low, high = sorted((written.with_point or 0.0, written.with_comma or 0.0), key=abs)
        return (
            f"{quote(text)} may mean {low:g} or {high:g}; write {high:g} without a separator, "
            f"or {low:.4f} with four decimals"
        )
    value = written.value(mark or ".")
    if value is None:
        return f"expected a number, not {quote(text)}" + f"; {advice}" * (
            text.lower() in NO_ENTRY and bool(advice)
        )
    return value
