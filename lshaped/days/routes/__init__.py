"""A bound from whole routes, which goes on from the duals of the days' linear program."""

from lshaped.days.routes.bound import route_bounds, takes_routes

__all__ = ["route_bounds", "takes_routes"]
