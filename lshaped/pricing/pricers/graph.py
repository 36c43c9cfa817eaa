"""The graph that labels walk under given prices."""

import functools
from typing import Any

import numpy as np

from lshaped.pricing.master.rows import Prices
from lshaped.pricing.network import Network
from lshaped.pricing.pricers.labels import Graph, pack
from recourse.demand import Flags, Floats, Ints


def pricing_graph(
    network: Network, arcs: Floats, prices: Prices, neighbourhoods: Flags | None
) -> Graph:
    """The forward graph with ``arcs[i, j]`` as reduced costs. Without ``neighbourhoods`` it is
    elementary. The cuts must have numerators 1 and denominator 2."""
    everyone = np.ones((network.nodes, network.nodes), np.bool_)
    memory, marks = (
        pack(everyone if neighbourhoods is None else neighbourhoods),
        _own_bits(network.nodes),
    )
    set_words = marks.shape[1]
    order = np.argsort(-prices.penalties)
    if len(order):
        cuts: list[Any] = [prices.cuts[place] for place in order]
        memory = np.hstack([memory, pack(np.array([cut.memory for cut in cuts]).T)])
        marks = np.hstack([marks, pack(np.array([cut.numerators > 0 for cut in cuts]).T)])
    penalty = np.append(np.zeros(64 * set_words), prices.penalties[order])
    memory, marks = np.ascontiguousarray(memory), np.ascontiguousarray(marks)
    return Graph(arcs.T.copy(), network.weight, network.levels, memory, marks, set_words, penalty)


def reverse(graph: Graph) -> Graph:
    """The graph for labels that run from the end of a route to its start."""
    return graph._replace(into=graph.into.T.copy())


@functools.cache
def _own_bits(nodes: int) -> Ints:
    return pack(np.eye(nodes, dtype=np.bool_))
