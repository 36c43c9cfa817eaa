"""The input, model and search options, and the way from them to a problem and a search."""

from __future__ import annotations

import argparse
import difflib
import logging
import re
import shlex
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any, NoReturn

from lshaped.arguments import values
from lshaped.search.options import CUT_FAMILIES, CUTS, METHODS, SOLVERS
from recourse import InputError

if TYPE_CHECKING:
    from lshaped.core.instance import Instance
    from lshaped.core.problem import Problem
    from lshaped.io.tables.table import TableSource

logger = logging.getLogger("lshaped")

Options = dict[str, dict[str, Any]]

_FLAG = {"action": "store_true"}


def _takes(metavar: str, parse: Any = str, **more: Any) -> dict[str, Any]:
    return {"metavar": metavar, "type": parse, **more}


def _one_of(*choices: str, **more: Any) -> dict[str, Any]:
    return {"choices": choices, "type": str.lower, **more}


_INPUT: Options = {
    "--demand": _takes(
        "FAMILY",
        help="fixed, poisson, binomial, negative-binomial, shifted-poisson:A, triangular:K, "
        "normal:CV; or with a history, fitted or empirical "
        "(default: what the file holds, else poisson)",
    ),
    "--scenarios": _takes("N", values.count, help="that --demand fitted draws (default: 1000)"),
    "--history": _takes(
        "FILE", help="past orders; each day is a scenario, unless --demand says otherwise"
    ),
    "--holdout": _takes(
        "SHARE", values.share, help="keep this share of the last days out, and test on them"
    ),
    "--weekdays": _takes("DAYS", help="use only these days of the history: mon-fri, sat, mon,thu"),
    "--keep-empty-days": _FLAG | {"help": "count the days on which nobody ordered"},
    "--distances": _takes(
        "FILE", help="a square table, or a list from, to, distance (default: from coordinates)"
    ),
    "--column": _takes(
        "ROLE=NAME",
        action="append",
        help="name a column, once for each role: id, x, y, lat, lon, demand, date, customer, "
        "service, opens, closes, from, to or distance",
    ),
    "--times": _takes(
        "FILE", help="travel times, as a table like --distances (default: distances)"
    ),
    "--speed": _takes("V", values.positive, help="distance per hour; all times are then minutes"),
    "--fleet": _takes(
        "FILE", help="a table of type, capacity, count, fixed cost and distance cost"
    ),
    "--capacity": _takes("Q", values.positive, help="of a vehicle (default: the file's)"),
    "--unit": _takes("U", values.positive, help="count demand in steps of U (default: 1)"),
    "--rounding": _one_of(
        "nearest",
        "none",
        "dimacs",
        help="of distances (default: as the VRPLIB type says; none for tables and matrices)",
    ),
    "--depot": _takes("ID", help="the place that is the depot"),
    "--depot-at": _takes("A,B", help="a depot that is not in the table: lat,lon or x,y"),
    "--cost-unit": _takes("TEXT", help="a label such as km (default: from the columns)"),
    "--load-unit": _takes("TEXT", help="a label such as pallets (default: from the column)"),
    "--collect": _FLAG | {"help": "reports and sheets speak of collecting, not of delivering"},
    "--encoding": _takes("NAME", help="of text files that are not Unicode, such as cp1250"),
    "--ignore-unsupported": _FLAG
    | {
        "help": "go on without the constraints that are not modelled, and without a file's "
        "time windows, durations and fleet"
    },
}
_MODEL: Options = {
    "--policy": _takes(
        "POLICY",
        help="none, classical, pi1:D, pi2:E, pi3:L, restocking, switch or scenario-optimal "
        "(default: restocking; "
        "classical with scenarios; none with --chance or --fill-rate)",
    ),
    "--failure-penalty": _takes(
        "B", values.non_negative, help="added to each depot trip after a failure (default: 0)"
    ),
    "--recourse-weight": _takes(
        "W", values.non_negative, help="of the recourse cost in the objective (default: 1)"
    ),
    "--chance": _takes(
        "EPS", values.share, help="the highest chance that a route's demand exceeds the capacity"
    ),
    "--robust": _FLAG | {"help": "meet --chance for any demand with these means and variances"},
    "--fill-rate": _takes("F", values.rate, help="the lowest collective fill rate of a route"),
    "--fill-rate-model": {
        "choices": ("collective", "individual", "D", "DP"),
        "help": "how --fill-rate is met (default: collective)",
    },
    "--load-factor": _takes(
        "F|none",
        values.positive_or_none,
        default=argparse.SUPPRESS,  # "none" is a value of its own
        help="a route's expected load is at most F times the capacity "
        "(default: 1; none with --chance or --fill-rate)",
    ),
    "--max-load": _takes("L", values.positive, help="a route's expected load is at most L"),
    "--round-means": _FLAG | {"help": "count expected demands as whole numbers"},
    "--skip-absent": _FLAG | {"help": "a customer with no order that day is not visited"},
    "--service-time": _takes(
        "T", values.non_negative, help="the time spent at a stop (default: 0)"
    ),
    "--max-duration": _takes("T", values.positive, help="the longest planned route"),
    "--overtime-chance": _takes(
        "EPS", values.share, help="instead, the highest chance that a route as driven takes longer"
    ),
    "--vehicle-cost": _takes("F", values.non_negative, help="a fixed cost for each route"),
    "--vehicles": _takes("N", values.count, help="exactly N routes (default: any number)"),
    "--max-vehicles": _takes("N", values.count, help="at most N routes"),
}
_SEARCH: Options = {
    "--method": _one_of(*METHODS, default="auto", help="(default: auto)"),
    "--solver": _one_of(
        *SOLVERS,
        default="auto",
        help="what searches the tree of branch-and-cut; builtin is the built-in simplex and tree "
        "(default: auto)",
    ),
    "--cuts": _one_of(*CUTS, default="all", help="paper is the method as published (default: all)"),
    "--without": _takes(
        "A,B",
        values.switched_off,
        default=argparse.SUPPRESS,
        help=f"parts to switch off: heuristic, set-branching, {', '.join(CUT_FAMILIES)}",
    ),
    "--time-limit": _takes(
        "SECONDS|none",
        values.positive_or_none,
        default=60.0,
        help="wall clock, not counting first-run compilation (default: 60)",
    ),
    "--work-limit": _takes(
        "W",
        values.positive,
        default=argparse.SUPPRESS,
        help="stop after W units of work, at the same point on every run; a unit is about a second",
    ),
    "--node-limit": _takes(
        "N", values.count, default=argparse.SUPPRESS, help="stop after N nodes; 1 is the root alone"
    ),
    "--gap": _takes(
        "G", values.gap, default=1e-4, help="stop at this relative gap (default: 1e-4)"
    ),
    "--threads": _takes("N", values.count, help="(default: all cores; 1 with --work-limit)"),
    "--seed": _takes("N", values.seed, default=0, help="(default: 0)"),
    "--iterations": _takes(
        "N", values.count, help="end the heuristic after N, so that a seed fixes the plan"
    ),
}


class Parser(argparse.ArgumentParser):
    """Reports a fault as one message, and takes no abbreviations: a new option would break them."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**{"allow_abbrev": False, **settings})
        self._negative_number_matcher = re.compile(r"-\.?\d")  # as in --depot-at -36.9,174.7

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Refuse what is left over here, where the command's own options are known."""
        parsed, unknown = super().parse_known_args(args, namespace)
        if unknown:
            flag = unknown[0].partition("=")[0]
            flags = list(self._option_string_actions) if flag.startswith("-") else []
            close = [known for known in flags if len(flag) > 3 and known.startswith(flag)]
            close = close or difflib.get_close_matches(flag, flags, 1, 0.8)
            hint = f"; did you mean {' or '.join(close)}?" if close else ""
            self.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
        return parsed, unknown

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def add_model_options(parser: argparse.ArgumentParser, omit: Collection[str] = ()) -> None:
    """Add the options that `problem_from` reads, except the flags in `omit`."""
    _add(parser, "input", _INPUT, omit)
    _add(parser, "model", _MODEL, omit)


def add_search_options(parser: argparse.ArgumentParser, omit: Collection[str] = ()) -> None:
    """Add the options that `search_keywords` reads, except the flags in `omit`."""
    _add(parser, "search", _SEARCH, omit)


def parse_options(text: str, defaults: Mapping[str, Any] | None = None) -> argparse.Namespace:
    """Parse model and search options written as on the command line.

    `defaults` stand in for the options that `text` leaves out, by the names of `solve`.
    """
    parser = Parser(prog="lshaped solve", add_help=False)
    add_model_options(parser)
    add_search_options(parser)
    parser.set_defaults(**(defaults or {}))
    words = shlex.shlex(text, posix=True)
    words.whitespace += "\xa0"
    words.whitespace_split, words.commenters, words.escape = True, "", ""  # keep Windows paths
    try:
        split = list(words)
    except ValueError:
        raise InputError(f"a quote is left open in the options {text!r}") from None
    return parser.parse_args(split)


def instance_from(args: argparse.Namespace, source: TableSource | None = None) -> Instance:
    """Read `source`, by default the INSTANCE argument, as the options say."""
    from lshaped.io import read

    return read(args.instance if source is None else source, **_given(args, _INPUT))


def problem_from(
    args: argparse.Namespace,
    instance: Instance | None = None,
    *,
    source: TableSource | None = None,
    **overrides: Any,
) -> Problem:
    """The problem that the options state. `overrides` are keywords of `Problem`, and win."""
    from lshaped.core.problem import Problem
    from recourse.policies import parse_policy
    from recourse.rules.fill_rate import FillRate

    keywords = _given(args, _MODEL)
    if "policy" in keywords:
        keywords["policy"] = parse_policy(keywords["policy"])
    if model := keywords.pop("fill_rate_model", None):
        if "fill_rate" not in keywords:
            raise InputError("--fill-rate-model needs --fill-rate F, the rate to reach")
        keywords["fill_rate"] = FillRate(keywords["fill_rate"], model)
    if (chance := keywords.get("chance", 0)) > 0.5:
        logger.warning(
            f"--chance {chance:g} lets a route overflow on most days; "
            f"for a route that is safe on that share of days, give --chance {1 - chance:g}"
        )
    if hasattr(args, "load_factor"):
        keywords["load_factor"] = args.load_factor
    if instance is None:
        instance = instance_from(args, source)
    return Problem(instance, **(keywords | overrides))


def search_keywords(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `solve` that the options state."""
    return {name: getattr(args, name) for name in map(_name, _SEARCH) if hasattr(args, name)}


def _add(
    parser: argparse.ArgumentParser, title: str, options: Options, omit: Collection[str]
) -> None:
    group = parser.add_argument_group(title)
    for flag, settings in options.items():
        if flag not in omit:
            group.add_argument(flag, **settings)


def _name(flag: str) -> str:
    return flag.removeprefix("--").replace("-", "_")


def _given(args: argparse.Namespace, options: Options) -> dict[str, Any]:
    """The options that were set, so that all defaults are those of the Python API."""
    stated = {name: getattr(args, name, None) for name in map(_name, options)}
    return {name: value for name, value in stated.items() if value is not None}
