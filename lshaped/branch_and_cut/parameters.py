"""The tuning of the branch-and-cut. Work is in the units of ``lshaped.search.work``.

Tolerances that a proof rests on are not here: they stand beside the argument for them.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """Attributes
    ----------
    most_customers
        The model has a variable for each pair of places.
    expected_work
        The scheduler's guess before there is a bound.
    root_share
        The most of the search's budget that the root may take.
    root_stall, root_rounds
        The root has stalled once ``root_rounds`` rounds close less than that share of the gap.
    idle_rounds
        A cut that has been slack for so many rounds leaves the root's relaxation.
    plan_work
        The work that the heuristic gets before Gurobi or SCIP has the tree, as a multiple of the
        root's. A better plan drops more edges from their model.
    fitting_work
        Such multiples in turn, while the model is too large for Gurobi's licence.
    probe_pivots, probe_batch
        The pivots that a probe of an edge may take. Probing ends once a batch drops no edge.
    restart_gap
        Their tree starts again, on fewer edges, once a plan has cut the root's gap to this share.
    gurobi_sets
        The sets whose paths Gurobi gets as variables to branch on.
    node_rounds, tailing_off
        A node branches after so many rounds of cuts, or one that closes less than that share of
        its gap.
    solver_rounds
        The rounds of cuts at a node of Gurobi's tree.
    dive
        The built-in tree dives while a child's bound is within this share of the whole gap.
    fresh_starts
        How often a node's relaxation starts afresh after it has lost its accuracy.
    memory
        The bytes for open nodes. Past a third they keep no inverse; past all, the search goes deep.
    root_sets, root_frames, node_sets, node_frames
        The sets tried for set cuts on a fractional point, and the frames for each. More of either
        saves few nodes.
    heaviest_set
        With columns for restocking, no set of more loads is tried for a set cut.
    restock_weight
        A restocking trip inside a set takes so many times its chance off the score for branching.
    overflow_power, return_power, crossing_power, spacing_power
        How a set's score goes with its chance to overflow, the cost of its cheapest return, the
        edges across its border and its distance from other customers. They are rounded from a
        regression of the children's gains in bound, after their cuts.
    branching_candidates
        The sets whose border is looked at.
    root_returns, node_returns
        The sets tried for return cuts.
    overload
        With a load limit above so many capacities, the model counts returns to the depot.
    partial_routes_from
        With fewer customers, the search ends before partial-route cuts would pay for loading.
    """

    most_customers: int = 500
    expected_work: float = 0.2
    root_share: float = 0.3
    root_stall: float = 0.005
    root_rounds: int = 5
    idle_rounds: int = 4
    plan_work: float = 1.0
    fitting_work: tuple[float, ...] = (3.0, 9.0, 27.0)
    probe_pivots: int = 60
    probe_batch: int = 50
    node_rounds: int = 3
    tailing_off: float = 0.08
    solver_rounds: int = 2
    dive: float = 0.2
    fresh_starts: int = 2
    memory: int = 2**30
    root_sets: int = 10
    root_frames: int = 20
    node_sets: int = 2
    node_frames: int = 12
    heaviest_set: float = 1.3
    restart_gap: float = 0.75
    gurobi_sets: int = 10
    restock_weight: float = 3.0
    overflow_power: float = 0.3
    return_power: float = 0.7
    crossing_power: float = 0.6
    spacing_power: float = 0.8
    branching_candidates: int = 8
    root_returns: int = 40
    node_returns: int = 8
    overload: float = 1.01
    partial_routes_from: int = 25


PARAMETERS = Parameters()
