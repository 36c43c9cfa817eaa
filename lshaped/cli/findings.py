"""What ``simulate``, ``compare`` and ``frontier`` share: the choice of days, and their output."""

from __future__ import annotations

import argparse
import copy
import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from lshaped.arguments import values
from lshaped.cli import options, output
from recourse import InputError

if TYPE_CHECKING:
    import pandas as pd

    from lshaped import Problem
    from lshaped.analysis import Comparison, Frontier, Simulation


def add_day_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add the options that `days_from` reads, and ``--confidence``."""
    group = parser.add_argument_group("days")
    source = group.add_mutually_exclusive_group()
    source.add_argument(
        "--days",
        metavar="N",
        type=values.count,
        help="sample N days (default: the held-out days, else the scenarios, else 10,000)",
    )
    source.add_argument("--replay", metavar="FILE", help="play the days of this order history")
    group.add_argument(
        "--confidence",
        metavar="LEVEL",
        type=values.share,
        default=0.95,
        help="of the intervals (default: 0.95)",
    )
    return group


def add_output_options(parser: argparse.ArgumentParser, rows: str, picture: str) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--json", metavar="FILE", help="the figures, with the plans behind them")
    group.add_argument("--csv", metavar="FILE", help=f"a row per {rows}")
    group.add_argument("--plot", metavar="FILE", help=f"{picture}: .png, .svg or .pdf")
    group.add_argument("--quiet", action="store_true", help="no progress lines")


def check_paths(args: argparse.Namespace) -> None:
    from lshaped.io.files import check_outputs

    output.check_paths(args)
    if getattr(args, "replay", None) is not None:
        check_outputs(filter(None, (args.json, args.csv, args.plot)), [args.replay])


def days_from(args: argparse.Namespace) -> tuple[Any, list[str]]:
    """The ``days`` argument of `simulate`, and what was assumed in reading them."""
    if args.replay is None:
        return args.days, []
    if args.orders is not None:
        raise InputError("--orders plans for one known day, so there are no others to --replay")
    planning = dict.fromkeys(("demand", "scenarios", "holdout", "since", "until", "growth"))
    instance = options.instance_from(
        copy.copy(args), history=args.replay, replayed=True, **planning
    )
    notes = list(instance.notes)
    if flags := [f"--{name}" for name in ("since", "until", "growth") if getattr(args, name)]:
        notes.append(f"{args.replay} is played as it was recorded, without {' or '.join(flags)}")
    return instance if instance.measures else instance.demand, notes


def deliver(
    args: argparse.Namespace,
    problem: Problem,
    findings: Simulation | Comparison | Frontier,
    table: pd.DataFrame,
    plot: str,
    notes: list[str] | None = None,
) -> None:
    """Write the files that the options ask for, and print the findings under a header.

    ``plot`` names a function of `lshaped.report`. One file that fails does not cost the others.
    """
    from lshaped import Result
    from lshaped.io.files import write_text

    writers: list[tuple[str | None, Callable[[str], None]]] = [
        (args.json, lambda path: write_text(path, json.dumps(findings.to_dict(), indent=2) + "\n")),
        (args.csv, lambda path: write_table(table, path)),
        (args.plot, lambda path: _write_plot(plot, findings, path)),
    ]
    faults = []
    try:
        for path, write in writers:
            try:
                if path is not None:
                    write(path)
            except InputError as error:
                faults.append(str(error))
    finally:
        assumed = tuple(dict.fromkeys([*problem.instance.notes, *(notes or ())]))
        model = problem.describe()
        if "policy" in table.index.names:
            model["policy"] = "as listed"
        header = output.header(Result("unknown", model=model, notes=assumed), with_notes=True)
        output.show(*header, "", findings, faults=faults)


def write_table(table: pd.DataFrame, path: str) -> None:
    from lshaped.io.files import write_text
    from lshaped.io.results import spreadsheet_safe

    flat = table.reset_index(drop=table.index.names == [None])
    for name in flat.select_dtypes(exclude=["number", "bool"]):
        flat[name] = flat[name].map(spreadsheet_safe)
    write_text(path, flat.to_csv(index=False, float_format="%.12g", lineterminator="\n"))


def _write_plot(plot: str, findings: object, path: str) -> None:
    from lshaped import report
    from lshaped.io.files import atomic_path
    from lshaped.report.figures import save_figure

    with atomic_path(path) as temporary:
        save_figure(lambda ax: getattr(report, plot)(findings, ax), temporary)
