"""The manual is right: its code runs, its commands are taken, and its links lead somewhere."""

import dataclasses
import re
import shlex
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

from lshaped import solving
from lshaped.cli import build_parser, main
from lshaped.cli.options import input_files
from lshaped.search.state import Search

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    """The language and the code of each fenced block, padded so that tracebacks name its line."""
    text = page.read_text("utf-8")
    return [
        (match[1], "\n" * text.count("\n", 0, match.start(2)) + match[2])
        for match in FENCE.finditer(text)
    ]


def prose(page):
    return FENCE.sub("", page.read_text("utf-8"))


def commands(code):
    """The arguments of each ``lshaped`` command in a shell block."""
    for line in re.split(r"\n|&&", code.replace("\\\n", " ")):
        if re.match(r"\s*(\S*/)?lshaped ", line):
            yield shlex.split(line, comments=True)[1:]


def anchors(page):
    titles = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.strip().lower()).replace(" ", "-") for title in titles}


def broken_links(page):
    for target in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`]*`", "", prose(page))):
        path, _, anchor = target.partition("#")
        file = page.parent / path if path else page
        if "://" not in target and (not file.exists() or anchor and anchor not in anchors(file)):
            yield target


@pytest.fixture
def reader(tmp_path, monkeypatch):
    """A reader's folder with the example in it, where no long search takes more than a moment."""

    def brief(model, options, callbacks):
        if model.n > 10:
            options = dataclasses.replace(options, time_limit=0.5)
        return Search(model, options, callbacks)

    monkeypatch.setattr(solving, "Search", brief)
    monkeypatch.setattr("lshaped.search.state.FIRST_PLAN", 60.0)
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    assert main(["example", "demo"]) == 0
    yield
    plt.close("all")


@each_page
def test_the_code_runs_and_the_commands_are_taken(page, reader):
    names = {"__name__": "__main__"}
    for language, code in blocks(page):
        if language == "python":
            compiled = compile(code, page, "exec")
            if "SLURMCluster" not in code:  # it would submit jobs
                exec(compiled, names)
        elif language in ("", "sh", "bash"):
            for arguments in commands(code):
                files = input_files(build_parser().parse_args(arguments))
                if arguments[0] == "example" or any(file.startswith("demo/") for file in files):
                    assert "--scheduler" not in arguments, "a test never reaches for a cluster"
                    assert main(arguments) == 0, shlex.join(arguments)


@each_page
def test_the_links_resolve(page):
    assert list(broken_links(page)) == []


@each_page
def test_the_scripts_that_a_page_names_exist(page):
    scripts = re.findall(r"python3? ([\w/]+/\w+\.py)", page.read_text("utf-8"))
    assert [script for script in scripts if not (ROOT / script).exists()] == []


def test_the_readme_leads_to_every_page():
    readme = prose(PAGES[0])
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_these_checks_see_faults(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# A `title`, π\n[a](#a-title-π) [b](#other) [c](gone.md) [d](page.md)\n"
        "```sh\ncd x && .venv/bin/lshaped solve 'a b' \\\n  --quiet  # why\n```\n",
        "utf-8",
    )
    assert list(broken_links(page)) == ["#other", "gone.md"]
    assert [list(commands(code)) for _, code in blocks(page)] == [[["solve", "a b", "--quiet"]]]
