"""Three kinds of site, each with its floor, its stations, and the flows between them."""

import math
from collections.abc import Callable
from itertools import pairwise
from random import Random
from typing import NamedTuple

from agvgym.plant.generator.floors import Floor


class Flow(NamedTuple):
    """Its orders come in batches. Those of a batch share one end, and have a few of the other."""

    origins: list[str]
    destinations: list[str]
    share: float
    batch: float  # the mean size
    shares_origin: bool
    gap: float  # seconds between the orders of a batch


class Site(NamedTuple):
    floor: Floor
    stations: dict[str, list[str]]  # their nodes
    flows: list[Flow]


def _one_node_each(*groups: list[str]) -> dict[str, list[str]]:
    return {name: [name] for group in groups for name in group}


def warehouse(random: Random, stations: int, other_bays: int) -> Site:
    """Pallets trickle in from production, and leave in truckloads."""
    bays = 1.15 * (stations + other_bays) + 6
    rows = 2 * max(round(math.sqrt(bays) / 7), 2)
    block = min(math.ceil(bays / (6 * rows)) + 2, 12)
    floor = Floor(rows, 2 * math.ceil((bays / (2 * rows * (block - 1)) + 1) / 2), block, 3, random.random() < 0.3)
    doors, docks = max(stations // 9, 1), max(stations // 25, 1)
    outputs = floor.bays("OUT", doors, random, [spot for spot in floor.spots if spot.is_outside and not spot.row])
    top = [spot for spot in floor.spots if spot.is_outside and spot.row][: 5 * docks]
    feeds = floor.bays("IN", 2 * docks, random, top)
    inputs = {f"IN{dock + 1}": feeds[2 * dock : 2 * dock + 2] for dock in range(docks)}
    storage = floor.bays("S", max(stations - doors - docks, 1), random, [s for s in floor.spots if not s.is_outside])
    flows = [
        Flow(list(inputs), storage, 1, random.uniform(1, 3), True, 40),
        Flow(storage, outputs, 1, random.uniform(5, 20), False, 0),
    ]
    return Site(floor, inputs | _one_node_each(outputs, storage), flows)


def production_loop(random: Random, stations: int, other_bays: int) -> Site:
    """Parts go from machine to machine around a ring, which may have short cuts."""
    columns = random.choice([2, 4]) if stations < 40 else 2 * (stations // 20)
    block = math.ceil(1.5 * (stations + other_bays) / (4 * (columns - 1))) + 1
    floor = Floor(2, columns, block, random.randint(3, 6), random.random() < 0.5)
    machines = floor.bays("M", stations, random)
    lines = [random.sample(machines, min(random.randint(3, 6), stations)) for _ in range(max(stations // 3, 1))]
    flows = [Flow([a], [b], 1, random.uniform(1, 2.5), True, 20) for line in lines for a, b in pairwise(line)]
    return Site(floor, _one_node_each(machines), flows)


def cross_dock(random: Random, stations: int, other_bays: int) -> Site:
    """Trucks are emptied on one side, for many doors on the other."""
    floor = Floor(2, 2 * math.ceil((1.1 * (stations + other_bays) / 10 + 1) / 2), 3, random.randint(4, 8), False)
    sides = [[spot for spot in floor.spots if spot.is_outside and spot.row == row] for row in (0, 1)]
    inputs = floor.bays("IN", max(stations // 3, 1), random, sides[0])
    outputs = floor.bays("OUT", stations - len(inputs), random, sides[1])
    return Site(floor, _one_node_each(inputs, outputs), [Flow(inputs, outputs, 1, random.uniform(6, 20), True, 5)])


KINDS: dict[str, Callable[[Random, int, int], Site]] = {
    "warehouse": warehouse,
    "production-loop": production_loop,
    "cross-dock": cross_dock,
}
