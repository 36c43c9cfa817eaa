"""Scenarios for days not yet seen, from a model that is fitted to a few past days."""

from recourse.fitted.measures import further_amounts
from recourse.fitted.model import FittedModel, fitted_demand

__all__ = ["FittedModel", "fitted_demand", "further_amounts"]
