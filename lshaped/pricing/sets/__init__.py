"""Recursions over all sets of customers, where those are few."""
