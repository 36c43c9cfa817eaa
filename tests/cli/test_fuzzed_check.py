"""Damaged tables and settings together: ``check`` ends with 0 or 2, in little memory.

FUZZ_ROUNDS in the environment sets the number of rounds for each set of files.
"""

import os
import random
import re
import tracemalloc
from contextlib import suppress
from pathlib import Path

import pytest

from lshaped import InputError, read
from lshaped.cli import main

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "40"))
PLAN = "Driver,Truck,Seq,Customer\nn,van,2,A\nn,van,1,B\n"
SETS = {
    "day": {
        "c": "id,x,y,demand,sd,opens,closes,service\ndepot,0,0,0,,21:00,30:00,\n"
        "A,1,2,3,1,1:00,2:00,5\nB,2,1,4,2,22:00,23:00,5\nC,5,5,1,1,,,\n",
        "f": "type,capacity,count\nvan,9,2\nlorry,20,\n",
        "t": "depot,A,B\n0,60,90\n60,0,30\n90,30,0\n",
        "s": 'fleet = "f"\ntimes = "t"\ntime-unit = "s"\nleave-out = ["C"]\n'
        '[column]\ndeviation = "sd"\n',
    },
    "histories": {
        "c": "no;name;lat;lon\n0;depot;50,5;4\n1;A;51;4\n2;B;;\n",
        "g": "date,customer,kg\n2024-01-02,A,3\n2024-01-03,B,\n2024-01-03,Z,1\n",
        "h": "shop,2024-01-04,2024-01-05\n1,1,2\n2,3,4\n",
        "d": "from,to,metres\n0,1,5\n0,2,6\n1,2,7\n",
        "s": 'history = ["g", "h"]\ndistances = "d"\ndrop-unknown = true\ncapacity = 9\nspeed = 9\n'
        'weekdays = "mon-fri"\ncolumn = {id = "name"}\n',
    },
    "orders": {
        "c": "date,customer,x,y,kg,opens,closes\n"
        "2024-01-02,A,1,1,2,2024-01-02 08:00,2024-01-02 12:00\n"
        "2024-01-03,A,1,1,3,2024-01-03 09:00,2024-01-03 13:00\n2024-01-03,B,2,1,3,,\n",
        "s": 'depot-at = [0, 0]\ncapacity = 9\nspeed = 30\ndrop-unknown = true\nignore = "z"\n',
    },
}
WORDS = [
    *("", " ", "\n", ",", ";", '"', ":", "#", "-", ".", "\0", "é", "²", "[", "]", "=", "\\u0000"),
    *("0", "-1", "1", "0.5", "1,234", "1e308", "1e-320", "nan", "inf", "9" * 400, "true", "[]"),
    *("depot", "total", "date", "id", "8:00-9:00", "0001", "9999", "n/a", "{}", "2024-01-02"),
]


def damaged(text, chance):
    pieces = re.findall(r"[\w.]+|\W", text)
    for _ in range(chance.randint(1, 2)):
        at = chance.randrange(len(pieces) + 1)
        pieces[at : at + chance.choice([0, 1, 1, 1, 3, 99])] = [chance.choice([*WORDS, *pieces])]
    return "".join(pieces)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SETS)
def test_only_clear_errors_come_out(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files, chance = SETS[name] | {"p": PLAN}, random.Random(name)

    def status(victims):
        for path, text in files.items():
            Path(path).write_text(damaged(text, chance) if path in victims else text, "utf-8")
        with suppress(InputError):
            read("c", settings="s")
        return main(["check", "c", "p", "--settings", "s", "--write", "w"])

    assert status(()) == 0
    found = [status(chance.sample(list(files), chance.randint(1, 2))) for _ in range(ROUNDS)]
    assert set(found) == {0, 2}
    tracemalloc.start()
    try:
        for _ in range(ROUNDS // 10):
            status(["c"])
        assert tracemalloc.get_traced_memory()[1] < 50 * 2**20
    finally:
        tracemalloc.stop()
