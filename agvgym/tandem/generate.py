"""Random tandem systems. The limits are widened around one hidden design, so each has a feasible one."""

import math
from random import Random

from agvgym.core.generator import Counts, Generator, Ratios
from agvgym.tandem.instance import PAPERS_TYPES, Tandem


class TandemGenerator(Generator):
    stations: Counts = (6, 20)
    loops: Counts = (2, 5)  # at most one for three stations, unless the range leaves no choice
    density: Ratios = (0.25, 0.9)  # the share of pairs of stations with a flow

    @property
    def max_rows(self) -> int:
        return max(self.loops[1], len(PAPERS_TYPES))

    def draw(self, random: Random) -> Tandem:
        stations = max(random.randint(*self.stations), 2 * self.loops[0])
        loops = random.randint(self.loops[0], max(min(self.loops[1], stations // 3), self.loops[0]))
        homes = random.sample([station % loops for station in range(stations)], stations)
        flow = self._flow(random, homes)
        longest = random.choice([1, 4])
        handling = [random.randint(1, longest) for _ in homes]
        total = sum(map(sum, flow)) or 1
        members = [[station for station, home in enumerate(homes) if home == loop] for loop in range(loops)]
        shares = [loops * sum(flow[i][k] for i in loop for k in loop) / total for loop in members]
        burdens = [sum(column) * time for column, time in zip(zip(*flow), handling)]
        needed = max(len(loop) * max(burdens[station] for station in loop) for loop in members) / PAPERS_TYPES[-1][1]
        lower, upper = random.uniform(0.2, 0.65) / loops, min(1 / loops + random.uniform(0.18, 0.3), 1)
        penalty = random.choice([1, 1, round(total / loops * random.uniform(0.01, 0.25))])
        return Tandem.model_validate(
            {
                "flow": flow,
                "loops": loops,
                "handling_times": handling,
                "available_time": math.ceil(needed * random.choice([1, 1.3, 2, 5])),
                "balance": [
                    math.floor(1000 * min(lower, *shares)) / 1000,
                    math.ceil(1000 * max(upper, *shares)) / 1000,
                ],
                "vehicle_types": [{"capacity": c, "performance": w, "penalty": penalty} for c, w in PAPERS_TYPES],
            }
        )

    def _flow(self, random: Random, homes: list[int]) -> list[list[int]]:
        density, affinity = random.uniform(*self.density), random.choice([1, 1, 1.5, 2.5])
        largest, skew, symmetric = random.choice([10, 60]), random.choice([1, 2.5]), random.random() < 0.4
        flow = [[0] * len(homes) for _ in homes]
        for i, home in enumerate(homes):
            for k, other in enumerate(homes):
                if symmetric and k < i:
                    flow[i][k] = flow[k][i]
                elif i != k and random.random() < (density if home == other else density / affinity):
                    flow[i][k] = math.ceil(largest * random.random() ** skew)
        return flow
