"""``python -m experiments PAPER [TABLE ...]``."""

from __future__ import annotations

import argparse
import dataclasses
import importlib
import math
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lshaped import InputError

if TYPE_CHECKING:
    from experiments.study import Paper

PAPERS = ("rule-based", "model-comparison", "chance-constraints", "switch", "fill-rate")

_SEARCH: dict[str, tuple[str, Callable[[str], Any]]] = {
    "--method": ("method", str),
    "--solver": ("solver", str),
    "--cuts": ("cuts", str),
    "--without": ("without", lambda names: names.split(",")),
    "--work-limit": ("work_limit", float),
    "--node-limit": ("node_limit", int),
    "--gap": ("gap", float),
    "--iterations": ("iterations", int),
    "--threads": ("threads", int),
    "--search-seed": ("seed", int),
}
"""Each search option, with its keyword of ``lshaped.solve`` and the reader of its value."""


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    try:
        return _run(args)
    except InputError as error:
        print(f"experiments: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("experiments: interrupted; the same command goes on from here", file=sys.stderr)
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m experiments",
        description="Rerun a paper's tables and figures, with the printed values alongside.",
        epilog="python -m experiments.generate writes the generated instances alone.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("paper", metavar="PAPER", choices=PAPERS, help=", ".join(PAPERS))
    add("tables", metavar="TABLE", nargs="*", help="tables or figures (default: all)")
    add("--list", action="store_true", help="name the paper's tables, and exit")
    add("--quick", action="store_true", help="a seeded sample with short time limits")
    add("--replicates", metavar="N", type=int, help="of each class of generated instances")
    add("--data", metavar="DIR", type=Path, help="the folder of the CVRPLIB files")
    add("--out", metavar="DIR", type=Path, help="(default: results/PAPER, and the options)")
    add("--page", metavar="FILE", type=Path, help="also write all on one Markdown page")
    add("--note", metavar="TEXT", default="", help="a remark on the run, for the top of that page")
    add("--time-limit", metavar="SECONDS", type=float, help="of a case (default: the paper's)")
    add("--seed", metavar="N", type=int, default=0, help="of instances and samples (default: 0)")
    add("--quiet", action="store_true", help="write the files, and show only faults")
    search = parser.add_argument_group(
        "search", "As for lshaped solve, with one thread by default."
    )
    for flag, (keyword, kind) in _SEARCH.items():
        search.add_argument(flag, dest=f"search_{keyword}", metavar="VALUE", type=kind)
    own = parser.add_argument_group("own code", "As for lshaped solve, in every case of the study.")
    own.add_argument("--plugin", metavar="FILE.py", action="append", default=[])
    own.add_argument("--policy", metavar="NAME", help="in place of the paper's")
    own.add_argument("--rule", metavar="NAME", action="append", default=[])
    own.add_argument("--callback", metavar="NAME", action="append", default=[])
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", metavar="N", type=int, help="(default: all cores, at most 4)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="solve on this Dask cluster")
    return parser


def _run(args: argparse.Namespace) -> int:
    from experiments.study import Study

    paper = importlib.import_module(f"experiments.{args.paper.replace('-', '_')}").PAPER
    if args.list:
        print(paper.title)
        for name, table in paper.tables.items():
            print(f"  {name:<12}{table.__doc__.splitlines()[0]}")
        return 0
    names, sample = _names(args, paper), _sample(args, paper)
    time_limit = sample.time_limit if args.time_limit is None else args.time_limit
    if not 0 < time_limit < math.inf or args.seed < 0 or (args.jobs is not None and args.jobs < 1):
        raise InputError("--time-limit must be above 0, --jobs at least 1, and --seed at least 0")
    if args.note and not args.page:
        raise InputError("--note is a remark on a page, and needs --page")
    search, words = _search(args)
    folder = "-".join([args.paper, *["quick"] * args.quick, *(word.lstrip("-") for word in words)])
    study = Study(
        args.out or Path("results", folder.replace(":", "-")),
        time_limit,
        data=args.data,
        seed=args.seed,
        jobs=None if args.scheduler else args.jobs or min(os.cpu_count() or 1, 4),
        scheduler=args.scheduler,
        quiet=args.quiet,
        search=search,
        plugin=args.plugin,
        policy=args.policy,
        rule=args.rule,
    )
    for name in names:
        paper.tables[name](study, sample)
    study.finish()
    if args.page:
        command = [args.paper, *args.tables, *["--quick"] * args.quick, *words]
        command += [word for file in args.plugin for word in ("--plugin", Path(file).name)]
        command += ["--replicates", str(args.replicates)] * bool(args.replicates)
        command += [
            "--time-limit",
            f"{time_limit:g}",
            *["--seed", str(args.seed)] * (args.seed > 0),
        ]
        how = f"Written by `python -m experiments {' '.join(command)}`: {study.tally()}."
        study.page.write(args.page, paper.title, f"{how} {args.note}".rstrip())
    for case, cause in study.contradictions.items():
        print(f"Contradicts the paper: {case}: {cause}")
    for case, cause in study.failed.items():
        print(f"Failed, and counted as unsolved: {case}: {cause}", file=sys.stderr)
    if not args.quiet:
        print(f"The tables and figures are in {study.out}")
    return 1 if study.failed else 0


def _names(args: argparse.Namespace, paper: Paper) -> list[str]:
    known = {name.lower(): name for name in paper.tables}
    for name in args.tables:
        if name.lower() not in known:
            raise InputError(f"{args.paper} has {', '.join(paper.tables)}, and no table {name!r}")
    return [known[name.lower()] for name in args.tables or known]


def _sample(args: argparse.Namespace, paper: Paper) -> Any:
    sample = paper.quick if args.quick else paper.full
    if args.replicates is None:
        return sample
    if args.replicates < 1 or not hasattr(sample, "replicates"):
        raise InputError("--replicates must be at least 1, and needs a study that generates cases")
    return dataclasses.replace(sample, replicates=args.replicates)


def _search(args: argparse.Namespace) -> tuple[dict[str, Any], list[str]]:
    """The search options that were given, as keywords; and with the names of own code, as words
    of the command."""
    keywords, words = {}, []
    for flag, (keyword, _) in _SEARCH.items():
        if (value := getattr(args, f"search_{keyword}")) is not None:
            keywords[keyword] = value
            words += [flag, ",".join(value) if isinstance(value, list) else str(value)]
    if args.callback:
        keywords["callback"] = args.callback
    named = {"--policy": [args.policy], "--rule": args.rule, "--callback": args.callback}
    words += [word for flag in named for name in named[flag] if name for word in (flag, name)]
    return keywords, words


if __name__ == "__main__":
    sys.exit(main())
