"""The HTML report, read as a file and as Chromium shows and prints it."""

import base64
import dataclasses
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

from lshaped import InputError, Instance, Problem, Result, evaluate
from lshaped.report import save_report
from oracle import random_instance
from recourse import ScenarioDemand

PLAN = [[3, 1, 6, 2], [5, 4]]
NAMES = [
    "<script>document.title='ran'</script>",
    '"><img src=x>',
    "{{ 7 * 7 }}",
    "$a_{$",
    "&lt;",
    "東京",
]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data.strip())

    def __contains__(self, words):
        return any(words in text for text in self.texts)

    @property
    def sheets(self):
        return sum(attributes.get("class") == "sheet" for _, attributes in self.tags)

    @property
    def links(self):
        return [a[name] for _, a in self.tags for name in ("src", "href") if name in a]


@pytest.fixture
def write(tmp_path):
    def write(problem, result):
        save_report(problem, result, tmp_path / "plan.html")
        return Page((tmp_path / "plan.html").read_text(encoding="utf-8"))

    return write


@pytest.fixture
def chromium(tmp_path):
    """Opens the report that ``write`` made, and returns what the browser printed."""
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("Chromium is not installed")
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync"
    )
    command = [program, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)

    def run(*options):
        words = [*command, *options, (tmp_path / "plan.html").as_uri()]
        done = subprocess.run(words, capture_output=True, timeout=180, check=True, cwd=tmp_path)
        return done.stdout.decode()

    return run


@pytest.fixture
def named():
    return Problem(dataclasses.replace(random_instance(0), ids=["depot", *NAMES], name=NAMES[0]))


def test_the_report_is_one_file_and_names_stay_text(write, named):
    page = write(named, evaluate(named, PLAN))
    assert set(NAMES) <= set(page.texts) and not any(tag == "script" for tag, _ in page.tags)
    anchors = {f"#{attributes['id']}" for _, attributes in page.tags if "id" in attributes}
    pictures = [link for link in page.links if link not in anchors]
    assert len(pictures) == 3 and "url(" not in page and "@import" not in page
    for picture in pictures:
        assert picture.startswith("data:image/svg+xml;base64,")
        root = ElementTree.fromstring(base64.b64decode(picture.partition(",")[2]))
        assert not any(element.tag.endswith(("script", "image")) for element in root.iter())


def varied(demand="finite", **changes):
    return dataclasses.replace(random_instance(1, demand=demand), **changes)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (Problem(varied(coordinates=None), "switch"), "go to stop"),
        (Problem(varied(geographic=True), fill_rate=0.6), "Collective fill rate"),
        (Problem(varied("correlated"), chance=0.001), "breaks the chance constraint"),
        (Problem(varied("normal", unit=0.5), "pi2:1"), "in steps of 0.5"),
        (Problem(varied("scenarios", holdout=ScenarioDemand(np.eye(6)))), "On 6 held-out days"),
        (Problem(varied(), lambda route: 1.0), "no rules for a driver"),
    ],
)
def test_every_model_has_its_report(write, problem, words):
    result = evaluate(problem, PLAN)
    page = write(problem, result)
    assert words in page and page.sheets == 2 and f"{result.objective:.2f}" in page.texts
    assert not any(re.search(r"\b(nan|None)\b", text) for text in page.texts)


def test_without_a_plan_the_report_gives_the_reason(write, named):
    page = write(named, Result("infeasible", reason="2 vehicles are too few"))
    assert "There is no plan: 2 vehicles are too few" in page and not page.sheets


def test_a_result_of_another_problem_is_refused(write, named):
    with pytest.raises(InputError, match="under this problem"):
        write(named, evaluate(dataclasses.replace(named, policy="none"), PLAN))


def test_a_thousand_customers(write):
    generator = np.random.default_rng(0)
    demand = ScenarioDemand(generator.poisson(5, (365, 1000)))
    problem = Problem(Instance.from_coordinates(generator.uniform(0, 99, (1001, 2)), demand, 110))
    page = write(problem, evaluate(problem, np.arange(1, 1001).reshape(50, 20)))
    assert page.sheets == 50 and "On 365 " in page


def test_chromium_shows_the_names_and_the_map(write, chromium, named, tmp_path):
    write(named, evaluate(named, PLAN))
    shown = Page(chromium("--dump-dom", "--screenshot=page.png", "--window-size=1000,1000"))
    assert set(NAMES) <= set(shown.texts) and f"Route plan: {NAMES[0]}" in shown.texts
    assert sum(tag == "img" for tag, _ in shown.tags) == 3
    pixels = imread(tmp_path / "page.png")[..., :3] * 255
    second_route = abs(pixels - (0x2F, 0x94, 0x61)).max(axis=2) < 8
    assert second_route.sum() > 100


@pytest.mark.parametrize(
    ("model", "sizes"),
    [({"policy": "pi2:1"}, [1, 18, 24, 31, 40, 60]), ({"fill_rate": 0.5}, [2, 5, 6])]
    + [({"policy": "switch"}, [4, 7, 10])],
)
def test_chromium_prints_one_route_a_page(write, chromium, tmp_path, model, sizes):
    generator, count = np.random.default_rng(0), sum(sizes)
    places, ids = generator.uniform(0, 99, (count + 1, 2)), [f"Shop {n}" for n in range(count + 1)]
    instance = Instance.from_coordinates(places, generator.integers(5, 15, count), 50, ids=ids)
    problem = Problem(instance, **model)
    write(problem, evaluate(problem, np.split(np.arange(1, count + 1), np.cumsum(sizes)[:-1])))

    def pages():
        chromium("--print-to-pdf=plan.pdf")
        return len(re.findall(rb"/Type /Page\b", (tmp_path / "plan.pdf").read_bytes()))

    # Without the summary, and with every sheet forced to start a page, a spill adds a page.
    path = tmp_path / "plan.html"
    hidden = "header, main > :not(.sheet) { display: none }</style>"
    path.write_text(path.read_text("utf-8").replace("</style>", hidden), "utf-8")
    assert pages() == len(sizes)


@pytest.mark.parametrize(("share", "words"), [(0.24, "4.2 times as much as"), (0.8, "25.0% more")])
def test_the_bound_is_stated_as_an_excess_over_the_best(write, named, share, words):
    result = evaluate(named, PLAN)
    result = dataclasses.replace(result, bound=share * result.objective * (1 + 1e-9), violations=())
    assert f"costs at most {words}" in write(named, result)


@pytest.mark.parametrize("demand", ["finite", "scenarios"])
def test_the_hard_day_on_the_map_is_that_of_the_summary(write, demand):
    problem = Problem(varied(demand))
    page = write(problem, evaluate(problem, PLAN))
    stated = page.texts[page.texts.index("A hard day (95% quantile)") + 1]
    assert f"A hard day as driven: cost {stated}<" in base64.b64decode(page.links[-1][26:]).decode()


@pytest.mark.parametrize("width", [800, 1200])
def test_chromium_clips_no_table(write, chromium, tmp_path, width):
    instance = varied("scenarios", holdout=ScenarioDemand(np.eye(6) * 40), cost_unit="seconds")
    problem = Problem(dataclasses.replace(instance, distances=instance.distances * 1e9))
    write(problem, evaluate(problem, PLAN))
    probe = """<script>document.title = [...document.querySelectorAll("table")].filter(t => {
        const box = t.getBoundingClientRect(), around = t.parentElement.getBoundingClientRect();
        return box.right > Math.min(around.right, innerWidth) + 1;
    }).length + " clipped"</script>"""
    path = tmp_path / "plan.html"
    path.write_text(re.sub("<meta http-equiv.*", "", path.read_text("utf-8")) + probe, "utf-8")
    assert "0 clipped" in Page(chromium("--dump-dom", f"--window-size={width},900")).texts


@pytest.mark.parametrize(
    ("extra", "words"), [(12.0, "+ added terms 12"), (-7.0, "− added terms 7")]
)
def test_the_cost_card_shows_what_the_native_model_added(extra, words, tmp_path):
    problem = Problem(random_instance(0, 6))
    plain = evaluate(problem, PLAN)
    result = dataclasses.replace(plain, objective=plain.objective + extra, extra_cost=extra)
    save_report(problem, result, tmp_path / "page.html")
    assert words in Page((tmp_path / "page.html").read_text("utf-8"))
