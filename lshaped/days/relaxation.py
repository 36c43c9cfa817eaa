"""Rounds on the linear program: some iterations, a bound, and then other legs and cuts."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshaped.days.cuts import Cuts, Point, violated_cuts
from lshaped.days.days import Days
from lshaped.days.dual_bound import dual_bound
from lshaped.days.first_order import Solution
from lshaped.days.formulation import Formulation
from lshaped.days.limits import Limits
from lshaped.days.parameters import PARAMETERS
from lshaped.search.state import Search
from recourse.demand import Flags, Floats, Ints


class State(NamedTuple):
    """What one round leaves for the next. It is valid in every part of the search."""

    rounds: int
    solution: Solution
    cuts: Cuts
    idle_cuts: Ints  # the rounds for which each has been of no use
    idle_legs: NDArray[np.int8]  # [layer, i, j]: likewise
    listed: Flags  # [i, j]: the planned edges that stretches tell apart

    @property
    def bytes(self) -> int:
        primal, dual = self.solution
        return sum(array.nbytes for array in (*primal, *dual, *self.cuts, self.idle_legs))


class Round(NamedTuple):
    """``bound`` and ``reduced`` are as in ``DualBound``. The rest is only near a solution."""

    bound: float
    reduced: Floats  # [i, j]
    edges: Floats  # [i, j]
    routes: float
    objective: float
    state: State


def first_state(days: Days, search: Search) -> State:
    """The edges of the best plan, and in each layer the legs to the depot and to the nearest."""
    listed = np.zeros((days.nodes, days.nodes), np.bool_)
    for route in search.plan or ():
        for tail, head in itertools.pairwise((0, *route, 0)):
            listed[days.fold(np.array(tail), np.array(head))] = True
    near = np.zeros(days.together.shape, np.bool_)
    near[:, 0] = True
    for layer, visits in enumerate(days.visits):
        nodes = np.flatnonzero(visits)
        costs = days.direct[np.ix_(nodes, nodes)]
        nearest = np.argsort(np.minimum(costs, costs.T), kind="stable")
        near[layer, nodes[:, None], nodes[nearest[:, : PARAMETERS.nearest + 1]]] = True
    idle = np.where(near | near.transpose(0, 2, 1), 0, PARAMETERS.idle_rounds).astype(np.int8)
    search.spend(40 * near.size + (days.entries.ticks if days.entries else 0))
    return State(0, Solution(), Cuts.none(days.nodes), np.zeros(0, np.int64), idle, listed)


def formulate(days: Days, limits: Limits, state: State) -> Formulation:
    """Every day has the legs of the planned edges that are in use."""
    listed = state.listed & (limits.upper > 0)
    used = state.idle_legs < PARAMETERS.idle_rounds
    used[0] = (used[0] | listed | (limits.lower > 0)) & (limits.upper > 0)
    used = (used | used[0]) & (days.together > 0)
    fours = state.rounds >= PARAMETERS.fours_from
    return Formulation(days, limits, used, listed, fours, state.cuts, state.solution)


def one_round(days: Days, limits: Limits, state: State, search: Search) -> Round:
    formulation = formulate(days, limits, state)
    program = formulation.program
    search.spend(3e6 + 200 * program.matrix.nnz + 40 * days.together.size)
    program.improve(PARAMETERS.iterations, search.meter)
    point, (bound, reduced) = formulation.point(), dual_bound(formulation)

    idle = np.where(program.duals[formulation.cut_rows] > 0, 0, state.idle_cuts + 1)
    kept = idle < PARAMETERS.idle_rounds
    cuts = state.cuts.take(kept)
    new = violated_cuts(days, point, cuts, state.rounds, search)
    search.count("cuts", len(new.days))
    following = State(
        state.rounds + 1,
        program.solution,
        Cuts.joined([cuts, new]),
        np.append(idle[kept], np.zeros(len(new.days), np.int64)),
        _idle_legs(formulation, point, reduced, state.idle_legs),
        _listed(days, point.legs[0], state.listed) if state.rounds else state.listed,
    )
    objective = formulation.constant + float((program.cost * program.values).sum())
    return Round(bound, reduced[0].copy(), point.legs[0].copy(), point.routes, objective, following)


def _idle_legs(
    old: Formulation, point: Point, reduced: Floats, idle: NDArray[np.int8]
) -> NDArray[np.int8]:
    """A leg comes in if it is forced or has a negative reduced cost. A planned edge stays while
    its reduced cost is small, since the duals would drift until it was negative again."""
    days, forced, used = old.days, old.stretches.forced, old.used
    idle = idle + (idle < PARAMETERS.idle_rounds)
    idle[point.legs > 1e-4] = 0
    idle.flat[old.links[old.program.duals[old.link_rows] > 0]] = 0
    amounts = forced.chances * old.program.values[forced.columns]
    idle.flat[forced.legs[amounts > PARAMETERS.forced_value]] = 0
    wanted = (reduced < 0) & (days.together > 0)
    wanted[0] &= old.limits.upper > 0
    idle[wanted & used] = 0
    idle[0, used[0] & (reduced[0] < PARAMETERS.kept_cost * days.usual_leg)] = 0
    for layer, new in enumerate(wanted & ~used):
        legs, most = np.flatnonzero(new), 2 * int(days.visits[layer].sum())
        idle[layer].flat[legs[np.argsort(reduced[layer].flat[legs], kind="stable")[:most]]] = 0
    return idle


def _listed(days: Days, edges: Floats, listed: Flags) -> Flags:
    if not days.skips:
        return listed
    ways = 1 if days.symmetric else 2
    room = listed.sum(axis=0) + listed.sum(axis=1) < PARAMETERS.most_listed * ways
    room[0] = True
    return listed | ((edges > PARAMETERS.listed_value / ways) & np.outer(room, room))
