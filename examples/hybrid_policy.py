"""A threshold policy of one's own: restock by the risk of a failure, and in between by distance.

After the hybrid rule of Salavati-Khoshghalb, Gendreau, Jabali and Rei, "A hybrid recourse policy
for the vehicle routing problem with stochastic demands".
"""

import numpy as np

import lshaped
from recourse import LegThresholdPolicy


def hybrid(low=0.35, high=0.65):
    """Drive on if the next customer fails with a chance of at most ``low``, and restock if that is
    at least ``high``. In between, restock if the detour is shorter than the expected round trip."""

    def threshold(setting, here, following):
        distances = setting.distances
        detour = distances[here, 0] + distances[0, following] - distances[here, following]
        failure = distances[following, 0] + distances[0, following] + setting.failure_penalty
        demands, chances = setting.demand.distribution(following)
        # With a load just under a demand, the risk is the chance of that demand or a higher one.
        risk = np.cumsum(chances[::-1])[::-1]
        restocks = (risk >= high) | ((risk > low) & (detour < risk * failure))
        return demands[restocks].max(initial=0)

    return LegThresholdPolicy(threshold, name=f"hybrid {low:g} to {high:g}")


if __name__ == "__main__":
    generator = np.random.default_rng(1)
    places, means = generator.uniform(0, 100, (16, 2)), generator.integers(3, 12, 15)
    instance = lshaped.Instance.from_coordinates(places, means, capacity=58)
    problem = lshaped.Problem(instance, hybrid(), vehicles=2)
    result = lshaped.solve(problem)
    print(result)
    print(lshaped.simulate(problem, result))
    print(lshaped.driver_sheets(problem, result)[0])
