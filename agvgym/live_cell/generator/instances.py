"""Random scenarios, on random cells."""

from functools import cached_property, partial
from random import Random

import numpy as np

from agvgym.environments.generator import Counts, Draft, Generator, Ratios, Share, seed_from
from agvgym.live_cell.generator.scenarios import LiveCellScenarios
from agvgym.live_cell.problem.instance import LiveCell, Objective
from agvgym.live_cell.simulation.state import MOST_ROWS
from agvgym.shop.generator.instances import CellGenerator


class LiveCellGenerator(Generator):
    jobs: Counts = (30, 60)
    part_types: Counts = (6, 16)
    machines: Counts = (4, 10)
    vehicles: Counts = (2, 4)
    travel_ratio: Ratios = (0.08, 0.35)
    utilisation: Ratios = (0.7, 1.0)
    objective: Objective | None = None  # by default any, most often the flow time
    # The shares of cells that have each of these:
    setups: Share = 0.0
    weights: Share = 0.0

    @property
    def max_rows(self) -> int:
        return MOST_ROWS

    def draw(self, random: Random) -> LiveCell:
        return self._drawn(random).instance()

    def _draft(self, rng: np.random.Generator) -> Draft:
        return self._drawn(Random(rng.random()))

    @cached_property
    def _cells(self) -> list[CellGenerator]:
        settings = self.model_dump(include={"machines", "vehicles", "travel_ratio", "setups", "weights"})
        settings |= {"jobs": self.part_types, "transport": 1, "unload": 0.8, "battery": 0.8, "due_dates": 0}
        settings |= {"costs": 1} if self.objective == "costs" else {}
        return [CellGenerator(choices=(fewest, 3), **settings) for fewest in (1, 2, 2)]

    def _drawn(self, random: Random) -> Draft:
        cells = random.choice(self._cells)
        severity = random.uniform(0, 2)
        disturbances = LiveCellScenarios(
            objective=self.objective or random.choice(["flow_time"] * 4 + ["tardiness", "makespan"]),  # type: ignore[arg-type]
            jobs=random.randint(*self.jobs),
            utilisation=random.uniform(*self.utilisation),
            due_factor=random.uniform(1.5, 2.5),
            machine_downtime=0.03 * severity,
            vehicle_downtime=0.02 * severity,
            noise=0.2 * severity,
        )
        mix = cells.packed(seed_from(random))
        return disturbances.draw(mix, partial(cells.read, mix), np.random.default_rng(random.getrandbits(64)))
