"""``lshaped paired``: the batches of several configurations in one table."""

from __future__ import annotations

import argparse

from lshaped.arguments import values
from lshaped.cli import output
from recourse import InputError


def add_parser(subparsers: argparse._SubParsersAction) -> argparse.ArgumentParser:
    parser = subparsers.add_parser(
        "paired",
        help="compare the batches of two or more configurations",
        description="Give proofs, mean time, root and final gap, nodes, and wins and losses "
        "against the first batch, on the cases that all have.",
        usage="%(prog)s BASELINE BATCH [BATCH ...] [options]",
    )
    add = parser.add_argument
    add("batches", metavar="BATCH", nargs="+", help="the --out folder of a batch")
    add("--name", metavar="TEXT", action="append", help="once for each batch (default: its folder)")
    add("--out", metavar="DIR", help="for paired.csv, paired.tex and the profile paired.png")
    add(
        "--shift",
        metavar="SECONDS",
        type=values.positive,
        default=1.0,
        help="of the geometric mean time (default: 1)",
    )
    return parser


def run(args: argparse.Namespace) -> int:
    from lshaped.batch import paired_output, paired_table

    batches = args.batches
    if args.name:
        if not len(set(args.name)) == len(args.name) == len(batches):
            raise InputError(f"give a different --name for each of the {len(batches)} batches")
        batches = dict(zip(args.name, batches, strict=True))
    output.show(paired_output.to_text(paired_table(batches, out=args.out, shift=args.shift)))
    return 0
