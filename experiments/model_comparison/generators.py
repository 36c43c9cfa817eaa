"""The independent, high-failure and correlated instances of Section 4.1.

The fifteen configurations are the rows of Table 2. The paper takes its covariances from Dinh,
Fukasawa and Luedtke without restating the recipe, so ``_covariance`` is our own.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from experiments.packing import fewest_vehicles
from lshaped import Instance
from recourse import ScenarioDemand

CAPACITY = 100
SCENARIOS = 200
REPLICATES = 10

_DEVIATIONS = {"Low": (0.07, 0.13), "High": (0.14, 0.26)}  # as shares of the mean
_TOP_CORRELATION = 0.2


@dataclass(frozen=True)
class Configuration:
    """Means are whole numbers from ``low`` to ``high``; ``surge`` is the paper's β.

    ``deviation`` is the V of a name: the standard deviation of a demand before it is cut off at 0.
    """

    family: Literal["I", "HF", "Corr"]
    nodes: int
    low: int
    high: int
    deviation: int = 0
    surge: float = 0.0
    spread: str = ""
    negative: bool = False

    @property
    def name(self) -> str:
        start = f"{self.family}{'-neg' * self.negative}-n{self.nodes}-LB{self.low}-UB{self.high}"
        if self.family == "Corr":
            return f"{start}-{self.spread}"
        return f"{start}-V{self.deviation}" + f"-B{self.surge:g}" * (self.family == "HF")


CONFIGURATIONS = (
    *(Configuration("I", n, 0, high, v) for n in (16, 25) for high in (20, 30) for v in (1, 10)),
    *(Configuration("HF", n, 10, 20, 5, surge) for n, surge in [(15, 0.2), (15, 0.05), (20, 0.05)]),
    *(
        Configuration("Corr", 16, 5, 33, spread=spread, negative=negative)
        for negative in (False, True)
        for spread in ("High", "Low")
    ),
)


@dataclass(frozen=True)
class Design:
    """One instance of a configuration."""

    configuration: Configuration
    replicate: int
    seed: int = 0

    @property
    def name(self) -> str:
        return f"{self.configuration.name}-{self.replicate}"

    def instance(self) -> Instance:
        generator = np.random.default_rng([self.seed, *self.name.encode()])
        points = generator.uniform(0, 100, (self.configuration.nodes, 2))
        demand = ScenarioDemand(_scenarios(self.configuration, points[1:], generator))
        return Instance.from_coordinates(
            points, demand, CAPACITY, rounding="nearest", name=self.name
        )


def designs(replicates: int = REPLICATES, seed: int = 0) -> list[Design]:
    """That many instances of each configuration."""
    return [
        Design(configuration, replicate, seed)
        for configuration in CONFIGURATIONS
        for replicate in range(1, replicates + 1)
    ]


def fleet(instance: Instance) -> int:
    """The paper's k: the least from 3 up with a plan on mean demands and one for ε = 0.05."""
    assert isinstance(instance.demand, ScenarioDemand)
    on_means = fewest_vehicles(np.floor(instance.demand.mean[1:] + 0.5), CAPACITY, at_least=3)
    return fewest_vehicles(instance.demand.values[1:].T, CAPACITY, SCENARIOS // 20, on_means)


def options(model: str, vehicles: int) -> str:
    """``Det``, ``2S``, ``CC-<ε>`` or ``Comb-<ε>`` as options of ``lshaped solve``."""
    kind, _, chance = model.partition("-")
    policy = "classical" if kind in ("2S", "Comb") else "none"
    rule = f"--chance {chance}" if chance else "--round-means"
    return f"--policy {policy} {rule} --vehicles {vehicles}"


def _scenarios(
    configuration: Configuration, points: NDArray[np.float64], generator: np.random.Generator
) -> NDArray[np.float64]:
    shape = SCENARIOS, len(points)
    means = generator.integers(configuration.low, configuration.high, len(points), endpoint=True)
    noise = generator.standard_normal(shape)
    if configuration.family == "Corr":
        values, vectors = np.linalg.eigh(_covariance(configuration, means, points, generator))
        # The symmetric root is unique, and drops any negative eigenvalue that the signs brought.
        noise = noise @ (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    else:
        noise *= configuration.deviation
    demands = np.floor(means + noise + 0.5)
    if configuration.family == "HF":
        if configuration.surge == 0.05:  # whole scenarios surge, not single customers
            surging = np.arange(SCENARIOS)[:, None] < round(configuration.surge * SCENARIOS)
        else:
            surging = generator.random(shape) < configuration.surge
        demands += surging * generator.integers(40, 60, shape, endpoint=True)
    return np.clip(demands, 0, CAPACITY)


def _covariance(
    configuration: Configuration,
    means: NDArray[np.int64],
    points: NDArray[np.float64],
    generator: np.random.Generator,
) -> NDArray[np.float64]:
    """Deviations in proportion to the means; correlations that fall with distance, with noise."""
    deviations = means * generator.uniform(*_DEVIATIONS[configuration.spread], len(means))
    first, second = np.triu_indices(len(means), 1)
    distances = np.maximum(np.hypot(*(points[first] - points[second]).T), 1)
    closeness = 1 / (distances * generator.uniform(0.4, 1.6, len(first)))
    pairs = _TOP_CORRELATION * closeness / (closeness.max() + closeness.min())
    if configuration.negative:
        pairs[generator.random(len(pairs)) < 0.1] *= -1
    correlation = np.eye(len(means))
    correlation[first, second] = correlation[second, first] = pairs
    return correlation * np.outer(deviations, deviations)
