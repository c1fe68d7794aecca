"""Random arrivals for a tandem design."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from agvgym.core.data.instance import Positive
from agvgym.environments.scenarios import Scenarios
from agvgym.errors import InputError, refuse_unused, validated
from agvgym.tandem.problem.instance import Tandem
from agvgym.tandem.problem.solution import Design
from agvgym.tandem_dispatch.problem.instance import TandemDispatch


class TandemDispatchScenarios(Scenarios):
    drawn_for = "tandem"

    design: Design
    loads: Annotated[int, Field(ge=1, le=10**6)] = 200
    leg_time: Positive = 1
    utilisation: Positive = 0.9  # of the busiest loop, if its vehicle only circled
    period: Positive | None = None  # the time in which the whole flow arrives, in place of `utilisation`

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.period:
            refuse_unused(self.model_fields_set & {"utilisation"}, "`period` sets the pace")
        return self

    def on(self, tandem: Tandem) -> "Arrivals":
        return Arrivals(tandem, self)


class Arrivals:
    """Draws shifts on one design: a Poisson stream for each pair of stations, in the proportions of the flow."""

    def __init__(self, tandem: Tandem, settings: TandemDispatchScenarios) -> None:
        self.design, self.loads = settings.design, settings.loads
        self.flow = tandem.flow_matrix()
        if not self.flow.any():
            raise InputError("the flow matrix is empty, so no load would ever arrive")
        self.empty = validated(
            TandemDispatch,
            {"tandem": tandem, "design": self.design, "leg_time": settings.leg_time, "loads": [(0, 0, 1)]},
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
        loads = draw_loads(self.flow, self.period / self.flow.sum(), self.loads, 0.0, rng)
        return self.empty.model_copy(update={"loads": loads})


def draw_loads(
    flow: np.ndarray, gap: float, count: int, now: float, rng: np.random.Generator
) -> tuple[tuple[float, int, int], ...]:
    times = now + rng.exponential(gap, count).cumsum().round(4)
    origins, destinations = np.divmod(rng.choice(flow.size, count, p=flow.ravel() / flow.sum()), len(flow))
    return tuple(zip(times.tolist(), origins.tolist(), destinations.tolist()))
