"""Florio, Feillet, Poggi and Vidal on the switch policy."""

from functools import partial, update_wrapper

from experiments.study import Paper
from experiments.switch import bounds, figures, plans, sequences
from experiments.switch.sample import Sample

PAPER = Paper(
    "Vehicle Routing with Stochastic Demands and Partial Reoptimization",
    {
        "2": sequences.savings,
        "3": sequences.policies,
        "4": sequences.penalties,
        "driven": figures.as_driven,
        "costs": figures.cost_distributions,
        "5": plans.summary,
        "6": plans.against_restocking,
        **{
            name: update_wrapper(partial(plans.appendix, name), plans.appendix)
            for name in plans.APPENDIX
        },
        "ablation": bounds.ablation,
        "misprints": plans.misprints,
    },
    full=Sample(time_limit=7200),
    quick=Sample(time_limit=12, replicates=5, appendix_cases=6, compared_cases=6),
)
