"""Sluijk, Rei, Kinable, Gendreau and Van Woensel on fair partial deliveries."""

from functools import partial, update_wrapper

from experiments.fill_rate import benchmark, models
from experiments.fill_rate.cases import Sample
from experiments.study import Paper

PAPER = Paper(
    "Fair stochastic vehicle routing with partial deliveries",
    {
        "3": benchmark.summary,
        "4": models.objectives,
        **{
            name: update_wrapper(partial(benchmark.appendix, name), benchmark.appendix)
            for name in benchmark.APPENDIX
        },
        "alpha": models.known_share,
        "target": models.service_level,
        "ablation": benchmark.ablation,
        "misprints": models.misprints,
        "percentages": models.percentages,
    },
    full=Sample(time_limit=7200),
    quick=Sample(
        time_limit=6,
        per_set=3,
        compared=4,
        swept=2,
        ablated=1,
        shares=(0.1, 0.3, 0.5, 0.7, 0.9),
        targets=(0.9, 0.93, 0.95, 0.97, 0.99),
    ),
)
