"""The depth-first search over planned routes, bounded by a table of value vectors."""
