"""Random shops that cover what real cells look like."""

import math
from random import Random
from statistics import fmean
from typing import Any

from agvgym.core.generator import Counts, Generator, Ratios, Share
from agvgym.shop.instance import Cell, Fleet
from agvgym.shop.layouts import random_travel

Route = list[dict[str, int]]


class _ShopGenerator(Generator):
    """Job shops and flow shops, rigid or flexible, on four kinds of floor."""

    jobs: Counts = (5, 8)
    machines: Counts = (3, 6)
    operations: Counts = (2, 5)  # of one job
    choices: Counts = (1, 3)  # the most machines that one operation lists
    vehicles: Counts = (1, 3)
    travel_ratio: Ratios = (0.2, 1.1)  # mean travel time over mean processing time
    # The shares of instances that have each of these:
    transport: Share = 0.95
    unload: Share = 0.35
    battery: Share = 0.25
    due_dates: Share = 0.05

    @property
    def max_rows(self) -> int:
        return max(self.jobs[1] * min(self.choices[1], self.machines[1]), 2 * self.vehicles[1] + 1)

    def _shop(self, random: Random) -> dict[str, Any]:
        machines = [f"M{number + 1}" for number in range(random.randint(*self.machines))]
        mean_time = random.uniform(8, 50)
        routes = self._routes(random, machines, mean_time)
        shop: dict[str, Any] = {"jobs": [{"operations": route} for route in routes]}
        mean_travel = 0.0
        if random.random() < self.transport:
            mean_travel = mean_time * random.uniform(*self.travel_ratio)
            shop |= self._transport(random, machines, mean_travel)
        if random.random() < self.due_dates:
            crowding = 1 + len(routes) / min(len(machines), 2 * shop.get("vehicles", math.inf))
            for job, route in zip(shop["jobs"], routes):
                work = sum(fmean(operation.values()) + mean_travel for operation in route)
                job["due"] = round(work * random.uniform(1, crowding))
            shop["tardiness_cost"] = random.choice([0, 0.2, 1])
        return shop

    def _routes(self, random: Random, machines: list[str], mean_time: float) -> list[Route]:
        choices = min(random.choice([self.choices[0], random.randint(*self.choices)]), max(len(machines) // 2, 1))
        twins = random.random() < 0.4  # machines come in groups of equals
        groups = [machines[at : at + choices] for at in range(0, len(machines), choices)]
        if not twins:
            groups = [[machine] for machine in machines]
        flow, revisits = random.random() < 0.2, random.random() < 0.1
        spread = random.uniform(0.3, 1)
        pace = [random.uniform(0.7, 1.3) for _ in groups]  # makes some machines the bottleneck
        longest = random.randint(*self.operations)
        shortest = random.randint(self.operations[0], longest)

        def operation(group: int) -> dict[str, int]:
            time = mean_time * pace[group] * (1 + spread * random.uniform(-1, 1))
            times = dict.fromkeys(groups[group], round(time) or 1)
            if choices > 1 and not twins:
                for machine in random.sample(machines, random.randrange(choices)):
                    times[machine] = round(time * random.uniform(0.6, 1.6)) or 1
            return times

        def route() -> Route:
            length = random.randint(shortest, longest)
            if revisits or length > len(groups):
                visits = random.choices(range(len(groups)), k=length)
            else:
                visits = random.sample(range(len(groups)), length)
            return [operation(group) for group in (sorted(visits) if flow else visits)]

        jobs = random.randint(*self.jobs)
        if random.random() < 0.15:  # batches of a few part types
            return random.choices([route() for _ in range(1 + jobs // 2)], k=jobs)
        return [route() for _ in range(jobs)]

    def _transport(self, random: Random, machines: list[str], mean_travel: float) -> dict[str, Any]:
        unload = random.choice(["L", "U"]) if random.random() < self.unload else None
        charger = random.choice(["L", "C"]) if random.random() < self.battery else None
        locations = ["L", *machines, *(place for place in (unload, charger) if place in ("U", "C"))]
        travel = random_travel(random, len(locations), mean_travel)
        vehicles = round(random.triangular(self.vehicles[0] - 0.49, self.vehicles[1] + 0.49))
        shop = {"locations": locations, "travel": travel, "load": "L", "unload": unload, "vehicles": vehicles}
        if charger:
            # Three of the longest drives take a vehicle from the charger, through any trip, and back.
            driving = math.ceil(3 * max(map(max, travel)) * random.choice([1, 1.25, 1.5, 2, 3]))
            reserve = round(0.2 * driving)
            shop["battery"] = {
                "capacity": 2 * driving + reserve,
                "reserve": reserve,
                "consumption": 2,
                "charge_rate": random.choice([2, 3, 4, 6, 10]),
                "piles": random.choice([1, 1, 2, None]),
                "charger": charger,
            }
        return shop


class CellGenerator(_ShopGenerator):
    def draw(self, random: Random) -> Cell:
        return Cell(**self._shop(random))


class FleetGenerator(_ShopGenerator):
    vehicles: Counts = (3, 8)  # the most that may be used
    transport: Share = 1.0
    battery: Share = 0.6
    own_price: Share = 0.3  # of instances that state a vehicle's cost, rather than take the default

    def draw(self, random: Random) -> Fleet:
        shop = self._shop(random)
        if random.random() < self.own_price:
            work = sum(min(operation.values()) for job in shop["jobs"] for operation in job["operations"])
            shop["vehicle_cost"] = round(work * random.uniform(0.02, 0.3))
        return Fleet(**shop)
