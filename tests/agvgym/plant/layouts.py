"""Small plants for the tests: one worked out by hand, and random ones that are as cramped as can be."""

import math
from itertools import pairwise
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
    return with_small_battery(r, plant)


def with_small_battery(r, plant):
    if r.random() < 0.15:
        return agvgym.load(plant)
    if (size := agvgym.load(plant).footprint).diameter:  # so that it is found only once
        plant = plant | {"vehicle": plant.get("vehicle", {}) | size.to_dict()}
    battery = {
        "reserve": 5,
        "empty": 3600,
        "loaded": 5400,
        "charge": r.choice([3600, 20_000]),
        "docking": r.choice([0, 7]),
    }
    battery |= {"slow_above": 40, "slow_charge": 2000} if r.random() < 0.3 else {}
    battery |= {"standing": 0.2} if r.random() < 0.3 else {}
    capacity = 20
    while True:  # about the smallest that is accepted
        try:
            return agvgym.load(plant | {"battery": battery | {"capacity": capacity}})
        except agvgym.InputError as error:
            if "battery" not in str(error):
                raise
            capacity *= r.choice([1.1, 1.5])


def tangled(seed):
    """Real vehicles on edges that cross and run close together, with zones, and often a lift to a second level."""
    r = Random(seed)
    while True:
        try:
            return with_small_battery(r, _tangle(r))
        except agvgym.InputError as error:
            assert "a vehicle there would" in str(error) or "would close it" in str(error), error


def _tangle(r):
    nodes, ends, lifts, lanes = {}, set(), set(), []
    for level in range(r.choice([1, 1, 2])):
        own = [f"n{level}_{number}" for number in range(r.randint(2, 7))]
        nodes |= {name: (r.choice([0, 4, r.uniform(0, 14)]), r.uniform(0, 14), level) for name in own}
        if len(own) > 2 and r.random() < 0.5:
            ends |= set(pairwise([*own, own[0]]))
        else:
            ends |= {
                pair for at in range(1, len(own)) for a in [r.choice(own[:at])] for pair in ((own[at], a), (a, own[at]))
            }
        ends |= {tuple(r.sample(own, 2)) for _ in range(r.randint(0, 3))}
        if lanes:
            below = r.choice(lanes)
            lifts |= {(below, own[0]), (r.choice([own[0], own[-1]]), below)}
            nodes[own[0]] = (*nodes[below][:2], level) if r.random() < 0.7 else nodes[own[0]]
        lanes += own
    vehicles = r.randint(1, 5)
    parking, bays = [f"P{n}" for n in range(vehicles + r.choice([0, 0, 2]))], [f"b{n}" for n in range(r.randint(0, 3))]
    for bay in parking + bays:
        x, y, level = nodes[lane := r.choice(lanes)]
        angle = math.atan2(y - 7, x - 7) + r.uniform(-1.3, 1.3)
        depth = r.choice([3, 5, 9] if bay in parking else [1, 2.5, 6])
        nodes[bay] = x + depth * math.cos(angle), y + depth * math.sin(angle), level
        ends |= {(bay, lane), (lane if r.random() < 0.9 else r.choice([n for n in lanes if nodes[n][2] == level]), bay)}
    for a, b in r.sample(sorted(ends), 3):  # drawn in pieces, and slightly bent
        cuts = [f"{min(a, b)}-{max(a, b)}-{n}" for n in range(1, 4)]
        if cuts[0] not in nodes:
            (x, y, level), (u, v, _) = nodes[a], nodes[b]
            nodes |= {
                c: (x + (u - x) * n / 4 + r.choice([0, 0.1]), y + (v - y) * n / 4, level) for n, c in enumerate(cuts, 1)
            }
            for way in [a, *cuts, b], [b, *cuts[::-1], a]:
                if (way[0], way[-1]) in ends:
                    ends = ends - {(way[0], way[-1])} | set(pairwise(way))
    size = r.choice([{}, {"clearance": r.choice([0.6, 1.3, 2])}, {"length": r.choice([1, 2]), "width": 0.8}])
    edges = [{"from": a, "to": b} | r.choice([{}, {}, {}, {"speed": 0.4}, {"length": 3}]) for a, b in sorted(ends)]
    for edge in r.sample(edges, 3):  # curves, perhaps beside the straight edge, and edges for loads only or none
        (x, y, _), (u, v, _) = nodes[edge["from"]], nodes[edge["to"]]
        via = [[x + (u - x) * share + r.uniform(-1, 1), y + (v - y) * share + r.uniform(-1, 1)] for share in (0.3, 0.6)]
        edge |= r.choice([{}, {}, {}, {"name": "a", r.choice(["empty", "loaded"]): False}])
        if "name" in edge or r.random() < 0.3:
            edges.append({"from": edge["from"], "to": edge["to"], "via": via})
        else:
            edge["via"] = via
    options = {"acceleration": [0.3, 2], "turning": [30, 90], "loaded_speed": [0.6]}
    starts = [r.choice([0, 100, r.uniform(0, 900)]) for _ in range(r.choice([0, 3, 20]))]
    places = lanes + bays
    return {
        "problem": "plant",
        "nodes": [{"name": name, "x": x, "y": y, "level": level} for name, (x, y, level) in nodes.items()],
        "edges": edges + [{"from": a, "to": b, "time": 12} for a, b in sorted(lifts)],
        "stations": {
            name: {key: r.sample(places, r.choice([1, 1, 2])) for key in r.choice([["nodes"], ["pickup", "drop"]])}
            | {"time": r.choice([0, 3, 10.5])}
            for name in "XYZ"
        },
        "chargers": r.sample(r.choice([parking, places]), 1),
        "parking": parking,
        "vehicles": vehicles,
        "speed": 1.5,
        "vehicle": size | {key: r.choice(values) for key, values in options.items() if r.random() < 0.75},
        "zones": [
            {"name": f"z{n}", "nodes": r.sample([*nodes], r.randint(1, 3)), "vehicles": r.choice([1, 1, 2])}
            | r.choice([{}, {"edges": r.sample(sorted(ends), 2)}])
            for n in range(r.choice([0, 1, 3]))
        ],
        "traffic": r.random() < 0.93,
        "objective": r.choice(["service_time", "tardiness"]),
        "orders": [
            {"release": r.choice([0, 100, r.uniform(0, 600)]), "from": r.choice("XYZ"), "to": r.choice("XYZ")}
            | {"due": r.uniform(0, 900), "weight": r.choice([1, 1, 2.5])}
            for _ in range(r.randint(1, 25))
        ],
        "stops": [{"vehicle": r.randrange(vehicles), "start": at, "end": at + r.choice([1, 40, 300])} for at in starts],
    }


def loop(edge=20, vehicles=4, **keys):
    """A one-way loop of 120 m by 40 m, drawn with edges of at most that length. Stations are at its corners."""
    corners = [(0, 0), (60, 0), (120, 0), (120, 40), (60, 40), (0, 40)]
    nodes = [
        {"name": f"N{side}" + f".{n}" * (n > 0), "x": x + (u - x) * n / count, "y": y + (v - y) * n / count}
        for side, ((x, y), (u, v)) in enumerate(pairwise([*corners, corners[0]]))
        for count in [math.ceil(math.dist((x, y), (u, v)) / edge)]
        for n in range(count)
    ]
    edges = [{"from": a["name"], "to": b["name"]} for a, b in pairwise([*nodes, nodes[0]])]
    for number in range(vehicles):
        lane, angle = (1, 4)[number % 2], math.radians(30 + 40 * (number // 2 % 4) + 180 * (number // 8))
        x, y = corners[lane]
        nodes.append({"name": f"P{number}", "x": x + 8 * math.cos(angle), "y": y + 8 * math.sin(angle)})
        edges += both_ways((f"N{lane}", f"P{number}"))
    stations = {name: {"nodes": [f"N{corner}"], "time": 10} for name, corner in zip("WXYZ", (0, 2, 3, 5))}
    fleet = {"parking": [f"P{number}" for number in range(vehicles)], "vehicles": vehicles, "speed": 2}
    return {"problem": "plant", "nodes": nodes, "edges": edges, "stations": stations} | fleet | keys


def stream(count, gap, seed=0):
    r, now = Random(seed), 0
    ends = (r.sample("WXYZ", 2) for _ in range(count))
    return [{"release": round(now := now + r.expovariate(1 / gap)), "from": a, "to": b} for a, b in ends]
