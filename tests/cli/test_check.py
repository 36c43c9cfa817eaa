"""``lshaped check``, settings files, and options that are repeated."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest

from lshaped import InputError, read
from lshaped.arguments.options import instance_from, parse_options
from lshaped.batch.cases import Case
from lshaped.batch.jobs import pack, perform
from lshaped.cli import main

SAMPLE = Path(__file__).parent / "samples" / "settings-format-1.toml"
FILES = {
    "shops.csv": "Outlet;SHOP_LAT;SHOP_LON;Phone\nYard;50,0;8,0;1\nA;50,1;8,0;1\nB;50,1;8,1;\n",
    "may.csv": "when,who,Weight (kg)\n2024-05-13,A,2\n2024-05-13,B,4\n2024-05-14,Z,1\n",
    "june.csv": "when,who,Weight (kg)\n2024-06-13,A,6\n",
    "plan.csv": "Run,Shop,Memo\nWest,B,x\nWest,A,y\n",
}
OPTIONS = "--history in/may.csv --history in/june.csv --capacity 9 --drop-unknown"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "in").mkdir()
    for name, text in FILES.items():
        (tmp_path / "in" / name).write_text(text)
    shutil.copy(SAMPLE, tmp_path / "in" / "saved.toml")
    monkeypatch.chdir(tmp_path)


def test_it_shows_each_column(capsys):
    assert main(f"check in/shops.csv {OPTIONS}".split()) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    for line in (
        "3 rows; a row for each place; the header in row 1; separated by semicolons",
        "Outlet id the other files use its values Yard | A | B",
        "Phone not used 1",
        "joined to the customers by their column 'Outlet'",
        "Weight (kg) demand (kg) a usual name 2 | 4 | 1",
    ):
        assert line in lines


def test_it_reports_all_the_problems_at_once(capsys):
    Path("c.csv").write_text("id,x,y,closes\ndepot,0,0,\nA,one,0,soon\nB,2,two,9\n")
    Path("f.csv").write_text("type,capacity\nvan,0\n")
    Path("d.csv").write_text("from,to,km\ndepot,A,1\n")
    words = "check c.csv --history in/may.csv --fleet f.csv --distances d.csv --write s.toml"
    assert main(words.split()) == 2
    out, errors = capsys.readouterr()
    for part in ("'one'", "'two'", "'soon'", "above 0", "unknown customer 'Z'", "no distance"):
        assert part in errors
    assert "Customers: c.csv" in out and not Path("s.toml").exists()


def test_what_it_writes_is_the_sample_and_repeats_the_reading():
    assert main(f"check in/shops.csv {OPTIONS} --chance 0.1 --write in/new.toml".split()) == 0
    assert tomllib.loads(Path("in/new.toml").read_text()) == tomllib.loads(SAMPLE.read_text())
    shutil.move("in", "moved")
    words = "evaluate moved/shops.csv moved/plan.csv --settings moved/saved.toml --json r.json"
    assert main([*words.split(), "--capacity", "12", "--column", "route=Run"]) == 0
    result = json.loads(Path("r.json").read_text())
    assert (result["routes"][0]["name"], result["routes"][0]["expected_load"]) == ("West", 6)
    model = result["model"]
    assert (model["capacity"], model["chance"], model["drop_unknown"]) == (12, 0.1, True)
    assert (model["settings"], len(model["history"])) == ("moved/saved.toml", 2)


def test_python_takes_the_input_options_of_a_settings_file():
    instance = read("in/shops.csv", settings="in/saved.toml", history="in/june.csv")
    assert (instance.capacity, instance.demand.mean.tolist()) == (9, [0, 6, 0])
    assert any("read does not apply 'chance'" in note for note in instance.notes)


def test_a_saved_guess_silences_no_warning_and_can_be_overruled(capsys):
    Path("c.csv").write_text('id,x,y,weight,"vol ""m3"""\ndepot,0,0,0,0\nA,30,40,5,2\n')
    assert main(["check", "c.csv", "--capacity", "9", "--write", "s.toml"]) == 0
    assert any("could be it too" in note for note in read("c.csv", settings="s.toml").notes)
    named = ["--column", 'demand=vol "m3"', "--column", "x=y", "--column", "y=x"]
    assert main(["check", "c.csv", "--settings", "s.toml", "--write", "s.toml", *named]) == 0
    instance = read("c.csv", settings="s.toml")
    assert (instance.demand.mean[1], instance.coordinates[1].tolist()) == (2, [40, 30])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("capacty = 9", "unknown key 'capacty'; the nearest is 'capacity'"),
        ('plugin = "code.py"', "is data; give --plugin on the command line"),
        ('json = "out.json"', "unknown key 'json'"),
        ("format = 2", "has format '2'"),
        ("capacity = ", "not a settings file in TOML"),
        ("history = 3", "takes the name of a file"),
        ('fleet = "\\u0000"', "cannot name a file"),
        ('collect = "no"', "collect"),
        ("capacity = -1", "capacity"),
    ],
)
def test_a_bad_settings_file_is_named(text, message):
    Path("s.toml").write_text(text)
    with pytest.raises(InputError, match=f"s.toml.*{message}"):
        parse_options("--settings s.toml")
    with pytest.raises(InputError, match=message):
        read("in/shops.csv", settings="s.toml")


def test_an_option_given_twice_is_warned_of(caplog):
    args = parse_options(f"{OPTIONS} --capacity 12.5 --unit 1 --unit 1.0")
    assert instance_from(args, "in/shops.csv").capacity == 12.5
    twice = [record.message for record in caplog.records if "twice" in record.message]
    assert twice == ["--capacity is given twice, as 9 and as 12.5; the last one counts"]


def test_a_batch_row_carries_its_settings_and_all_its_histories():
    case = Case("a", "shops.csv", "--settings saved.toml --leave-out B --method heuristic", "")
    job = pack(case, Path("in"), {"iterations": 10})
    shutil.rmtree("in")
    result = perform(job).result
    assert [(r["customers"], r["expected_load"]) for r in result["routes"]] == [(["A"], 4)]
    assert [Path(path).parts[-2:] for path in result["model"]["history"]] == [
        ("in", "may.csv"),
        ("in", "june.csv"),
    ]
