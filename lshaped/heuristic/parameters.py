"""The tuning of the heuristic. Work is in the units of ``lshaped.search.work``."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Cooling:
    """The settings of one pass from hot to cold.

    Attributes
    ----------
    hot, cold
        The temperatures, in units of ``Annealer.scale``.
    strictness
        The least penalty for overloading by an average customer, in round trips, at the start. It
        rises to 1. A low one opens paths between tight plans, but lets a large plan fall apart.
    doubt
        From 0, where the surrogate is trusted, to 1, where any route may have no recourse at all.
    """

    hot: float = 0.7
    cold: float = 0.015
    strictness: float = 0.1
    doubt: float = 0.0


@dataclass(frozen=True)
class Parameters:
    """Attributes
    ----------
    coolings
        Taken in turn, since no one setting suits every problem.
    brief_cooling
        For a cooling that has too little work left to come down from a high temperature.
    mending, mending_share
        The first cooling from a start plan, which is too cold to undo what is good in that; and its
        share of the usual length, and at most of the budget.
    growth, longest
        Each cooling is ``growth`` times as long as the last, up to ``longest`` times the usual.
    warm_up, warm_up_growth
        Beside an exact method, the first cooling has this share of the usual length, and the next
        ones grow faster, so that an easy proof need not wait for its plan.
    patience, tiny
        Without a limit, or on up to ``tiny`` customers, so many fruitless coolings in a row end
        the search. Five times as many do before the first plan.
    planned_share
        The share of its budget within which the heuristic plans to end its long coolings.
    quench_share
        In this last share of the time limit, a cooling that is behind catches up by the clock.
    raced_customers, race_share, race_iterations
        Where starts from PyVRP pay, the share of the budget for each, and PyVRP's iterations. With
        fewer customers restarts are cheap; with more, its set-up is too long to go unhalted.
    rationed_share
        With a mixed fleet, this share of the coolings after a fruitless one has fewer vehicles of
        some types than the best plan.
    partitioned_customers, partition_share, least_partition_work
        Where pooled routes are recombined, the share of the work for that, and the work that one
        try may take in any case.
    """

    coolings: tuple[Cooling, ...] = (
        Cooling(),
        Cooling(hot=1.0, strictness=0.02, doubt=0.8),
        Cooling(hot=0.4, strictness=0.002),
        Cooling(hot=2.5, strictness=0.05, doubt=0.5),
        Cooling(hot=0.5, strictness=0.005, doubt=1.0),
    )
    brief_cooling: Cooling = Cooling(hot=0.3)
    mending: Cooling = Cooling(hot=0.1, strictness=0.3)
    mending_share: float = 0.15
    growth: float = 1.15
    longest: int = 8
    warm_up: float = 1 / 30
    warm_up_growth: float = 1.5
    patience: int = 20
    tiny: int = 10
    planned_share: float = 0.9
    quench_share: float = 0.12
    raced_customers: range = range(120, 1501)
    race_share: float = 0.06
    race_iterations: int = 20
    rationed_share: float = 0.7
    partitioned_customers: range = range(4, 401)
    partition_share: float = 0.2
    least_partition_work: float = 0.3


PARAMETERS = Parameters()
