"""The tuning of the bound from the days as driven. No value here can make a bound invalid."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """Sizes, thresholds and the effort of each step.

    Attributes
    ----------
    most_customers
        The method takes no more.
    root_work
        The work that the root is expected to take, for each pair of customers.
    most_days, most_legs
        Scenarios share days, so that there are at most so many, with so many legs in all.
    samples
        The days drawn from independent demand, to guide the search for cuts.
    nearest
        At first a customer has legs to so many others.
    listed_value, most_listed
        Stretches tell an edge apart once it has had this value, up to so many for a customer.
    fours_from
        The round in which stretches of four stops come in.
    forced_value
        A leg comes in once a stretch forces so much of it.
    idle_rounds, kept_cost
        A leg or a cut goes after so many rounds without use, but no planned edge whose reduced
        cost is under so many usual legs.
    day_cuts, plan_cuts, violation
        The most cuts of a round for each day and for the plan, and the least that one must cut off.
    seeds
        About so many customers, over all days, start a search for a cut in one round.
    mean_cuts, load_levels
        The most cuts of a round on the mean of all days, and the steps in which they count a load.
    block, idle_effort
        The days on which a route may stay idle are sought among so many scenarios at a time, with
        about so many ticks for each size of a set.
    iterations, restart
        Those of the first-order method in a round, and between two restarts.
    column_floor, row_floor, balance
        What is added to the size of a value, and to that of a dual in its usual sizes; and the
        factor on the sizes of the duals.
    tailing_rounds, tailing_share
        The root ends when so many rounds have closed no more than this share of the gap.
    least_rounds, most_rounds, solved_share
        Another node gets the least if its objective is then within this share of the gap.
    fractional_routes
        The tree branches on a number of routes that is so far from a whole one.
    state_bytes
        Once the open nodes could hold so much, a new one keeps no solution to start from.
    route_levels
        The steps in which relaxed paths count the load limit. It must stay under 190.
    first_slack, slack_rise, slack_tolerance
        The slack of the first stage, as a share of a route's part of the gap; its factor from stage
        to stage; and the share by which a relaxed path may pass it.
    box
        A dual of the master moves by at most so many usual legs in a round, if that is enough.
    stage_rounds, rounds_under
        The most rounds of a stage, and the most in a row with duals under the bound at hand.
    settled, stalled
        A stage ends when no route is found so far under 0, and the duals' value rises by less than
        this. Both are shares of a route's part of the gap, as is the ``heat``.
    neighbours, annealing_steps, heat, starts, last_starts
        Annealing puts one of so many nearest customers beside a stop. It takes so many steps from
        each start, and cools from this temperature. It has so many starts for each node, and more
        before a stage ends.
    most_paths
        A proof is given up at so many paths of one length.
    """

    most_customers: int = 600
    root_work: float = 1e-3
    most_days: int = 1000
    most_legs: int = 3_000_000
    samples: int = 64
    nearest: int = 4
    listed_value: float = 0.03
    most_listed: int = 12
    fours_from: int = 10
    forced_value: float = 0.003
    idle_rounds: int = 3
    kept_cost: float = 1.0
    day_cuts: int = 8
    plan_cuts: int = 40
    violation: float = 0.02
    seeds: int = 3000
    mean_cuts: int = 6
    load_levels: int = 32
    block: int = 80
    idle_effort: int = 30_000_000
    iterations: int = 140
    restart: int = 70
    column_floor: float = 0.1
    row_floor: float = 0.3
    balance: float = 0.7
    tailing_rounds: int = 6
    tailing_share: float = 0.02
    least_rounds: int = 2
    most_rounds: int = 8
    solved_share: float = 0.03
    fractional_routes: float = 0.1
    state_bytes: int = 300_000_000
    route_levels: int = 96
    first_slack: float = 0.8
    slack_rise: float = 1.3
    slack_tolerance: float = 0.1
    box: float = 0.1
    stage_rounds: int = 40
    rounds_under: int = 2
    settled: float = 0.02
    stalled: float = 0.05
    neighbours: int = 12
    annealing_steps: int = 2000
    starts: int = 2
    last_starts: int = 10
    heat: float = 0.04
    most_paths: int = 10_000_000


PARAMETERS = Parameters()
