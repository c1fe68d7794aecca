"""Random designs to run, with their arrivals."""

from random import Random
from typing import Any

import numpy as np

from agvgym.core.data.instance import Positive
from agvgym.environments.generator import Counts, Generator, Ratios
from agvgym.tandem.generator.instances import TandemGenerator
from agvgym.tandem.problem.solution import Design
from agvgym.tandem_dispatch.generator.scenarios import TandemDispatchScenarios
from agvgym.tandem_dispatch.problem.instance import TandemDispatch


class TandemDispatchGenerator(Generator):
    stations: Counts = (6, 18)
    loops: Counts = (2, 3)
    loads: Counts = (80, 160)
    utilisation: Ratios = (0.6, 1.5)  # of the busiest loop, if its vehicle only circled
    leg_time: Positive | None = None  # by default each shift draws its own
    period: Positive | None = None  # in place of `utilisation`

    @property
    def max_rows(self) -> int:
        return -(-max(self.stations[1], 2 * self.loops[0]) // self.loops[0]) + 1

    def draw(self, random: Random) -> TandemDispatch:
        tandem = TandemGenerator(stations=self.stations, loops=self.loops, density=(0.5, 0.9)).draw(random)
        stations = random.sample(range(len(tandem.flow)), len(tandem.flow))
        kind = random.choice([0, 1, 1, 2, 2])  # multi-load vehicles have more to decide
        loops = [{"stations": stations[loop :: tandem.loops], "vehicle_type": kind} for loop in range(tandem.loops)]
        pace: dict[str, Any] = (
            {"period": self.period} if self.period else {"utilisation": random.uniform(*self.utilisation)}
        )
        settings = TandemDispatchScenarios(
            design=Design.model_validate({"loops": loops}),
            loads=random.randint(*self.loads),
            leg_time=self.leg_time or random.choice([0.5, 1, 1, 2, 4]),
            **pace,
        )
        return settings.on(tandem)(np.random.default_rng(random.getrandbits(64)))
