"""A solver's model as plain data, and the ``Changes`` between two states of it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from lshaped.branch_and_cut.formulation import Formulation
from lshaped.search.changes import Changes, Rows, Target
from lshaped.search.small_program import Variables, minimise
from recourse.demand import Floats
from separation.graph import Graph

INFINITY = 1e20
"""Both solvers take this and more for infinite."""

_ROUNDING = 1e-9
"""A plan may miss a row by this share of its side and its least factor."""

_THETA_ALONE = (
    "a plan settles only the sum of all θ, which may be bounded from above and have a cost of 0 or "
    "more; give lower bounds on θ as cuts from separate"
)


class Unhonoured(Exception):
    """A change that the search cannot honour, in words that follow "the callback"."""


class LinearRow(NamedTuple):
    """lower ≤ Σ factors[k] × (variable columns[k]) ≤ upper."""

    name: str
    columns: tuple[int, ...]
    factors: tuple[float, ...]
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The variables are every edge, then θ, then those that were added. Costs are the model's."""

    names: list[str]
    variables: Variables
    constant: float
    rows: list[LinearRow]
    cutoff: float
    targets: tuple[Target, ...]


def check_parameters(
    before: Mapping[str, Any],
    after: Mapping[str, Any],
    needed: Sequence[str],
    tolerances: Sequence[str],
) -> None:
    """Refuse other values of the parameters that a proof rests on, but for tighter tolerances."""
    for name in needed:
        if after[name] != before[name]:
            raise Unhonoured(f"sets {name} to {after[name]}, and a proof needs {before[name]}")
    for name in tolerances:
        if after[name] > before[name]:
            raise Unhonoured(
                f"sets {name} to {after[name]:g}, and a proof needs at most {before[name]:g}"
            )


def changes_between(
    before: Snapshot, after: Snapshot, formulation: Formulation, scale: float
) -> Changes:
    """The changes to a model whose costs and θ are true costs times ``scale``."""
    graph = Graph(formulation.model.n)
    ours = graph.size + graph.customers
    edges, theta = slice(graph.size), slice(graph.size, ours)
    cost, lower, upper, whole = after.variables
    for column in np.flatnonzero(~whole[edges]):
        raise Unhonoured(f"makes {after.names[column]} continuous, and a plan has whole edges")
    moved = (lower[theta] != 0) | (upper[theta] != before.variables.upper[theta]) | whole[theta]
    for customer in np.flatnonzero(moved):
        name = after.names[graph.size + customer]
        raise Unhonoured(f"changes the bounds or the type of {name}, but {_THETA_ALONE}")
    factor = _common(cost[theta])
    if factor is None or factor < 0:
        raise Unhonoured(f"gives θ unequal or negative costs, but {_THETA_ALONE}")
    if not (abs(cost) < INFINITY).all() or not abs(after.constant) < INFINITY:
        raise Unhonoured("gives the objective a term that is not finite")
    added = Variables(
        cost[ours:] / scale, _open_ended(lower[ours:]), _open_ended(upper[ours:]), whole[ours:]
    )
    most_uses = np.floor(upper[edges] + _ROUNDING).clip(0, before.variables.upper[edges])
    rows = _one_sided(
        [*_new_rows(before, after), *_bound_rows(after, graph)], graph, len(cost), scale
    )
    return Changes(
        customers=graph.customers,
        edge_cost=formulation.edge_cost[graph.tail, graph.head],
        most_uses=most_uses,
        rows=rows,
        variables=added,
        factor=factor,
        surcharge=(cost[edges] - factor * before.variables.cost[edges]) / scale,
        constant=after.constant / scale,
        floor=_floor(rows, most_uses, added),
        cutoff=after.cutoff / scale if after.cutoff < INFINITY else math.inf,
        targets=tuple(
            target if target.measure == "gap" else target._replace(value=target.value / scale)
            for target in after.targets
        ),
        can_reject=bool(rows.names or (most_uses < before.variables.upper[edges]).any()),
    )


def _open_ended(bounds: Floats) -> Floats:
    return np.where(abs(bounds) < INFINITY, bounds, np.copysign(math.inf, bounds))


def _common(factors: Floats) -> float | None:
    """The one value of them all, if they have one."""
    return float(factors[0]) if np.ptp(factors) <= 1e-12 * abs(factors[0]) else None


def _new_rows(before: Snapshot, after: Snapshot) -> list[LinearRow]:
    """Rows are told apart by their content, since names may change and repeat."""
    old, new = ({row[1:]: row for row in each.rows} for each in (before, after))
    for content, row in old.items():
        if new.pop(content, None) is None:
            raise Unhonoured(
                f"removes or alters the row {row.name}, which every plan must meet; add a row "
                "beside it, or change the Problem"
            )
    return list(new.values())


def _bound_rows(after: Snapshot, graph: Graph) -> Iterator[LinearRow]:
    """The bounds on edges that exclude 0."""
    _, lower, upper, _ = after.variables
    for edge in np.flatnonzero(((lower > 0) | (upper < 0))[: graph.size]).tolist():
        yield LinearRow(f"bounds[{after.names[edge]}]", (edge,), (1.0,), lower[edge], upper[edge])


def _one_sided(rows: list[LinearRow], graph: Graph, width: int, scale: float) -> Rows:
    """Each side as a row of its own, with factors near 1, so that no tolerance hides it."""
    ours = graph.size + graph.customers
    names, parts, on_theta, sides = [], [sparse.csr_array((0, width))], [], []
    for row in rows:
        dense = np.bincount(np.array(row.columns, np.int64), row.factors, width).astype(np.float64)
        theta = _common(dense[graph.size : ours])
        dense[graph.size : ours] *= scale
        sizes = abs(dense[dense != 0]) if dense.any() else np.ones(1)
        size = float(np.clip(1.0, sizes.min(), sizes.max()))
        for sign, side in (1, row.lower), (-1, row.upper):
            if sign * side <= -INFINITY:
                continue
            if theta is None or sign * theta > 0:
                raise Unhonoured(f"adds the row {row.name} on θ, but {_THETA_ALONE}")
            slack = 0.0 if dense[ours:].any() else _ROUNDING * (abs(side) + sizes.min())
            names.append(row.name)
            parts.append(sparse.csr_array(sign * dense[None] / size))
            on_theta.append(sign * theta * scale / size)
            sides.append((sign * side - slack) / size)
    matrix = sparse.vstack(parts, format="csr")
    return Rows(
        names, matrix[:, : graph.size], np.array(on_theta), matrix[:, ours:], np.array(sides)
    )


def _floor(rows: Rows, most_uses: Floats, added: Variables) -> float:
    """A lower bound on the cost of the added variables: their least in a linear relaxation of the
    rows. Θ is left at 0, where it allows most. If nothing meets the rows, any number is one."""
    if not added.cost.any():
        return 0.0
    none = np.zeros(len(most_uses))
    relaxed = Variables(
        np.append(none, added.cost),
        np.append(none, added.lower),
        np.append(most_uses, added.upper),
        np.zeros(len(none) + len(added.cost), np.bool_),
    )
    matrix = sparse.hstack([rows.edges, rows.variables], format="csr")
    least, _ = minimise(relaxed, matrix, rows.lower)
    if least == -math.inf:
        raise Unhonoured("adds variables whose cost has no lower bound")
    return least - 1e-6 * abs(least) if math.isfinite(least) else 0.0
