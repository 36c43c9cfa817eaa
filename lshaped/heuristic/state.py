"""The arrays that the annealing kernels share."""

from typing import Any, NamedTuple

import numpy as np

from recourse.legs import Legs

Array = Any
Record = Any

INNER = {"allocates": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
"""Options for a kernel that only other kernels call, which then compiles faster."""


def _record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


CUSTOMER = _record(
    load="f8",  # expected demand, as the load limit counts it
    trip="f8",  # weighted cost of a round trip from the depot
    presence="f8",  # the chance that it is visited on a day
    tag="u8",  # a random number, for hashes
    bulk="i4",  # demand as an index into the table of trips
    slot="i4",  # its route, or -1 while it is removed
)

VEHICLE = _record(
    fixed_cost="f8",
    distance_cost="f8",
    load_limit="f8",
    count="i8",
    used="i8",
    cost="i8",  # the row of its policy among the functions; those of its rules follow
    rules="i8",  # how many, apart from those on time
    overtime="i8",  # the row of its rule on the day as driven, if the control has a shift
    lightest_refused="f8",  # loads of routes that the rules have refused and allowed
    heaviest_allowed="f8",
    guess="f8",  # in this iteration, the load up to which the rules are taken to allow a route
)

OWN, BEFORE, AFTER = range(3)
"""A node's segments: itself, its route up to it, and its route from it on."""

ROUTE = _record(
    vehicle="i8",
    size="i8",
    bulk="i8",
    stamp="i8",  # equals the control's once the current scan has seen the route
    load="f8",
    length="f8",  # kept only for a mixed fleet
    travel="f8",  # at the vehicle's distance cost, and with its fixed cost
    travel_back="f8",
    forward="f8",  # surrogate recourse in the direction stored
    backward="f8",
    recourse="f8",  # exact and weighted
    excess="f8",  # how far it breaks the load limit and the rules, as a load; 0 if allowed
    ratio="f8",  # of exact to surrogate recourse
    hope="f8",  # optimistic estimate of its penalised cost
    late="f8",  # the excess of its planned schedule; see segments.py for the next two
    busy="f8",
    stretch="f8",
    key="u8",  # hash of the sequence
    key_back="u8",
    touched="?",
    changed="?",
    summarised="?",  # whether late, busy and its customers' segments are up to date
)

CACHE_ENTRY = _record(key="u8", value="f8")

POOL_ENTRY = _record(
    key="u8",  # hash of the set of customers and the class
    vehicle="i8",
    size="i8",
    cost="f8",
    score="f8",  # the cost of the best plan that held these customers on one route
)

CONTROL = _record(
    # The problem.
    load="f8",  # of all customers
    least_routes="i8",
    recourse_weight="f8",
    step="f8",  # the least excess of a route that is not allowed
    small_cost="f8",  # a recourse cost that is too small to tell much about the surrogate
    symmetric="?",
    restocks="?",  # whether the policy may refill before a failure
    mixed="?",  # whether there are several vehicle classes
    restricted="?",  # whether some class is barred from some customer
    driven="f8",  # about what share of the planned distance is driven on a day
    timed="?",  # whether there are rules on time
    pace="f8",  # the load that one unit of time counts for in an excess
    longest="f8",  # the limit on the planned duration
    shift="f8",  # the limit on the day as driven
    vetting="?",  # whether callbacks see each plan before it is accepted
    # The current plan and the best one.
    fresh="?",
    vetoed="?",
    cost="f8",
    excess="f8",
    faults="i8",  # routes with an excess
    used="i8",  # routes with customers
    spare="i8",  # a slot that is probably empty
    best="f8",
    best_length="i8",
    # The schedule.
    random="u8",
    temperature="f8",
    cooling="f8",  # factor on the temperature, per iteration
    tightening="f8",  # and on the least penalty
    ruin_size="f8",
    doubt="f8",  # how much of the surrogate recourse may be spurious, from 0 to 1
    penalty="f8",  # cost of one unit of excess
    least_penalty="f8",
    most_penalty="f8",
    agility="f8",  # how fast the penalty adapts
    # What the search has learnt.
    stretch="f8",  # a running mean of the routes'
    error="f8",  # running means of the error in estimated recourse, and of the recourse
    exposure="f8",
    evaluations="i8",
    # This iteration.
    blink="f8",  # chance of skipping a position
    emphasis="f8",  # factor on the surrogate recourse
    thrift="f8",  # factor on the cost of a further or a larger vehicle
    guessed_shift="f8",
    careful="?",  # whether insertions are put to the rules
    stamp="i8",
    touched="i8",  # entries in use of the arrays touched, saved_stops and removed
    saved="i8",
    removed="i8",
)


class State(NamedTuple):
    """A plan under search. Routes live in slots, one for each vehicle that may be used."""

    control: Array  # one CONTROL
    halt: Array
    legs: Legs
    distances: Array
    arrivals: Array  # the distances transposed
    times: Array
    neighbours: Array  # [customer, rank], nearest first and starting with itself
    trips: Array  # [class, bulk served so far]: expected depot trips
    barred: Array  # [class, node]: the excess of a visit, which is 0 unless it is barred
    customers: Array  # CUSTOMER, by node
    segments: Array  # [node, OWN or BEFORE or AFTER]: see segments.py
    vehicles: Array  # VEHICLE, by class
    routes: Array  # ROUTE, by slot
    stops: Array  # [slot, position], with the depot before and after the customers
    touched: Array  # the slots edited in this iteration
    saved_routes: Array  # their earlier records and stops, in the same order
    saved_stops: Array
    removed: Array
    scratch: Array  # a number for each node
    tour: Array  # room for one route, or for all with a 0 after each
    best_tour: Array
    functions: Array  # see functions.py: each class's policy and rules, then the callbacks' verdict
    cache: Array  # CACHE_ENTRY; a power of two of them
    pool: Array  # POOL_ENTRY; a power of two of them
    pool_stops: Array  # [entry, position]
