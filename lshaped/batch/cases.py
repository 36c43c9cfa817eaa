"""The table of cases: what to solve, and what has been published about it."""

from __future__ import annotations

import logging
import math
import os
import re
import unicodedata
from dataclasses import dataclass

from lshaped.core.result import OPTIMAL_GAP
from lshaped.io.tables.opening import TableFile
from lshaped.io.tables.table import Table, TableSource, names_score
from lshaped.io.text import UNREADABLE, quote, unreadable

logger = logging.getLogger("lshaped")

_REQUIRED = ("case", "instance", "options")
_PUBLISHED = ("best", "bound", "seconds")
_NO_FIGURE = ("n/a", "na", "nan", "-", "\u2013", "\u2014")
_NAME_BYTES = 200
_WINDOWS = os.name == "nt"
_WINDOWS_SIGN = re.compile(r'[<>:"|?*]')
_WINDOWS_DEVICE = re.compile(r"CON|CONIN\$|CONOUT\$|PRN|AUX|NUL|(COM|LPT)[0-9¹²³]", re.IGNORECASE)


@dataclass(frozen=True)
class Case:
    """One row. ``best``, ``bound`` and ``seconds`` are the published figures, or NaN."""

    name: str
    instance: str
    options: str
    place: str
    best: float = math.nan
    bound: float = math.nan
    seconds: float = math.nan


def read_cases(source: TableSource, encoding: str | None = None) -> list[Case]:
    """Read a CSV or XLSX file or a DataFrame. Options and files are not checked here."""
    table = TableFile(source, encoding=encoding, name="the cases").table(
        names_score(_REQUIRED + _PUBLISHED)
    )
    name, instance, options = (table.require(column) for column in _REQUIRED)
    names, instances, texts = _names(table, name), table.labels(instance), table.texts(options)
    for row, text in enumerate(texts):
        if UNREADABLE in text:
            raise table.error(row, options, unreadable(text))
    columns = {key: column for key in _PUBLISHED if (column := table.find(key)) is not None}
    figures: list[list[float]] = [[] for _ in names]
    for column in columns.values():
        cells = table.cells[:, column]
        cells[[text.lower() in _NO_FIGURE for text in cells.tolist()]] = ""
    if columns:
        figures = table.amounts(list(columns.values()), "a published figure", math.nan).tolist()
    cases = [
        Case(
            names[row],
            instances[row],
            # A spreadsheet takes a cell that starts with a dash for a formula, unless so marked.
            texts[row][1:] if texts[row].startswith("'-") else texts[row],
            f"{table.name}, row {table.row_numbers[row]}",
            **dict(zip(columns, figures[row], strict=True)),
        )
        for row in range(len(table))
    ]
    for row, case in enumerate(cases):
        if case.bound > case.best * (1 + OPTIMAL_GAP):
            cause = f"the lower bound {case.bound:.10g} is above the best value {case.best:.10g}"
            raise table.error(row, columns["bound"], cause)
    table.note_unused([name, instance, options, *columns.values()])
    for note in table.notes:
        logger.info(note)
    return cases


def _names(table: Table, column: int) -> list[str]:
    """Names that give each case a file of its own inside the output folder, on any disk."""
    names = table.labels(column)
    rows: dict[str, int] = {}
    for row, name in enumerate(names):
        odd = any(sign in "/\\" or unicodedata.category(sign) == "Cc" for sign in name)
        if odd or name.startswith(".") or len(name.encode()) > _NAME_BYTES:
            raise table.error(
                row,
                column,
                f"{quote(name)} cannot name a result file; use at most {_NAME_BYTES} bytes, "
                "on one line, without a slash or a leading dot",
            )
        try:
            os.fsencode(name)
        except UnicodeEncodeError:
            cause = f"this locale has no file name {quote(name)}; set PYTHONUTF8=1"
            raise table.error(row, column, cause) from None
        first = rows.setdefault(name.casefold(), row)
        if first != row:
            raise table.error(
                row,
                column,
                f"{quote(name)} is also the name in row {table.row_numbers[first]}; "
                "names must differ in more than capitals",
            )
    _check_for_windows(table, column, names)
    return names


def _check_for_windows(table: Table, column: int, names: list[str]) -> None:
    """Refuse on Windows the names that it has no file for, and warn of the first elsewhere.

    Such a name is not changed, since programs look for a result under the name of its case. A
    dot or a space at its end does no harm: the file's suffix follows.
    """
    for row, name in enumerate(names):
        stem = name.partition(".")[0].rstrip(" ")
        if sign := _WINDOWS_SIGN.search(name):
            reason = f"allows no {sign[0]!r} in a file name"
        elif _WINDOWS_DEVICE.fullmatch(stem):
            reason = f"keeps {stem} for a device"
        else:
            continue
        cause = f"{quote(name)} cannot name a result file on Windows, which {reason}"
        if _WINDOWS:
            raise table.error(row, column, f"{cause}; rename the case")
        logger.warning(table.error(row, column, f"{cause}; rename it if the results go there"))
        return
