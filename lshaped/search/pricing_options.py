"""The switches of branch-cut-and-price."""

import dataclasses
from dataclasses import dataclass

from recourse.errors import InputError, check_count


@dataclass(frozen=True)
class PricingOptions:
    """Each speed-up can be switched off. The optimum is the same; the time to prove it is not.

    Parameters
    ----------
    heuristic
        Take plans from the heuristic, at the start and during the search.
    heuristic_pricing
        Look for columns with cheap, incomplete searches before the exact one.
    completion_bounds
        Label from both ends, and drop a label that no path from the other end completes.
        Searches over elementary routes always use their bounds.
    ng_size
        The neighbours that an ng-route remembers at first, the customer itself included.
    dynamic_ng
        Let those memories grow to forbid the cycles that the master uses.
    capacity_cuts, subset_row_cuts
        Separate these cuts.
    limited_memory
        Give subset-row cuts the least memory that keeps them violated.
    arc_elimination
        Remove the arcs that no route inside the gap uses.
    enumeration
        List all routes inside the gap once they are few enough, and price from that pool.
    pool_plans
        Look for plans by diving among the routes with the least reduced costs.
    strong_branching
        Try the candidates on the master before choosing one.
    memory
        Megabytes for labels, tables, pools and open nodes. Reaching it ends the search.
    """

    heuristic: bool = True
    heuristic_pricing: bool = True
    completion_bounds: bool = True
    ng_size: int = 8
    dynamic_ng: bool = True
    capacity_cuts: bool = True
    subset_row_cuts: bool = True
    limited_memory: bool = True
    arc_elimination: bool = True
    enumeration: bool = True
    pool_plans: bool = True
    strong_branching: bool = True
    memory: int = 2000

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value, name = getattr(self, field.name), f"the pricing option {field.name}"
            if field.type is int:
                object.__setattr__(self, field.name, check_count(name, value))
            elif not isinstance(value, bool):
                raise InputError(f"{name} must be True or False, not {value!r}")
