"""One generated problem, written in many layouts, is read as one instance."""

import csv
import datetime
import io
import random

import pytest

from lshaped import read
from lshaped.cli import main

NAMES = {
    "id": ["id", "Customer No", "Store", "Outlet"],
    "lat": ["lat", "Latitude", "SHOP_LAT"],
    "lon": ["lon", "lng", "Shop Longitude"],
    "opens": ["opens", "Window start", "earliest"],
    "closes": ["closes", "tw_end", "Due time"],
    "date": ["date", "Delivery date", "when"],
    "customer": ["customer", "Client ID", "who"],
    "demand": ["demand", "Qty", "Total weight (kg)"],
}


class Generated:
    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        size, first = chance.randint(3, 7), datetime.date(2024, 1, 13)
        style = chance.choice(["K{}", "{}", "Shop {}", "00{}"])
        self.ids = ["depot", *map(style.format, chance.sample(range(101, 999), size))]
        self.points = [(50 + chance.random(), 8 + chance.random()) for _ in self.ids]
        self.windows = [(chance.randint(6, 9), chance.randint(12, 18)) for _ in self.ids]
        self.days = [first + datetime.timedelta(day) for day in range(chance.randint(4, 6))]
        self.orders = [[chance.randint(1, 30) for _ in self.ids[1:]] for _ in self.days]
        self.minutes = [[chance.randint(2, 90) * (a != b) for b in self.ids] for a in self.ids]

    def table(self, roles, rows):
        """With other names, a column too many, and the columns in any order."""
        header = [self.chance.choice(NAMES[role]) for role in roles] + ["Remark"]
        order = self.chance.sample(range(len(header)), len(header))
        return [[row[at] for at in order] for row in [header, *([*r, "a, b"] for r in rows)]]

    def places(self):
        clock = self.chance.choice(["{}:00", "{:02}:00:00", "{}h", "2024-02-20 {:02}:00"])
        rows = [
            [name, *point, *map(clock.format, window)]
            for name, point, window in zip(self.ids, self.points, self.windows, strict=True)
        ]
        self.chance.shuffle(rows)
        return self.table(["id", "lat", "lon", "opens", "closes"], rows)

    def history(self, days):
        spelling = self.chance.choice(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y"])
        lines = [[self.days[day].strftime(spelling), *self.orders[day]] for day in days]
        wide = [["date", *self.ids[1:]], *lines]
        long = [
            [line[0], name, part]
            for line in lines
            for name, amount in zip(self.ids[1:], line[1:], strict=True)
            for part in (amount // 2, amount - amount // 2)
        ]
        self.chance.shuffle(long)
        across = [["customer", *(line[0] for line in lines)], *list(zip(*wide, strict=True))[1:]]
        return self.chance.choice([wide, across, self.table(["date", "customer", "demand"], long)])

    def times(self, factor):
        order = self.chance.sample(range(len(self.ids)), len(self.ids))
        names = [self.ids[at] for at in order]
        body = [[factor * self.minutes[a][b] for b in order] for a in order]
        square = [["", *names], *([name, *row] for name, row in zip(names, body, strict=True))]
        pairs = [[a, b, body[i][j]] for i, a in enumerate(names) for j, b in enumerate(names)]
        return self.chance.choice([square, [names, *body], [["from", "to", "time"], *pairs]])

    def saved(self, rows, save, name):
        rows = [["Exported table"], []] * self.chance.randint(0, 1) + [list(row) for row in rows]
        separator = self.chance.choice([",", ";", "\t", "|", None])
        if separator is None:
            return save({"About": [["generated"]], "Data": rows}, name)
        if separator == ";":
            rows = [[str(c).replace(".", ",") if type(c) is float else c for c in r] for r in rows]
        text = io.StringIO()
        csv.writer(text, delimiter=separator).writerows(rows)
        return save(text.getvalue(), name, self.chance.choice(["utf-8", "utf-8-sig", "utf-16"]))

    def check(self, instance):
        nodes = [instance.ids.index(name) for name in self.ids]
        assert nodes[0] == 0 and len(nodes) == len(instance.ids)
        assert instance.demand.values[nodes[1:]].T.tolist() == self.orders
        for node, point, window, row in zip(
            nodes, self.points, self.windows, self.minutes, strict=True
        ):
            assert instance.coordinates[node] == pytest.approx(point[::-1])
            assert instance.windows[node].tolist() == [60 * hour for hour in window]
            assert instance.times[node, nodes] == pytest.approx(row)


@pytest.mark.parametrize("seed", range(40))
def test_every_layout_and_its_saved_reading_give_the_problem(seed, save, tmp_path):
    problem = Generated(seed)
    days, (unit, factor) = range(len(problem.days)), [("min", 1), ("s", 60)][seed % 2]
    parts = problem.chance.choice([[days], [days[2:], days[:2]]])
    places = problem.saved(problem.places(), save, "places.csv")
    times = problem.saved(problem.times(factor), save, "times.csv")
    history = [problem.saved(problem.history(part), save, f"h{part[0]}.csv") for part in parts]
    problem.check(read(places, history=history, times=times, time_unit=unit, capacity=99))

    words = ["check", places, "--times", times, "--time-unit", unit, "--capacity", 99]
    words += [word for path in history for word in ("--history", path)]
    assert main([*map(str, words), "--write", str(tmp_path / "saved.toml")]) == 0
    problem.check(read(places, settings=tmp_path / "saved.toml"))
