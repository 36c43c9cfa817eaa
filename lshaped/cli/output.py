"""What a command hands back: the result on standard output, files, and the exit status."""

from __future__ import annotations

import argparse
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from lshaped.cli.options import input_files
from recourse import InputError

if TYPE_CHECKING:
    from lshaped import Problem, Result

NO_PLAN = 1
BAD_INPUT = 2
INTERRUPTED = 130

_MOVES_SHOWN = 10
_OUTPUTS = ("json", "sol", "csv", "xlsx", "geojson", "plot", "report")
_PLANS = ("json", "sol", "csv", "xlsx")  # which read back as a plan
_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".eps", ".webp")
_TEXTS = {"json": ".json", "sol": ".sol", "csv": ".csv", "geojson": ".geojson", "report": ".html"}
_NOT_TEXT = (*_PICTURES, ".xlsx", ".xls", ".ods", ".docx", ".doc", ".parquet", ".zip", ".gz")

logger = logging.getLogger("lshaped")


def check_paths(args: argparse.Namespace, updates_start: bool = False) -> None:
    """Refuse any output file that could not be written. Call it before the work starts.

    With `updates_start`, a file that holds the new plan may take the place of the start plan.
    """
    from lshaped.io.files import check_outputs

    paths = _paths(args)
    saved = [path for path in [getattr(args, "checkpoint", None)] if path is not None]
    check_outputs([*paths.values(), *saved], input_files(_without_start(args)))
    others = [path for kind, path in paths.items() if not (updates_start and kind in _PLANS)]
    for path in (path for path in [*others, *saved] if _is_start(args, path)):
        raise InputError(f"cannot write {path}: it is the start plan; choose another name")
    if "xlsx" in paths and Path(paths["xlsx"]).suffix.lower() != ".xlsx":
        raise InputError(f"--xlsx {paths['xlsx']}: the name must end in .xlsx")
    if "plot" in paths and Path(paths["plot"]).suffix.lower() not in _PICTURES:
        raise InputError(f"--plot {paths['plot']}: the name must end in {', '.join(_PICTURES)}")
    for kind, path in paths.items():
        if kind in _TEXTS and (suffix := Path(path).suffix.lower()) in _NOT_TEXT:
            raise InputError(
                f"--{kind} {path}: this would not open as {suffix}; end the name in {_TEXTS[kind]}"
            )


def _without_start(args: argparse.Namespace) -> argparse.Namespace:
    return argparse.Namespace(**vars(args) | {"start": None})


def _is_start(args: argparse.Namespace, path: str) -> bool:
    start = getattr(args, "start", None)
    return (
        start is not None
        and all(map(os.path.isfile, (start, path)))
        and os.path.samefile(start, path)
    )


def check_problem(args: argparse.Namespace, problem: Problem) -> None:
    """Refuse, before the search, an output that the input cannot give."""
    if args.geojson is not None:
        from lshaped.io.geojson import check_positions

        check_positions(problem.instance, args.geojson)


def deliver(args: argparse.Namespace, problem: Problem, result: Result) -> None:
    """Write the files that the options ask for, and print the result.

    Neither a closed pipe nor one file that fails may cost the others. The start plan is replaced
    last, and only by a plan, in a run in which nothing has failed.
    """
    from lshaped.io.geojson import write_geojson
    from lshaped.io.results import write_result, write_sol, write_stops

    paths = _paths(args)
    writers: dict[str, Callable[[str], None]] = {
        "json": lambda path: write_result(result, path),
        "sol": lambda path: write_sol(result, path),
        "csv": lambda path: write_stops(problem.instance, result, path),
        "xlsx": lambda path: _draw("save_workbook", problem, result, path),
        "geojson": lambda path: write_geojson(problem.instance, result, path),
        "plot": lambda path: _draw("save_plot", problem, result, path),
        "report": lambda path: _draw("save_report", problem, result, path),
    }
    faults: list[str] = []

    def write(kind: str, path: str) -> None:
        if not result.routes and (kind != "json" or _is_start(args, path)):
            logger.warning(f"there is no plan, so {path} is not written")
            return
        try:
            with _uninterrupted() if kind in _TEXTS and kind != "report" else nullcontext():
                writers[kind](path)
        except InputError as error:
            faults.append(str(error))

    last = {kind: path for kind, path in paths.items() if _is_start(args, path)}
    try:
        for kind in (kind for kind in paths if kind not in last):
            write(kind, paths[kind])
        for kind, path in last.items():
            if faults:
                faults.append(f"so the start plan {path} is left as it was")
            else:
                write(kind, path)
    finally:
        # On a terminal, a search has just shown the notes among its progress lines.
        shown = result.method is not None and not args.quiet and _on_terminal()
        show(*header(result, with_notes=not shown), result, *_moves(result), faults=faults)


def _moves(result: Result) -> list[str]:
    """The lines under a result that say who is on another route."""
    moved = result.changes["moved"] if result.changes else []
    lines = [f"{row['customer']} from route {row['from']} to {row['to']}" for row in moved]
    if len(lines) > _MOVES_SHOWN:
        lines[_MOVES_SHOWN:] = [f"and {len(lines) - _MOVES_SHOWN} more, which --xlsx lists"]
    return [""] * bool(lines) + [f"{'Moved' * (not at):<15}{text}" for at, text in enumerate(lines)]


def show(*lines: object, faults: Sequence[str] = ()) -> None:
    """Print to standard output. Then raise the `faults`, if any, with a failure of that itself."""
    try:
        if sys.stdout is not None:
            print(*lines, sep="\n", flush=True)
    except OSError as error:
        abandon(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            faults = [*faults, f"cannot write to standard output: {error.strerror or error}"]
        elif not faults:
            raise
    if faults:
        raise InputError("; ".join(faults))


def abandon(stream: TextIO) -> None:
    """Drop what a stream could not write, on which Python would fail again at exit."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def _on_terminal() -> bool:
    return sys.stdout is not None and sys.stdout.isatty()


def header(result: Result, with_notes: bool) -> list[str]:
    """The lines above a result that say what was assumed."""
    model = result.model
    size = f"{model['customers']} customers, capacity {model['capacity']:.10g}"
    size += f" {model['load_unit']}" if "load_unit" in model else ""
    if model["unit"] != 1:
        size += f" in steps of {model['unit']:g}"
    size += "".join(f" and {most:.10g} {name}" for name, most in model.get("measures", {}).items())
    size += f", costs in {model['cost_unit']}" if "cost_unit" in model else ""
    lines = [
        ("Instance", f"{model['instance']}: {size}".removeprefix(": ")),
        ("Model", ", ".join(f"{key} {model[key]}" for key in ("demand", "policy", "rounding"))),
    ]
    roles = {"depots": "depots", "refill_at": "refill at", "unload_at": "unload at"}
    if places := [f"{role} {', '.join(model[key])}" for key, role in roles.items() if key in model]:
        lines.append(("Places", "; ".join(places)))
    if with_notes:
        for note in result.notes:
            kind, _, doubt = note.partition(": ")
            lines.append(("Warning", doubt) if kind == "warning" else ("Note", note))
    return [f"{name:<15}{text}" for name, text in lines]


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Let no second Ctrl-C lose the plan that the first one asked for."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _paths(args: argparse.Namespace) -> dict[str, str]:
    return {kind: path for kind in _OUTPUTS if (path := getattr(args, kind, None)) is not None}


def _draw(writer: str, problem: Problem, result: Result, path: str) -> None:
    from lshaped import report
    from lshaped.io.files import atomic_path

    with atomic_path(path) as temporary:
        getattr(report, writer)(problem, result, temporary)
