"""What searches the tree: our own code, Gurobi or SCIP."""
