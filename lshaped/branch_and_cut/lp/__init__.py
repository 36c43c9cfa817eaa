"""The linear relaxation, on the built-in dual simplex method."""
