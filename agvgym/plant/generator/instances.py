"""Random plants, whose demand and batteries fit their fleets."""

import math
from random import Random
from statistics import fmean
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from agvgym.core.data.instance import Positive
from agvgym.environments.generator import Counts, Generator, Ratios, Share
from agvgym.errors import refuse_beyond, validated
from agvgym.plant.generator import extras
from agvgym.plant.generator.demand import in_batches
from agvgym.plant.generator.floors import Floor
from agvgym.plant.generator.scenarios import draw_stops
from agvgym.plant.generator.sites import KINDS, Flow
from agvgym.plant.problem.instance import Objective, Plant
from agvgym.plant.problem.layout import Layout
from agvgym.plant.problem.limits import MOST_DISTANCES, MOST_VEHICLES
from agvgym.plant.problem.parts import HOUR, Battery
from agvgym.plant.simulation.state import MOST_ROWS

_EMPTY, _LOADED = 10.0, 15.0  # drawn in an hour


class PlantGenerator(Generator):
    kind: Literal["warehouse", "production-loop", "cross-dock"] | None = None  # by default any
    vehicles: Counts = (4, 12)
    stations: Counts | None = None  # by default two to four for each vehicle
    hours: Ratios = (1, 2)  # of orders. A whole day or more begins at midnight
    utilisation: Ratios = (0.35, 0.6)  # of the fleet over a whole day, if it never waited or charged
    battery_hours: Ratios = (0.5, 3)  # of work on one charge; more where a trip needs it
    objective: Objective | Literal["any"] = "service_time"  # with "any", each plant draws its own
    # As in `PlantScenarios`. By default the share `stops` of the plants has a little downtime.
    pace: Ratios = (1, 1)
    downtime: Annotated[float, Field(ge=0, le=0.5)] | None = None
    stop_time: Positive = 120
    # The shares of instances that have each of these:
    battery: Share = 0.9
    stops: Share = 0.25
    zones: Share = 0
    lifts: Share = 0
    split_stations: Share = 0  # a station with one node for pickups, and another for drops
    weights: Share = 0  # a tenth of the orders are urgent

    @property
    def max_rows(self) -> int:
        return MOST_ROWS

    def draw(self, random: Random) -> Plant:
        refuse_beyond(MOST_VEHICLES, vehicles=self.vehicles[1])
        vehicles, utilisation = random.randint(*self.vehicles), random.uniform(*self.utilisation)
        stations = max(random.randint(*(self.stations or (2 * vehicles, 4 * vehicles))), 3)
        chargers, places = math.ceil(vehicles / random.uniform(5, 12)), math.ceil(vehicles * random.uniform(1.1, 1.5))
        refuse_beyond(MOST_DISTANCES, **{"nodes times places": (stations + chargers + places) ** 2})  # each is a node
        kinds = list(KINDS)
        floor, nodes, flows = KINDS[self.kind or kinds[random.randrange(len(kinds))]](
            random, stations, chargers + places
        )
        handling = random.randint(10, 30)
        site: dict[str, Any] = {
            "stations": {
                name: {"nodes": bays, "time": handling + random.randint(0, 10)} for name, bays in nodes.items()
            },
            "chargers": floor.bays("CH", chargers, random),
            "parking": floor.bays("P", places, random),
            "vehicles": vehicles,
            "speed": random.choice([1, 1.5, 2]),
            "objective": random.choice(["service_time"] * 5 + ["tardiness"])
            if self.objective == "any"
            else self.objective,
        }
        self._add_extras(random, floor, site)
        plant = validated(Plant, site | floor.to_dict())
        job = _mean_job(plant.layout, flows)
        hours = random.uniform(*self.hours)
        start = 0 if hours >= 24 else random.randint(5, 17) * HOUR
        orders = in_batches(random, flows, random.uniform(*self.pace) * utilisation * vehicles / job, start, hours)
        if plant.objective == "tardiness":
            for order in orders:
                order["due"] = round(order["release"] + job * random.uniform(1, 4))
        if random.random() < self.weights:
            for order in orders:
                order["weight"] = 5 if random.random() < 0.1 else 1
        future: dict[str, Any] = {"orders": orders}
        if random.random() < self.battery:
            future["battery"] = self._battery(random, plant.layout, utilisation * vehicles / chargers)
        if self.downtime is not None or random.random() < self.stops:
            rng = np.random.default_rng(random.getrandbits(64))
            downtime = random.uniform(0, 0.01) if self.downtime is None else self.downtime
            future["stops"] = draw_stops(vehicles, start, start + hours * HOUR, downtime, self.stop_time, rng)
        return validated(Plant, site | floor.to_dict() | future)

    def _add_extras(self, random: Random, floor: Floor, site: dict[str, Any]) -> None:
        site["vehicle"] = extras.vehicle(random, site["speed"])
        if random.random() < self.zones:
            site["zones"] = extras.zones(random, floor)
        if random.random() < self.split_stations:
            extras.split_a_station(random, floor, site)
        if random.random() < self.lifts:
            extras.lift_a_station(random, floor, site)

    def _battery(self, random: Random, layout: Layout, busy_for_each_charger: float) -> Battery:
        longest = 5 * _EMPTY * layout.between.max() + _LOADED * (layout.between.max() + 2 * layout.handling.max())
        usable = math.ceil(max(_LOADED * random.uniform(*self.battery_hours), 1.5 * longest / HOUR))
        charge = math.ceil(_LOADED * max(busy_for_each_charger * random.uniform(1.1, 2), 3))
        tapering = {"slow_above": usable, "slow_charge": charge / 2} if random.random() < 0.3 else {}
        rates = {"empty": _EMPTY, "loaded": _LOADED, "charge": charge, "docking": random.choice([0, 10, 20])}
        return Battery.model_validate({"capacity": 1.25 * usable, "reserve": 0.25 * usable, **rates, **tapering})


def _mean_job(layout: Layout, flows: list[Flow]) -> float:
    """The time of an order, with an empty drive somewhat shorter than one between any two stations."""
    times = []
    for flow in flows:
        origins, destinations = (
            [layout.stations[name] for name in names] for names in (flow.origins, flow.destinations)
        )
        times.append(
            layout.between[np.ix_(origins, layout.drops[destinations].tolist())].mean() + 2 * layout.handling.mean()
        )
    stations = slice(layout.first_charger)
    return fmean(times, [flow.share for flow in flows]) + 0.7 * float(layout.between[stations, stations].mean())
