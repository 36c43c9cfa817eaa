"""The integer L-shaped method: branch-and-cut on the two-index model."""

from lshaped.branch_and_cut.method import BranchAndCut

__all__ = ["BranchAndCut"]
