"""Random floors. Each gives distances between its places, in no particular unit."""

from itertools import accumulate
from random import Random

Distances = list[list[float]]


def _loop(random: Random, places: int) -> Distances:
    """One guide path around the cell, usually one-way."""
    *stops, length = accumulate((random.uniform(1, 3) for _ in range(places)), initial=0.0)
    if random.random() < 0.7:
        return [[(b - a) % length for b in stops] for a in stops]
    return [[min((b - a) % length, (a - b) % length) for b in stops] for a in stops]


def _aisles(random: Random, places: int) -> Distances:
    """Two-way aisles at right angles."""
    width = random.choice([0.1, 0.5, 1])
    points = [(random.random(), width * random.random()) for _ in range(places)]
    return [[abs(x - u) + abs(y - v) + 0.1 for u, v in points] for x, y in points]


def _shortcuts(random: Random, places: int) -> Distances:
    """A one-way loop with paths across it."""
    distances = _loop(random, places)
    for _ in range(random.randint(1, places)):
        entry, exit, length = random.randrange(places), random.randrange(places), random.uniform(1, 4)
        onward = distances[exit]
        distances = [[min(d, row[entry] + length + e) for d, e in zip(row, onward)] for row in distances]
    return distances


def _measured(random: Random, places: int) -> Distances:
    """Times as a stopwatch finds them: neither symmetric nor keeping the triangle inequality."""
    return [[random.uniform(1, 4) for _ in range(places)] for _ in range(places)]


def random_travel(random: Random, places: int, mean: float) -> list[list[int]]:
    """A travel matrix of whole numbers, with about the given mean between two different places."""
    distances = random.choice([_loop, _aisles, _shortcuts, _measured])(random, places)
    total = sum(sum(row) - row[index] for index, row in enumerate(distances))
    factor = mean * places * (places - 1) / total
    travel = [[round(factor * distance) or 1 for distance in row] for row in distances]
    for index, row in enumerate(travel):
        row[index] = 0
    return travel
