"""Branch-cut-and-price: a set-partitioning master on HiGHS, with a label type for each model."""

from lshaped.pricing.method import refusal, run, suits
from lshaped.search.pricing_options import PricingOptions

__all__ = ["PricingOptions", "refusal", "run", "suits"]
