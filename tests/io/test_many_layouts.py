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
    "place": ["id", "Site", "Location ID"],
    "kind": ["type", "Kind", "Location type"],
    "kg": ["kg", "Weight (kg)", "total_kg"],
    "m3": ["m3", "Volume m3", "Size [m3]"],
    "vehicles": ["vehicles", "Allowed vehicles", "Truck access"],
    "route": ["route", "Fixed route"],
    "type": ["type", "Vehicle type"],
    "home": ["depot", "Home depot", "base"],
    "room kg": ["capacity kg", "Payload (kg)", "max_kg"],
    "room m3": ["capacity m3", "Capacity (m3)", "m3 capacity"],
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


@pytest.mark.parametrize("seed", range(16))
def test_every_layout_of_depots_measures_and_access_gives_the_problem(seed, save, tmp_path):
    problem = Generated(seed)
    chance, shops = problem.chance, problem.ids[1:]
    terms = {
        name: [chance.randint(1, 9), chance.randint(1, 9) / 4, chance.choice(["", "van;lorry"]), ""]
        for name in shops
    }
    terms[shops[0]][2:] = "van", "East"
    kinds = {"North": "depot", "South": "depot", "Tip": "unload"} | dict.fromkeys(shops, "shop")
    points = {name: (50 + chance.random(), 8 + chance.random()) for name in kinds}
    rows = [[name, kinds[name], *points[name], *terms.get(name, [""] * 4)] for name in kinds]
    chance.shuffle(rows)
    roles = ["place", "kind", "lat", "lon", "kg", "m3", "vehicles", "route"]
    places = problem.saved(problem.table(roles, rows), save, "places.csv")
    types = [["van", "North", 10, 4.5], ["van", "South", 10, 4.5], ["lorry", "", 30, 9]]
    fleet = problem.saved(
        problem.table(["type", "home", "room kg", "room m3"], types), save, "f.csv"
    )

    words = ["check", places, "--fleet", fleet, "--unload-at", "Tip", "--demand", "fixed"]
    assert main([*map(str, words), "--write", str(tmp_path / "saved.toml")]) == 0
    direct = {"fleet": fleet, "unload_at": "Tip", "demand": "fixed"}
    for instance in (read(places, **direct), read(places, settings=tmp_path / "saved.toml")):
        (further,) = instance.measures
        loads = {
            instance.load_unit: instance.demand.mean * instance.unit,
            further.name: further.mean,
        }
        assert {instance.place_ids[place] for place in instance.depots} == {"North", "South"}
        assert sorted(instance.ids[1:]) == sorted(shops) and instance.unload_at == ("Tip",)
        for node, name in enumerate(instance.ids[1:], 1):
            found = loads["kg"][node], loads["m3"][node], ";".join(instance.access[node])
            assert [*found, instance.pins[node]] == terms[name]
        for site in instance.sites:
            assert site.position == pytest.approx(points[site.id][::-1])
        for vehicle, (name, home, kg, m3) in zip(instance.fleet, types, strict=True):
            sizes = {instance.load_unit: vehicle.capacity, further.name: vehicle.capacities[0]}
            assert (vehicle.name, vehicle.depot or "", sizes) == (name, home, {"kg": kg, "m3": m3})
