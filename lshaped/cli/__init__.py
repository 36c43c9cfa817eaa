"""The ``lshaped`` command.

Each command is a module with ``add_parser(subparsers)``, which returns its parser, and
``run(args)``, which returns the exit status. Modules import the solver inside ``run``, so that
``--help`` is instant.
"""

from __future__ import annotations

import argparse
import gc
import importlib
import io
import logging
import os
import shlex
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress

from lshaped import __version__
from lshaped.cli.options import Parser
from lshaped.cli.output import BAD_INPUT, INTERRUPTED, NO_PLAN, abandon, show
from recourse import InputError

__all__ = ["main"]

COMMANDS = (
    "solve",
    "evaluate",
    "simulate",
    "compare",
    "frontier",
    "check",
    "batch",
    "paired",
    "example",
    "compile",
)

_YOUNG_OBJECTS = 100_000

_EPILOG = """\
To start:  lshaped example demo && lshaped solve demo/example.vrp
Options:   lshaped COMMAND --help

Exit status: 0 with a plan; 1 without one; 2 for bad input; 130 after Ctrl-C."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, by default that of the process, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name must not fail in any locale
    if argv is None:  # the libraries' objects live to the end, and need no collecting
        gc.set_threshold(_YOUNG_OBJECTS)
    status = _run(sys.argv[1:] if argv is None else argv)
    if argv is None:
        gc.freeze()
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            abandon(stream)
    supervisor = sys.modules.get("lshaped.search.supervisor")
    if argv is None and supervisor and supervisor.left_running():
        # A halted method is still inside a solver, which would crash as Python shuts down.
        os._exit(status)
    return status


def _run(argv: Sequence[str]) -> int:
    try:
        if not argv:
            build_parser().print_help(sys.stderr)
            return BAD_INPUT
        if argv[0] not in COMMANDS and os.path.isfile(argv[0]):
            raise InputError(f"a command comes first, as in: lshaped solve {shlex.join(argv)}")
        args = _parse(argv)
        with _progress_on_stderr(getattr(args, "quiet", False)), _without_library_warnings():
            status = args.run(args)
        return int(status)
    except InputError as error:
        for problem in str(error).split("\n"):
            _complain(f"error: {problem}")
        return BAD_INPUT
    except MemoryError:
        advice = "use fewer customers or days, or count demand in larger steps with --unit"
        _complain(f"error: out of memory; {advice}")
        return NO_PLAN
    except KeyboardInterrupt:
        _complain("interrupted")
        return INTERRUPTED
    except BrokenPipeError:  # the reader of the output has left, as `head` does
        return 128 + 13


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    """argparse would print the help and the version itself, and hide a failure to."""
    text = io.StringIO()
    try:
        with redirect_stdout(text):
            return build_parser().parse_args(argv)
    except SystemExit:
        show(text.getvalue().removesuffix("\n"))
        raise


def _complain(message: str) -> None:
    """Where standard error cannot be written, the exit status must do."""
    with suppress(OSError):
        print(f"lshaped: {message}", file=sys.stderr)


def build_parser() -> argparse.ArgumentParser:
    """The parser of the whole command line."""
    parser = Parser(
        prog="lshaped",
        description="Plan vehicle routes under uncertain demand, and prove how good the plan is.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"lshaped {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = importlib.import_module(f"lshaped.cli.{name}")
        module.add_parser(subparsers).set_defaults(run=module.run)
    return parser


class _Format(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = "lshaped: warning: " if record.levelno >= logging.WARNING else ""
        return prefix + super().format(record)


class _Once(logging.Filter):
    """Lets each warning through once, however many plans or files give rise to it."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        known = len(self._seen)
        if record.levelno >= logging.WARNING:
            self._seen.add(record.getMessage())
        return record.levelno < logging.WARNING or len(self._seen) > known


@contextmanager
def _without_library_warnings() -> Iterator[None]:
    """They speak of code that the user has not written. Python's option -W shows them."""
    silent = logging.NullHandler()
    logging.getLogger().addHandler(silent)
    try:
        with warnings.catch_warnings(action=None if sys.warnoptions else "ignore"):
            yield
    finally:
        logging.getLogger().removeHandler(silent)


@contextmanager
def _progress_on_stderr(quiet: bool) -> Iterator[None]:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Format())
    # A reader's warning was shown when it arose; the header would repeat it as a note.
    handler.addFilter(lambda record: not record.getMessage().startswith("warning: "))
    handler.addFilter(_Once())
    loggers = [logging.getLogger(name) for name in ("lshaped", "recourse")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.addHandler(handler)
        logger.setLevel(logging.WARNING if quiet else logging.INFO)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.removeHandler(handler)
            logger.setLevel(level)
