"""Depots, further places, shifts and changes on the maps, in the report and in the exports."""

import dataclasses
import json

import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from lshaped import InputError, Problem, evaluate, report
from lshaped.io import write_geojson, write_sol
from lshaped.report.layout import layout_of
from town import NODES, SITES, route, town

PLAN = [route("AB", "_w", depot="West"), route("C", "$e", depot="East"), route("D", depot="East")]


def legs(ax):
    lines = (each for each in ax.collections if isinstance(each, LineCollection))
    return {tuple(segment[:, 0]) for each in lines for segment in each.get_segments()}


def drawn(ax, label):
    (line,) = (line for line in ax.lines if line.get_label().startswith(label))
    return [x for x in line.get_xdata() if np.isfinite(x)]


def test_each_route_is_drawn_from_its_depot_and_by_its_tip():
    ax = report.plot_routes(Problem(town(unload_at=["Silo", "Mill"])), PLAN, Figure().subplots())
    west, east = {(0, 10), (10, 14), (14, 17), (17, 0)}, {(50, 30), (30, 41), (50, 36), (36, 41)}
    assert legs(ax) == {*west, *east, (41, 50)}
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["_w", "$e", "3"]
    assert {"West", *SITES, "_w", "$e"} <= {text.get_text() for text in ax.texts}


def test_the_day_as_driven_goes_to_the_right_places():
    problem = Problem(town(family="poisson", refill_at=["Silo", "Mill"]), "pi1:0.3")
    plan = [route("DCBA", depot="East")]
    ax = report.plot_driven(problem, plan, Figure().subplots(), demands=[1, 8, 5, 12])
    assert drawn(ax, "Trips after failures") == [36, 41, 14, 17]
    ax = report.plot_driven(problem, plan, Figure().subplots(), demands=[1, 1, 7, 1])
    assert drawn(ax, "Refills") == [30, 17, 17, 14] and {(50, 36), (10, 50)} < legs(ax)


def test_sites_are_laid_out_with_the_rest_without_coordinates():
    points = layout_of(dataclasses.replace(town(), coordinates=None)).points
    assert abs(points[:, 0] - points[0, 0]) == pytest.approx([*NODES.values(), *SITES.values()])


def test_geojson_has_every_place_and_a_sol_file_says_what_it_loses(tmp_path, caplog):
    instance = town(unload_at=["Silo", "Mill"])
    result = evaluate(Problem(instance), PLAN)
    write_geojson(instance, result, tmp_path / "a.geojson")
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert [x for x, _ in features[1]["geometry"]["coordinates"]] == [50, 30, 41, 50]
    facts = [feature["properties"] for feature in features]
    assert [each["kind"] for each in facts[3:7]] == ["depot", "depot", "unload", "unload"]
    assert (facts[-2]["route_name"], facts[-2]["distance_from_previous"]) == ("$e", 20)
    write_sol(result, tmp_path / "a.sol")
    assert "lacks the routes' names and depots" in caplog.text
    lost = [dataclasses.replace(site, position=None) for site in instance.sites]
    with pytest.raises(InputError, match="East has no position"):
        write_geojson(dataclasses.replace(instance, sites=lost), result, tmp_path / "a.geojson")


def test_the_report_shows_shifts_changes_and_what_more_would_save(tmp_path):
    problem = Problem(town((3, 3, 3, 3)), load_factor=0.6, multi_trip=True, max_duration=200)
    plan = [route("AD", "<W>", depot="West", shift=1), route("CB", "E", depot="East", shift=2)]
    changes = {
        "moved": [{"customer": "D", "from": "E", "to": "<W>"}],
        "taken_over": [],
        "added": ["C"],
        "removed": ["<gone>"],
        "retimed": [{"customer": "D", "from": 14.0, "to": 96.0}],
        "start": {"<W>": ["A"], "E": ["D", "B"]},
    }
    result = dataclasses.replace(evaluate(problem, plan), changes=changes)
    ax = report.plot_routes(problem, result, Figure().subplots())
    assert [drawn(ax, words) for words in ("Moved", "New", "Over", "In the")] == [
        *([36], [30], [36], [36, 14])
    ]
    report.save_report(problem, result, tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    for words in ("Moved, over an hour later", "01:36", "&lt;gone&gt;", "greedily", "Vehicle 2"):
        assert words in page
    assert "D from route &lt;W&gt; to E, and B from route E to &lt;W&gt;" in page
    assert "<td>76.00</td><td>68.00</td><td>1</td>" in page
    assert "<W>" not in page and "Expect" not in page
