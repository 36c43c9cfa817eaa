"""``lshaped solve``: find the plan of least expected cost."""

from __future__ import annotations

import argparse
import contextlib
import signal
import threading
from collections.abc import Iterator

from lshaped.arguments import values
from lshaped.cli import options, output
from lshaped.io.settings import START


def add_parser(subparsers: argparse._SubParsersAction) -> argparse.ArgumentParser:
    parser = subparsers.add_parser(
        "solve",
        help="find the best plan, with a proof or a bound",
        description="Find the routes of least expected cost. Ctrl-C keeps the best plan so far.",
        usage="%(prog)s INSTANCE [options]",
    )
    options.add_instance_argument(parser)
    parser.add_argument(
        "--debug-plan",
        metavar="PLAN",
        help="stop at a callback's first cut that excludes this plan",
    )
    options.add_model_options(parser)
    options.add_search_options(parser)
    long = parser.add_argument_group("a long proof")
    long.add_argument(
        "--checkpoint", metavar="FILE", help="save the open search here, and go on from it"
    )
    long.add_argument(
        "--jobs", metavar="N", type=values.count, help="search on N processes of this machine"
    )
    long.add_argument("--scheduler", metavar="ADDRESS", help="search with this Dask cluster")
    options.add_output_options(parser)
    return parser


def run(args: argparse.Namespace) -> int:
    output.check_paths(args, updates_start=True)
    problem = options.problem_from(args)
    output.check_problem(args, problem)

    from lshaped import read_plan, solve
    from lshaped.cli.compiling.ahead import compiling_ahead

    keywords = options.search_keywords(args)
    known = args.debug_plan and read_plan(args.debug_plan, problem.instance, encoding=args.encoding)
    long = {name: getattr(args, name) for name in ("checkpoint", "jobs", "scheduler")}
    start = {name: keywords.pop(name) for name in START if name in keywords}
    with compiling_ahead(problem, keywords), _saving_on_sigterm(args):
        result = solve(problem, **keywords, **start, **long, debug_plan=known)
    output.deliver(args, problem, result)
    if result.stopped_by == "interrupt":
        return output.INTERRUPTED
    return 0 if result.routes else output.NO_PLAN


@contextlib.contextmanager
def _saving_on_sigterm(args: argparse.Namespace) -> Iterator[None]:
    """A job queue ends a run with SIGTERM. With a checkpoint, that counts as Ctrl-C."""
    with contextlib.ExitStack() as stack:
        if args.checkpoint is not None and threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGTERM, signal.default_int_handler)
            stack.callback(signal.signal, signal.SIGTERM, before)
        yield
