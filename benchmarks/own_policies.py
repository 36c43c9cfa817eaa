"""A user's threshold policies beside the built-in rules, on generated instances of 30 to 40 nodes.

    python -m benchmarks.own_policies

The first two restate π2 and π3, and must give their optima. The hybrid rule is the example's.
"""

import itertools
import statistics

import lshaped
from examples.hybrid_policy import hybrid
from experiments.rule_based.generator import Design, failure_penalty
from recourse import LegThresholdPolicy, ThresholdPolicy
from recourse.policy import Policy

PAIRS = {
    "π2 by leg": ("pi2:1", LegThresholdPolicy(lambda setting, _, to: setting.mean[to])),
    "π3 by route": (
        "pi3:0.9",
        ThresholdPolicy(lambda setting, route, at: 0.9 * setting.mean[list(route[at + 1 :])].sum()),
    ),
    "hybrid": ("pi2:1", hybrid()),
}


def solved(design: Design, policy: str | Policy) -> lshaped.Result:
    instance = design.instance()
    problem = lshaped.Problem(
        instance, policy, failure_penalty=failure_penalty(instance), vehicles=design.vehicles
    )
    return lshaped.solve(problem, threads=1, time_limit=20)


def main() -> None:
    sizes, fillings = ((30, 2), (40, 2), (40, 3)), (0.9, 0.94)
    designs = [Design(*size, f, 1, seed=1) for size, f in itertools.product(sizes, fillings)]
    for name, policies in PAIRS.items():
        for policy in policies:  # neither side pays for loading
            solved(designs[0], policy)
        pairs = [[solved(design, policy) for policy in policies] for design in designs]
        proven = [pair for pair in pairs if pair[0].status == pair[1].status == "optimal"]
        ratios = [own.seconds / built_in.seconds for built_in, own in proven]
        apart = max(abs(own.objective / built_in.objective - 1) for built_in, own in proven)
        print(
            f"{name}: both prove {len(proven)} of {len(pairs)}; "
            f"{statistics.geometric_mean(ratios):.2f} times the time, and at most "
            f"{max(ratios):.2f}; costs differ by at most {apart:.2%}"
        )


if __name__ == "__main__":
    main()
