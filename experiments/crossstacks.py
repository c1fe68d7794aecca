"""The CrossStacks cross-dock as a plant: `python experiments/crossstacks.py FOLDER` writes plant.json and nine days.

The floor and the pallet log are from the package slapstack 0.1.1 (MIT). The fleet, its speed, the handling time and the
chargers follow the repository slapstack-battery-management by j4n1k, and the battery is the warehouse's. These are ours:

- Each aisle has two one-way lanes, with a crossing every three cells. All else is a side bay.
- A storage station stands for about three rows of a block, and is entered from the aisle on its left.
- A pallet is stored in the free place nearest its outbound dock, and is fetched from there by a second order.
- The dates are made up, so that the day without orders is a Saturday.
"""

import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

from slapstack_data import Drawing, download

import agvgym
from agvgym.files import write_atomically
from agvgym.plant.problem.instance import Plant

CELL, HALF_AISLE = 1.1, 0.8  # metres, and cells
COLUMNS, AISLES = range(2, 87, 3), (2, 31, 59)  # in cells, from the top left
ROWS = [y for top, bottom in pairwise(AISLES) for y in range(top + 3, bottom - 1, 3)]
STORAGE, INPUT, OUTPUT = 0, -3, -4  # on the floor
CHARGERS = {"s14_2": 14, "w31_2": 30.2, "e31_2": 31.8, "s46_2": 46}  # by their lanes
FIRST_DAY, DAY, DAYS = datetime(2021, 1, 5), 86_400, 9
VEHICLE = {"clearance": 1.2, "acceleration": 0.5, "turning": 45}
FOLDER = Path("runs/crossstacks")


def nearest(values: Iterable[int], value: float) -> int:
    return min(values, key=lambda each: abs(each - value))


class CrossDock(Drawing):
    def __init__(self, floor: list[list[int]]) -> None:
        super().__init__(floor, CELL)
        self.add_aisles()
        self.add_cross_aisles()
        self.docks = [
            self.bay(f"{name}{number}", x, y, f"{lane}_{nearest(COLUMNS, x)}")
            for name, kind, lane in (("IN", INPUT, "e59"), ("OUT", OUTPUT, "w2"))
            for number, (x, y) in enumerate(self.cells(kind), 1)
        ]
        blocks = Counter((nearest(COLUMNS[1::2], x), nearest(ROWS, y)) for x, y in self.cells(STORAGE))
        self.room = {self.bay(f"S{y}_{x}", x, y, f"n{y}_{x - 3}"): places for (x, y), places in blocks.items()}
        self.chargers = [self.bay(f"CH{n}", -0.5, y, lane) for n, (lane, y) in enumerate(CHARGERS.items(), 1)]
        from_the_middle = sorted(ROWS, key=lambda y: abs(y - AISLES[1]))
        sides = [(x, y, lane) for y in from_the_middle for x, lane in ((-0.5, f"s{y}_2"), (88.5, f"n{y}_86"))]
        self.parking = [self.bay(f"P{n}", *bay) for n, bay in enumerate((b for b in sides if b[2] not in CHARGERS), 1)]

    def cells(self, kind: int) -> list[tuple[int, int]]:
        return [(x, y) for y, row in enumerate(self.floor) for x, cell in enumerate(row) if cell == kind]

    def add_aisles(self) -> None:
        for y in AISLES:  # westbound above, and eastbound below
            for x in COLUMNS:
                west, east = self.node(f"w{y}_{x}", x, y - HALF_AISLE), self.node(f"e{y}_{x}", x, y + HALF_AISLE)
                self.edges += [(west, east), (east, west)]
                if x > COLUMNS[0]:
                    self.edges += [(west, f"w{y}_{x - 3}"), (f"e{y}_{x - 3}", east)]

    def add_cross_aisles(self) -> None:
        for top, bottom in pairwise(AISLES):  # southbound on the left, and northbound on the right
            rows = [y for y in ROWS if top < y < bottom]
            for x in COLUMNS[::2]:
                south = [self.node(f"s{y}_{x}", x - HALF_AISLE, y) for y in rows]
                north = [self.node(f"n{y}_{x}", x + HALF_AISLE, y) for y in rows]
                self.edges += pairwise([f"e{top}_{x}", *south, f"w{bottom}_{x}", *north[::-1], f"e{top}_{x}"])
                self.edges += [*zip(south, north), *zip(north, south)]

    def plant(self) -> dict:
        stations = {name: {"nodes": [name], "time": 45} for name in [*self.docks, *self.room]}
        places = {"stations": stations, "chargers": self.chargers, "parking": self.parking}
        return self.with_paths(name="crossstacks", vehicles=7, speed=1.2, vehicle=VEHICLE, **places)

    def orders(self, log: list[list]) -> Iterator[tuple[float, str, str]]:
        def by_distance(dock: str) -> list[str]:
            return sorted(
                self.room, key=lambda name: sum(abs(a - b) for a, b in zip(self.points[name], self.points[dock]))
            )

        free, stored, ranked = dict(self.room), {}, list(map(by_distance, self.docks))
        for kind, pallet, time, dock, outbound, *_ in sorted(log, key=lambda entry: (entry[2], entry[0])):
            if kind == "delivery":
                stored[pallet] = next(name for name in ranked[outbound - 1] if free[name])
                free[stored[pallet]] -= 1
                yield time, self.docks[dock - 1], stored[pallet]
            else:
                free[stored[pallet]] += 1
                yield time, stored[pallet], self.docks[dock - 1]


def write(folder: Path) -> None:
    floor, log = download("crossstacks")
    site, days = CrossDock(floor), defaultdict(lambda: ["release,from,to"])
    for time, origin, destination in site.orders(log):
        days[int(time // DAY) + 1].append(f"{FIRST_DAY + timedelta(seconds=time)},{origin},{destination}")
    for day in days.keys() & range(1, DAYS + 1):
        write_atomically(folder / f"day-{day:02}.csv", "\n".join(days[day]) + "\n")
    agvgym.save(agvgym.load(site.plant()), folder / "plant.json")


def logs() -> list[Path]:
    if not (FOLDER / "plant.json").exists():
        write(FOLDER)
    return sorted(FOLDER.glob("day-*.csv"))


def load(files: list[Path], **settings: object) -> Plant:
    return agvgym.load(FOLDER / "plant.json", orders=files, **settings)


if __name__ == "__main__":
    write(Path(sys.argv[1]) if sys.argv[1:] else FOLDER)
