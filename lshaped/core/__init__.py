"""An instance, a problem, its bound model, and the check and price of a plan."""
