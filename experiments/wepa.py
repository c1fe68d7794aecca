"""The WEPA warehouse as a plant: `python experiments/wepa.py FOLDER` writes plant.json and six weeks of orders.

The floor, the stock and the pallet log are those of WEPAStacks (Pfrommer et al. 2022), from the package slapstack 0.1.1
(MIT), which pip downloads. The fleet, the battery, the three chargers and the top aisle follow a charging study on the
same warehouse (arXiv 2505.11136). The log names no storage places and the floor has no guide paths, so these are ours:

- Each aisle has two one-way lanes, with a node and a crossing every three cells. Curves join the aisles, and all else is a side bay.
- A storage station stands for three lanes of pallets. The drive to their middle counts as handling time.
- A pallet joins an open lane of its article, or else the empty lane nearest its dock. The lane filled last is emptied first.
- The dates are made up. The times of day and the weekly rhythm are the log's.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

from slapstack_data import Drawing, download

import agvgym
from agvgym.files import write_atomically
from agvgym.plant.problem.instance import Plant

CELL = 1.4  # metres
COLUMNS, AISLES = range(2, 123, 3), (3, 18, 39, 60)  # in cells, from the top left
STORAGE, WALL, OUTPUT = 0, -1, -4  # on the floor
HANDLING = 15
FIRST_MONDAY, LOGS_MONDAY, DAY = datetime(2021, 1, 4), 2, 86_400
FOLDER = Path("runs/wepa")
VEHICLE = {"clearance": 1.3, "acceleration": 0.5, "turning": 45}
TRAINING_WEEKS, TEST_WEEKS = (1, 2, 3, 4), (5, 6)


@dataclass
class Lane:
    station: str
    room: int
    pallets: int = 0
    filled_at: float = 0


def on_lane(row: int, x: int) -> str:
    return f"n{row}_{x}"


def nearest_column(x: float) -> int:
    return min(COLUMNS, key=lambda column: abs(column - x))


class Warehouse(Drawing):
    def __init__(self, floor: list[list[int]]) -> None:
        super().__init__(floor, CELL)
        self.stations, self.lanes = {}, []
        self.add_aisles()
        self.add_docks()
        self.add_chargers_and_parking()
        self.add_storage()

    def add_aisles(self) -> None:
        for aisle in AISLES:  # westbound above, and eastbound below
            for x in COLUMNS:
                upper, lower = (self.node(on_lane(row, x), x, row) for row in (aisle - 1, aisle + 1))
                self.edges += [(upper, lower), (lower, upper)]
                if x > COLUMNS[0]:
                    self.edges += [(upper, on_lane(aisle - 1, x - 3)), (on_lane(aisle + 1, x - 3), lower)]
        for x, aisles in (2, AISLES), (62, AISLES[1:]), (122, AISLES[1:]):
            for top, bottom in pairwise(aisles):
                rows, ends = range(top + 3, bottom - 1, 3), (on_lane(top + 1, x), on_lane(bottom - 1, x))
                south = [ends[0], *(self.node(f"s{y}_{x}", x - 0.8, y) for y in rows), ends[1]]
                north = [ends[1], *(self.node(f"u{y}_{x}", x + 0.8, y) for y in rows[::-1]), ends[0]]
                for way in south, north:
                    self.edges += pairwise(way)
                    self.swerve(*way[:2])
                    self.swerve(*way[-2:])

    def add_docks(self) -> None:
        # 93% of the pallets come in at the first dock, which is more than one bay could hand over.
        first = [self.bay(f"IN1{letter}", -0.5, y, f"s{y}_2") for letter, y in zip("abc", (6, 9, 12))]
        others = [self.bay(f"IN{n}", -0.5, aisle - 1, on_lane(aisle - 1, 2)) for n, aisle in enumerate(AISLES[1:], 2)]
        self.doors = [(x, y) for y, row in enumerate(self.floor) for x, kind in enumerate(row) if kind == OUTPUT]
        self.inputs = ["IN1", *others]
        self.outputs = [
            self.bay(f"OUT{n}", x, y, on_lane(61, nearest_column(x))) for n, (x, y) in enumerate(self.doors, 1)
        ]
        self.stations["IN1"] = {"nodes": first, "time": HANDLING}
        self.stations |= {name: {"nodes": [name], "time": HANDLING} for name in others + self.outputs}

    def add_chargers_and_parking(self) -> None:
        sites, doors = [nearest_column(x) for x in (31, 62, 93)], {nearest_column(x) for x, _ in self.doors}
        self.chargers = [self.bay(f"CH{n}", x, 0.5, on_lane(2, x)) for n, x in enumerate(sites, 1)]
        bays = [(x, 63, on_lane(61, x)) for x in COLUMNS if x >= 65 and x not in doors]
        bays += [(-0.5, y, f"s{y}_2") for y in range(13, 60) if f"s{y}_2" in self.points]
        bays += [(x, 0.5, on_lane(2, x)) for x in COLUMNS if x not in sites]
        self.parking = [self.bay(f"P{n}", *bay) for n, bay in enumerate(bays[1:], 1)]  # the first is a storage bay

    def add_storage(self) -> None:
        """A lane of pallets is a column of cells, entered from the nearer aisle. Its station's node is at its mouth."""
        mouths = {}
        for x in range(len(self.floor[0])):
            rows = [y for y, row in enumerate(self.floor) if row[x] == STORAGE]
            for aisle, side in ((aisle, side) for aisle in AISLES for side in (-1, 1)):
                if cells := [
                    y for y in rows if (y - aisle) * side > 0 and min(AISLES, key=lambda a: abs(a - y)) == aisle
                ]:
                    self.lanes.append(Lane(f"S{aisle + side}_{nearest_column(x)}", room=3 * len(cells)))
                    mouths[self.lanes[-1].station] = nearest_column(x), aisle + side, sum(cells) / len(cells)
        for name, (x, row, middle) in mouths.items():
            mouth = row + (2 if middle > row else -2)
            time = round(HANDLING + abs(middle - mouth) * CELL)
            self.stations[name] = {"nodes": [self.bay(name, x, mouth, on_lane(row, x))], "time": time}

    def plant(self) -> dict:
        places = {"stations": self.stations, "chargers": self.chargers, "parking": self.parking}
        return self.with_paths(name="wepa", vehicles=40, speed=2, vehicle=VEHICLE, **places)


class Stock:
    """Which lane each pallet goes to, and comes from."""

    def __init__(self, warehouse: Warehouse) -> None:
        self.lanes, self.of_article = warehouse.lanes, defaultdict(list)
        self.by_distance = {}
        for dock in warehouse.inputs:
            x, y = warehouse.points[warehouse.stations[dock]["nodes"][0]]
            distances = {name: abs(a - x) + abs(b - y) for name, (a, b) in warehouse.points.items()}
            self.by_distance[dock] = sorted(self.lanes, key=lambda lane, away=distances: away[lane.station])

    def store(self, article: int, dock: str, time: float) -> str:
        stocked, nearest = self.of_article[article], self.by_distance[dock]
        lane = next((lane for lane in stocked if lane.pallets < lane.room), None)
        lane = lane or next(
            (lane for lane in nearest if not lane.pallets), (stocked or nearest)[-1]
        )  # or else it is full
        if not lane.pallets:
            stocked.append(lane)
        lane.pallets, lane.filled_at = lane.pallets + 1, time
        return lane.station

    def fetch(self, article: int) -> str:
        if not (stocked := self.of_article[article]):
            return self.lanes[article % len(self.lanes)].station
        lane = max(stocked, key=lambda lane: lane.filled_at)
        lane.pallets -= 1
        if not lane.pallets:
            self.of_article[article] = [other for other in stocked if other is not lane]
        return lane.station


def orders(warehouse: Warehouse, log: list[list], pallets: dict[str, int]) -> Iterator[tuple[float, str, str]]:
    stock = Stock(warehouse)
    for article, count in pallets.items():
        for _ in range(count):
            stock.store(int(article), warehouse.inputs[int(article) % 4], 0)
    for kind, article, time, dock, *_ in sorted(log, key=lambda entry: entry[2]):
        if kind == "delivery":
            yield time, warehouse.inputs[dock - 1], stock.store(article, warehouse.inputs[dock - 1], time)
        else:
            yield time, stock.fetch(article), warehouse.outputs[dock - 1]


def write(folder: Path) -> None:
    floor, log, pallets = download("wepastacks", "3_initial_fill_lvl.json")
    floor = [[WALL] * len(floor[0])] * 4 + floor  # with room for the top aisle
    warehouse, weeks = Warehouse(floor), defaultdict(lambda: ["release,from,to"])
    for time, origin, destination in orders(warehouse, log, pallets):
        since = timedelta(seconds=time - LOGS_MONDAY * DAY)
        weeks[since.days // 7 + 1].append(f"{FIRST_MONDAY + since},{origin},{destination}")
    for week in (*TRAINING_WEEKS, *TEST_WEEKS):
        write_atomically(log_of(week, folder), "\n".join(weeks[week]) + "\n")
    agvgym.save(agvgym.load(warehouse.plant()), folder / "plant.json")


def log_of(week: int, folder: Path = FOLDER) -> Path:
    return folder / f"week-{week:02}.csv"


def load(*weeks: int, **settings: object) -> Plant:
    """The warehouse with those weeks of orders, for the other experiments."""
    if not (FOLDER / "plant.json").exists():
        write(FOLDER)
    return agvgym.load(FOLDER / "plant.json", orders=list(map(log_of, weeks)), **settings)


if __name__ == "__main__":
    write(Path(sys.argv[1]) if sys.argv[1:] else FOLDER)
