"""A bound from the days as driven: one linear program over the plan and the legs of each day."""

from lshaped.days.method import DaysAsDriven

__all__ = ["DaysAsDriven"]
