"""The bound from the days as driven, as a method."""

from __future__ import annotations

from lshaped.core.model import Model
from lshaped.days.parameters import PARAMETERS
from lshaped.days.tree import SOLVER, Tree
from lshaped.search.state import Search
from recourse.demand import ScenarioDemand


class DaysAsDriven:
    name = "days"
    solvers: tuple[str, ...] = (SOLVER,)
    hooks: tuple[str, ...] = ()

    def refusal(self, model: Model) -> str | None:
        if model.n > PARAMETERS.most_customers:
            return f"it takes at most {PARAMETERS.most_customers} customers"
        if model.problem.multi_trip:
            return "its routes are not put together into shifts"
        if model.problem.instance.measures and model.weight:
            return "it knows the orders and the trips of one measure of load"
        if model.largest.skipping:
            return None
        if not (isinstance(model.setting.demand, ScenarioDemand) and model.weight):
            return "it is for --skip-absent, and for recourse on scenarios"
        if not model.largest.evaluator.keeps_order:
            return f"it counts trips to the depot, and the policy {model.policy.name} does not"
        return None

    def expected_work(self, model: Model) -> float:
        """That of the root, which gives most of the bound."""
        return PARAMETERS.root_work * model.n**2

    def run(self, search: Search) -> None:
        search.account.rough_bound = True
        for name in ("nodes", "cuts"):
            search.count(name, 0)
        Tree(search).run()
