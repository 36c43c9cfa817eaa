"""``lshaped batch``: solve a table of cases, and set the results beside the published ones."""

from __future__ import annotations

import argparse

from lshaped.arguments import values
from lshaped.cli import options, output

_DESCRIPTION = """\
Solve each case of a table that has no result in --out yet. The table has the columns case,
instance and options, and may have the published best, bound and seconds. The search options below
apply where a case states none of its own. Exit status: 0 when every case has a result; 1 if one
failed; 2 if one has bad input; 130 after Ctrl-C."""


def add_parser(subparsers: argparse._SubParsersAction) -> argparse.ArgumentParser:
    parser = subparsers.add_parser(
        "batch",
        help="solve a table of cases, here or on a cluster",
        description=_DESCRIPTION,
        usage="%(prog)s CASES --data DIR --out DIR [--jobs N | --scheduler ADDRESS] [options]",
    )
    parser.add_argument("cases", metavar="CASES", help="a CSV or XLSX table")
    parser.add_argument(
        "--data", metavar="DIR", help="where the table's paths start (default: its own folder)"
    )
    parser.add_argument(
        "--out", metavar="DIR", required=True, help="for CASE.json, summary.csv and profile.png"
    )
    parser.add_argument("--encoding", metavar="NAME", help="of a table that is not Unicode")
    where = parser.add_argument_group("cluster")
    where.add_argument(
        "--jobs", metavar="N", type=values.count, help="cases at once on this machine (default: 1)"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="join this Dask cluster instead")
    where.add_argument("--threads", metavar="N", type=values.count, help="per case (default: 1)")
    options.add_search_options(parser, omit=("--threads",))
    own = options.add_plugin_option(parser)
    own.add_argument("--policy", metavar="POLICY", help="for cases that state none")
    own.add_argument("--rule", metavar="NAME", action="append", help="the same; may be repeated")
    options.add_output_options(parser, only=())
    return parser


def run(args: argparse.Namespace) -> int:
    from lshaped.batch import run_batch, summary

    frame = run_batch(
        args.cases,
        out=args.out,
        data=args.data,
        jobs=args.jobs,
        scheduler=args.scheduler,
        progress=not args.quiet,
        encoding=args.encoding,
        plugin=args.plugin,
        policy=args.policy,
        rule=args.rule,
        **options.search_keywords(args),
    )
    output.show(summary.to_text(frame))
    statuses = set(frame["status"])
    if summary.BAD_INPUT in statuses:
        return output.BAD_INPUT
    return output.NO_PLAN if statuses & {summary.FAILED, summary.NOT_RUN} else 0
