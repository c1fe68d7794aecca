"""Replications of a plant's log: other days like its own, met in the steady state."""

from dataclasses import dataclass

import numpy as np

from agvgym.plant.generator.scenarios import PlantScenarios, draw_stops, retimed
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.lines import ranges
from agvgym.plant.problem.parts import DAY, HOUR, LOW

_BLOCK, _REACH = HOUR / 2, 0.75 * HOUR
_PAUSE = 2 * HOUR  # without orders, which ends a shift
_NIGHT = 6 * HOUR  # after which nothing but the batteries' levels carries over


@dataclass(frozen=True)
class Replica:
    plant: Plant
    warm_up: int = 0  # how many of its first orders only lead into the steady state
    shift: float = 0.0  # by how much its times are later than the log's


@dataclass(frozen=True)
class Draws:
    """They go by the log and by a vehicle's number. So all that is compared meets the same."""

    seed: int = 0
    downtime: float = 0.0
    stop_time: float = PlantScenarios().stop_time
    warms_up: bool = True

    def replica(self, plant: Plant, number: int) -> Replica:
        """The first has the log as it is."""

        def rng(*key: int) -> np.random.Generator:
            return np.random.default_rng([self.seed, number, *key])

        log = np.array([order.release for order in plant.orders])
        models, releases = resampled(log, rng(0)) if number else (np.arange(len(log)), log)
        earlier, times, shift = _lead_in(plant, log, rng(1)) if self.warms_up else (models[:0], log[:0], 0.0)
        models, releases = np.append(earlier, models), np.append(times, releases + shift)
        orders = [retimed(plant.orders[model], release) for model, release in zip(models.tolist(), releases.tolist())]
        stops = [
            stop.model_copy(update={"start": max(stop.start + shift, 0), "end": stop.end + shift})
            for stop in plant.stops
            if stop.end + shift > 0
        ]
        for vehicle in range(plant.vehicles if self.downtime else 0):
            drawn = draw_stops(1, releases.min(), releases.max(), self.downtime, self.stop_time, rng(2, vehicle))
            stops += [stop.model_copy(update={"vehicle": vehicle}) for stop in drawn]
        return Replica((_run_down(plant) if self.warms_up else plant).meeting(orders, stops), len(earlier), shift)

    def __str__(self) -> str:
        stops = f"; downtime {self.downtime:g}, in stops of {self.stop_time:g} s on average" if self.downtime else ""
        warm_up = " Each follows a day that is not counted, and that begins with low batteries." * self.warms_up
        return (
            "The first replication is the log as it is. In the others, each half hour is drawn from about the same "
            f"time of the same day (seed {self.seed}{stops}).{warm_up}"
        )


def resampled(log: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Orders of the log, and their new releases, by a local block bootstrap (Paparoditis and Politis 2002).

    Blocks keep batches together, and the shifts and peaks stay where they are. Each order comes once on average.
    """
    ranked = log.argsort(kind="stable")
    pause = max(_PAUSE, 10 * np.ptp(log) / len(log))
    models, releases = [], []
    for shift in np.split(ranked, 1 + np.flatnonzero(np.diff(log[ranked]) > pause)):
        times = log[shift] - log[shift[0]]
        length = max(times[-1] * (1 + 1 / len(times)), 1.0)
        starts = np.linspace(0, length, max(round(length / _BLOCK), 4), endpoint=False)
        sources = (starts + rng.uniform(-_REACH, _REACH, len(starts))) % length
        twice = np.append(times, times + length)
        blocks, drawn = ranges(*np.searchsorted(twice, [sources, sources + starts[1]]))
        models.append(shift[drawn % len(shift)])
        releases.append((log[shift[0]] + twice[drawn] - sources[blocks] + starts[blocks]).round(2))
    return (np.concatenate(models), np.concatenate(releases)) if any(map(len, models)) else (ranked, log[ranked])


def _lead_in(plant: Plant, log: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, float]:
    """Orders and releases for the day before the log's first order, and the shift that makes room for it.

    It is a day like the log's last 24 hours. It is repeated back to the midnight at which the run begins.
    """
    last_day, shift = np.flatnonzero(log > log.max() - DAY), DAY - log.min() // DAY * DAY
    drawn = [resampled(log[last_day], rng) for _ in range(2)]
    models = np.concatenate([last_day[some] for some, _ in drawn])
    times = np.concatenate([releases % DAY + day * DAY for day, (_, releases) in enumerate(drawn)])
    kept = times < log.min() + shift
    if not plant.battery:
        kept &= (times > log.min() + shift - DAY) & (times[kept].max(initial=-np.inf) > log.min() + shift - _NIGHT)
    return models[kept], times[kept], shift


def _run_down(plant: Plant) -> Plant:
    """A fleet that starts full can live on its batteries for days. One that starts low shows at once if it gains."""
    if not (battery := plant.battery):
        return plant
    low = (
        battery.reserve
        + LOW * (battery.capacity - battery.reserve)
        + battery.empty * plant.layout.way_to_charger.max() / HOUR
    )
    return plant.model_copy(update={"battery": battery.model_copy(update={"initial": min(low, battery.first_level)})})
