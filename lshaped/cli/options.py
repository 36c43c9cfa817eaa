"""The arguments that commands share: those of a batch row, and the files to read and write."""

import argparse
from collections.abc import Collection

from lshaped.arguments import options
from lshaped.arguments.options import (
    Parser,
    add_search_options,
    instance_from,
    parse_options,
    problem_from,
    search_keywords,
)
from lshaped.io.settings import FILES, as_list, names_files

__all__ = [
    "Parser",
    "add_instance_argument",
    "add_model_options",
    "add_output_options",
    "add_plan_argument",
    "add_plugin_option",
    "add_search_options",
    "input_files",
    "instance_from",
    "parse_options",
    "problem_from",
    "search_keywords",
]

_INPUT_FILES = ("instance", "plan", "debug_plan", "settings", "plugin", *FILES)
_OUTPUT_FILES = {
    "--json": ("FILE", "the result, with all that is needed to repeat the run"),
    "--sol": ("FILE", "the routes in CVRPLIB form"),
    "--csv": ("FILE", "a row per stop"),
    "--xlsx": ("FILE.xlsx", "summary, routes, stops, changes and a sheet for each driver"),
    "--geojson": ("FILE", "routes and stops with their figures, for a GIS or a web map"),
    "--plot": ("FILE", "a picture: .png, .svg or .pdf"),
    "--report": ("FILE.html", "summary, map, risks and driver sheets in one page"),
}


def add_instance_argument(parser: argparse.ArgumentParser) -> None:
    """Add the positional INSTANCE."""
    parser.add_argument(
        "instance", metavar="INSTANCE", help="a VRPLIB, .svrp or JSON file, or a customer table"
    )


def add_plan_argument(parser: argparse.ArgumentParser) -> None:
    """Add the positional PLAN."""
    parser.add_argument("plan", metavar="PLAN", help="a .sol file, a result or a table of stops")


def add_model_options(parser: argparse.ArgumentParser, omit: Collection[str] = ()) -> None:
    """Add the options that `problem_from` reads, except the flags in `omit`."""
    options.add_model_options(parser, omit)
    add_plugin_option(parser)


def add_plugin_option(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add ``--plugin``. It runs code, so it stays out of the options that files may state."""
    group = parser.add_argument_group("own code")
    group.add_argument(
        "--plugin",
        metavar="FILE.py",
        action="append",
        help="run this file, for the names in --policy, --rule and --callback; may be repeated",
    )
    return group


def add_output_options(
    parser: argparse.ArgumentParser, only: Collection[str] = tuple(_OUTPUT_FILES)
) -> None:
    """Add ``--quiet`` and the output files in `only`."""
    group = parser.add_argument_group("output")
    for flag, (metavar, content) in _OUTPUT_FILES.items():
        if flag in only:
            group.add_argument(flag, metavar=metavar, help=content)
    group.add_argument("--quiet", action="store_true", help="no progress lines")


def input_files(args: argparse.Namespace) -> list[str]:
    """The files that the arguments name for reading."""
    depots = ["depot_at"] * names_files("depot_at", getattr(args, "depot_at", None))
    names = *_INPUT_FILES, *depots
    return [path for name in names for path in as_list(getattr(args, name, None))]
