"""Branch-cut-and-price: a set-partitioning master on HiGHS, with a pricer for each class."""

from lshaped.pricing.method import Pricing
from lshaped.search.pricing_options import PricingOptions

__all__ = ["Pricing", "PricingOptions"]
