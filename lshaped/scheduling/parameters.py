"""The tuning of the scheduler. Work is in the units of ``lshaped.search.work``."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """What decides the shares of work.

    Attributes
    ----------
    head_start
        The work for which the first exact method is the only one. An easy problem then ends before
        the other has been loaded, or compiled.
    tiny
        Up to so many customers, the heuristic too waits that long, and the plain bound is
        worked out only if the search ends without another.
    least_share
        What an exact method keeps of the exact methods' work, however bad its forecast.
    contrast
        Their shares go by the ratio of their forecasts to this power.
    best_bound_need
        The method with the best bound is taken to need at most this share of the work that is left.
    look_back
        A forecast follows the rise of a bound since the method had done this share of its work.
    few_absent
        With ``--skip-absent`` and more customers, the days as driven start if they are the likelier
        method. Otherwise they are in reserve.
    absent_work
        After so much work, no estimate or forecast of another method keeps them there.
    reserve_work, reserve_gap, reserve_patience, reserve_horizon
        The reserve is called up after so much work, if the gap is above this one and above the
        patience divided by the work, and every forecast is beyond the work left or the horizon.
    eager_share, patience
        The heuristic's share until it has worked ``patience`` times as long as the best plan took.
    early_share, share_rise
        At first it gets less, and so much more with each unit: a short search finds its own plans.
    calm_share, wide_gap
        Afterwards its share goes from the calm one at no gap to the eager one at a wide gap.
    overdraft
        A method that is so much work ahead of its share leaves a spare core idle, unless it leads.
    stalled_rounds
        No method waits for a better plan after so many fruitless coolings, and beside one that
        leaps ahead the heuristic then has its calm share.
    large, large_share
        Above so many customers a proof is unlikely, and the heuristic has this share throughout.
    large_in_use
        The same with pins or a limit on moves.
    set_up_work
        There, the work for each pair of places that an exact method must have to be worth starting.
    """

    head_start: float = 0.15
    tiny: int = 15
    least_share: float = 0.04
    contrast: float = 3.0
    best_bound_need: float = 0.6
    look_back: float = 0.2
    few_absent: int = 27
    absent_work: float = 10.0
    reserve_work: float = 3.0
    reserve_gap: float = 0.02
    reserve_patience: float = 0.3
    reserve_horizon: float = 60.0
    eager_share: float = 0.5
    patience: float = 1.5
    early_share: float = 0.1
    share_rise: float = 0.1
    calm_share: float = 0.06
    wide_gap: float = 0.1
    overdraft: float = 0.1
    stalled_rounds: int = 5
    large: int = 150
    large_in_use: int = 60
    large_share: float = 0.7
    set_up_work: float = 2e-5


PARAMETERS = Parameters()
