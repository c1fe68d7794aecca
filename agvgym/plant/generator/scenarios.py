"""Parts of a plant's own log, as episodes to train on."""

from bisect import bisect_left
from typing import Annotated

import numpy as np
from pydantic import Field

from agvgym.core.data.instance import Positive
from agvgym.environments.generator import Ratios
from agvgym.environments.scenarios import Scenarios
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.parts import DAY, HOUR, Order, Stop
from agvgym.plant.simulation.state import MOST_ROWS


class PlantScenarios(Scenarios):
    drawn_for = "plant"

    hours: Positive = 24  # of the log, from the release of a random order. The time of day is kept
    pace: Ratios = (1, 1)  # at 1.2 its orders come 20% faster
    downtime: Annotated[float, Field(ge=0, le=0.5)] = 0  # the share of time for which a vehicle is stopped
    stop_time: Positive = 300  # the mean

    def on(self, plant: Plant) -> "_Parts":
        return _Parts(plant, self)


class _Parts:
    max_rows = MOST_ROWS

    def __init__(self, plant: Plant, settings: PlantScenarios) -> None:
        plant.require_orders()
        self.plant, self.settings = plant, settings
        self.orders = sorted(plant.orders, key=lambda order: order.release)
        self.releases = [order.release for order in self.orders]

    def __call__(self, rng: np.random.Generator) -> Plant:
        settings, releases = self.settings, self.releases
        span, pace = settings.hours * HOUR, rng.uniform(*settings.pace)
        start = releases[rng.integers(bisect_left(releases, releases[-1] - span) + 1)]
        clock = start if start == releases[0] else start % DAY

        def moved(time: float) -> float:
            return clock + (time - start) / pace

        orders = [
            retimed(order, moved(order.release))
            for order in self.orders[bisect_left(releases, start) : bisect_left(releases, start + span)]
        ]
        stops = [
            Stop(vehicle=stop.vehicle, start=moved(stop.start), end=moved(stop.start) + stop.end - stop.start)
            for stop in self.plant.stops
            if start <= stop.start < start + span
        ]
        stops += draw_stops(self.plant.vehicles, clock, orders[-1].release, settings.downtime, settings.stop_time, rng)
        return self.plant.meeting(orders, stops)


def retimed(order: Order, release: float) -> Order:
    """It keeps its time allowed."""
    due = None if order.due is None else max(release + order.due - order.release, 0.0)
    return order.model_copy(update={"release": release, "due": due})


def draw_stops(
    vehicles: int, start: float, end: float, downtime: float, mean: float, rng: np.random.Generator
) -> list[Stop]:
    """They come at random, and last for exponential times."""
    count = rng.poisson(downtime * vehicles * (end - start) / mean)
    starts, lengths = np.sort(rng.uniform(start, end, count)).round(1), rng.exponential(mean, count).round(1) + 1
    stopped = rng.integers(vehicles, size=count).tolist()
    return [Stop(vehicle=v, start=at, end=at + time) for v, at, time in zip(stopped, starts.tolist(), lengths.tolist())]
