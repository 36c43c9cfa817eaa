"""``lshaped compare``: an optimised plan per policy, beside the plans made on mean demands."""

from __future__ import annotations

import argparse
import dataclasses
import logging

from lshaped.arguments import values
from lshaped.cli import findings, options, output
from lshaped.cli.plan import plan_from


def add_parser(subparsers: argparse._SubParsersAction) -> argparse.ArgumentParser:
    parser = subparsers.add_parser(
        "compare",
        help="show what each policy saves against planning on mean demands",
        description="Optimise a plan for each policy, and drive it on the same days as the plan "
        "made on mean demands and the plan with the best safety margin. The time limit holds for "
        "each plan: one per policy, one on means and one per margin.",
        usage="%(prog)s INSTANCE [options]",
    )
    options.add_instance_argument(parser)
    group = parser.add_argument_group("comparison")
    group.add_argument(
        "--policies",
        metavar="A,B,...",
        type=lambda text: text.split(","),
        help="(default: --policy, else those of classical, pi1:0.05, pi2:1, pi3:0.8, restocking "
        "and switch that can take the demand; none with --fill-rate)",
    )
    group.add_argument(
        "--margins",
        metavar="A,B,...",
        type=lambda text: [values.gap(share) for share in text.split(",")],
        help="shares of the capacity to keep free (default: 0.05,0.1,0.15,0.2)",
    )
    group.add_argument(
        "--baseline",
        metavar="PLAN",
        dest="plan",
        help="your own routes, to set beside the others: a result, a .sol file or a table of stops",
    )
    options.add_model_options(parser)
    options.add_search_options(parser)
    findings.add_day_options(parser)
    findings.add_output_options(parser, rows="policy and plan", picture="the expected costs")
    return parser


def run(args: argparse.Namespace) -> int:
    findings.check_paths(args)
    if args.policies and args.policy and not args.settings:
        logging.getLogger("lshaped").warning(f"--policies replaces --policy {args.policy}")
    policies, args.policy = args.policies or (args.policy and args.policy.split(",")), None
    problem = options.problem_from(args)

    from lshaped.analysis import compare

    days, notes = findings.days_from(args)
    comparison = compare(
        problem,
        policies,
        margins=args.margins,
        days=days,
        confidence=args.confidence,
        baseline=None if args.plan is None else plan_from(args, problem),
        **options.search_keywords(args),
    )
    comparison = dataclasses.replace(comparison, baseline=args.plan)
    findings.deliver(args, problem, comparison, comparison.table, "plot_comparison", notes)
    if comparison.interrupted:
        return output.INTERRUPTED
    planned = any(r.routes and not r.violations for r in comparison.results.values())
    return 0 if planned else output.NO_PLAN
