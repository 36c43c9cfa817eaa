"""A generated town on a line, with two depots and two further places, for the outputs' tests."""

import dataclasses

import numpy as np

from lshaped import Instance, Site
from lshaped.core.named_route import Label, NamedRoute

NODES = {"West": 0, "A": 10, "B": 14, "C": 30, "D": 36}
SITES = {"East": 50, "Silo": 17, "Mill": 41}


def town(demand=(3, 4, 5, 6), family="fixed", ids=tuple(NODES), **changes):
    """Distances are differences of the numbers above, and minutes too. A vehicle holds 10."""
    line = np.array([*NODES.values(), *SITES.values()], float)
    sites = [
        Site(name, abs(line - x), abs(line - x), is_depot=name == "East", position=(x, 0))
        for name, x in SITES.items()
    ]
    sites[1] = dataclasses.replace(sites[1], name="Old silo", address="1 Grain Lane")
    points = [(x, 0) for x in NODES.values()]
    instance = Instance.from_coordinates(points, demand, 10, family=family, ids=ids)
    return dataclasses.replace(instance, sites=sites, minutes=True, **changes)


def route(stops, name=None, **label):
    return NamedRoute(stops, Label(name, **label))
