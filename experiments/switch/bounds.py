"""In the place of Figure 5: what our own completion bound saves.

The paper switches its knapsack and path bounds off. Ours is one table of value vectors, without
which the search cannot run, so it is weakened by the neighbours that it remembers.
"""

import numpy as np
import pandas as pd

from experiments.drawing import panels
from experiments.study import Study, outcome
from experiments.switch.plans import case, table_6
from experiments.switch.sample import Sample
from lshaped import PricingOptions

_TABLES = {
    "default": PricingOptions(),
    "two neighbours": PricingOptions(ng_size=3, dynamic_ng=False),
    "no neighbours": PricingOptions(ng_size=1, dynamic_ng=False),
}


def ablation(study: Study, sample: Sample) -> None:
    """Figure 5: time and memory of our pricing with weaker completion bounds."""
    chosen = study.pick(list(table_6().index), sample.compared_cases)
    cases = {(name, f): case(study, (name, f, "poisson")) for name, f in chosen}
    frames, rows = {}, []
    figure, (ax,) = panels(1)
    for name, options in _TABLES.items():
        folder = f"ablation/{name.replace(' ', '-')}"
        results = study.solve_apart(folder, cases, method="pricing", pricing=options)
        frames[name] = frame = pd.DataFrame(map(outcome, results.values()))
        ratios = (frame["seconds"] / frames["default"]["seconds"]).sort_values()
        sizes = [study.megabytes.get(f"{folder}/{each.case}") for each in cases.values()]
        rows.append(
            {
                "the table remembers": name,
                "cases": len(frame),
                "proven": (frame["status"] == "optimal").sum(),
                "seconds": frame["seconds"].mean(),
                "time over default": np.exp(np.log(ratios).mean()),
                "largest": ratios.max(),
                "most megabytes": pd.Series(sizes, dtype=float).max(),
            }
        )
        ax.plot(range(1, len(ratios) + 1), ratios, "o-", markersize=3, label=name)
    caption = (
        "Figure 5. Whole proofs of the cases of Table 6 by pricing. The ratio is a geometric mean, "
        "and megabytes are the solver process's."
    )
    study.table("ablation", caption, pd.DataFrame(rows))
    ax.set(xlabel="Cases, in order", ylabel="Time over the default's")
    ax.legend()
    study.figure("5", figure)
