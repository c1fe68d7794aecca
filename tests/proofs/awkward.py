"""Tiny instances whose numbers are awkward in one way each, and the same instances in another unit."""

import copy
from random import Random

import numpy as np

import agvgym
from agvgym.formats.reading import collecting_notes

NUMBERS = {
    "tied": lambda r: r.randint(1, 3),
    "zero": lambda r: r.choice([0, 0, 1, 2, 5]),
    "one decimal": lambda r: r.randint(0, 99) / 10,
    "fractional": lambda r: r.uniform(0, 10),
    "32-bit": lambda r: float(np.float32(r.randint(1, 30) / 10)),
    "tiny": lambda r: r.choice([r.randint(0, 9), r.uniform(0, 10)]) * 1e-9,
    "huge": lambda r: r.choice([r.randint(0, 9), r.uniform(0, 10)]) * 1e7,
    "mixed": lambda r: r.choice([0, 1, r.uniform(0, 10)]) * r.choice([1e-6, 1, 1, 1, 1e7]),
}


def awkward(problem, seed, extras=False, unlike=False):
    """The kind of numbers, and a valid instance. With `extras`, a shop has setups, weights and costs.

    With `unlike`, it has unlike vehicles, handling, masses, levels and a price of energy.
    """
    random, kind = Random(f"{problem} {seed}"), list(NUMBERS)[seed % len(NUMBERS)]
    draw = {"cell": _shop, "fleet": _fleet, "queue": _queue, "grid": _grid, "tandem": _tandem}[problem]
    while True:
        data = {"problem": problem, **draw(random, lambda: NUMBERS[kind](random))}
        data |= _extras(random, lambda: NUMBERS[kind](random), data) if extras else {}
        if unlike:
            if "travel" not in data:
                continue
            _unlike(random, lambda: NUMBERS[kind](random), data)
        try:
            with collecting_notes(quiet=True):
                agvgym.load(data)
        except agvgym.InputError:
            continue
        return kind, data


def _shop(r, number):
    machines, unload = ["M1", "M2"], r.choice([None, None, "U", "M1"])
    sizes = r.choice([(1, 1), (2,)] if unload else [(1, 1), (2, 1), (1, 1, 1), (2, 2)])
    jobs = [
        {"operations": [{m: number() for m in r.sample(machines, r.randint(1, 2))} for _ in range(n)]} for n in sizes
    ]
    shop = {"jobs": jobs, "costs": {"tardiness": r.choice([0, 0, 0.5, 1000])}}
    for job in jobs:
        job |= {"due": number() + number()} if r.random() < 0.6 else {}
    running = r.random() < 0.35
    if running:
        jobs[0]["release"], shop["machine_free"] = number(), {min(jobs[0]["operations"][0]): number()}
    if r.random() < 0.1:
        return shop
    places = ["L", *machines, "U"]
    travel = [[0 if a == b else number() for b in places] for a in places]
    shop |= {"locations": places, "travel": travel, "load": "L", "unload": unload, "vehicles": r.randint(1, 2)}
    capacity = None
    if r.random() < 0.75:
        consumption = r.choice([1, 1, 2, 1e-8, 0])
        # Often the sum of a few drives, so that a limit is met exactly.
        usable = consumption * sum(r.choice([*travel[0], *travel[1], *travel[2]]) for _ in range(r.randint(4, 7))) or 1
        reserve = r.choice([0, 0.1]) * usable
        rate = (consumption or usable / (number() or 1)) * r.choice([0.5, 3, 7, 100])
        capacity, piles = usable + reserve, r.choice([1, 1, None])
        shop["battery"] = {"capacity": capacity, "reserve": reserve, "consumption": consumption, "charge_rate": rate}
        shop["battery"] |= {"piles": piles, "charger": r.choice(places)}
        shop["pile_free"] = [number()] if running and piles else []
    if running:
        jobs[-1]["location"] = r.choice(places)
        shop["vehicle_states"] = [
            {"location": r.choice(places), "free": number(), "level": capacity and capacity * r.choice([1, 0.5, 0.05])}
            for _ in range(shop["vehicles"])
        ]
    return shop


def _extras(r, number, shop):
    families, machines = (
        ["a", "b", "c", None],
        sorted({m for job in shop["jobs"] for each in job["operations"] for m in each}),
    )
    for job in shop["jobs"]:
        each = [r.choice(families) for _ in job["operations"]]
        job |= {"family": r.choice([each, each[0]]), "weight": r.choice([1, 1, 2, 0.3, 0])}
    tables = r.sample([*machines, "*"], r.choice([0, 1, 1, 2, 2]))
    setups = {m: {a: {b: number() * r.choice([0, 1, 1, 3]) for b in "abc"} for a in "abc"} for m in tables}
    names = "tardiness", "flow_time", "empty", "loaded", "setup"
    costs = {name: r.choice([0, 0, 0.5, 3]) for name in names} | {"makespan": r.choice([1, 1, 0, 2])}
    costs |= {"charge": r.choice([0, number()]), "processing": {m: r.choice([0, 0.25, 2]) for m in machines}}
    first = {m: r.choice("abc") for m in machines if r.random() < 0.5}
    return {"setups": setups, "machine_family": first, "costs": costs}


def _unlike(r, number, shop):
    battery, states = shop.get("battery"), shop.get("vehicle_states", [])
    shop["handling"] = r.choice([0, number() / 2])
    for job in shop["jobs"]:
        job["mass"] = r.choice([1, 1, 2, 0.5, 0])
    kinds = [
        {
            "speed": r.choice([1, 1, 2, 0.5, 1.5]),
            "max_mass": r.choice([None, None, 1, 2]),
            "cost": r.choice([None, number()]),
        }
        | ({"capacity": battery["capacity"] * r.choice([1, 2, 0.7])} if battery else {})
        for _ in range(2)
    ]
    shop["vehicles"] = [*kinds, r.choice(kinds)][: len(states) or r.choice([1, 2, 2, 2, 3])]
    if battery:
        battery["levels"] = r.choice([[1], [0.5, 1], [0.6, 0.8, 1], [0.75], [0.9, 1]])
        battery["mass_consumption"] = battery["consumption"] * r.choice([0, 0.5, 1]) or r.choice([0, 0, 1e-8])
        shop["costs"]["energy"] = r.choice([0, 0, 0.5]) / (battery["consumption"] or 1)
        for state, vehicle in zip(states, shop["vehicles"]):
            state["level"] *= vehicle["capacity"] / battery["capacity"]


def _fleet(r, number):
    weights = r.choice([[2 / 3, 1 / 3], [2 / 3, 1 / 3], [1e-6, 1], [1, 0], [0, 1]])
    return _shop(r, number) | {"weights": weights} | ({"vehicle_cost": number()} if r.random() < 0.5 else {})


def _queue(r, number):
    vehicles, unequal = r.randint(1, 3), r.random() < 0.3

    def amount():
        return [number() for _ in range(vehicles)] if unequal else number()

    jobs = [{"duration": amount(), "energy": amount()} for _ in range(r.randint(1, 5))]
    energies = [float(np.min(job["energy"])) for job in jobs]
    capacity = max(*energies, sum(r.sample(energies, r.randint(1, len(jobs))))) or 1
    capacity = float(f"{capacity:.7g}") if r.random() < 0.3 else capacity
    charging = {"charge_time": number()} if r.random() < 0.7 else {"charge_rate": r.choice([0.03, 1, 7])}
    return {"vehicles": vehicles, "battery_capacity": capacity, "jobs": jobs} | charging


def _grid(r, number):
    start, end, first, second = r.sample([[x, y] for x in range(3) for y in range(2)], 4)
    parts = [[[r.choice("AB"), r.randint(0, 2)] for _ in range(r.randint(0, 1))] for _ in range(r.randint(1, 3))]
    return {
        "width": 3, "height": 2, "start": start, "end": end, "machines": {"A": first, "B": r.choice([second, end])},
        "parts": parts, "vehicles": r.randint(1, 2), "battery_period": r.randint(1, 4),
        "makespan_cost": number(), "swap_cost": number(),
    }  # fmt: skip


def _tandem(r, number):
    stations = r.randint(4, 7)
    flow = [[number() * (r.random() < 0.5) for _ in range(stations)] for _ in range(stations)]
    handling = [r.choice([0.5, 1, 2]) for _ in range(stations)]
    burden = r.choice([sum(row[k] for row in flow[:k] + flow[k + 1 :]) * handling[k] for k in range(stations)])
    kinds = [
        {"capacity": 1, "performance": w, "penalty": number()} for w in r.sample([0.5, 1, 1.8, 2.65], r.randint(1, 2))
    ]
    return {
        "flow": flow, "loops": r.choice([1, 2, 2, 2, 3 if stations == 6 else 2]), "handling_times": handling,
        "available_time": burden * r.choice([3, 4, 6, 20]), "vehicle_types": kinds,
        "balance": r.choice([[0, 1], [0, 0.4], [0.2, 0.8], [0.25, 0.5]]),
    }  # fmt: skip


_AMOUNTS = {
    "due", "release", "operations", "travel", "machine_free", "pile_free", "free", "vehicle_cost", "duration",
    "charge_time", "makespan_cost", "swap_cost", "flow", "penalty", "available_time", "setups", "charge",
    "handling", "cost",
}  # fmt: skip
_RATES = {"consumption", "mass_consumption", "charge_rate"}


def in_another_unit(data, factor, multiplier=None):
    """All times multiplied by a factor: on the grid all costs, and in a tandem system all flows."""
    if isinstance(data, dict):
        own = dict.fromkeys(_AMOUNTS, factor) | dict.fromkeys(_RATES, 1 / factor)
        own |= {"energy": factor} if "tardiness" in data else {}  # its price, and not a queue's amount
        return {key: in_another_unit(value, factor, own.get(key, multiplier)) for key, value in data.items()}
    if isinstance(data, list):
        return [in_another_unit(item, factor, multiplier) for item in data]
    return data * multiplier if multiplier and data is not None else copy.copy(data)
