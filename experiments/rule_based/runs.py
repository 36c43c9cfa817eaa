"""Every instance of the sample, solved under each of the nine policies."""

from dataclasses import dataclass

from experiments.rule_based.generator import FILLINGS, REPLICATES, SIZES, Design
from experiments.study import Case, Study
from lshaped import Instance, Result

POLICIES = (
    *("pi1:0.02", "pi1:0.03", "pi1:0.05"),
    *("pi2:0.8", "pi2:1", "pi2:1.25"),
    *("pi3:0.8", "pi3:0.9", "pi3:1"),
)


@dataclass(frozen=True)
class Sample:
    """Each filling coefficient gets the ``sizes``, and ``other_sizes`` drawn from the rest.

    The first ``as_published`` replicates are also solved by the paper's own algorithm.
    """

    time_limit: float
    sizes: tuple[tuple[int, int], ...] = SIZES
    other_sizes: int = 0
    replicates: int = REPLICATES
    as_published: int = 1
    fillings: tuple[float, ...] = FILLINGS
    policies: tuple[str, ...] = POLICIES


@dataclass(frozen=True)
class Run:
    design: Design
    instance: Instance
    policy: str
    result: Result

    @property
    def key(self) -> dict[str, str]:
        return {"policy": self.policy, "f": f"{self.design.filling:.2f}"}

    @property
    def baseline(self) -> str:
        """The paper's classical policy restocks an exactly empty vehicle: a threshold under 1."""
        return f"pi1:{0.5 / self.instance.capacity}"


def runs(study: Study, sample: Sample, rule: str = "pi", as_published: bool = False) -> list[Run]:
    """The runs of the policies whose names start with ``rule``."""
    replicates = min(sample.replicates, sample.as_published) if as_published else sample.replicates
    solve = study.solve_as_published if as_published else study.solve
    others = [size for size in SIZES if size not in sample.sizes]
    designs = [
        Design(*size, filling, replicate, study.seed)
        for place, filling in enumerate(sample.fillings)
        for size in [*sample.sizes, *study.pick(others, sample.other_sizes, place)]
        for replicate in range(1, replicates + 1)
    ]
    instances = {design: design.instance() for design in designs}
    cases = {
        (design, policy): Case(
            f"{design.name}-{policy.replace(':', '-')}",
            study.generated(instance),
            design.options(instance, policy),
        )
        for design, instance in instances.items()
        for policy in sample.policies
        if policy.startswith(rule)
    }
    return [
        Run(design, instances[design], policy, result)
        for (design, policy), result in solve(cases).items()
    ]


def proven(study: Study, sample: Sample) -> list[Run]:
    return [run for run in runs(study, sample) if run.result.status == "optimal"]
