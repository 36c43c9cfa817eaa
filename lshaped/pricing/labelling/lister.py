"""Runs the listing of elementary routes, split among threads by the first customer."""

from __future__ import annotations

import functools

import numpy as np

from lshaped.pricing.column_pool import ColumnPool, new_pool
from lshaped.pricing.graph import Graph
from lshaped.pricing.interruptions import DONE
from lshaped.pricing.labelling.carried import is_light, is_resource
from lshaped.pricing.labelling.extension import Sweep, extend_labels
from lshaped.pricing.labelling.labels import COUNT, Labels, label_bytes, new_labels
from lshaped.pricing.labelling.listing import Listing
from lshaped.pricing.labelling.passes import Passes
from lshaped.pricing.master.routes import Routes
from lshaped.pricing.parameters import PARAMETERS
from lshaped.pricing.pricer import Pricer, pooled_routes, slow_to_evaluate
from lshaped.pricing.route_functions import bound_kernel, route_functions
from lshaped.search.workers import Group


class Lister:
    """Paths meet every rule. A path's own shifted recourse cost bounds that of its routes, unless
    the policy looks ahead: costs arise along the way, and none is negative.

    Attributes
    ----------
    arc_cost
        What every route pays at least for each of its arcs.
    backward
        Whether paths run backward, as they do to carry heavy resources. With a recourse cost they
        run forward, and those rules are called as functions.
    paths
        How many the last listing made.
    """

    def __init__(self, pricer: Pricer) -> None:
        self._pricer, vehicle, checks = pricer, pricer.vehicle, pricer.network.checks
        carries = is_light if vehicle.weight else is_resource
        self._resources = sorted(filter(carries, checks), key=is_light, reverse=True)
        self._functions = [check for check in checks if not carries(check)]
        self.backward = not all(map(is_light, self._resources))
        self._merges = not any(check.directed for check in self._functions)
        self._prefix, self.arc_cost, evaluator = None, vehicle.arc_cost, vehicle.evaluator
        if vehicle.weight and not evaluator.keeps_order:
            self.arc_cost = self.arc_cost.copy()
            self.arc_cost[1:, 0] += vehicle.weight * evaluator.route_floor
            self._prefix, self._merges = evaluator.prefix_bound or evaluator.path_bound, False
        elif slow_to_evaluate(vehicle):
            self._merges = False
        elif vehicle.weight:
            looks_ahead = evaluator.looks_ahead
            self._prefix = evaluator.path_bound if looks_ahead else vehicle.shifted_recourse
            self._merges &= not (
                evaluator.restocks or looks_ahead or vehicle.problem.instance.measures
            )
        self.paths = 0
        self._work: dict[int, float] = {}  # of the last listing with each beam

    def routes(
        self, passes: Passes, graph: Graph, opposite: Labels, threshold: float, room: int, beam: int
    ) -> tuple[Routes, bool]:
        """The routes under ``threshold`` that ``room`` paths find, and whether they are all.

        ``graph`` is elementary and runs forward, and ``opposite`` has the ng-labels that run
        against the paths.
        """
        pricer, carried = self._pricer, passes.carried
        network, search = pricer.network, pricer.search
        more = [check for check in self._resources if check not in carried.light]
        resources = carried.resources(self.backward, more)
        into, bytes_each = self.arc_cost + network.ties, label_bytes(graph, resources)
        graph, into = (carried.reverse(graph), into) if self.backward else (graph, into.T.copy())
        slow = self._work.get(beam, 0.0) > PARAMETERS.parallel_enumeration_work
        parts = min(search.workers.cores, network.nodes - 1) if slow else 1
        room = min(room, pricer.bytes // 5 // bytes_each)
        room = max(min(room, int(PARAMETERS.uneven_parts * room / parts)), 2)
        own_beam = -(-beam // parts)
        sweep = Sweep(1, graph.levels, graph.levels, float(threshold), own_beam, 8 * own_beam)
        pools: list[ColumnPool] = []
        outcomes, counts, works = [], [], []

        def list_part(part: int) -> None:
            """The routes whose first label is at one of every ``parts`` customers."""
            begun, arcs = search.thread_work(), graph.into.copy()
            arcs[network.nearest[0][np.arange(network.nodes - 1) % parts != part], 0] = np.inf
            labels, own = new_labels(graph, room, resources), graph._replace(into=arcs)
            pools.append(pool := new_pool(room // 2 + 1, network.longest, graph.set_words))
            listing = Listing(
                route_functions(network, self._functions),
                into,
                bound_kernel(pricer.vehicle, self._prefix),
                self.backward,
                self._merges,
                np.zeros(room),
                np.zeros(2 << room.bit_length(), np.int32),
                np.empty(network.nodes, np.int32),
                pool,
            )
            outcomes.append(
                extend_labels(own, labels, opposite, sweep, resources, None, listing, search.meter)
            )
            passes.note_use(labels, bytes_each)
            counts.append(int(labels.used[COUNT]))
            works.append(search.thread_work() - begun)

        group = Group(search.workers)
        for part in range(1, parts):
            group.start(functools.partial(list_part, part))
        group.attempt(functools.partial(list_part, 0))
        group.join()
        self.paths, self._work[beam] = sum(counts), sum(works)
        return pooled_routes(pools, network.rounding), pricer.checked(max(outcomes)) == DONE
