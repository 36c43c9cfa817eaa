"""The tuning of the method for shifts. Work is in the units of ``lshaped.search.work``."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """
    Attributes
    ----------
    listed_at_once, listed
        Up to so many customers all days are listed before the relaxations, or after them.
    most_labels
        The routes and days that a listing may hold.
    time_share, most_time_work
        What the bound on the driving time gets of the budget, and at most.
    plan_work
        The heuristic's work for each pair of customers before a relaxation takes its plan.
    """

    listed_at_once: int = 7
    listed: int = 20
    most_labels: int = 2_000_000
    time_share: float = 0.1
    most_time_work: float = 60.0
    plan_work: float = 5e-5


PARAMETERS = Parameters()
