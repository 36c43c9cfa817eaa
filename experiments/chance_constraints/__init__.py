"""Noorizadegan and Chen on probabilistic and distributionally robust capacity constraints."""

from experiments.chance_constraints import optima, simulation
from experiments.chance_constraints.cases import Sample
from experiments.study import Paper

PAPER = Paper(
    "Vehicle routing with probabilistic capacity constraints",
    {
        "1": optima.probabilistic,
        "2": optima.robust,
        "3": optima.ablation,
        "4": simulation.models,
        "5": simulation.sensitivity,
        "misprints": optima.misprints,
    },
    full=Sample(time_limit=7200),
    quick=Sample(time_limit=7, nodes=23, others=2),
)
