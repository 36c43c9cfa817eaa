"""Time and memory of reading generated files: python tests/io/measure_reading.py [CUSTOMERS]"""

import subprocess
import sys
import tempfile
from collections.abc import Iterable
from datetime import date, timedelta
from itertools import chain
from pathlib import Path
from random import Random

import openpyxl

READ = """
import resource, sys, time, lshaped
lshaped.read("customers.csv", capacity=100, **dict(word.split("=") for word in sys.argv[1:]))
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(f"{' '.join(sys.argv[1:]) or 'customers':24} {time.process_time():5.1f} s {peak:6.0f} MB")
"""
CHECK = """
import contextlib, io, resource, sys, time, lshaped.cli, lshaped.io.reading, scipy.special
start = time.process_time()
with contextlib.redirect_stdout(io.StringIO()):
    assert lshaped.cli.main(["check", *sys.argv[1:], "--capacity", "100"]) == 0
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(f"{time.process_time() - start:5.1f} s after the imports {peak:6.0f} MB")
"""


def write(path: Path, rows: Iterable[list]) -> None:
    with path.open("w") as file:
        file.writelines(",".join(map(str, row)) + "\n" for row in rows)


def generate(folder: Path, customers: int) -> None:
    chance = Random(0)
    ids = ["depot", *(f"C{number:05}" for number in range(customers))]
    places = ([name, chance.random(), chance.random(), 9 * (name != "depot")] for name in ids)
    write(folder / "customers.csv", [["id", "x", "y", "demand"], *places])
    days = [date(2025, 1, 1) + timedelta(day) for day in range(365)]
    wide = [["date", *ids[1:]], *([day, *chance.choices(range(20), k=customers)] for day in days)]
    write(folder / "wide.csv", wide)
    orders = ([row[0], ids[at], row[at]] for row in wide[1:] for at in range(1, len(ids)))
    write(folder / "long.csv", chain([["date", "customer", "demand"]], orders))
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in wide:
        sheet.append(row)
    book.save(folder / "wide.xlsx")
    lengths = [f"{tenths / 10}" for tenths in range(1500)]
    write(
        folder / "distances.csv",
        ([name, *(chance.choices(lengths, k=len(ids)) if name else ids)] for name in ["", *ids]),
    )


def check_orders(folder: Path, rows: int) -> None:
    """``check`` on so many orders of 1,000 customers: beside a list, and with their positions."""
    chance = Random(0)
    places = [[f"C{number:04}", chance.random(), chance.random()] for number in range(1000)]
    write(folder / "places.csv", [["id", "x", "y"], ["depot", 0, 0], *places])
    orders = [
        [date(2023, 1, 1) + timedelta(row // 1000), *chance.choice(places), chance.randint(1, 20)]
        for row in range(rows)
    ]
    write(folder / "placed.csv", [["date", "customer", "x", "y", "kg"], *orders])
    write(folder / "orders.csv", [["date", "customer", "kg"], *(o[:2] + o[4:] for o in orders)])
    for words in ("places.csv --history orders.csv", "placed.csv --depot-at 0,0"):
        print(f"{rows:9,} orders, check {words:32}", end="", flush=True)
        subprocess.run([sys.executable, "-c", CHECK, *words.split()], cwd=folder, check=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for rows in (100_000, 1_000_000):
            check_orders(Path(folder), rows)
        generate(Path(folder), int(sys.argv[1]) if sys.argv[1:] else 5000)
        histories = [[f"history={name}"] for name in ("wide.csv", "long.csv", "wide.xlsx")]
        for options in ([], *histories, ["distances=distances.csv"]):
            subprocess.run([sys.executable, "-c", READ, *options], cwd=folder, check=True)
