import dataclasses
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from lshaped import InputError, Instance, Problem, Progress, Result, evaluate, report
from lshaped.analysis import compare, frontier, simulate
from lshaped.report.layout import layout_of
from oracle import random_instance

PLAN = [[3, 1, 6, 2], [5, 4]]
QUICK = {"method": "heuristic", "iterations": 50, "threads": 1}


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture
def corner():
    places = [(0, 0), (3, 0), (3, 4), (0, 4)]
    return Instance.from_coordinates(places, [3, 3, 3], 10, ids=["depot", "a", "b", "c"])


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def drawn(ax, label):
    (line,) = (line for line in ax.lines if line.get_label().startswith(label))
    return [tuple(point) for point in line.get_xydata() if np.isfinite(point).all()]


@pytest.mark.parametrize(("route", "turn"), [([1, 2, 3], 1), ([3, 2, 1], -1)])
def test_routes_show_direction_and_risk(ax, corner, route, turn):
    assert report.plot_routes(Problem(corner), [route], ax) is ax
    assert legend(ax) == ["1:  29.4%"]  # P(Poisson(9) > 10)
    arrows = [patch for patch in ax.get_children() if isinstance(patch, FancyArrowPatch)]
    for tail, head in (np.array(arrow._posA_posB) @ (1, 1j) - (1.5 + 2j) for arrow in arrows):
        assert np.sign(np.angle(head / tail)) == turn
    assert len(arrows) == 3 and [text.get_text() for text in ax.texts] == ["a", "b", "c", "1"]


def test_a_day_as_driven_shows_each_depot_trip(ax, corner):
    report.plot_driven(Problem(corner, "pi1:0.3"), [[1, 2, 3]], ax, demands=[8, 5, 6])
    assert drawn(ax, "Refills: 1") == [(3, 0), (0, 0), (0, 0), (3, 4)]
    assert drawn(ax, "Planned, not driven") == [(3, 0), (3, 4)]
    assert drawn(ax, "Trips after failures: 1") == [(0, 4), (0, 0)]
    assert ax.get_title("left").endswith("cost 26.00")


def test_a_day_of_partial_deliveries(ax, corner):
    report.plot_driven(Problem(corner, fill_rate=0.8), [[1, 2, 3]], ax, demands=[1, 1, 9])
    assert legend(ax) == ["Partial deliveries: 1"] and drawn(ax, "Partial") == [(0, 4)]


def test_names_stay_text(tmp_path, corner):
    names = ["depot", r"$\frac{$", "<b>&amp;", "東京\x07"]
    problem = Problem(dataclasses.replace(corner, ids=names, name="$x_{$ plan"))
    report.save_plot(problem, evaluate(problem, [[1, 2, 3]]), tmp_path / "map.SVG")
    texts = [text.strip() for text in ElementTree.parse(tmp_path / "map.SVG").getroot().itertext()]
    assert {r"$\frac{$", "<b>&amp;", "東京"} <= set(texts)
    assert any(text.startswith("$x_{$ plan: 1 route,") for text in texts)


def test_an_unknown_kind_of_picture_is_refused(tmp_path, corner):
    with pytest.raises(InputError, match="ends in .png"):
        report.save_plot(Problem(corner), [[1, 2, 3]], tmp_path / "map")


@pytest.mark.parametrize("customers", [1, 2, 300])
def test_a_layout_from_distances_recovers_the_plane(customers):
    places = np.random.default_rng(0).uniform(0, 100, (customers + 1, 2))
    instance = Instance.from_coordinates(places, [1] * customers, 9)
    points = layout_of(dataclasses.replace(instance, coordinates=None)).points @ (1, 1j)
    assert abs(points[:, None] - points) == pytest.approx(instance.distances, abs=1e-5)


def test_places_without_any_distance_can_be_drawn(tmp_path, corner):
    problem = Problem(Instance(np.zeros((4, 4)), corner.demand, 10))
    report.save_plot(problem, [[1], [2, 3]], tmp_path / "map.svg")
    assert "laid out by their distances" in (tmp_path / "map.svg").read_text()


def test_a_geographic_map_keeps_shapes_and_crosses_the_date_line(ax, corner):
    places = [(179.5, 60), (-179.5, 60), (179, 59), (179, 61)]
    instance = dataclasses.replace(corner, coordinates=places, geographic=True)
    report.plot_routes(Problem(instance), [[1, 2, 3]], ax)
    assert ax.get_aspect() == pytest.approx(2) and ax.dataLim.width == pytest.approx(1.5)


def test_a_histogram_weighs_the_scenarios(ax):
    simulation = simulate(Problem(random_instance(1, demand="scenarios")), PLAN)
    report.plot_costs(simulation, ax)
    days, bars = simulation.days, ax.patches
    mean = sum(bar.get_height() * bar.get_center()[0] for bar in bars)
    assert mean == pytest.approx(days["weight"] @ days["cost"], abs=bars[0].get_width() * 0.6)
    assert legend(ax)[0] == f"Mean {simulation.expected_cost:.2f}"


def test_a_comparison_is_drawn_from_its_table():
    found = compare(Problem(random_instance(2)), ["classical", "switch"], days=200, **QUICK)
    marks, curves = Figure().subplots(2)
    report.plot_comparison(found, marks)
    costs = [line.get_xdata()[0] for line in marks.lines if line.get_marker() != "None"]
    assert costs == found.table["expected_cost"].tolist()
    report.plot_costs(found, curves)
    assert legend(curves) == ["classical", "switch", "classical, planned on means"]
    assert [line.get_ydata()[-1] for line in curves.lines] == pytest.approx([1, 1, 1])


def test_the_frontier_marks_what_is_not_proven(ax):
    found = frontier(Problem(random_instance(1, demand="scenarios", routes=2)), **QUICK)
    report.plot_frontier(found, ax)
    points = np.vstack([marks.get_offsets() for marks in ax.collections])
    assert points.tolist() == found.table[["failure_ratio", "total_cost"]].to_numpy().tolist()
    assert legend(ax)[-1] == "Not proven"


def test_progress_shows_the_plan_and_the_bound(ax):
    history = (Progress(0.1, None, 80.0), Progress(1.0, 104.0, 95.0), Progress(2.0, 100.0, 99.0))
    report.plot_progress(Result("feasible", 100.0, 99.0, history=history), ax)
    assert drawn(ax, "Best plan") == [(1, 104), (2, 100)]
    assert drawn(ax, "Lower bound") == [(0.1, 80), (1, 95), (2, 99)]
    empty = report.plot_progress(Result("unknown"), Figure().subplots())
    assert empty.get_title("left") == "No search was recorded"


@pytest.mark.parametrize(("customers", "routes"), [(60, 6), (600, 120)])
def test_every_route_is_numbered_and_no_label_covers_another(customers, routes):
    places = np.random.default_rng(0).normal(0, 1, (customers + 1, 2)) ** 3
    ids = [f"Corner shop {number}" for number in range(customers + 1)]
    instance = Instance.from_coordinates(places, np.ones(customers), 20, ids=ids)
    around = np.argsort(np.arctan2(*places[1:].T)) + 1
    ax = report.plot_routes(Problem(instance), around.reshape(routes, -1))
    ax.figure.canvas.draw()
    shown = [text for text in ax.texts if text.get_visible()]
    assert {str(number) for number in range(1, routes + 1)} <= {text.get_text() for text in shown}
    boxes = [text.get_window_extent() for text in shown]
    assert not any(a.overlaps(b) for place, a in enumerate(boxes) for b in boxes[:place])
