"""Random scenarios, on random cells."""

from functools import cached_property, partial
from random import Random
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from agvgym.core.data.instance import Amount, Positive
from agvgym.environments.generator import Counts, Draft, Generator, Ratios, Share, seed_from
from agvgym.errors import validated
from agvgym.live_cell.generator.scenarios import LiveCellScenarios
from agvgym.live_cell.problem.instance import LiveCell, Objective
from agvgym.live_cell.simulation.state import MOST_ROWS
from agvgym.shop.generator.instances import CellGenerator
from agvgym.shop.generator.transport import TRANSPORT_SHARES

_MIXED = ["flow_time"] * 4 + ["tardiness", "makespan"]


class LiveCellGenerator(Generator):
    jobs: Counts = (30, 60)
    part_types: Counts = (6, 16)
    machines: Counts = (4, 10)
    vehicles: Counts = (2, 4)
    travel_ratio: Ratios = (0.08, 0.35)
    utilisation: Ratios = (0.7, 1.0)
    objective: Objective | Literal["any"] = "flow_time"  # with "any", each scenario draws its own
    # These are as in `LiveCellScenarios`, but by default each scenario draws its own.
    due_factor: Positive | None = None
    machine_downtime: Share | None = None
    vehicle_downtime: Share | None = None
    noise: Amount | None = None
    repair_time: Positive | None = None
    arrival_rate: Positive | None = None
    warm_up: Annotated[int, Field(ge=0)] = 0
    # The shares of cells that have each of these:
    setups: Share = 0.0
    weights: Share = 0.0
    unlike_vehicles: Share = 0.0
    handling: Share = 0.0
    masses: Share = 0.0
    levels: Share = 0.0
    energy: Share = 0.0  # which counts where the objective is "costs"

    @property
    def max_rows(self) -> int:
        return MOST_ROWS

    def draw(self, random: Random) -> LiveCell:
        return self._drawn(random).instance()

    def _draft(self, rng: np.random.Generator) -> Draft:
        return self._drawn(Random(rng.random()))

    @cached_property
    def _cells(self) -> list[CellGenerator]:
        settings = self.model_dump(
            include={"machines", "vehicles", "travel_ratio", "setups", "weights", *TRANSPORT_SHARES}
        )
        settings |= {"jobs": self.part_types, "transport": 1, "unload": 0.8, "battery": 0.8, "due_dates": 0}
        settings |= {"costs": 1} if self.objective == "costs" else {}
        return [CellGenerator(choices=(fewest, 3), **settings) for fewest in (1, 2, 2)]

    @cached_property
    def _fixed(self) -> dict[str, float]:
        names = {"due_factor", "machine_downtime", "vehicle_downtime", "noise", "repair_time", "arrival_rate"}
        return self.model_dump(include=names | {"warm_up"}, exclude_none=True)

    def _drawn(self, random: Random) -> Draft:
        cells = random.choice(self._cells)
        severity = random.uniform(0, 2)
        drawn = {
            "objective": random.choice(_MIXED) if self.objective == "any" else self.objective,
            "jobs": random.randint(*self.jobs),
            "utilisation": random.uniform(*self.utilisation),
            "due_factor": random.uniform(1.5, 2.5),
            "machine_downtime": 0.03 * severity,
            "vehicle_downtime": 0.02 * severity,
            "noise": 0.2 * severity,
        }
        if self.arrival_rate:
            del drawn["utilisation"]
        disturbances = validated(LiveCellScenarios, drawn | self._fixed)
        mix = cells.packed(seed_from(random))
        return disturbances.draw(mix, partial(cells.read, mix), np.random.default_rng(random.getrandbits(64)))
