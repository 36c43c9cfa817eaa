"""Branch-cut-and-price: a set-partitioning master on HiGHS, with a label type for each model."""

from lshaped.pricing.method import Pricing
from lshaped.search.pricing_options import PricingOptions

__all__ = ["Pricing", "PricingOptions"]
