"""The input, model and search options, and the way from them to a problem and a search."""

from __future__ import annotations

import argparse
import logging
import shlex
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

from lshaped.arguments import values
from lshaped.arguments.parser import Options, Parser, Several, keyword
from lshaped.io.settings import SEARCH, START
from lshaped.search.options import CUT_FAMILIES, CUTS, METHODS, SOLVERS
from recourse import InputError

if TYPE_CHECKING:
    from lshaped.core.instance import Instance
    from lshaped.core.problem import Problem
    from lshaped.io.tables.layout import Reading
    from lshaped.io.tables.table import TableSource

logger = logging.getLogger("lshaped")

_FLAG = {"action": "store_true"}


def _takes(metavar: str, parse: Any = str, **more: Any) -> dict[str, Any]:
    return {"metavar": metavar, "type": parse, **more}


def _one_of(*choices: str, **more: Any) -> dict[str, Any]:
    return {"choices": choices, "type": str.lower, **more}


_INPUT: Options = {
    "--settings": _takes("FILE.toml", help="options from a file, as check --write saves them"),
    "--demand": _takes(
        "FAMILY",
        help="fixed, poisson, binomial, negative-binomial, shifted-poisson:A, triangular:K, "
        "normal:CV; or with a history, fitted or empirical "
        "(default: what the file holds, else poisson)",
    ),
    "--scenarios": _takes("N", values.count, help="that --demand fitted draws (default: 1000)"),
    "--history": _takes(
        "FILE",
        action=Several,
        help="past orders, in one or more files; each day is a scenario, unless --demand is set",
    ),
    "--orders": _takes("FILE", help="one day's known orders: plan for those who ordered"),
    "--since": _takes("DATE", help="use only the days of the history from this one on"),
    "--until": _takes("DATE", help="use only the days of the history up to this one"),
    "--growth": _takes("F", values.positive, help="plan for F times the demand: 1.1 is 10%% more"),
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
        help="name a column, once for each role: id, name, x, y, lat, lon, demand, further (A;B), "
        "deviation, date, customer, since, service, opens, closes, ends, route, vehicles, from, "
        "to, distance, join; in a fleet type, capacity, capacities (A;B), count, fixed-cost, "
        "distance-cost, depot; in a plan route, stop, vehicle, depot, shift. "
        "history.demand=NAME holds for that table only, and id=# numbers the rows",
    ),
    "--sheet": _takes(
        "ROLE=NAME",
        action="append",
        help="a workbook's sheet for customers, history, orders, distances, times, fleet or plan",
    ),
    "--ignore": _takes("COLUMN", action="append", help="this column is known and not needed"),
    "--leave-out": _takes("ID", action="append", help="plan without this place and its orders"),
    "--drop-unknown": _FLAG | {"help": "leave out orders with an unknown customer or no amount"},
    "--time-unit": _one_of(
        "s", "min", "h", help="of --times, and of plain numbers in time columns"
    ),
    "--times": _takes(
        "FILE", help="travel times, as a table like --distances (default: distances)"
    ),
    "--speed": _takes("V", values.positive, help="distance per hour; all times are then minutes"),
    "--fleet": _takes(
        "FILE", help="a table of type, capacity, count, fixed cost and distance cost"
    ),
    "--capacity": _takes(
        "Q",
        values.capacity,
        help="of a vehicle; with several measures, by column: kg=2700,m3=14 (default: the file's)",
    ),
    "--unit": _takes("U", values.positive, help="count demand in steps of U (default: 1)"),
    "--rounding": _one_of(
        "nearest",
        "none",
        "dimacs",
        help="of distances (default: as the VRPLIB type says; none for tables and matrices)",
    ),
    "--depot": _takes("ID", action=Several, help="the place that is the depot; may be repeated"),
    "--refill-at": _takes(
        "ID", action="append", help="extra trips go to the cheapest such place; may be repeated"
    ),
    "--unload-at": _takes(
        "ID", action="append", help="the same, and each route passes one on its way home"
    ),
    "--depot-at": _takes(
        "A,B|FILE", help="a depot that is not in the table: lat,lon or x,y; or a table of depots"
    ),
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
        help="none, classical, pi1:D, pi2:E, pi3:L, restocking, switch, scenario-optimal "
        "or a plugin's (default: restocking; "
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
    "--reload-time": _takes(
        "T", values.non_negative, help="to load again, on an extra trip or between two routes"
    ),
    "--start-time": _takes("T", help="the earliest that vehicles leave: a number, or like 07:30"),
    "--multi-trip": _FLAG | {"help": "a vehicle may drive several routes in its shift"},
    "--serve-oversize": _FLAG
    | {"help": "a customer who alone breaks the load limit or --chance gets a route to itself"},
    "--vehicle-cost": _takes("F", values.non_negative, help="a fixed cost for each route"),
    "--vehicles": _takes("N", values.count, help="exactly N routes (default: any number)"),
    "--max-vehicles": _takes("N", values.count, help="at most N routes"),
    "--rule": _takes("NAME", action="append", help="a route rule in a plugin; may be repeated"),
}
_SEARCH: Options = {
    "--start": _takes(
        "PLAN", default=argparse.SUPPRESS, help="the plan in use: a result, a .sol file or a table"
    ),
    "--max-moves": _takes(
        "K", values.moves, default=argparse.SUPPRESS, help="at most K of its customers change route"
    ),
    "--without-route": _takes(
        "NAME",
        action="append",
        default=argparse.SUPPRESS,
        help="the vehicle of this route of it is not there; may be repeated",
    ),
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
    "--callback": _takes(
        "NAME",
        action="append",
        default=argparse.SUPPRESS,
        help="a callback in a plugin; may be repeated",
    ),
    "--seed": _takes("N", values.seed, default=0, help="(default: 0)"),
    "--iterations": _takes(
        "N", values.count, help="end the heuristic after N, so that a seed fixes the plan"
    ),
}


def add_model_options(parser: argparse.ArgumentParser, omit: Collection[str] = ()) -> None:
    """Add the options that `problem_from` reads, except the flags in `omit`."""
    _add(parser, "input", _INPUT, omit)
    _add(parser, "model", _MODEL, omit)


def add_search_options(parser: argparse.ArgumentParser, omit: Collection[str] = ()) -> None:
    """Add the options that `search_keywords` reads, except the flags in `omit`."""
    _add(parser, "search", _SEARCH, omit)


def parse_options(
    text: str, defaults: Mapping[str, Any] | None = None, folder: str = ""
) -> argparse.Namespace:
    """Parse model and search options written as on the command line.

    `defaults` stand in for the options that `text` leaves out, by the names of `solve`. The
    path of ``--settings`` starts at `folder`.
    """
    parser = Parser(folder, prog="lshaped solve", add_help=False)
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
    if any(word.partition("=")[0] == "--plugin" for word in split):
        raise InputError("a table cannot load code; give --plugin on the command line")
    return parser.parse_args(split)


def instance_from(
    args: argparse.Namespace, source: TableSource | None = None, **overrides: Any
) -> Instance:
    """Read `source`, by default the INSTANCE argument, as the options and `overrides` say."""
    from lshaped.io.assembly import read_instance
    from lshaped.io.options import InputOptions

    options = InputOptions(**_given(args, _INPUT) | overrides)
    return read_instance(args.instance if source is None else source, options, reading_from(args))


def reading_from(args: argparse.Namespace) -> Reading:
    """A new reading. It stays in `args`, where a plan is read under it too."""
    from lshaped.io.draft import warning
    from lshaped.io.tables.layout import Reading
    from lshaped.io.tables.overrules import Overrules

    given = Overrules(args.column, args.sheet, args.ignore)
    if hasattr(args, "reading"):  # the days of --replay need not meet every name again
        given.met |= args.reading.given.met
    notes = list(map(warning, getattr(args, "repeats", ())))
    with_plan = any(getattr(args, name, None) for name in ("plan", "start"))
    args.reading = Reading(given, args.encoding, with_plan, notes=notes)
    return args.reading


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
    if plugin := getattr(args, "plugin", None):
        keywords["plugin"] = plugin
    elif "policy" in keywords:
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
    return {name: getattr(args, name) for name in map(keyword, _SEARCH) if hasattr(args, name)}


def _add(parser: Any, title: str, options: Options, omit: Collection[str]) -> None:
    parser.add_options(title, {flag: terms for flag, terms in options.items() if flag not in omit})
    parser.savable = _savable()


def _savable() -> Options:
    """What a settings file may hold. Nothing here can load code."""
    search = {flag: terms for flag, terms in _SEARCH.items() if keyword(flag) in SEARCH + START}
    return {
        flag: terms for flag, terms in (_INPUT | _MODEL | search).items() if flag != "--settings"
    }


def savable_names() -> list[str]:
    return list(map(keyword, _savable()))


def _given(args: argparse.Namespace, options: Options) -> dict[str, Any]:
    """The options that were set, so that all defaults are those of the Python API."""
    stated = {name: getattr(args, name, None) for name in map(keyword, options)}
    return {name: value for name, value in stated.items() if value is not None}
