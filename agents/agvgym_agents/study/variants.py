"""Changes to a plant that a study tries."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

import agvgym
from agvgym.errors import InputError
from agvgym.formats.reading import collecting_notes
from agvgym.plant.generator.scenarios import retimed
from agvgym.plant.problem.bays import with_bays
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.parking import with_enough_parking
from agvgym.plant.problem.parts import DAY

QUICKER = 0.75  # of the handling time
_RUN = 10  # orders


@dataclass(frozen=True)
class Variant:
    """By default, the plant as it is."""

    vehicles: int | None = None
    chargers: int | None = None  # the first ones listed. Any more get bays of their own, near those
    bay_at: str | None = None  # a station
    quicker_at: tuple[str, ...] = ()
    roomier: int | None = None  # a zone, which takes one more vehicle
    zones: bool = True
    traffic: bool = True
    station_queues: bool = False  # without traffic
    batteries: bool = True
    pace: float = 1.0
    steady: float | None = None  # orders an hour, around the clock, in place of the log's rhythm

    def of(self, plant: Plant) -> Plant:
        """Raises `InputError` where the layout has no room for it."""
        if self.pace != 1:
            first = min(order.release for order in plant.orders)
            faster = [retimed(order, first + (order.release - first) / self.pace) for order in plant.orders]
            plant = plant.meeting(faster, plant.stops)
        if self.steady:
            plant = _around_the_clock(plant, self.steady)
        if self == Variant(pace=self.pace, steady=self.steady):
            return plant
        site: dict[str, Any] = plant.meeting(()).to_dict() | {"vehicles": self.vehicles or plant.vehicles}
        site |= {"traffic": plant.traffic and self.traffic} | ({} if self.batteries else {"battery": None})
        site |= {"station_queues": plant.station_queues or self.station_queues} | ({} if self.zones else {"zones": []})
        if plant.footprint.diameter:
            site["vehicle"] = site.get("vehicle", {}) | plant.footprint.to_dict()
        if self.roomier is not None:
            site["zones"][self.roomier]["vehicles"] = plant.zones[self.roomier].vehicles + 1
        for name in self.quicker_at:
            site["stations"][name]["time"] *= QUICKER
        if self.chargers is not None:
            site["chargers"] = list(plant.chargers[: self.chargers])
            site, bays = _with_bays_near(site, plant, "charger", plant.chargers, self.chargers - len(plant.chargers))
            site["chargers"] += bays
        if self.bay_at is not None:
            site, bays = _with_bays_near(site, plant, f"{self.bay_at}-bay", plant.stations[self.bay_at].places, 1)
            site["stations"][self.bay_at]["nodes"] = [*plant.stations[self.bay_at].nodes, *bays]
        stops = [stop for stop in plant.stops if stop.vehicle < site["vehicles"]]
        with collecting_notes(quiet=True):
            changed = agvgym.load(
                with_enough_parking(site, may_drop=False)[0] | {"orders": plant.orders, "stops": stops}
            )
        assert isinstance(changed, Plant)
        return changed


def _around_the_clock(plant: Plant, rate: float) -> Plant:
    """A day of orders that are evenly apart. They are runs of the log's, so that its batches stay together."""
    log, count = sorted(plant.orders, key=lambda order: order.release), math.ceil(24 * rate)
    runs = np.random.default_rng(0).integers(len(log), size=(count // _RUN + 1, 1)) + np.arange(_RUN)
    models = runs.ravel()[:count] % len(log)
    return plant.meeting(retimed(log[model], number * DAY / count) for number, model in enumerate(models.tolist()))


def _with_bays_near(
    site: dict[str, Any], plant: Plant, prefix: str, names: tuple[str, ...], count: int
) -> tuple[dict[str, Any], list[str]]:
    """On the lanes that lead to those nodes."""
    if count <= 0:
        return site, []
    paths, layout = plant.paths, plant.layout
    reached = paths.part_with(layout.goals[0], layout.parking)
    lanes = [
        node for node in paths.origins[np.isin(paths.destinations, paths.numbers(names))].tolist() if node in reached
    ]
    if not lanes:
        raise InputError(f"no lane leads to {names[0]!r} that could take another bay")
    return with_bays(site, paths, prefix, [lanes[n % len(lanes)] for n in range(count)], plant.footprint, reached)
