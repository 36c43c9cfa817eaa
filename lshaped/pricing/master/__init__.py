"""The set-partitioning program, its columns and its cuts."""
