"""Random arrivals for a tandem design, and random designs to run."""

from random import Random
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from agvgym.core.generator import Counts, Generator, Ratios
from agvgym.core.instance import Positive, Record
from agvgym.errors import InputError, refuse_unused, validated
from agvgym.tandem.dispatch.instance import TandemDispatch
from agvgym.tandem.generate import TandemGenerator
from agvgym.tandem.instance import Tandem
from agvgym.tandem.solution import Design


class ArrivalSettings(Record):
    loads: Annotated[int, Field(ge=1, le=10**6)] = 200
    leg_time: Positive = 1
    utilisation: Positive = 0.9  # of the busiest loop, if its vehicle only circled
    period: Positive | None = None  # the time in which the whole flow arrives, in place of `utilisation`

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse_unused(self.model_fields_set & {"utilisation"} if self.period else (), "`period` sets the pace")
        return self


class Arrivals:
    """Draws shifts on one design: a Poisson stream for each pair of stations, in the proportions of the flow."""

    def __init__(self, tandem: Tandem, design: Design, settings: ArrivalSettings) -> None:
        self.design, self.loads = design, settings.loads
        self.flow = tandem.flow_matrix()
        if not self.flow.any():
            raise InputError("the flow matrix is empty, so no load would ever arrive")
        self.empty = validated(
            TandemDispatch, {"tandem": tandem, "design": design, "leg_time": settings.leg_time, "loads": [(0, 0, 1)]}
        )
        self.period = settings.period or self._circling_time() / settings.utilisation

    @property
    def max_rows(self) -> int:
        return max(len(loop.stations) for loop in self.design.loops) + 1

    def _circling_time(self) -> float:
        """How long the busiest loop would take over the flow, going one way round and calling at every stop."""
        times = []
        for index, loop in enumerate(self.design.loops):
            stops, position = self.empty.stops(index), np.zeros(len(self.flow), int)
            position[loop.stations] = np.arange(1, len(stops))
            start, legs = position[:, None], (position - position[:, None]) % len(stops)
            busiest = max(self.flow[(leg - start) % len(stops) < legs].sum() for leg in range(len(stops)))
            lap = sum(self.empty.leg_time + self.empty.handling_time(index, stop) for stop in stops)
            times.append(busiest / self.empty.capacity(index) * lap)
        return max(times)

    def __call__(self, rng: np.random.Generator) -> TandemDispatch:
        times = rng.exponential(self.period / self.flow.sum(), self.loads).cumsum().round(4)
        pairs = np.divmod(rng.choice(self.flow.size, self.loads, p=self.flow.ravel() / self.flow.sum()), len(self.flow))
        return self.empty.model_copy(update={"loads": tuple(zip(times.tolist(), *(side.tolist() for side in pairs)))})


class TandemDispatchGenerator(Generator):
    stations: Counts = (6, 18)
    loops: Counts = (2, 3)
    loads: Counts = (80, 160)
    utilisation: Ratios = (0.6, 1.5)  # of the busiest loop, if its vehicle only circled

    @property
    def max_rows(self) -> int:
        return -(-max(self.stations[1], 2 * self.loops[0]) // self.loops[0]) + 1

    def draw(self, random: Random) -> TandemDispatch:
        tandem = TandemGenerator(stations=self.stations, loops=self.loops, density=(0.5, 0.9)).draw(random)
        stations = random.sample(range(len(tandem.flow)), len(tandem.flow))
        kind = random.choice([0, 1, 1, 2, 2])  # multi-load vehicles have more to decide
        loops = [{"stations": stations[loop :: tandem.loops], "vehicle_type": kind} for loop in range(tandem.loops)]
        settings = ArrivalSettings(
            loads=random.randint(*self.loads),
            leg_time=random.choice([0.5, 1, 1, 2, 4]),
            utilisation=random.uniform(*self.utilisation),
        )
        return Arrivals(tandem, Design.model_validate({"loops": loops}), settings)(
            np.random.default_rng(random.getrandbits(64))
        )
