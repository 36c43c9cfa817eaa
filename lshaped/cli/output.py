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

_OUTPUTS = ("json", "sol", "csv", "geojson", "plot", "report")
_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".eps", ".webp")
_TEXTS = {"json": ".json", "sol": ".sol", "csv": ".csv", "geojson": ".geojson", "report": ".html"}
_NOT_TEXT = (*_PICTURES, ".xlsx", ".xls", ".ods", ".docx", ".doc", ".parquet", ".zip", ".gz")

logger = logging.getLogger("lshaped")


def check_paths(args: argparse.Namespace) -> None:
    """Refuse any output file that could not be written. Call it before the work starts."""
    from lshaped.io.files import check_outputs

    paths = _paths(args)
    saved = [path for path in [getattr(args, "checkpoint", None)] if path is not None]
    check_outputs([*paths.values(), *saved], input_files(args))
    if "plot" in paths and Path(paths["plot"]).suffix.lower() not in _PICTURES:
        raise InputError(f"--plot {paths['plot']}: the name must end in {', '.join(_PICTURES)}")
    for kind, path in paths.items():
        if kind in _TEXTS and (suffix := Path(path).suffix.lower()) in _NOT_TEXT:
            raise InputError(
                f"--{kind} {path}: this would not open as {suffix}; end the name in {_TEXTS[kind]}"
            )


def check_problem(args: argparse.Namespace, problem: Problem) -> None:
    """Refuse, before the search, an output that the input cannot give."""
    if args.geojson is not None:
        from lshaped.io.geojson import check_positions

        check_positions(problem.instance, args.geojson)


def deliver(args: argparse.Namespace, problem: Problem, result: Result) -> None:
    """Write the files that the options ask for, and print the result.

    Neither a closed pipe nor one file that fails may cost the others.
    """
    from lshaped.io.geojson import write_geojson
    from lshaped.io.results import write_result, write_sol, write_stops

    paths = _paths(args)
    writers: dict[str, Callable[[str], None]] = {
        "json": lambda path: write_result(result, path),
        "sol": lambda path: write_sol(result, path),
        "csv": lambda path: write_stops(problem.instance, result, path),
        "geojson": lambda path: write_geojson(problem.instance, result, path),
        "plot": lambda path: _draw("save_plot", problem, result, path),
        "report": lambda path: _draw("save_report", problem, result, path),
    }
    faults = []
    try:
        for kind, path in paths.items():
            if kind != "json" and not result.routes:
                logger.warning(f"there is no plan, so {path} is not written")
                continue
            try:
                with nullcontext() if kind in ("plot", "report") else _uninterrupted():
                    writers[kind](path)
            except InputError as error:
                faults.append(str(error))
    finally:
        # On a terminal, a search has just shown the notes among its progress lines.
        shown = result.method is not None and not args.quiet and _on_terminal()
        show(*header(result, with_notes=not shown), result, faults=faults)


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
    size += f", costs in {model['cost_unit']}" if "cost_unit" in model else ""
    lines = [
        ("Instance", f"{model['instance']}: {size}".removeprefix(": ")),
        ("Model", ", ".join(f"{key} {model[key]}" for key in ("demand", "policy", "rounding"))),
    ]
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
