"""Small plants for the tests: one worked out by hand, and random ones that are as cramped as can be."""

from random import Random

import agvgym


def both_ways(*pairs):
    return [{"from": a, "to": b} for pair in pairs for a, b in (pair, pair[::-1])]


PLANT = {
    "problem": "plant",
    "nodes": [{"name": n, "x": x, "y": y} for n, x, y in [("A", 0, 0), ("B", 12, 0), ("C", 12, 6), ("P", 0, 4), ("Q", 16, 0)]],
    "edges": both_ways("AB", "BC", "AP", "BQ"),
    "stations": {"IN": {"nodes": ["A"], "time": 10}, "OUT": {"nodes": ["C"], "time": 20}},
    "chargers": ["P"], "parking": ["P", "Q"], "vehicles": 2, "speed": 2,
    "battery": {"capacity": 1, "reserve": 0.1, "empty": 18, "loaded": 36, "charge": 360},
    "orders": [{"release": 1, "from": "IN", "to": "OUT", "due": 40}],
}  # fmt: skip
HISTORY = {
    "routes": [
        [["P", 0, 1], ["A", 3, 13], ["B", 19, 19], ["C", 22, 42], ["B", 45, 45], ["A", 51, 51], ["P", 53, None]],
        [["Q", 0, None]],
    ],
    "orders": [{"order": 0, "vehicle": 0, "pickup": 3, "drop": 22}],
}


def cramped(seed):
    """Single lanes, dead ends, stations and chargers in the lanes, no spare parking, small batteries and stops."""
    r = Random(seed)
    lanes = [f"n{number}" for number in range(r.randint(2, 9))]
    if len(lanes) > 2 and r.random() < 0.4:
        ends = set(zip(lanes, [*lanes[1:], lanes[0]]))
    else:
        ends = {
            each
            for at in range(1, len(lanes))
            for pair in [(lanes[at], r.choice(lanes[:at]))]
            for each in (pair, pair[::-1])
        }
    ends |= {tuple(r.sample(lanes, 2)) for _ in range(r.randint(0, 2))}
    vehicles = r.randint(1, 5)
    parking = [f"P{number}" for number in range(vehicles + r.choice([0, 0, 1, 2]))]
    bays = [f"b{number}" for number in range(r.randint(0, 3))]
    for bay in parking + bays:
        ends |= {(bay, lane := r.choice(lanes)), (lane if r.random() < 0.8 else r.choice(lanes), bay)}
    stations = {
        name: {"nodes": r.sample(lanes + bays, r.choice([1, 1, 2])), "time": r.choice([0, 3, 10.5])} for name in "XYZ"
    }
    releases = [r.choice([0, 100, round(r.uniform(0, 600), 1)]) for _ in range(r.randint(1, 30))]
    starts = [r.choice([0, 100, r.uniform(0, 900)]) for _ in range(r.choice([0, 0, 3, 10]))]
    plant = {
        "problem": "plant",
        "nodes": [{"name": name, "x": r.random(), "y": r.random()} for name in lanes + parking + bays],
        "edges": [{"from": a, "to": b, "length": r.choice([1, 2, r.uniform(0.5, 9)])} for a, b in sorted(ends)],
        "stations": stations,
        "chargers": r.sample(
            r.choice([parking, lanes + bays, lanes + parking + bays]), 1 + (len(parking) > 1) * r.randint(0, 1)
        ),
        "parking": parking,
        "vehicles": vehicles,
        "speed": 1,
        "traffic": r.random() < 0.85,
        "objective": r.choice(["service_time", "tardiness"]),
        "orders": [
            {"release": at, "from": r.choice("XYZ"), "to": r.choice("XYZ"), "due": r.uniform(0, 900)} for at in releases
        ],
        "stops": [{"vehicle": r.randrange(vehicles), "start": at, "end": at + r.choice([1, 40, 300])} for at in starts],
    }
    if r.random() < 0.15:
        return agvgym.load(plant)
    battery = {
        "reserve": 5,
        "empty": 3600,
        "loaded": 5400,
        "charge": r.choice([3600, 20_000]),
        "docking": r.choice([0, 7]),
    }
    battery |= {"slow_above": 40, "slow_charge": 2000} if r.random() < 0.3 else {}
    capacity = 20
    while True:  # about the smallest that is accepted
        try:
            return agvgym.load(plant | {"battery": battery | {"capacity": capacity}})
        except agvgym.InputError as error:
            assert "battery" in str(error)
            capacity *= r.choice([1.1, 1.5])
