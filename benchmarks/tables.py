"""Write the tables of cases behind docs/benchmarks.md, each for ``lshaped batch``.

    python -m benchmarks.tables DATA OUT

DATA has the folders cvrplib, jabali, louveaux-salazar and scenarios, which that page describes. A
table whose folder is missing is left out, with a message.
"""

import argparse
import dataclasses
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd

from experiments import generate
from experiments.chance_constraints import cases as chance
from experiments.fill_rate import cases as fill_rate
from experiments.study import Case, Study
from experiments.switch import plans as switch
from experiments.tables import printed
from lshaped import InputError


def restocking_cases(study: Study, folder: Path) -> Iterator[Case]:
    for path in sorted(folder.glob("*.vrp")):
        vehicles = _found(r"_m(\d+)_", path.name, path)
        for points in (3, 9):
            options = f"--policy restocking --demand triangular:{points} --vehicles {vehicles}"
            yield Case(f"{path.stem}_K{points}", path, options)


def classical_cases(study: Study, folder: Path) -> Iterator[Case]:
    """The first two of the ten replicates of each class."""
    for path in sorted(folder.glob("*_[01].vrp")):
        vehicles = _found(r"^\d+_(\d+)_", path.name, path)
        options = f"--policy classical --demand normal:0.333333 --vehicles {vehicles}"
        yield Case(path.stem, path, f"{options} --rounding none")


def scenario_cases(study: Study, folder: Path) -> Iterator[Case]:
    for path in sorted(folder.glob("*.svrp")):
        vehicles = _found(r"N_VEHICLES\s*:\s*(\d+)", path.read_text("utf-8"), path)
        name = re.sub(r"-scen-([HL])\d*", r"-\1", path.stem)
        yield Case(name, path, f"--policy classical --round-means --vehicles {vehicles}")


def switch_cases(study: Study, folder: Path) -> Iterator[Case]:
    rows = printed("switch-appendix", ["f"]).query("demand == 'poisson'")
    for name, factor in zip(rows["instance"], rows["f"], strict=True):
        yield switch.case(study, (name, factor, "poisson"))


def fill_rate_cases(study: Study, folder: Path) -> Iterator[Case]:
    return (fill_rate.case(study, name) for name in fill_rate.table("appendix").index)


def chance_cases(study: Study, folder: Path) -> Iterator[Case]:
    """Without the paper's values, some of which are not the optima of its own model."""
    for number in (1, 2):
        for name in chance.table(number).index:
            case = chance.constrained(study, name, robust=number == 2)
            yield Case(case.case, case.instance, case.options)


TABLES: dict[str, tuple[str, Callable[[Study, Path], Iterator[Case]]]] = {
    "restocking": ("louveaux-salazar", restocking_cases),
    "classical": ("jabali", classical_cases),
    "scenarios": ("scenarios", scenario_cases),
    "switch": ("cvrplib", switch_cases),
    "fill-rate": ("cvrplib", fill_rate_cases),
    "chance": ("cvrplib", chance_cases),
}


def _found(pattern: str, text: str, path: Path) -> str:
    if not (match := re.search(pattern, text)):
        raise InputError(f"{path} does not give the number of vehicles as {pattern}")
    return match[1]


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    arguments = parser.parse_args(argv)
    data, out = arguments.data.resolve(), arguments.out
    for paper, count in (("rule-based", "1"), ("model-comparison", "2")):
        generate.main([paper, str(out / paper), "--count", count])
    try:
        for name, (folder, cases) in TABLES.items():
            if not (data / folder).is_dir():
                print(f"Left out {name}: there is no folder {data / folder}")
                continue
            study = Study(out / name, 60, data=data / "cvrplib")
            frame = pd.DataFrame(map(dataclasses.asdict, cases(study, data / folder)))
            frame.to_csv(out / name / "cases.csv", index=False)
            print(f"Wrote {len(frame)} cases to {out / name / 'cases.csv'}")
    except InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
