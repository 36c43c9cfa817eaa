"""An order history, wide (a column per customer) or long (date, customer, demand)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lshaped.io.labels import Labels
from lshaped.io.metrics import Floats
from lshaped.io.tables import columns
from lshaped.io.tables.dates import DateError, is_date, read_calendar
from lshaped.io.tables.table import Table, TableSource, is_total, names_score, read_table
from lshaped.io.text import count, listing, quote
from recourse import InputError

Indices = NDArray[np.intp]

MAX_HISTORY_VALUES = 50_000_000  # days times places

_DATED, _NAMED, _AMOUNTS = map(names_score, (columns.DATE, columns.CUSTOMER, columns.DEMAND))


@dataclass(frozen=True)
class History:
    """Demands in the file's units: a row per day, oldest first, and a column per place.

    Attributes:
        days: The name of each row, if the file has any.
        other_order: If the dates can be read in two ways, as 01/02/2024 can, the rows in the order
            of the second reading.
        doubt: Then a message that names such a date and its cell.
    """

    source: str
    demands: Floats
    notes: tuple[str, ...]
    days: tuple[str, ...] = ()
    other_order: Indices | None = None
    doubt: str = ""

    def split(self, share: float) -> tuple[Floats, Floats]:
        """The days to plan on, and the last `share` of the days, rounded to the nearest day."""
        days = len(self.demands)
        kept = days - int(share * days + 0.5)
        if not 0 < kept < days:
            raise InputError(
                f"--holdout {share:g} of the {count(days, 'day')} in {self.source} leaves no day "
                f"to {'test' if kept else 'plan'} on"
            )
        if self.other_order is not None and self.other_order[kept:].min() < kept:
            raise InputError(self.doubt)
        return self.demands[:kept], self.demands[kept:]


def read_history(
    source: TableSource, ids: Sequence[str], depot: int, encoding: str | None
) -> History:
    """Read the orders of the places `ids`, of which the one at `depot` may have none."""
    labels = Labels(ids)

    def score(cells: Sequence[str]) -> float:
        if _is_long(cells) or _is_transposed(cells, labels):
            return len(ids) + 1
        named = {labels.find(cell) for cell in cells} - {None, depot}
        # Data rows of small numbers can name as many customers as the header does.
        hints = sum(map(bool, (named, _DATED(cells), _NAMED(cells), _AMOUNTS(cells))))
        return len(named) + (len(ids) if hints > 1 else 0)

    table = read_table(source, score, encoding=encoding, name="the history")
    if _is_transposed(table.header, labels):
        raise table.header_error("a wide history has a row per day, not a column; transpose it")
    table = _without_subtotals(table)
    if _is_long(table.header) or (
        not labels.count(table.header) and (_NAMED(table.header) or _AMOUNTS(table.header))
    ):
        return _long(table, labels, depot)
    return _wide(table, labels, depot)


def _without_subtotals(table: Table) -> Table:
    """Drop the rows that have a word for a total where the day should be."""
    column = table.find(*columns.DATE) or 0
    words = [text for text in set(table.texts(column)) if is_total(text)]
    if not words:
        return table
    kept = np.array([text not in words for text in table.texts(column)])
    if not kept.any():
        raise table.header_error("there are only totals under the header")
    table.notes.append(f"{table.name}: {count(int((~kept).sum()), 'row')} of totals not used")
    return replace(table, cells=table.cells[kept], row_numbers=table.row_numbers[kept])


def _is_long(cells: Sequence[str]) -> bool:
    return bool(_DATED(cells) and _NAMED(cells) and _AMOUNTS(cells))


def _is_transposed(cells: Sequence[str], labels: Labels) -> bool:
    """Whether dates follow a heading for customers."""
    return bool(_NAMED(cells[:1])) and any(
        is_date(cell) and labels.find(cell) is None for cell in cells[1:3]
    )


def _long(table: Table, labels: Labels, depot: int) -> History:
    date, customer = table.require(*columns.DATE), _customer_column(table, labels)
    amount = table.require(*columns.DEMAND)
    names, name_of_row = _distinct(table.labels(customer))
    places = [labels.find(name) for name in names]
    if None in places:
        stranger = places.index(None)
        row = np.argmax(name_of_row == stranger)
        raise table.error(row, customer, labels.unknown(names[stranger]))
    place_of_row = np.array(places, dtype=np.intp)[name_of_row]
    amounts = table.amounts([amount], "a demand", advice="write 0 or remove the row")[:, 0]
    for row in np.flatnonzero((place_of_row == depot) & (amounts > 0))[:1]:
        raise table.error(row, customer, _depot_orders(labels.ids[depot]))
    days = _days(table, date)
    size = len(labels.ids)
    _check_size(table, days.total, size)

    cell_of_row = days.of_row * size + place_of_row
    demands = np.bincount(cell_of_row, amounts, days.total * size).astype(float).reshape(-1, size)
    rows = np.delete(
        np.bincount(cell_of_row, minlength=days.total * size).reshape(-1, size), depot, 1
    )
    table.note_unused([date, customer, amount])
    notes = [
        f"{table.name}: {count(len(table), 'row')} on {count(days.total, 'day')}; "
        f"{count(int((rows == 0).sum()), 'customer-day')} with no row (no order), "
        f"{int((rows > 1).sum()):,} with several rows (added up)",
        *table.notes,
        *labels.respelled(names, table.name),
    ]
    if days.skipped:
        notes.append(f"{count(days.skipped, 'calendar day')} with no row at all are not counted")
    customers = [label for place, label in enumerate(labels.ids) if place != depot]
    if silent := [customers[column] for column in np.flatnonzero(~rows.any(axis=0))]:
        notes.append(f"no row in the history, so no demand, but still a visit: {listing(silent)}")
    return History(table.name, demands, tuple(notes), days.names, days.other_order, days.doubt)


def _customer_column(table: Table, labels: Labels) -> int:
    """Exports often have a customer's number and name. Take the one that the places go by."""
    usual = table.require(*columns.CUSTOMER)
    candidates = [column for column, name in enumerate(table.header) if _NAMED([name])]
    for column in (usual, *candidates):
        sample = table.cells[:200, column].tolist()
        known = sum(labels.find(label) is not None for label in sample)
        if known == len(sample) or (known and column == usual):
            return column
    return usual


def _wide(table: Table, labels: Labels, depot: int) -> History:
    filled = table.filled_columns()
    if not labels.count(table.header):
        raise table.header_error(
            "a history has the columns date, customer and demand, or a column for each "
            f"customer; this one has {listing([table.header[column] for column in filled])}"
        )
    date = table.find(*columns.DATE)
    if date is not None and labels.find(table.header[date]) is not None:
        date = None
    if date is None and labels.find(table.header[filled[0]]) is None:
        first = table.header[filled[0]]
        if not first or labels.count(table.header) >= len(labels.ids) - 1:
            date = filled[0]
    column_of: dict[int, int] = {}
    for column in filled:
        name = table.header[column]
        place = labels.find(name)
        if column == date or (place is None and _is_remark(table, column)):
            continue
        if place is None:
            raise table.header_error(labels.unknown(name), column)
        if column_of.setdefault(place, column) != column:
            raise table.header_error(f"a second column for customer {quote(name)}", column)
    missing = [
        label for place, label in enumerate(labels.ids) if place not in column_of and place != depot
    ]
    if missing:
        raise table.header_error(
            f"no column for customer {listing(missing)}; add one, with 0 on days without an order"
        )
    _check_size(table, len(table), len(labels.ids))
    used = [date, *column_of.values()]
    if (depot_column := column_of.pop(depot, None)) is not None:
        for row in np.flatnonzero(table.numbers([depot_column], blank=0.0))[:1]:
            raise table.error(row, depot_column, _depot_orders(labels.ids[depot]))
    values = np.zeros((len(table), len(labels.ids)))
    values[:, list(column_of)] = table.amounts(
        list(column_of.values()), "a demand", advice="write 0 for a day without an order"
    )
    table.note_unused(used)
    notes = [*table.notes, *labels.respelled(table.header, table.name)]
    if date is None:
        return History(table.name, values, (f"{table.name}: {count(len(table), 'day')}", *notes))
    days = _days(table, date)
    if not days.dated:  # weekdays and week numbers come round again
        order = np.argsort(days.of_row) if days.total == len(table) else np.arange(len(table))
        notes.insert(0, f"{table.name}: {count(len(table), 'day')}")
        return History(table.name, values[order], tuple(notes), tuple(table.cells[order, date]))
    demands = np.zeros((days.total, len(labels.ids)))
    np.add.at(demands, days.of_row, values)
    repeated = int((np.bincount(days.of_row) > 1).sum())
    added = f", {repeated:,} with several rows (added up)" if repeated else ""
    notes.insert(0, f"{table.name}: {count(days.total, 'day')}{added}")
    return History(table.name, demands, tuple(notes), days.names, days.other_order, days.doubt)


def _is_remark(table: Table, column: int) -> bool:
    """Whether a column that names no customer cannot be one: totals, row numbers or words."""
    name = table.header[column]
    if not name or is_total(name) or _DATED([name]):
        return True
    return not any(text.lstrip("+-")[:1].isdigit() for text in table.texts(column))


def _depot_orders(label: str) -> str:
    return f"{quote(label)} has orders, but it is the depot; name the true one with --depot ID"


def _check_size(table: Table, days: int, places: int) -> None:
    if days * places > MAX_HISTORY_VALUES:
        raise InputError(
            f"{table.name}: {days:,} days for {places - 1:,} customers are over the limit of "
            f"{MAX_HISTORY_VALUES:,} values; use fewer days"
        )


def _distinct(texts: list[str]) -> tuple[list[str], Indices]:
    """The different texts in order of appearance, and the position of each row's among them."""
    positions = {text: position for position, text in enumerate(dict.fromkeys(texts))}
    return list(positions), np.fromiter(map(positions.__getitem__, texts), np.intp, len(texts))


@dataclass(frozen=True)
class _Days:
    """The day of each row, counted from 0 in order of time; see `History` for the rest."""

    of_row: Indices
    names: tuple[str, ...]
    dated: bool
    skipped: int = 0
    other_order: Indices | None = None
    doubt: str = ""

    @property
    def total(self) -> int:
        return len(self.names)


def _days(table: Table, column: int) -> _Days:
    names, name_of_row = _distinct(table.labels(column))

    def row_of(label: str) -> np.intp:
        return np.argmax(name_of_row == names.index(label))

    try:
        calendar = read_calendar(names)
    except DateError as fault:
        raise table.error(row_of(fault.label), column, str(fault)) from None
    times, first, day_of_name = np.unique(
        [calendar.days[name] for name in names], return_index=True, return_inverse=True
    )
    of_row, day_names = day_of_name[name_of_row], tuple(names[name] for name in first)
    if calendar.other is None:
        skipped = int(times[-1] - times[0]) + 1 - len(times) if calendar.dated else 0
        return _Days(of_row, day_names, calendar.dated, skipped)
    example = next(name for name in names if calendar.days[name] != calendar.other[name])
    doubt = (
        f"{table.place(row_of(example), column)}: {quote(example)} can be read as two dates, "
        "which changes the days that --holdout keeps out; write dates like 2024-01-31"
    )
    other_order = np.argsort([calendar.other[names[name]] for name in first])
    return _Days(of_row, day_names, True, 0, other_order, doubt)
