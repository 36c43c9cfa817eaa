"""A Lagrangian bound for problems on which the root of the tree would take too long."""
