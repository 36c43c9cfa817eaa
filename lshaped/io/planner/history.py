"""An order history: long (a row per order), wide (a column per customer), or with days across."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lshaped.io.draft import warning
from lshaped.io.labels import Labels
from lshaped.io.metrics import Floats
from lshaped.io.numerals import plain_number
from lshaped.io.planner import constraints
from lshaped.io.planner.customers import depot_advice
from lshaped.io.planner.days import (
    Days,
    History,
    Indices,
    check_size,
    distinct,
    order_days,
    weekday,
)
from lshaped.io.tables import columns, roles
from lshaped.io.tables.dates import is_date, is_written_date
from lshaped.io.tables.roles import NamedColumns
from lshaped.io.tables.table import Table, TableFile, is_total, names_score
from lshaped.io.text import NO_VALUE, UNSAVED, count, listing, quote
from recourse import InputError

_DATED, _NAMED, _AMOUNTS = map(names_score, (columns.DATE, columns.CUSTOMER, columns.DEMAND))
_ROLES = ("date", "customer", "demand")
_NUMBERED_DAY = re.compile(
    r"(\d{4}-)?(day|week|period|scenario|[dwt])?[ _-]*\d{1,4}", re.IGNORECASE
)


def read_history(file: TableFile, ids: Sequence[str], depot: int, named: NamedColumns) -> History:
    """Read the orders of the places `ids`, of which the one at `depot` may have none."""
    labels = Labels(ids)
    across = _across_table(file, labels, named, sure=True)
    if across is None:
        try:
            return _by_rows(file, labels, depot, named)
        except InputError:
            if (across := _across_table(file, labels, named, sure=False)) is None:
                raise
    return _across(*across, labels, depot)


def _by_rows(file: TableFile, labels: Labels, depot: int, named: NamedColumns) -> History:
    """Long or wide: each row has one day."""
    size = len(labels.ids)

    def score(cells: Sequence[str]) -> float:
        if _is_long(cells):
            return size + 1 + 2 * size * named.count(cells, _ROLES)
        places = {labels.find(cell) for cell in cells} - {None, depot}
        # Data rows of small numbers can name as many customers as the header does.
        hints = sum(map(bool, (places, _DATED(cells), _NAMED(cells), _AMOUNTS(cells))))
        points = len(places) + size * (hints > 1) + 2 * size * named.count(cells, _ROLES)
        if len(places) < size - 1 and any(map(is_written_date, cells[:12])):
            return 0
        texts = sum(bool(cell) and plain_number(cell) is None for cell in cells[:12])
        return points or (texts / 13 if texts > 2 else 0)

    table = _without_subtotals(file.table(score), named)
    if not len(table):
        raise table.header_error("there are no rows under the header")
    if _is_long(table.header) or "customer" in named or not labels.count(table.header):
        return long_history(table, long_columns(table, labels, named), labels, depot, named)
    return _wide(table, labels, depot, named)


def _without_subtotals(table: Table, named: NamedColumns) -> Table:
    """Drop the rows that have a word for a total where the day should be."""
    column = named.find(table, "date") if "date" in named else table.find(*columns.DATE)
    words = [text for text in set(table.texts(column or 0)) if is_total(text)]
    return _without(table, column or 0, words)


def _without(table: Table, column: int, totals: list[str]) -> Table:
    if not totals:
        return table
    kept = np.array([text not in totals for text in table.texts(column)])
    if not kept.any():
        raise table.header_error("there are only totals under the header")
    table.notes.append(f"{table.name}: {count(int((~kept).sum()), 'row')} of totals not used")
    return table.only(kept)


def _is_long(cells: Sequence[str]) -> bool:
    return bool(_DATED(cells) and _NAMED(cells) and _AMOUNTS(cells))


def long_columns(table: Table, labels: Labels, named: NamedColumns) -> tuple[int, int, int]:
    """The columns of the date, the customer and the amount, or one refusal for all."""
    date = roles.date_column(table, named)
    amount = named.find(table, "demand") if "demand" in named else table.find(*columns.DEMAND)
    customer = _customer_column(table, labels, named, [date, amount])
    others = [
        column
        for column in table.filled_columns()
        if column not in (date, customer) and roles.holds_numbers(table, column)
    ]
    if amount is None:
        amount = next(iter(roles.load_columns(table, [date, customer])), None)
    if amount is None and len(others) == 1 and date is not None and customer is not None:
        amount = None if roles.words(table.header[others[0]]) & columns.NO_LOAD_WORDS else others[0]
    if date is None or customer is None or amount is None:
        guesses = {"date": None, "customer": None, "demand": next(iter(others[::-1]), None)}
        absent = [r for r, at in zip(_ROLES, (date, customer, amount), strict=True) if at is None]
        layouts = (
            "A history has the columns date, customer and demand, or a column for each customer, "
            "or one for each day"
        )
        raise table.header_error(
            roles.missing(table, absent, {role: guesses[role] for role in absent}, layouts)
        )
    if not _is_long([table.header[column] for column in (date, customer, amount)]):
        found = zip(_ROLES, (date, customer, amount), strict=True)
        told = ", ".join(f"{role} is {quote(table.header[column])}" for role, column in found)
        table.notes.append(f"{table.name}: {told}")
    return date, customer, amount


def _customer_column(
    table: Table, labels: Labels, named: NamedColumns, taken: Sequence[int | None]
) -> int | None:
    """Exports often have a customer's number and name. Take the one that the places go by."""
    if "customer" in named:
        return named.find(table, "customer")
    usual = table.find(*columns.CUSTOMER)
    shares = {}
    for column in (column for column in table.filled_columns() if column not in taken):
        sample = table.cells[:200, column].tolist()
        shares[column] = sum(labels.find(label) is not None for label in sample) / max(
            len(sample), 1
        )
    if usual is not None and shares.get(usual):
        return usual
    likely = [column for column, share in shares.items() if share > 0.5]
    likely.sort(
        key=lambda at: (not _NAMED([table.header[at]]), roles.holds_numbers(table, at), -shares[at])
    )
    return likely[0] if likely else usual


def long_history(
    table: Table, found: tuple[int, int, int], labels: Labels, depot: int, named: NamedColumns
) -> History:
    date, customer, amount = found
    place_of_row, names = _places(table, customer, labels)
    idle = (place_of_row == depot) & ((table.cells[:, amount] == "") | (table.cells[:, date] == ""))
    idle &= (table.cells[:, amount] == "") | (table.cells[:, amount] == "0")
    if idle.any() and not idle.all():  # the depot's row in a table of orders
        table, place_of_row = table.only(~idle), place_of_row[~idle]
    amounts = table.amounts([amount], "a demand", advice="write 0 or remove the row")[:, 0]
    _check_depot(table, customer, place_of_row, amounts, labels, depot)
    days, day_of_row = order_days(table.labels(date), lambda row: table.place(row, date))
    size, total = len(labels.ids), len(days.names)
    check_size(table.name, total, size)

    cell_of_row = day_of_row * size + place_of_row
    demands = np.bincount(cell_of_row, amounts, total * size).astype(float).reshape(-1, size)
    rows = np.delete(np.bincount(cell_of_row, minlength=total * size).reshape(-1, size), depot, 1)
    table.note_unused(found)
    notes = [
        f"{table.name}: {count(len(table), 'row')} on {count(total, 'day')}; "
        f"{count(int((rows == 0).sum()), 'customer-day')} with no row (no order), "
        f"{int((rows > 1).sum()):,} with several rows (added up)",
        *table.notes,
        *labels.respelled(names, table.name),
        *_silent(place_of_row, labels, depot),
        *([] if "demand" in named else constraints.load_doubts(table, amount, found)),
    ]
    unit = roles.unit_in(table.header[amount], columns.LOAD_UNITS)
    return History(table.name, demands, days, tuple(notes), unit, by_order=True)


def _places(table: Table, column: int, labels: Labels) -> tuple[Indices, list[str]]:
    """The place of each row, and the names that the rows use."""
    names, name_of_row = distinct(table.labels(column))
    places = [labels.find(name) for name in names]
    if None in places:
        stranger = places.index(None)
        row = np.argmax(name_of_row == stranger)
        raise table.error(row, column, labels.unknown(names[stranger]))
    return np.array(places, dtype=np.intp)[name_of_row], names


def _check_depot(
    table: Table, column: int, place_of_row: Indices, amounts: Floats, labels: Labels, depot: int
) -> None:
    for row in np.flatnonzero((place_of_row == depot) & (amounts > 0))[:1]:
        totals = np.bincount(place_of_row, amounts, len(labels.ids)).astype(np.float64)
        raise table.error(row, column, _depot_orders(labels, depot, totals))


def _depot_orders(labels: Labels, depot: int, totals: Floats) -> str:
    idle = [labels.ids[place] for place in np.flatnonzero(totals == 0).tolist()]
    return f"{quote(labels.ids[depot])} has orders, but it is the depot; {depot_advice(idle)}"


def _silent(place_of_row: Indices, labels: Labels, depot: int) -> list[str]:
    absent = np.setdiff1d(np.arange(len(labels.ids)), np.append(place_of_row, depot))
    names = listing([labels.ids[place] for place in absent], most=None)
    return [f"no row in the history, so no demand, but still a visit: {names}"] if names else []


def _wide(table: Table, labels: Labels, depot: int, named: NamedColumns) -> History:
    filled = table.filled_columns()
    date = named.find(table, "date") if "date" in named else table.find(*columns.DATE)
    if date is not None and labels.find(table.header[date]) is not None:
        date = None
    strangers = [column for column in filled if labels.find(table.header[column]) is None]
    if date is None:
        date = next((column for column in strangers if roles.holds_dates(table, column)), None)
    if date is None and filled[0] in strangers:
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
    check_size(table.name, len(table), len(labels.ids))
    used = [date, *column_of.values()]
    depot_column = column_of.pop(depot, None)
    values = np.zeros((len(table), len(labels.ids)))
    if depot_column is not None:
        for row in np.flatnonzero(table.numbers([depot_column], blank=0.0))[:1]:
            values[:, list(column_of)] = table.numbers(list(column_of.values()), blank=0.0)
            values[:, depot] = 1
            raise table.error(row, depot_column, _depot_orders(labels, depot, values.sum(axis=0)))
    missing = [
        label for place, label in enumerate(labels.ids) if place not in column_of and place != depot
    ]
    if missing:
        raise table.header_error(
            f"no column for customer {listing(missing)}; add one, with 0 on days without an order"
        )
    values[:, list(column_of)] = table.amounts(
        list(column_of.values()), "a demand", advice="write 0 for a day without an order"
    )
    table.note_unused(used)
    notes = [*table.notes, *labels.respelled(table.header, table.name)]
    if date is None:
        first_note = f"{table.name}: {count(len(table), 'day')}"
        return History(table.name, values, Days(), (first_note, *notes))
    names = table.labels(date)
    days = order_days(names, lambda row: table.place(row, date))
    return _in_order(table.name, values, names, *days, notes, "rows")


def _in_order(
    source: str,
    values: Floats,
    names: list[str],
    days: Days,
    day_of_line: Indices,
    notes: list[str],
    lines: str,
) -> History:
    """From a line for each day. Lines of one date are added up."""
    if not days.dated:  # weekdays and week numbers come round again
        order = np.argsort(day_of_line) if len(days.names) == len(names) else np.arange(len(names))
        days = replace(days, names=tuple(names[line] for line in order))
        return History(
            source, values[order], days, (f"{source}: {count(len(names), 'day')}", *notes)
        )
    demands = np.zeros((len(days.names), values.shape[1]))
    np.add.at(demands, day_of_line, values)
    repeated = int((np.bincount(day_of_line) > 1).sum())
    added = f", {repeated:,} with several {lines} (added up)" if repeated else ""
    return History(
        source, demands, days, (f"{source}: {count(len(demands), 'day')}{added}", *notes)
    )


def _is_remark(table: Table, column: int) -> bool:
    """Whether a column that names no customer cannot be one: totals, row numbers or words."""
    name = table.header[column]
    if not name or is_total(name) or _DATED([name]):
        return True
    return not any(text.lstrip("+-")[:1].isdigit() for text in table.texts(column))


def _names_a_day(cell: str) -> bool:
    by_name = weekday(re.sub(r"[\W\d_]+$", "", cell)) is not None
    return is_date(cell) or by_name or cell == UNSAVED or bool(_NUMBERED_DAY.fullmatch(cell))


def _across_table(
    file: TableFile, labels: Labels, named: NamedColumns, sure: bool
) -> tuple[Table, int] | None:
    """The table and its column of customers, if it has a column for each day.

    It is ``sure`` to have if just one of its first rows holds several dates.
    """
    is_day = is_written_date if sure else _names_a_day

    def score(cells: Sequence[str]) -> float:
        days = sum(is_day(cell) for cell in cells[:40] if sure or labels.find(cell) is None)
        enough = days > 1 or (days and (_NAMED(cells) or named.count(cells, ["customer"])))
        return float(bool(enough) and (sure or not labels.count(cells)))

    headers = [sum(bool(score(cells)) for _, cells in head) for head in file.heads()]
    if sure and max(headers) > 1:
        return None
    if (table := file.likely_table(score)) is None:
        return None
    days = [column for column, name in enumerate(table.header) if is_day(name)]
    customer = _customer_column(table, labels, named, days)
    if customer is None or not labels.count(table.cells[:200, customer].tolist()):
        return None
    return None if any(roles.holds_dates(table, day) for day in days[:3]) else (table, customer)


def _across(table: Table, customer: int, labels: Labels, depot: int) -> History:
    if UNSAVED in table.header:
        raise table.header_error(NO_VALUE, table.header.index(UNSAVED))
    others = [column for column in table.filled_columns() if column != customer]
    days = [column for column in others if is_date(table.header[column])]
    days = days or [column for column in others if _names_a_day(table.header[column])]
    for column in (column for column in others if days[0] < column and column not in days):
        if re.fullmatch(r"\d+[-/.]\d+[-/.]\d+", table.header[column]):
            days.append(column)  # a faulty date, which is refused below
    totals = [text for text in set(table.texts(customer)) if is_total(text)]
    table = _without(table, customer, [text for text in totals if labels.find(text) is None])
    place_of_row, spellings = _places(table, customer, labels)
    check_size(table.name, len(days), len(labels.ids))
    amounts = table.amounts(days, "a demand", blank=np.nan)
    blank = int(np.isnan(amounts[place_of_row != depot]).sum())
    amounts = np.nan_to_num(amounts)
    _check_depot(table, customer, place_of_row, amounts.sum(axis=1), labels, depot)
    values = np.zeros((len(labels.ids), len(days)))
    np.add.at(values, place_of_row, amounts)
    table.note_unused([customer, *days])
    notes = [*table.notes, *labels.respelled(spellings, table.name)]
    notes += _silent(place_of_row, labels, depot)
    if repeated := int((np.bincount(place_of_row) > 1).sum()):
        notes.append(f"{table.name}: {count(repeated, 'customer')} with several rows (added up)")
    if blank:
        empty = count(blank, "empty cell")
        notes.append(warning(f"{table.name}: {empty} taken for no order; write 0 where that is so"))
    names = [table.header[column] for column in days]
    order = order_days(names, lambda at: table.header_place(days[at]))
    return _in_order(table.name, values.T, names, *order, notes, "columns")
