"""Random grids: small open floors with a few obstacles, or a floor from a map."""

from functools import cached_property
from itertools import product
from pathlib import Path
from random import Random
from typing import Any, Self

import numpy as np
from pydantic import ValidationError, model_validator

from agvgym.core.kernels.records import NONE
from agvgym.core.kernels.tuples import member, stacked
from agvgym.environments.generator import CompiledGenerator, Counts, Share
from agvgym.errors import InputError, refuse_beyond, refuse_unused
from agvgym.formats.moving_ai import read_floor
from agvgym.grid.generator import filling
from agvgym.grid.problem.floor import SMALL, Floor
from agvgym.grid.problem.instance import LONGEST_SIDE, MOST_VEHICLES, Grid
from agvgym.grid.simulation.pack import LEAST_HORIZON, SPARE_TICKS, blank
from agvgym.grid.simulation.routes import STYLES
from agvgym.grid.simulation.state import State

_TOO_SMALL = "the floor is too small for that many machines and a station"


class GridGenerator(CompiledGenerator):
    width: Counts = (3, 6)
    height: Counts = (3, 6)
    obstacles: Share = 0.15  # the largest share of points that are blocked
    map: Path | None = None  # a MovingAI file, in place of the three above
    machines: Counts = (2, 5)
    parts: Counts = (2, 6)
    operations: Counts = (1, 3)  # of one part
    duration: Counts = (1, 5)
    vehicles: Counts = (2, 4)
    battery_period: Counts = (3, 9)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.map:
            refuse_unused(self.model_fields_set & {"width", "height", "obstacles"}, "the floor comes from `map`")
        refuse_beyond(LONGEST_SIDE, width=self.width[1], height=self.height[1])
        refuse_beyond(MOST_VEHICLES, vehicles=self.vehicles[1])
        return self

    @cached_property
    def _mapped(self) -> dict[str, Any] | None:
        return read_floor(self.map) if self.map else None

    @property
    def max_rows(self) -> int:
        points = self._mapped["width"] * self._mapped["height"] if self._mapped else self.width[1] * self.height[1]
        return max(points, self.parts[1] + 1, len(STYLES))

    @property
    def fills(self) -> bool:
        ticks = self.parts[1] * self.operations[1] * self.duration[1]
        return not self.map and self.width[1] * self.height[1] <= SMALL and ticks <= LEAST_HORIZON

    def blank(self) -> State:
        points, parts, work = self.width[1] * self.height[1], self.parts[1], self.operations[1] * self.duration[1]
        spans = [(self.operations[1] + 1) * points + work + SPARE_TICKS] * parts
        return blank(points, self.machines[1] + 1, [work + 1] * parts, spans, self.vehicles[1], self.max_rows)

    def fill(self, batch: State, which: np.ndarray, seeds: np.ndarray) -> None:
        self._fill(batch, which, seeds)

    def _fill(self, batch: State, which: np.ndarray, seeds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shapes = 2, (self.parts[1] * (self.operations[1] + 1), 2), (filling.SCRATCH_ROWS, self.max_rows)
        size, visits, scratch = (np.empty(shape, np.int64) for shape in shapes)
        if not filling.fill(batch, which, seeds, self._settings, size, visits, scratch):
            raise InputError(_TOO_SMALL)
        return size, visits

    def _fields(self) -> dict[str, Any]:
        return self.model_dump(exclude={"map"})

    def instance(self, seed: int) -> Grid:
        if not self.fills:
            return self.draw(Random(seed))
        batch = stacked(self.blank(), 1)
        size, visits = self._fill(batch, np.arange(1), np.array([seed], np.uint64))
        width, height = size.tolist()
        return _read(member(batch, 0), width, height, visits.tolist())

    def draw(self, random: Random) -> Grid:
        for _ in range(filling.ATTEMPTS):
            floor = self._mapped or self._floor(random)
            points = Floor(**floor).largest_region
            machines = random.randint(*self.machines)
            if len(points) >= machines + 3:
                try:
                    return Grid(**floor, **self._work(random, random.sample(points, machines + 2)))
                except ValidationError:  # no site for the station
                    continue
        raise InputError(_TOO_SMALL)

    def _floor(self, random: Random) -> dict[str, Any]:
        width, height = random.randint(*self.width), random.randint(*self.height)
        count = round(width * height * self.obstacles * max(random.uniform(-0.5, 1), 0))
        blocked = sorted(divmod(index, height) for index in random.sample(range(width * height), count))
        return {"width": width, "height": height, "blocked": blocked}

    def _work(self, random: Random, points: list[tuple[int, int]]) -> dict[str, Any]:
        start, end, *places = points
        machines = {f"M{number}": place for number, place in enumerate(places, 1)}

        def part() -> list[tuple[str, int]]:
            visits = random.sample(list(machines), min(random.randint(*self.operations), len(machines)))
            return [(machine, random.randint(*self.duration)) for machine in visits]

        return {
            "start": start,
            "end": end,
            "machines": machines,
            "parts": [part() for _ in range(random.randint(*self.parts))],
            "vehicles": random.randint(*self.vehicles),
            "battery_period": random.randint(*self.battery_period),
            "makespan_cost": random.choice(filling.MAKESPAN_COSTS),
            "swap_cost": random.choice(filling.SWAP_COSTS),
        }


def _read(state: State, width: int, height: int, visits: list[list[int]]) -> Grid:
    """`visits` are pairs of a stop and a duration. Stop 0 is the end, and closes a part."""
    floor, parts = state.floor, list[list[tuple[str, int]]]([[]])
    points = state.points[["x", "y"]][: floor["points"]].tolist()
    end, *machines = (points[stop] for stop in state.stops[: floor["stops"]])
    for stop, duration in visits:
        if duration != NONE:
            parts[-1].append((f"M{stop}", duration))
        elif len(parts) == floor["parts"]:
            break
        else:
            parts.append([])
    return Grid.model_validate(
        {"width": width, "height": height, "blocked": sorted(set(product(range(width), range(height))) - set(points))}
        | {"start": points[floor["start"]], "end": end, "parts": parts}
        | {"machines": {f"M{number}": point for number, point in enumerate(machines, 1)}}
        | {key: floor[key].item() for key in ("vehicles", "makespan_cost", "swap_cost")}
        | {"battery_period": floor["period"].item()}
    )
