"""Bounds and proofs where a vehicle drives several routes in its shift."""

from lshaped.multi_trip.method import Shifts

__all__ = ["Shifts"]
