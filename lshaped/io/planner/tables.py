"""A planner's files together: the customers, their orders and the distances between them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from lshaped.io.draft import Draft, check_most, warning
from lshaped.io.labels import Labels, loose
from lshaped.io.planner.customers import parse_customers
from lshaped.io.planner.days import History
from lshaped.io.planner.distance_table import Distances, read_distances
from lshaped.io.planner.history import long_history, read_history
from lshaped.io.planner.orders import places_of, with_ids
from lshaped.io.planner.place_columns import Beside, customer_header, place_columns
from lshaped.io.tables import columns, roles
from lshaped.io.tables.roles import NamedColumns
from lshaped.io.tables.table import Table, TableFile
from lshaped.io.text import quote
from recourse import InputError

Found = TypeVar("Found")

_MENTION_ROWS = 1500
_OTHER_IDS = 3


@dataclass(frozen=True)
class PlannerFiles:
    """The tables beside the instance, and the columns that the user has named."""

    named: NamedColumns
    history: TableFile | None
    distances: TableFile | None
    times: TableFile | None
    ignore_unsupported: bool

    def customers(
        self,
        file: TableFile,
        depot: str | None,
        depot_at: tuple[float, float] | None,
        has_capacity: bool,
    ) -> tuple[Draft, History | None]:
        """The places of a customer table and, if it lists orders, those."""
        others = [each for each in (self.history, self.distances) if each is not None]
        given = self.history is not None, self.distances is not None
        beside = Beside(
            self.named, *given, has_capacity, self.ignore_unsupported, lambda: _mentions(*others)
        )
        table = self._customer_table(file)
        found = place_columns(table, beside)
        title = "customers" if hasattr(file.source, "columns") else file.name
        if found.date is None:
            return parse_customers(table, found, beside, title, depot, depot_at), None
        orders, found = with_ids(table, found)
        places = places_of(orders, found, has_depot=bool(depot or depot_at))
        unread = replace(found, demand=None)
        draft = parse_customers(
            places, unread, replace(beside, history=True), title, depot, depot_at
        )
        draft = replace(draft, notes=tuple(n for n in draft.notes if "columns not used" not in n))
        if self.history is not None:
            return draft, None
        assert found.date is not None and found.id is not None and found.demand is not None
        read = found.date, found.id, found.demand
        header = tuple("" if at in found.axes else name for at, name in enumerate(orders.header))
        orders.cells[:, list(found.axes)] = ""
        orders = replace(orders, header=header, notes=[])
        return draft, long_history(orders, read, Labels(draft.ids), draft.depot, self.named)

    def _customer_table(self, file: TableFile) -> Table:
        named, score = self.named, customer_header(self.named)

        def check_rows(rows: int, head: Table) -> None:
            dated = "date" in named or roles.date_column(head, named) is not None
            check_most(0 if dated else rows, head.name)

        table = file.table(score, check_rows)
        frame = file.source
        unnamed = "id" not in named and "customer" not in named and table.find(*columns.ID) is None
        if hasattr(frame, "rename_axis") and unnamed and roles.date_column(table, named) is None:
            table = TableFile(frame.rename_axis("id"), name=file.name).table(score)  # the index
        numeric = sum(roles.holds_numbers(table, at) for at in range(min(len(table.header), 50)))
        if not score(table.header) and (numeric < 2 and not (self.history and self.distances)):
            raise table.header_error(
                "not a VRPLIB or JSON instance, and no header of a customer table was found; "
                "it needs the columns id, x and y (or lat and lon), and demand"
            )
        if not len(table):
            raise table.header_error("there are no rows under the header")
        return table

    def orders(self, draft: Draft) -> History:
        file = self.history
        assert file is not None
        history, notes = _by_any_ids(
            draft, file, lambda ids: read_history(file, ids, draft.depot, self.named)
        )
        return replace(history, notes=(*history.notes, *notes))

    def travel_times(self, draft: Draft) -> Distances:
        """A column that is named for the distance belongs to the distances, if there are any."""
        file, named = self.times, self.named.without("distance") if self.distances else self.named
        assert file is not None
        found, notes = _by_any_ids(
            draft, file, lambda ids: read_distances(file, ids, draft.depot, named, columns.TIME)
        )
        return replace(found, notes=(*found.notes, *notes))

    def with_distances(self, draft: Draft) -> Draft:
        file = self.distances
        assert file is not None
        found, notes = _by_any_ids(
            draft, file, lambda ids: read_distances(file, ids, draft.depot, self.named)
        )
        if not found.labelled and _disagrees(draft, found.matrix):
            message = (
                f"{found.source}: the distances do not go with the positions in {draft.source}, so "
                "their order may differ; put the ids in the first row and column"
            )
            notes.append(warning(message))
        return replace(
            draft,
            matrix=found.matrix,
            rounded="none",
            scale=1.0,
            cost_unit=found.unit,
            notes=(*found.notes, *notes),
        )


def _mentions(*files: TableFile) -> set[str]:
    """The texts near the top of the files, among which are the ids that they use."""
    return {
        loose(cell)
        for file in files
        for head in file.heads(_MENTION_ROWS, 200_000)
        for cell in {cell for _, cells in head for cell in cells}
    }


def _by_any_ids(
    draft: Draft, file: TableFile, read: Callable[[Sequence[str]], Found]
) -> tuple[Found, list[str]]:
    """Read a file by the ids or, failing that, by another column of the customer table."""
    try:
        return read(draft.ids), []
    except InputError as error:
        fault = error
    mentions = _mentions(file) if draft.other_ids else set()
    matches = {
        name: sum(loose(label) in mentions for label in ids)
        for name, ids in draft.other_ids.items()
    }
    own = sum(loose(label) in mentions for label in draft.ids)
    for name in sorted(matches, key=matches.__getitem__, reverse=True)[:_OTHER_IDS]:
        if matches[name] < max(1, own / 2):
            break
        try:
            found = read(draft.other_ids[name])
        except InputError as error:
            fault = error if matches[name] > 2 * own else fault
            continue
        return found, [f"{file.name} names the places as the column {quote(name)} does"]
    raise fault


def _disagrees(draft: Draft, matrix: np.ndarray) -> bool:
    if draft.points is None or draft.metric is None or len(matrix) < 5:
        return False
    some = np.arange(0, len(matrix), len(matrix) // 200 + 1)
    apart = ~np.eye(len(some), dtype=np.bool_)
    pair = draft.metric.matrix(draft.points[some])[apart], matrix[np.ix_(some, some)][apart]
    ranks = np.array([np.argsort(np.argsort(values)) for values in pair])
    return bool(np.corrcoef(ranks).min() < 0.5)
