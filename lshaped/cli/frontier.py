"""``lshaped frontier``: cost against the risk of failure."""

from __future__ import annotations

import argparse
import dataclasses

from lshaped.arguments import values
from lshaped.cli import findings, options, output


def add_parser(subparsers: argparse._SubParsersAction) -> argparse.ArgumentParser:
    parser = subparsers.add_parser(
        "frontier",
        help="trace cost against the risk of failure",
        description="Find the cheapest plan for every limit on the routes' chance of overflow, "
        "from --chance (default: 0.5) down to --lowest. The policy is restocking by default, and "
        "classical with scenarios. The time limit holds for each point.",
        usage="%(prog)s INSTANCE [options]",
    )
    options.add_instance_argument(parser)
    group = parser.add_argument_group("frontier")
    group.add_argument(
        "--lowest",
        metavar="EPS",
        type=values.gap,
        help="stop at the first plan with a failure ratio of at most EPS (default: 0.01)",
    )
    group.add_argument(
        "--step",
        metavar="S",
        type=values.gap,
        default=0.0,
        help="lower the failure ratio by at least S from point to point (default: 0, every point)",
    )
    group.add_argument(
        "--models",
        metavar="A,B",
        type=lambda text: [name.strip().lower() for name in text.split(",")],
        help="combined minimises travel plus recourse, and chance travel alone (default: both)",
    )
    options.add_model_options(parser, omit=("--robust",))
    options.add_search_options(parser)
    findings.add_output_options(parser, rows="point", picture="the curves")
    return parser


def run(args: argparse.Namespace) -> int:
    findings.check_paths(args)
    problem = options.problem_from(args)
    problem = dataclasses.replace(
        problem, policy=dataclasses.replace(problem, chance=None).recourse_policy
    )

    from lshaped.analysis import frontier

    curves = frontier(
        problem,
        lowest=args.lowest,
        step=args.step,
        models=args.models,
        **options.search_keywords(args),
    )
    findings.deliver(args, problem, curves, curves.table, "plot_frontier")
    if curves.interrupted:
        return output.INTERRUPTED
    return 0 if curves.results else output.NO_PLAN
