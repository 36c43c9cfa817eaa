"""A planner's tables: customers, order histories and distances."""
