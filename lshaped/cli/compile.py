"""``lshaped compile``: fill the cache of kernels, so that no later run has to compile."""

from __future__ import annotations

import argparse
import importlib
import sys
import time
from collections.abc import Callable, Iterator, Mapping

from lshaped.cli.output import show
from recourse import InputError
from recourse.errors import check_count

_FAILED = 1


def add_parser(subparsers: argparse._SubParsersAction) -> argparse.ArgumentParser:
    parser = subparsers.add_parser(
        "compile",
        help="compile every kernel now, for an image or a cluster",
        description="Compile the kernels of all models and methods for this kind of processor, so "
        "that no later run has to. NUMBA_CACHE_DIR chooses the folder.",
    )
    parser.add_argument(
        "--threads", metavar="N", type=int, help="processes at a time (default: all cores)"
    )
    parser.add_argument("--quiet", action="store_true", help="no progress lines")
    return parser


def run(args: argparse.Namespace) -> int:
    from tqdm import tqdm

    from lshaped.cli.compiling.exercises import EXERCISES
    from lshaped.cli.compiling.folder import cache_folder
    from lshaped.search.options import available_cores

    cores = available_cores() if args.threads is None else args.threads
    cores = min(check_count("the number of threads", cores), len(EXERCISES))
    folder = cache_folder()
    if folder is None:
        raise InputError("no folder for the kernels can be written; set NUMBA_CACHE_DIR to one")

    def say(line: str) -> None:
        if not args.quiet:
            tqdm.write(line, file=sys.stderr)

    say(f"Compiling the kernels of all models and methods, {cores} at a time, under {folder}")
    started, done, failed = time.perf_counter(), 0, False
    _write_bytecode()
    with tqdm(total=len(EXERCISES), unit="part", leave=False, disable=args.quiet or None) as bar:
        for name, failure in _side_by_side(EXERCISES, cores, bar.refresh):
            done += 1
            bar.update()
            if failure:
                failed = True
                tqdm.write(f"lshaped: error: compiling {name} failed: {failure}", file=sys.stderr)
            else:
                say(f"[{done}/{len(EXERCISES)}] {name}")
    if failed:
        return _FAILED
    show(f"The kernels are ready after {time.perf_counter() - started:.0f} s, under {folder}")
    return 0


def _write_bytecode() -> None:
    """Images often keep Python from doing so itself, which adds a third to each start."""
    import compileall

    for package in ("lshaped", "recourse", "separation"):
        for folder in importlib.import_module(package).__path__:
            compileall.compile_dir(folder, quiet=2)


def _side_by_side(
    calls: Mapping[str, Callable[[], None]], cores: int, tick: Callable[[], object]
) -> Iterator[tuple[str, str | None]]:
    """Make each call in a process. As each ends, give its name and why it failed, if it did."""
    from lshaped.cli.compiling.process import Process

    waiting = list(calls)
    running: dict[str, Process] = {}
    try:
        while waiting or running:
            while waiting and len(running) < cores:
                name = waiting.pop(0)
                running[name] = Process(calls[name])
            time.sleep(0.1)
            tick()
            for name in [name for name, process in running.items() if process.ended]:
                yield name, running[name].failure()
                running.pop(name).close()
    finally:
        for process in running.values():
            process.close()
