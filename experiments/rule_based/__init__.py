"""Salavati-Khoshghalb, Gendreau, Jabali and Rei on the rule-based policies π1 to π3."""

from functools import partial, update_wrapper

from experiments.rule_based.failures import failure_ratios, readings
from experiments.rule_based.runs import Sample
from experiments.rule_based.tables import algorithms, effort, savings, totals
from experiments.study import Paper

PAPER = Paper(
    "A Rule-Based Recourse for the Vehicle Routing Problem with Stochastic Demands",
    {
        **{str(rule + 1): update_wrapper(partial(effort, rule), effort) for rule in (1, 2, 3)},
        "totals": totals,
        "algorithms": algorithms,
        "5": failure_ratios,
        "readings": readings,
        "6": savings,
    },
    full=Sample(time_limit=36_000),
    quick=Sample(time_limit=4.5, sizes=((20, 2), (30, 2)), other_sizes=1, replicates=1),
)
