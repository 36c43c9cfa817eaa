"""One small model for each pricer and each way in which it can be combined."""

import itertools

import lshaped
import oracle
from recourse import CustomPolicy, CustomRule
from recourse.rules.fill_rate import FillRate


def descents(route):
    return 4.0 * sum(a > b for a, b in itertools.pairwise(route))


def zigzag(route):
    return descents(route) - route[-1]


MODELS = {
    "travel": ("finite", {"policy": "none"}),
    "classical": ("finite", {"policy": "classical", "load_factor": 1.6, "failure_penalty": 5}),
    "pi1": ("poisson", {"policy": "pi1:0.3", "load_factor": 1.4}),
    "pi2": ("finite", {"policy": "pi2:1"}),
    "pi3": ("finite", {"policy": "pi3:0.6", "load_factor": 1.5}),
    "restocking": ("poisson", {"policy": "restocking", "load_factor": 1.7}),
    "restocking-unlimited": ("finite", {"load_factor": None, "recourse_weight": 0.6}),
    "switch": ("poisson", {"policy": "switch", "load_factor": 1.8}),
    "switch-light": ("finite", {"policy": "switch", "recourse_weight": 0.5, "load_factor": 1.5}),
    "switch-heavy": ("finite", {"policy": "switch", "recourse_weight": 2, "failure_penalty": 3}),
    "scenarios": ("scenarios", {"load_factor": 1.5}),
    "scenarios-pi2": ("scenarios", {"policy": "pi2:1", "round_means": True}),
    "scenarios-pi3": ("scenarios", {"policy": "pi3:0.5"}),
    "normal": ("correlated", {"policy": "classical", "load_factor": 1.3}),
    "normal-grid": ("normal", {"policy": "restocking"}),
    "chance-poisson": ("poisson", {"chance": 0.3}),
    "chance-finite": ("finite", {"chance": 0.3}),
    "chance-scenarios": ("scenarios", {"chance": 0.25}),
    "chance-normal": ("correlated", {"chance": 0.2}),
    "chance-independent-normal": ("normal", {"chance": 0.2}),
    "robust": ("finite", {"chance": 0.6, "robust": True}),
    "robust-scenarios": ("scenarios", {"chance": 0.5, "robust": True}),
    "combined": ("scenarios", {"chance": 0.3, "policy": "classical"}),
    "combined-switch": ("finite", {"chance": 0.4, "policy": "switch"}),
    "fill-rate": ("poisson", {"fill_rate": 0.85}),
    "fill-rate-finite": ("finite", {"fill_rate": 0.8}),
    "fill-rate-individual": ("poisson", {"fill_rate": FillRate(0.8, "individual")}),
    "fill-rate-dp": ("finite", {"fill_rate": FillRate(0.7, "DP")}),
    "fill-rate-restocking": ("poisson", {"fill_rate": 0.8, "policy": "restocking"}),
    "custom-policy": ("finite", {"policy": CustomPolicy(zigzag, lower_bound=-7)}),
    "custom-path-bound": ("finite", {"policy": CustomPolicy(zigzag, -7, descents)}),
    "custom-rules": (
        "poisson",
        {
            "policy": "none",
            "rules": [
                lambda r: r[0] <= r[-1],
                lambda r: len(r) != 2,
                CustomRule(lambda r: len(r) < 5, True),
            ],
        },
    ),
    "classical-whole": (
        "poisson",
        {"policy": "classical", "load_factor": 1.3, "failure_penalty": 30},
    ),
    "restocking-whole": ("finite", {"round_means": True, "load_factor": 1.2}),
    "skip-none": ("finite", {"policy": "none", "skip_absent": True}),
    "skip-classical": ("poisson", {"policy": "classical", "skip_absent": True, "load_factor": 1.5}),
    "skip-scenarios": ("scenarios", {"skip_absent": True, "chance": 0.4, "policy": "classical"}),
    "skip-restocking": ("finite", {"skip_absent": True, "load_factor": 1.6}),
    "restocking-heavy": ("poisson", {"recourse_weight": 3, "failure_penalty": 50}),
    "windows": ("finite", {"policy": "none", "load_factor": 1.3}),
    "windows-unlimited": ("finite", {"policy": "none", "load_factor": None}),
    "windows-shift": ("finite", {"policy": "none", "max_duration": 90, "vehicle_cost": 9}),
    "windows-classical": ("scenarios", {"load_factor": 1.5}),
    "windows-restocking": ("poisson", {"load_factor": 1.5, "max_duration": 100}),
    "windows-chance": ("scenarios", {"chance": 0.4}),
    "windows-skip": ("finite", {"policy": "classical", "skip_absent": True, "load_factor": 2}),
    "shift": ("finite", {"policy": "none", "max_duration": 80, "load_factor": 1.5}),
    "shift-restocking": ("poisson", {"max_duration": 80, "vehicle_cost": 9}),
    "shift-overtime": ("scenarios", {"max_duration": 110, "overtime_chance": 0.3}),
}

VALUE_LABELS = ["classical-whole", "restocking-whole", "restocking-heavy"]
"""The models whose ng-labels carry value vectors, once the customers are not few."""


def small_problem(name, distances, offset=0):
    """Six generated customers, with a free, a fixed or a bounded fleet."""
    demand, keywords = MODELS[name]
    seed = offset + list(MODELS).index(name) * 4 + oracle.DISTANCES.index(distances)
    fleet = [{}, {"vehicles": 3}, {"max_vehicles": 3}][seed % 3]
    instance = oracle.random_instance(seed, 6, distances, demand)
    if name.startswith(("windows", "shift")):
        instance = oracle.with_times(instance, seed, windows=name.startswith("windows"))
    return lshaped.Problem(instance, **keywords, **fleet)
