"""The arrays that the annealing kernels share."""

from typing import Any, NamedTuple

import numpy as np

from recourse.legs import Legs

Array = Any
Record = Any

INNER = {"allocates": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
"""Options for a kernel that only other kernels call, which then compiles faster."""

NONE, LOOSE = -1, -2
"""In the place of a slot. A route with ``LOOSE`` before it is in no day, for the moment."""


def _record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


CUSTOMER = _record(
    load="f8",  # expected demand, as the load limit counts it
    trip="f8",  # weighted cost of a round trip from the nearest depot
    presence="f8",  # the chance that it is visited on a day
    tag="u8",  # a random number, for hashes
    slot="i8",  # its route, or NONE while it is removed
    bulk="i8",  # demand as an index into the table of trips
    home="i8",  # the slot outside which it is a move, and the one that it is pinned to; or NONE
    pin="i8",
)

VEHICLE = _record(
    fixed_cost="f8",
    distance_cost="f8",
    load_limit="f8",
    shift="f8",  # the limit on the day as driven
    turnaround="f8",  # the stay at the depot between two routes
    depot="i8",  # as a node
    has_peers="?",  # whether another class has the same depot
    count="i8",
    used="i8",
    cost="i8",  # the row of its policy among the functions; those of its rules follow
    rules="i8",  # how many, apart from those on time and on sums
    overtime="i8",  # the row of its rule on the day as driven, if it has a shift
    lightest_refused="f8",  # loads of routes that the rules have refused and allowed
    heaviest_allowed="f8",
    guess="f8",  # in this iteration, the load up to which the rules are taken to allow a route
)

OWN, BEFORE, AFTER = range(3)
"""A node's segments: itself, its day up to it, and its day from it on."""

ROUTE = _record(
    vehicle="i8",
    size="i8",
    before="i8",  # the slots next to it in its day; see links.py
    after="i8",
    bulk="i8",
    pinned="i4",  # customers with a pin, and those whose pin is to this slot
    held="i4",
    movable="i4",  # customers with a home, and those whose home is this slot
    staying="i4",
    moves="i8",
    stamp="i8",  # equals the control's once the current scan has seen the route
    load="f8",
    length="f8",  # kept only for a mixed fleet
    travel="f8",  # at the vehicle's distance cost, and with its fixed cost if it leads a day
    travel_back="f8",
    forward="f8",  # surrogate recourse in the direction stored
    backward="f8",
    recourse="f8",  # exact and weighted
    excess="f8",  # how far it breaks the load limit and the rules, as a load; 0 if allowed
    ratio="f8",  # of exact to surrogate recourse
    hope="f8",  # optimistic estimate of its penalised cost
    late="f8",  # the excess of its day's planned schedule; see segments.py for the next two
    busy="f8",
    stretch="f8",
    key="u8",  # hash of the sequence
    key_back="u8",
    touched="?",
    changed="?",
    summarised="?",  # whether late, busy and the segments of that day are up to date
)

CACHE_ENTRY = _record(key="u8", value="f8")

POOL_ENTRY = _record(
    key="u8",  # hash of the set of customers, the class and the names
    vehicle="i8",
    size="i8",  # entries in use of its row of pool_stops
    moves="i8",
    cost="f8",
    score="f8",  # the cost of the best plan that held these customers on one vehicle
)

CONTROL = _record(
    # The problem.
    load="f8",  # of all customers
    customers="i8",
    least_days="i8",
    most_days="i8",
    names="i8",  # so many slots, the first, have those of the start plan's routes
    most_moves="i8",
    pin_excess="f8",  # of each pin that is broken
    sums="i8",  # the columns of the weights
    recourse_weight="f8",
    step="f8",  # the least excess of a route that is not allowed
    small_cost="f8",  # a recourse cost that is too small to tell much about the surrogate
    symmetric="?",
    restocks="?",  # whether the policy may refill before a failure
    only_load="?",  # whether no other sum is limited, and nobody is exempt
    mixed="?",  # whether there are several vehicle classes
    depots="i8",
    multi_trip="?",
    exempts="?",  # whether a route of one customer may have any load
    driven="f8",  # about what share of the planned distance is driven on a day
    timed="?",  # whether there are rules on time
    pace="f8",  # the load that one unit of time counts for in an excess
    longest="f8",  # the limit on the planned duration
    overtime="?",  # whether some class has a shift
    vetting="?",  # whether callbacks see each plan before it is accepted
    # The current plan and the best one.
    fresh="?",
    vetoed="?",
    cost="f8",
    excess="f8",
    faults="i8",  # routes with an excess
    used="i8",  # routes with customers
    days="i8",  # vehicles in use
    moves="i8",
    surplus="i8",  # moves beyond the limit, before this iteration
    spare="i8",  # a slot without a name that is probably empty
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
    move_penalty="f8",  # cost of a move beyond the limit
    most_toll="f8",  # and the most that this gets
    agility="f8",  # how fast the penalties adapt
    # What the search has learnt.
    stretch="f8",  # a running mean of the routes'
    error="f8",  # running means of the error in estimated recourse, and of the recourse
    exposure="f8",
    evaluations="i8",
    # This iteration.
    blink="f8",  # chance of skipping a position
    emphasis="f8",  # factor on the surrogate recourse
    thrift="f8",  # factor on the cost of a further or a larger vehicle
    leeway="f8",  # factor on the shifts
    toll="f8",  # what a move counts for in an insertion
    careful="?",  # whether insertions are put to the rules
    stamp="i8",
    touched="i8",  # entries in use of the arrays touched, saved_stops and removed
    saved="i8",
    removed="i8",
)


class State(NamedTuple):
    """A plan under search. Routes live in slots, and the nodes are those of ``network.py``."""

    control: Array  # one CONTROL
    halt: Array
    legs: Legs  # those of a depot whose vehicles refill elsewhere, if there is one
    distances: Array
    arrivals: Array  # the distances transposed
    times: Array
    neighbours: Array  # [customer, rank], nearest first and starting with itself
    trips: Array  # [class, bulk served so far]: expected depot trips
    round_trips: Array  # [class, node]: the weighted cost of one such trip
    weights: Array  # [node, column]: terms of the sums that are limited beside the load, as loads
    limits: Array  # [class, column]
    sums: Array  # [slot, column]
    fits: Array  # [slot, class]: whether a route there has the slot's name
    customers: Array  # CUSTOMER, by node
    segments: Array  # [node or, after the nodes, slot; OWN or BEFORE or AFTER]: see segments.py
    vehicles: Array  # VEHICLE, by class
    routes: Array  # ROUTE, by slot
    stops: Array  # [slot, position], with the depot before and after the customers
    touched: Array  # the slots edited in this iteration
    saved_routes: Array  # their earlier records and stops, in the same order
    saved_stops: Array
    removed: Array
    scratch: Array  # a number for each node
    tour: Array  # room for all routes, with an entry after each
    best_tour: Array
    functions: Array  # see functions.py: each class's policy and rules, then the callbacks' verdict
    cache: Array  # CACHE_ENTRY; a power of two of them
    pool: Array  # POOL_ENTRY; a power of two of them
    pool_stops: Array  # [entry, position]: see pool.py
