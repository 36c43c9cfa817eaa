"""The summary speaks of the same route on held-out days as on new ones."""

import numpy as np

from lshaped import Instance, Problem, evaluate
from recourse import ScenarioDemand


def test_the_line_gives_the_riskiest_route_and_not_the_mean():
    held_out = ScenarioDemand([[12, 1], [12, 1], [3, 1], [3, 1], [3, 1]])
    instance = Instance(1 - np.eye(3), ScenarioDemand([[3, 1]]), 10, holdout=held_out)
    result = evaluate(Problem(instance), [[1], [2]])
    assert result.holdout["overflow_share"] == 0.2
    assert result.holdout["riskiest_overflow_probability"] == 0.4
    assert "5: cost 4.80, the riskiest route overflows on 40.0%" in str(result)
