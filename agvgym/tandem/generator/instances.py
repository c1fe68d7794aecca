"""Random tandem systems. The limits are widened around one hidden design, so each has a feasible one."""

import numpy as np

from agvgym.core.jit import inline, kernel, take
from agvgym.core.kernels.chance import between, count, happens, pick, shuffle, uniform
from agvgym.core.kernels.records import Record
from agvgym.environments.generator import CompiledGenerator, Counts, Ratios
from agvgym.errors import refuse_beyond
from agvgym.tandem.problem.instance import MOST_STATIONS, PAPERS_TYPES, Tandem
from agvgym.tandem.simulation.kernel import State
from agvgym.tandem.simulation.pack import blank, prepare


class TandemGenerator(CompiledGenerator):
    stations: Counts = (6, 20)
    loops: Counts = (2, 5)  # at most one for three stations, unless the range leaves no choice
    density: Ratios = (0.25, 0.9)  # the share of pairs of stations with a flow

    @property
    def max_rows(self) -> int:
        return max(self.loops[1], len(PAPERS_TYPES))

    @property
    def _most_stations(self) -> int:
        return max(self.stations[1], 2 * self.loops[0])

    def blank(self) -> State:
        refuse_beyond(MOST_STATIONS, stations=self._most_stations)
        return blank(self._most_stations, self.loops[1], len(PAPERS_TYPES))

    def fill(self, batch: State, which: np.ndarray, seeds: np.ndarray) -> None:
        _fill(batch, which, seeds, self._settings, np.empty(self._most_stations, np.int64))

    def read(self, state: State) -> Tandem:
        plant, stations = state.plant, state.plant["stations"]
        penalty = round(state.types[0]["price"] / state.types[0]["performance"])
        return Tandem.model_validate(
            {
                "flow": state.flow[:stations, :stations].tolist(),
                "loops": plant["loops"],
                "handling_times": state.handling[:stations].tolist(),
                "available_time": float(plant["available_time"]),
                "balance": plant[["lower", "upper"]].item(),
                "vehicle_types": [{"capacity": c, "performance": w, "penalty": penalty} for c, w in PAPERS_TYPES],
            }
        )


@kernel
def _fill(batch: State, which: np.ndarray, seeds: np.ndarray, settings: Record, scratch: np.ndarray) -> None:
    for position, index in enumerate(which):
        tandem, rng = take(batch, index), seeds[position : position + 1]
        plant, fewest, most = tandem.plant, settings.loops[0], settings.loops[1]
        plant.stations = max(count(rng, settings.stations), 2 * fewest)
        plant.loops, plant.types = count(rng, (fewest, max(min(most, plant.stations // 3), fewest))), len(PAPERS_TYPES)
        homes, longest = scratch[: plant.stations], pick(rng, (1, 4))
        for station in range(plant.stations):
            homes[station], tandem.handling[station] = station % plant.loops, count(rng, (1, longest))
        shuffle(rng, homes)
        total = _draw_flow(rng, tandem.flow, homes, between(rng, settings.density))
        _draw_limits(rng, tandem, homes, total)
        penalty = np.rint(total / plant.loops * between(rng, (0.01, 0.25))) if happens(rng, 1 / 3) else 1.0
        for number, (_, performance) in enumerate(PAPERS_TYPES):
            kind = tandem.types[plant.types - 1 - number]
            kind.number, kind.performance, kind.price = number, performance, performance * penalty
        prepare(tandem)


@inline
def _draw_flow(rng: np.ndarray, flow: np.ndarray, homes: np.ndarray, density: float) -> float:
    """Returns the total, or 1 if there is none."""
    affinity, largest = pick(rng, (1.0, 1.0, 1.5, 2.5)), pick(rng, (10, 60))
    skewed, symmetric, total = happens(rng, 0.5), happens(rng, 0.4), 0.0
    for i, k in np.ndindex(len(homes), len(homes)):
        size = uniform(rng)
        size *= size * np.sqrt(size) if skewed else 1.0
        flows = happens(rng, density if homes[i] == homes[k] else density / affinity) & (i != k)
        flow[i, k] = flow[k, i] if symmetric and k < i else flows * np.ceil(largest * size)
        total += flow[i, k]
    return total or 1.0


@inline
def _draw_limits(rng: np.ndarray, tandem: State, homes: np.ndarray, total: float) -> None:
    plant, needed = tandem.plant, 0.0
    lower, upper = between(rng, (0.2, 0.65)) / plant.loops, min(1 / plant.loops + between(rng, (0.18, 0.3)), 1.0)
    for loop in range(plant.loops):
        size, within, busiest = 0, 0.0, 0.0
        for station in range(plant.stations):
            if homes[station] == loop:
                inflow = 0.0
                for other in range(plant.stations):
                    inflow += tandem.flow[other, station]
                    within += tandem.flow[other, station] * (homes[other] == loop)
                size, busiest = size + 1, max(busiest, inflow * tandem.handling[station])
        lower, upper = min(lower, plant.loops * within / total), max(upper, plant.loops * within / total)
        needed = max(needed, size * busiest / PAPERS_TYPES[-1][1])
    plant.lower, plant.upper = np.floor(1000 * lower) / 1000, np.ceil(1000 * upper) / 1000
    plant.available_time = np.ceil(needed * pick(rng, (1.0, 1.3, 2.0, 5.0)))
