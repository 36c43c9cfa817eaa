"""``lshaped example``: write the bundled example files, which hold generated data."""

from __future__ import annotations

import argparse
import shlex
from pathlib import Path

from lshaped.cli.output import show
from recourse import InputError

FILES = ("example.vrp", "customers.csv", "orders.csv")
NEXT_MONTH = ("may/customers.csv", "may/orders.csv", "may/routes.csv", "may/today.csv")


def add_parser(subparsers: argparse._SubParsersAction) -> argparse.ArgumentParser:
    parser = subparsers.add_parser(
        "example",
        help="write the bundled example files",
        description="Write a generated instance, customer table and order history, and in the "
        "folder may the next month's customers and orders, a set of routes and one day's orders.",
    )
    parser.add_argument(
        "folder", metavar="DIR", nargs="?", default=".", help="made if need be (default: here)"
    )
    parser.add_argument("--force", action="store_true", help="replace other files of these names")
    return parser


def run(args: argparse.Namespace) -> int:
    from importlib.resources import files

    from lshaped.io.files import check_outputs, write_text

    folder = Path(args.folder)
    bundled = files("lshaped.cli") / "examples"
    contents = {folder / name: (bundled / name).read_text("utf-8") for name in FILES + NEXT_MONTH}
    try:
        (folder / "may").mkdir(parents=True, exist_ok=True)
        for path, content in contents.items():
            if not args.force and path.is_file() and path.read_bytes() != content.encode():
                raise InputError(
                    f"{path} exists and is not the example; name another folder, or use --force"
                )
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from None
    check_outputs(contents)
    for path, content in contents.items():
        write_text(path, content)
    instance, customers, orders, may = (shlex.quote(str(folder / name)) for name in (*FILES, "may"))
    show(
        f"Wrote {instance}, {customers}, {orders} and the folder {may} (generated data). Try:\n",
        f"  lshaped solve {instance}",
        f"  lshaped solve {customers} --history {orders} --capacity 120 --demand fitted",
    )
    return 0
