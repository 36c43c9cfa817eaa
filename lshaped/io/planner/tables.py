"""A planner's files together: the customers, their orders and the distances between them."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from lshaped.io.draft import Draft, Fleet, warning
from lshaped.io.labels import Labels
from lshaped.io.options import InputOptions
from lshaped.io.planner.customers import parse_customers
from lshaped.io.planner.distance_columns import distance_layout
from lshaped.io.planner.distance_table import Distances, checked, from_numbers, read_distances
from lshaped.io.planner.history import History
from lshaped.io.planner.history_columns import history_layout
from lshaped.io.planner.history_rows import as_one, read_history
from lshaped.io.planner.joins import Join, joined, mentions
from lshaped.io.planner.place_columns import place_layout
from lshaped.io.planner.unused import doubt_unused
from lshaped.io.tables.grids import cell_text
from lshaped.io.tables.layout import Reading
from lshaped.io.tables.opening import TableFile
from lshaped.io.tables.table import TableSource
from lshaped.io.text import Text
from recourse import InputError


class PlannerFiles:
    """The tables beside the instance. Each is opened once, and read under one `Reading`."""

    def __init__(self, reading: Reading, options: InputOptions) -> None:
        self.reading, self.options = reading, options
        several, kind = (
            len(options.histories) > 1,
            "history" if options.orders is None else "orders",
        )
        if "--history" in options.unused:
            reading.given.excuse_history()
        self.histories = [
            reading.open(kind, source, f"history {number}" if several else f"the {kind}")
            for number, source in enumerate(options.histories, 1)
        ]
        if len({file.name for file in self.histories}) < len(self.histories):
            raise InputError("--history names the same file twice, which would double its orders")
        self.matrices = {
            kind: self._matrix_file(kind, source)
            for kind, source in (("distances", options.distances), ("times", options.times))
            if source is not None
        }

    def _matrix_file(self, kind: str, source: TableSource) -> TableFile:
        if isinstance(source, np.ndarray) and source.ndim == 2:
            rows = (",".join(map(cell_text, row)) for row in source.tolist())
            return self.reading.open(
                kind, Text(f"the {kind}", "\n".join(rows) + "\n"), f"the {kind}"
            )
        return self.reading.open(kind, source, f"the {kind.removesuffix('s')} table")

    def _join(self, draft: Draft) -> Join:
        return Join(self.reading, self.options, draft, draft.id_name, Labels(draft.ids))

    def customers(self, file: TableFile, fleet: Fleet) -> tuple[Draft, History | None]:
        """The places of a customer table and, if it lists orders, those."""
        others = [*self.histories, *filter(None, [self.matrices.get("distances")])]
        layout = place_layout(self.reading, file, self.options, fleet, lambda: mentions(*others))
        title = "customers" if hasattr(file.source, "columns") else file.name
        draft, orders = parse_customers(self.reading, layout, self.options, fleet, title), None
        doubt_unused(layout, not self.histories, bool(draft.more_depots))
        if "date" in layout and "demand" in layout and not self.histories:
            with self.reading.attempt():
                orders = read_history(layout, self._join(draft))
        notes = layout.finish() if orders is None else ()
        return replace(draft, notes=(*notes, *draft.notes)), orders

    def orders(self, draft: Draft) -> History | None:
        """Those of all the histories, or None if one is refused."""
        parts = []
        for file in self.histories:
            with self.reading.attempt():
                found = joined(self._join(draft), file, partial(history_layout, file))
                parts.append(read_history(*found))
        return as_one(parts) if len(parts) == len(self.histories) else None

    def matrix(self, kind: str, draft: Draft) -> Distances | None:
        """The distances or the times, if a table gives them."""
        if (file := self.matrices.pop(kind, None)) is None:
            return None
        join = self._join(draft)
        found = from_numbers(file, join) or read_distances(
            *joined(join, file, partial(distance_layout, file))
        )
        return checked(found, join)


def with_distances(draft: Draft, found: Distances, notes: list[str]) -> Draft:
    notes += found.notes
    if not found.labelled and _disagrees(draft, found.matrix):
        message = (
            f"{found.source}: the distances do not go with the positions in {draft.source}, so "
            "their order may differ; put the ids in the first row and column"
        )
        notes.append(warning(message))
    return replace(draft, matrix=found.matrix, rounded="none", scale=1.0, cost_unit=found.unit)


def _disagrees(draft: Draft, matrix: np.ndarray) -> bool:
    if draft.points is None or draft.metric is None or len(draft.customers) < 4:
        return False
    some = np.array(sorted(draft.order))[:: len(matrix) // 200 + 1]
    apart = ~np.eye(len(some), dtype=np.bool_)
    pair = draft.metric.matrix(draft.points[some])[apart], matrix[np.ix_(some, some)][apart]
    ranks = np.array([np.argsort(np.argsort(values)) for values in pair])
    return bool(np.corrcoef(ranks).min() < 0.5)
