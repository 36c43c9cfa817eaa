"""``lshaped evaluate``: the exact costs and risks of a given plan."""

from __future__ import annotations

import argparse

from lshaped.cli import options, output
from lshaped.cli.plan import plan_from


def add_parser(subparsers: argparse._SubParsersAction) -> argparse.ArgumentParser:
    parser = subparsers.add_parser(
        "evaluate",
        help="give the exact costs and risks of a plan",
        description="Price a plan in the direction written, and list the rules that it breaks.",
        usage="%(prog)s INSTANCE PLAN [options]",
    )
    options.add_instance_argument(parser)
    options.add_plan_argument(parser)
    options.add_model_options(parser)
    options.add_output_options(parser)
    return parser


def run(args: argparse.Namespace) -> int:
    from lshaped import evaluate

    output.check_paths(args)
    problem = options.problem_from(args)
    output.check_problem(args, problem)
    result = evaluate(problem, plan_from(args, problem))
    output.deliver(args, problem, result)
    return 0
