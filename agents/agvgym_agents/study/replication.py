"""Replications of a plant's log. A plant is chaotic, so one run is one draw, and the slightest change gives another."""

from dataclasses import dataclass
from zlib import crc32

import numpy as np

from agvgym.plant.generator.scenarios import PlantScenarios, draw_stops, retimed
from agvgym.plant.problem.instance import Plant

RELEASE_NOISE = 10.0  # seconds either way
HANDLING_NOISE = 0.01  # of a station's time, either way


@dataclass(frozen=True)
class Draws:
    """They go by an order's number, a station's name and a vehicle's number. So all that is compared meets the same."""

    seed: int = 0
    downtime: float = 0.0
    stop_time: float = PlantScenarios().stop_time

    def replica(self, plant: Plant, number: int) -> Plant:
        """The first has the log and the stations as they are."""

        def rng(*key: int) -> np.random.Generator:
            return np.random.default_rng([self.seed, number, *key])

        orders, stops = plant.orders, list(plant.stops)
        if number:
            shifts = rng(0).uniform(-RELEASE_NOISE, RELEASE_NOISE, len(orders)).round(2).tolist()
            orders = tuple(retimed(order, max(order.release + shift, 0.0)) for order, shift in zip(orders, shifts))
            noise = (rng(1, crc32(name.encode())).uniform(-HANDLING_NOISE, HANDLING_NOISE) for name in plant.stations)
            plant = plant.handling_in(
                [station.time * (1 + each) for station, each in zip(plant.stations.values(), noise)]
            )
        releases = [order.release for order in orders]
        for vehicle in range(plant.vehicles if self.downtime else 0):
            drawn = draw_stops(1, min(releases), max(releases), self.downtime, self.stop_time, rng(2, vehicle))
            stops += [stop.model_copy(update={"vehicle": vehicle}) for stop in drawn]
        return plant.meeting(orders, stops)

    def __str__(self) -> str:
        stops = f"; downtime {self.downtime:g}, in stops of {self.stop_time:g} s on average" if self.downtime else ""
        return (
            f"The first replication is the log as it is. In the others, each release is up to {RELEASE_NOISE:g} s "
            f"earlier or later, and each station up to {HANDLING_NOISE:.0%} quicker or slower "
            f"(seed {self.seed}{stops})."
        )
