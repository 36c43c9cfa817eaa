"""A driver sheet as data, as a table and as text."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from lshaped.analysis.allocation import AllocationTable
from lshaped.analysis.columns import Column, Kind, filled, text_rows, time_kind
from lshaped.analysis.tables import amount, text_table
from lshaped.analysis.wording import COLLECTING, DELIVERING, Wording

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Move:
    """With ``least`` to ``most`` left after a stop: ``refill`` or not, then go to the stop ``to``.

    ``to`` is None for the way home. ``after_failure`` is True or False where the move depends on
    whether this customer forced a depot trip, and None where it does not. ``at`` is the place of
    the refill, where the instance names such places. With ``further``, the driver also refills if
    less than one of these amounts is left in the further measures.
    """

    least: float
    most: float
    refill: bool
    to: str | None
    after_failure: bool | None = None
    at: str | None = None
    further: tuple[float, ...] = ()


@dataclass(frozen=True)
class Stop:
    """One line of a sheet. ``rule`` says in words what ``moves`` and ``allocation`` hold.

    ``label`` is the position on its ``route``, such as "4". Where the policy swaps two customers,
    they have further lines, such as "5 early" and "4 late". ``fill_rate`` is the customer's
    expected fill rate by this sheet, in the fill-rate model. ``distance`` is that of the planned
    leg to the stop, and None on a further line. So is ``arrival``, the start of service.

    ``amounts`` has the expected order in each measure. Where absent customers are skipped it is
    that of a day with an order, ``order_share`` is the share of such days, and ``arrival`` their
    median. ``if_short`` is the place for a trip that this stop forces, where there is a choice.
    """

    label: str
    customer: str
    expected_demand: float
    rule: tuple[str, ...]
    moves: tuple[Move, ...]
    allocation: AllocationTable | None = None
    fill_rate: float | None = None
    name: str = ""
    address: str = ""
    distance: float | None = None
    arrival: float | None = None
    route: str = ""
    amounts: tuple[float, ...] = ()
    order_share: float | None = None
    if_short: str | None = None


@dataclass(frozen=True)
class Sheet:
    """What one driver needs for the day. They leave with ``load``, for the first of ``stops``.

    ``route`` is the sheet's number, and ``routes`` has the names of its routes in driving order.
    ``load`` has an amount for each measure of ``units``: a full load, which is ``capacity`` in the
    first, unless the day is ``fixed``. ``expected_cost`` is that of following the sheet.
    ``returns`` has a line without a label for each place after a route's last stop, and
    ``way_home`` is the distance from the day's last stop to the depot.
    """

    route: int
    capacity: float
    expected_cost: float
    instructions: tuple[str, ...]
    stops: tuple[Stop, ...]
    way_home: float = 0.0
    collect: bool = False
    minutes: bool = False
    title: str = ""
    returns: tuple[Stop, ...] = ()
    load: tuple[float, ...] = ()
    units: tuple[str, ...] = ("",)
    cost_unit: str = ""
    fixed: bool = False

    @property
    def timed(self) -> bool:
        return any(stop.arrival is not None for stop in self.stops)

    @property
    def details(self) -> list[str]:
        """Those of ``name`` and ``address`` that some stop has."""
        return [key for key in ("name", "address") if any(getattr(s, key) for s in self.stops)]

    @property
    def routes(self) -> list[str]:
        return list(dict.fromkeys(stop.route for stop in self.stops))

    @property
    def lines(self) -> list[Stop]:
        """``stops`` and ``returns`` in driving order."""
        routes = self.routes
        return sorted((*self.stops, *self.returns), key=lambda line: routes.index(line.route))

    @property
    def words(self) -> Wording:
        return COLLECTING if self.collect else DELIVERING

    def columns(self) -> list[Column]:
        """A row for each of ``lines``. The rule comes last, a sentence to a line."""
        lines, words = self.lines, self.words

        def column(head: str, kind: Kind, key: str, unit: str = "") -> Column:
            return Column(head, kind, [getattr(line, key) for line in lines], unit)

        usual = any(line.order_share is not None for line in lines)
        size = words.fixed_order if self.fixed else "When ordered" if usual else "Expect"
        amounts = [
            Column(
                size,
                "amount" if self.fixed else "rough",
                [line.amounts[measure] if line.amounts else None for line in lines],
                unit,
            )
            for measure, unit in enumerate(self.units)
        ]
        rationed = any(line.fill_rate is not None for line in lines)
        rules = ["\n".join(line.rule) for line in lines]
        return filled(
            [
                *[column("Route", "text", "route")] * (len(self.routes) > 1),
                column("Stop", "text", "label"),
                column("Customer", "text", "customer"),
                column("Name", "text", "name"),
                column("Address", "text", "address"),
                column("Usual time" if usual else "Arrive", time_kind(self.minutes), "arrival"),
                column("Leg", "cost", "distance", self.cost_unit),
                *amounts,
                column("Days with an order", "share", "order_share"),
                column("Fill rate", "share", "fill_rate"),
                column(words.if_short, "text", "if_short"),
                Column("What to do" if rationed else "Then", "text", rules),
            ]
        )

    def caption(self, stop: Stop) -> str:
        """Of a stop's allocation table."""
        where = f"Route {stop.route}, stop" if len(self.routes) > 1 else "Stop"
        return f"{where} {stop.label}: {stop.customer}"

    def to_frame(self, details: bool = False) -> pd.DataFrame:
        """A table with a row per stop; with ``details``, also the legs, names and addresses."""
        import pandas as pd

        more = ["distance", *self.details, *["arrival"] * self.timed] if details else []
        more += ["route"] * (len(self.routes) > 1)
        rows = [
            (s.customer, s.expected_demand, " ".join(s.rule), *(getattr(s, key) for key in more))
            for s in self.stops
        ]
        labels = pd.Index([stop.label for stop in self.stops], name="stop")
        return pd.DataFrame(rows, labels, ["customer", "expected_demand", "rule", *more])

    def __str__(self) -> str:
        columns = self.columns()
        rows: list[Any] = []
        for *cells, rule in text_rows(columns):
            first, *further = rule.split("\n")
            rows += [[*cells, first], *([""] * len(cells) + [line] for line in further)]
        lines = [self.title or f"Route {self.route}", *self.instructions, ""]
        lines += text_table([column.title for column in columns], rows, left=len(columns))
        for stop in self.stops:
            if table := stop.allocation:
                body = zip(table.loads, table.amounts, strict=True)
                grid = [[amount(load), *map(amount, line)] for load, line in body]
                corner = f"{self.words.load} \\ {self.words.order}"
                lines += ["", self.caption(stop)]
                lines += text_table([corner, *map(amount, table.orders)], grid)
        return "\n".join(lines)
