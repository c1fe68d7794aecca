"""Tiny shops whose jobs visit a machine several times, and whose setups are far longer than their operations."""

from random import Random

COLOURS = "white", "grey", "black"


def paint_shop(seed):
    random = Random(seed)
    machines = ["Booth", "Oven", "Saw"][: random.randint(2, 3)]

    def job():
        route = ["Booth", *random.choices(machines, k=random.randint(1, 2)), "Booth", *random.sample(machines, 1)]
        route = random.sample(machines, random.randint(0, 1)) + route
        return {"family": random.choice(COLOURS), "operations": [{name: random.randint(1, 9)} for name in route]}

    def table():
        return {a: {b: random.choice([0, 0, 5, 60, 240]) for b in COLOURS if b != a} for a in COLOURS}

    setups = {name: table() for name in machines[: random.randint(1, 2)]}
    shop = {"problem": "cell", "jobs": [job() for _ in range(random.randint(2, 5))], "setups": setups}
    if seed % 4 == 1:
        shop["costs"] = {"flow_time": 0.2}
    if seed % 4 == 3:
        places = ["Dock", *machines]
        travel = [[0 if a == b else random.randint(1, 4) for b in places] for a in places]
        shop |= {"jobs": shop["jobs"][:3], "locations": places, "travel": travel, "load": "Dock", "vehicles": 2}
    return shop
