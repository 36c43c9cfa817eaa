"""Published files, where the folder of shared material is at hand."""

import re

import numpy as np
import pytest

from lshaped import InputError, read, read_plan

REFUSED = {"SmallVRPSPD.vrp": "pickups"}
WORKING_DAYS = {
    **dict.fromkeys(("C101.25.3.vrptw", "C101.txt", "OkSmall.txt"), "windows"),
    **dict.fromkeys(("CMT6.vrp", "D022-04g.vrp", "tiny_7_pt_problem.vrp"), "max_duration"),
    "X115-HVRP.vrp": "fleet",
    "gil262.vrp": "sites",
}
# These files state a cost that their own routes do not have.
TRUE_COSTS = {"B-n57-k7": 1155, "E-n30-k3": 537, "M-n200-k17": 1275}


def travel_cost(instance, plan):
    return sum(instance.distances[[0, *route], [*route, 0]].sum() for route in plan)


def test_each_format_is_read_or_refused_for_its_true_reason(shared):
    paths = [path for path in (shared / "formats").iterdir() if path.suffix != ".sol"]
    paths.remove(shared / "formats" / "SOURCES.txt")
    assert len(paths) > 20
    for path in paths:
        if reason := REFUSED.get(path.name, "no demands" if "tsp" in path.suffix else None):
            with pytest.raises(InputError, match=reason):
                read(path)
        elif key := WORKING_DAYS.get(path.name):
            stated = getattr(read(path), key)
            assert stated is not None and np.size(stated)
        else:
            size = re.search(r"DIMENSION\s*:\s*(\d+)", path.read_text())[1]
            assert len(read(path).ids) == int(size)


@pytest.mark.parametrize(
    "folder", ["cvrplib", "jabali", "jabali-scenarios", "large", "louveaux-salazar", "scenarios"]
)
def test_all_benchmark_instances_are_read_without_a_warning(folder, shared, caplog):
    instances = [read(path) for path in (shared / "instances" / folder).glob("*vrp")]
    assert len(instances) >= 10
    assert not caplog.records


def test_published_plans_have_their_published_costs(shared):
    paths = sorted((shared / "instances" / "cvrplib").glob("*.sol"))
    assert len(paths) > 90
    for path in [*paths, shared / "formats" / "X-n101-k25.sol"]:
        instance = read(path.with_suffix(".vrp"))
        if path.stem == "B-n50-k8":
            with pytest.raises(InputError, match="customer '2' is visited twice"):
                read_plan(path, instance)
            continue
        stated = int(re.search(r"ost (\d+)", path.read_text())[1])
        assert travel_cost(instance, read_plan(path, instance)) == TRUE_COSTS.get(path.stem, stated)


@pytest.mark.parametrize(("name", "cost"), [("CMT6", 555.43), ("tai75a", 1618.36)])
def test_costs_published_without_rounding(shared, name, cost):
    instance = read(shared / "formats" / f"{name}.vrp", rounding="none", ignore_unsupported=True)
    plan = read_plan(shared / "formats" / f"{name}.sol", instance)
    assert travel_cost(instance, plan) == pytest.approx(cost, abs=0.005)


@pytest.mark.parametrize(
    ("name", "tour", "length"),
    [
        ("burma14.tsp", [1, 13, 2, 3, 4, 5, 11, 6, 12, 7, 10, 8, 9], 3323),
        ("gr17.tsp", [3, 12, 6, 7, 5, 16, 13, 14, 2, 10, 9, 1, 4, 8, 11, 15], 2085),
    ],
)
def test_optimal_tours_have_the_lengths_that_tsplib_gives(shared, save, name, tour, length):
    customers = range(2, len(tour) + 2)
    history = save(",".join(map(str, customers)) + "\n" + ",".join("1" for _ in customers))
    instance = read(shared / "formats" / name, history=history, capacity=99)
    assert travel_cost(instance, [tour]) == length
