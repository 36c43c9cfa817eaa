"""``lshaped check``: how each file is read, column by column, and all that is wrong with them."""

from __future__ import annotations

import argparse
import os
from functools import partial
from typing import TYPE_CHECKING, Any

from lshaped.arguments.options import savable_names
from lshaped.cli import options, output
from lshaped.cli.plan import plan_from
from lshaped.io.text import count, listing
from recourse import InputError

if TYPE_CHECKING:
    from lshaped import Problem
    from lshaped.io.tables.layout import Layout, Reading

_SAMPLES, _WIDTH = 3, 24
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


def add_parser(subparsers: argparse._SubParsersAction) -> argparse.ArgumentParser:
    parser = subparsers.add_parser(
        "check",
        help="show how the files are read, and solve nothing",
        description="Show how each file is read, column by column, and list all the problems. "
        "The exit status is 0 if the files can be used, else 2.",
        usage="%(prog)s INSTANCE [PLAN] [options]",
    )
    options.add_instance_argument(parser)
    parser.add_argument("plan", metavar="PLAN", nargs="?", help="a plan to read as well")
    parser.add_argument(
        "--write", metavar="FILE.toml", help="save the options and every guess, for --settings"
    )
    options.add_model_options(parser)
    options.add_search_options(parser)
    options.add_output_options(parser, only=())
    parser.set_defaults(stated=partial(getattr, parser, "stated"))
    return parser


def run(args: argparse.Namespace) -> int:
    from lshaped import Result
    from lshaped.io.files import check_outputs, write_text

    if args.write is not None:  # it may replace the settings, all of which it keeps
        read = [path for path in options.input_files(args) if path != args.settings]
        check_outputs([args.write], read)
    try:
        problem = options.problem_from(args)
        start = _start_lines(args, problem)
        routes = None if args.plan is None else plan_from(args, problem)
    except InputError:
        if hasattr(args, "reading"):
            output.show(*_tables(args.reading), "The files cannot be used like this.")
        raise
    reading = args.reading
    notes = tuple(problem.instance.notes)
    lines = output.header(Result("unknown", model=problem.describe(), notes=notes), True) + start
    if routes is not None:
        lines.append(
            f"{'Plan':<15}{count(sum(map(len, routes)), 'stop')} on {count(len(routes), 'route')}"
        )
    if args.write is not None:
        write_text(args.write, _settings(args, reading, notes))
        lines.append(f"{'Saved':<15}repeat this reading with --settings {args.write}")
    output.show(*_tables(reading), *lines)
    return 0


def _start_lines(args: argparse.Namespace, problem: Problem) -> list[str]:
    """What a search would make of ``--start``. It refuses the same pins and names."""
    from lshaped.core.model import Model
    from lshaped.core.starting import check_pins, restricted
    from lshaped.io.plans import read_routes
    from lshaped.search.start import read_start

    path, instance = getattr(args, "start", None), problem.instance
    given = None if path is None else read_routes(path, instance, args.reading, with_former=True)
    moves, without = getattr(args, "max_moves", None), getattr(args, "without_route", ())
    if (start := read_start(problem, given, moves, without)) is None:
        return []
    bound = restricted(problem, start)
    if start.pins:
        check_pins(Model(bound))
    routes = (*start.routes, *start.withdrawn)
    placed = {0, *(stop for route in routes for stop in route.stops)}
    lists = {
        "routes": [str(route.label.name) for route in start.routes],
        "without a vehicle": [str(route.label.name) for route in start.withdrawn],
        "on no route yet": [name for at, name in enumerate(instance.ids) if at not in placed],
        "not visited" if instance.one_day else "no longer there": list(start.removed),
        "pinned": [instance.ids[customer] for customer, _ in start.pins],
    }
    lines = [f"{path}: {count(len(placed) - 1, 'stop')} on {count(len(routes), 'route')}"]
    lines += [f"{kind}: {listing(names, 12)}" for kind, names in lists.items() if names]
    lines += [] if moves is None else [f"at most {count(moves, 'move')}"]
    return [f"{'Start plan' * (not at):<15}{line}" for at, line in enumerate(lines)]


def _tables(reading: Reading) -> list[str]:
    return [line for layout in reading.layouts.values() for line in [*_table(layout), ""]]


def _table(layout: Layout) -> list[str]:
    table = layout.table
    facts = [count(layout.size, "row"), *filter(None, [layout.shape])]
    facts += [f"the header in row {table.header_row}"] * bool(
        table.header_row and any(table.header)
    )
    if table.separator:
        facts.append(f"separated by {_SEPARATORS.get(table.separator, repr(table.separator))}")
    lines = [f"{layout.kind.capitalize()}: {table.name}", f"  {'; '.join(facts)}"]
    if len(table.sheets) > 1:
        named = layout.kind in layout.given.sheets
        why = "as --sheet names it" if named else "its header and title fit best"
        lines.append(f"  the sheet {table.sheet!r} of {len(table.sheets)}: {why}")
    if layout.join:
        lines.append(f"  joined to the customers by their column {layout.join!r}")
    groups = [
        (choice.columns, role + f" ({choice.unit})" * bool(choice.unit), choice.why)
        for role, choice in layout.chosen.items()
    ]
    for why in dict.fromkeys(layout.aside.values()):
        groups.append(
            (tuple(at for at in layout.aside if layout.aside[at] == why), "not used", why)
        )
    groups += [((column,), "not used", "") for column in layout.free()]
    # The many columns of a matrix or a wide history share a line.
    groups = [
        (part, role, why)
        for columns, role, why in groups
        for part in ([columns] if len(columns) > 4 else [(column,) for column in columns])
    ]
    rows = [("Column", "Role", "Why", "Sample")]
    rows += [
        (_label(layout, at), role, why, _sample(layout, at[0])) for at, role, why in sorted(groups)
    ]
    widths = [max(map(len, texts)) for texts in zip(*rows, strict=True)]
    return lines + ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _label(layout: Layout, columns: tuple[int, ...]) -> str:
    first, last = (
        layout.table.header[at] or f"(column {at + 1})" for at in (min(columns), max(columns))
    )
    if len(columns) == 1:
        return _short(first, 2 * _WIDTH)
    return f"{_short(first)} to {_short(last)} ({len(columns):,})"


def _sample(layout: Layout, column: int) -> str:
    texts = dict.fromkeys(filter(None, layout.table.cells[:200, column].tolist()))
    return " | ".join(map(_short, list(texts)[:_SAMPLES])) or "(empty)"


def _short(text: str, width: int = _WIDTH) -> str:
    """On one line, and with nothing that would steer a terminal."""
    cut = text if len(text) <= width else text[: width - 3] + "..."
    return "".join(sign if sign.isprintable() else " " for sign in cut)


def _guesses(reading: Reading) -> tuple[dict[str, str], dict[str, str]]:
    """The columns and the sheets that were chosen, where all the files of a kind agree."""
    from lshaped.io.tables.columns import ROLES

    columns, sheets = {}, {}
    for kind, roles in ROLES.items():
        layouts = [layout for layout in reading.layouts.values() if layout.kind == kind]
        for role in (role for role in roles if reading.given.key(kind, role) is None):
            if len(names := {layout.spelled(role) for layout in layouts}) == 1 and "" not in names:
                columns[f"{kind}.{role}"] = names.pop()
        titles = {layout.table.sheet for layout in layouts if layout.table.sheets}
        if len(titles) == 1 and any(len(layout.table.sheets) > 1 for layout in layouts):
            sheets[kind] = titles.pop()
    return columns, sheets


def _settings(args: argparse.Namespace, reading: Reading, notes: tuple[str, ...]) -> str:
    """A guess that a warning asks about is not settled by saving it."""
    from lshaped.arguments.settings import settings_text
    from lshaped.core.instance import WARNING

    savable = savable_names()
    stated: dict[str, Any] = {n: value for n, value in args.stated().items() if n in savable}
    warnings = [note for note in notes if note.startswith(WARNING)]
    guesses, sheets = _guesses(reading)
    said = " ".join(warnings).replace('"', "").replace("'", "")
    in_doubt = [key for key in guesses if f"--column {key.partition('.')[2]}=" in said]
    in_doubt += [name for name in reading.guessed if f"--{name.replace('_', '-')} " in said]
    stated |= reading.guessed
    stated |= {"column": guesses | reading.given.columns, "sheet": sheets | reading.given.sheets}
    return settings_text(stated, os.path.dirname(args.write) or ".", in_doubt, warnings)
