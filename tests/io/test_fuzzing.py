"""Damaged files: a reader gives a value or an InputError, and nothing else escapes.

FUZZ_ROUNDS in the environment sets the number of damaged files per sample.
"""

import io
import json
import os
import random
import re
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest

from lshaped import InputError, read, read_plan, read_result

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "150"))
SAMPLES = Path(__file__).parent / "samples"
CUSTOMERS = "id,lat,lon,demand\ndepot,50.5,4,0\n1,51,4.25,3\nb,52,5,4\n"
HEAD = "NAME: f\nTYPE: CVRP\nDIMENSION: 3\nCAPACITY: 9\nVEHICLES: 2\n"
TAIL = "DEMAND_SECTION\n1 0\n2 3\n3 4\nDEPOT_SECTION\n1\n-1\nEOF\n"
PLACES = '"format": 1, "capacity": 9, "distances": [[0, 1, 2], [1, 0, 3], [2, 3, 0]]'
SITES = (
    "id,type,x,y,kg,m3,service,vehicles,route,since\nN,depot,0,0,0,0,9,,,\nS,depot,0,8,,,,,,\n"
    "tip,unload,4,4,,,,,,\n1,shop,3,4,2,1,5,van;big,East,2024-01-02\nb,shop,6,8,3,0.5,,,,\n"
)
FLEET = "type,capacity kg,capacity m3,count,depot\nvan,5,2,1,N\nvan,5,2,0,S\nbig,9,3,,\n"
FILES = {
    "coordinates.vrp": f"{HEAD}SCALE: 10\nEDGE_WEIGHT_TYPE: GEO\n"
    f"NODE_COORD_SECTION\n1 0 0\n2 1 1\n3 2.5 0\n{TAIL}",
    "matrix.svrp": f"{HEAD}EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: LOWER_ROW\n"
    "EDGE_WEIGHT_SECTION\n1 2\n3\nNUMBER_OF_SCENARIOS: 2\nCAPACITY_SECTION\n1 9\n"
    f"DEMAND_SCENARIO_SECTION\n0 0\n1 2\n3 4\n{TAIL}",
    "solomon.txt": "S\nVEHICLE\nNUMBER CAPACITY\n2 9\nCUSTOMER\nCUST NO.\n"
    "0 0 0 0 0 9 0\n1 1 1 2 0 9 0\n",
    "customers.csv": CUSTOMERS,
    "depots.vrp": f"{HEAD}NODE_COORD_SECTION\n1 0 0\n2 1 1\n3 2.5 0\nDEPOT_SECTION\n1\n2\n"
    "DEMAND_SECTION\n3 4 1\nVEHICLES_DEPOT_SECTION\n1 1\n2 2\nCAPACITY_SECTION\n1 9 2\n2 8 3\n"
    "VEHICLES_ALLOWED_CLIENTS_SECTION\n1 3\n2\nVEHICLES_RELOAD_DEPOT_SECTION\n1 1 2\n2 1 2\n",
    "cordeau.txt": "6 2 1 2\n9 9\n9 7\n1 3 4 1 2 1 1 1 5 20\n"
    "2 0 0 0 0 0 0 0 99\n3 0 8 0 0 0 0 1 80\n",
    "sites.csv": SITES,
    "fleet.csv": FLEET,
    "yards.csv": "depot,lat,lon,opens,closes,service\nN,50,4,6:00,14:00,20\nS,51,4,7:00,,\n",
    "sites.json": (SAMPLES / "instance-format-2.json").read_text("utf-8"),
    "finite.json": (SAMPLES / "instance-format-1.json").read_text("utf-8"),
    "normal.json": f'{{{PLACES}, "demand": {{"mean": [1, 2], "covariance": [[1, 0], [0, 1]]}}}}',
    "days.json": f'{{{PLACES}, "demand": {{"scenarios": [[1, 2]], "weights": [1]}}, '
    '"holdout": {"scenarios": [[1, 2]]}, "notes": ["a"], "rounding": "up"}',
    "history-long.csv": "date,customer,demand\n2024-01-02,1,3\n13/01/2024,b,4\n5 Jan 24,b,1\n",
    "history-wide.csv": "day;1;b\n1;3;4,0\n2;0;1\nTotal;3;5\n",
    "distances.csv": ",depot,1,b\ndepot,0,1,2\n1,3,0,4\nb,5,6,0\n",
    "plan.sol": "Route #1: 1\nRoute #2: 2\nCost 5\n",
    "plan.json": '{"format": 1, "routes": [{"customers": ["1"]}, ["b"]]}',
    "plan.csv": "route,stop,customer\n1,1,1\n1,2,b\n",
    "result.json": (SAMPLES / "result-format-1.json").read_text("utf-8"),
}
WORDS = [
    *("", " ", "\n", ",", ";", "\t", '"', ":", "#", "-", ".", "\0", "é", "²", "٣", "\ufeff"),
    *("0", "-1", "1", "2", "0.5", "1,234", "1e308", "1e-320", "1e999", "nan", "9" * 5000),
    *("depot", "total", "date", "id", "EOF", "DEMAND_SECTION", "EXPLICIT", "sep=\n", "31/02/24"),
]
VALUES = [None, True, -1, 0, 0.5, 1e308, 1e-320, 10**400, "", "x", "\ud800", [], [[]], [None], {}]


def damaged_text(text, chance):
    pieces = re.findall(r"[\w.]+|\W", text)
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(pieces) + 1)
        reach = chance.choice([0, 1, 1, 1, 2, 10, 1000])
        pieces[at : at + reach] = [chance.choice([*WORDS, *pieces[:30]])]
    lines = "".join(pieces).split("\n")
    if chance.random() < 0.2:
        lines.insert(chance.randrange(len(lines)), lines.pop(chance.randrange(len(lines))))
    data = bytearray("\n".join(lines).encode(chance.choice(["utf-8"] * 9 + ["utf-16"])))
    if data and chance.random() < 0.1:
        data[chance.randrange(len(data))] = chance.randrange(256)
    return bytes(data)


def damaged_value(value, chance):
    """Valid JSON with one value replaced, which gets past the syntax to the reader."""
    if not isinstance(value, list | dict) or not value or chance.random() < 0.1:
        return chance.choice(VALUES)
    key = chance.choice(list(value) if isinstance(value, dict) else range(len(value)))
    value[key] = damaged_value(value[key], chance)
    return value


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FILES)
def test_only_the_input_error_escapes(save, name):
    customers = save(CUSTOMERS, "clean.csv")
    instance = read(customers, capacity=9)

    def load(path, **options):
        if name.startswith("history"):
            return read(customers, capacity=9, history=path, holdout=0.4, **options)
        if name.startswith("distances"):
            return read(customers, capacity=9, distances=path)
        if name.startswith("plan"):
            return read_plan(path, instance)
        if name.startswith("result"):
            return read_result(path)
        if name == "yards.csv":
            return read(save(CUSTOMERS.replace("depot", "c")), capacity=9, speed=9, depot_at=path)
        if name in ("sites.csv", "fleet.csv"):
            files = {"sites.csv": save(SITES), "fleet.csv": save(FLEET, "f.csv"), name: path}
            return read(
                files["sites.csv"], fleet=files["fleet.csv"], unload_at="tip", demand="fixed"
            )
        if name in ("depots.vrp", "sites.json"):
            return read(path, **options | {"demand": "fixed"})
        capacity = 9 if name.endswith(".csv") else None
        return read(path, capacity=capacity, ignore_unsupported=True, **options)

    assert load(save(FILES[name], name))
    chance, refused = random.Random(name), 0
    for _ in range(ROUNDS):
        if name.endswith(".json") and chance.random() < 0.7:
            content = json.dumps(damaged_value(json.loads(FILES[name]), chance))
        else:
            content = damaged_text(FILES[name], chance)
        options = chance.choice([{}, {}, {"unit": 0.5}, {"demand": "fixed"}])
        try:
            load(save(content, name), **options)
        except InputError:
            refused += 1
    assert 0 < refused < ROUNDS


def test_damaged_workbooks(save):
    clean = save({"Sheet": [line.split(",") for line in CUSTOMERS.split()]}).read_bytes()
    with zipfile.ZipFile(io.BytesIO(clean)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    chance, accepted = random.Random(0), 0
    for _ in range(ROUNDS // 3):
        victim = chance.choice([name for name in members if name.startswith("xl/")])
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for name, data in members.items():
                archive.writestr(
                    name, damaged_text(data.decode(), chance) if name == victim else data
                )
        with suppress(InputError):
            accepted += read(save(packed.getvalue(), "book.xlsx"), capacity=9).num_customers > 0
    assert 0 < accepted < ROUNDS // 3
