"""``lshaped simulate``: a plan's costs and risks from day to day."""

from __future__ import annotations

import argparse

from lshaped.arguments import values
from lshaped.cli import findings, options, output
from lshaped.cli.plan import plan_from


def add_parser(subparsers: argparse._SubParsersAction) -> argparse.ArgumentParser:
    parser = subparsers.add_parser(
        "simulate",
        help="give a plan's cost distribution, with confidence intervals",
        description="Drive a plan on sampled or recorded days, by the rules of the policy.",
        usage="%(prog)s INSTANCE PLAN [options]",
    )
    options.add_instance_argument(parser)
    options.add_plan_argument(parser)
    options.add_model_options(parser)
    findings.add_day_options(parser).add_argument(
        "--seed", metavar="N", type=values.seed, default=0, help="of sampled days (default: 0)"
    )
    findings.add_output_options(parser, rows="day", picture="the cost distribution")
    return parser


def run(args: argparse.Namespace) -> int:
    findings.check_paths(args)
    problem = options.problem_from(args)

    from lshaped.analysis import simulate
    from lshaped.core.instance import WARNING

    plan = plan_from(args, problem)
    days, notes = findings.days_from(args)
    simulation = simulate(problem, plan, days, seed=args.seed, confidence=args.confidence)
    for note in simulation.result.notes:
        if note.startswith(WARNING):
            output.logger.warning(note.removeprefix(WARNING))
    notes = [*simulation.result.notes, *notes]
    findings.deliver(args, problem, simulation, simulation.days, "plot_costs", notes)
    return 0
