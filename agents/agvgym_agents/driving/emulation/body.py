"""How a virtual vehicle moves, works and charges, by the site's figures."""

import math
from dataclasses import dataclass, field
from random import Random

from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.parts import HOUR, REVERSAL, SLIGHT_BEND
from agvgym.plant.problem.timeline import charged


@dataclass
class Body:
    plant: Plant
    node: str
    noise: float  # each edge is driven faster or slower by up to this share
    random: Random
    heading: tuple[float, float] | None = None
    arrived: float = -math.inf
    rested: float = -math.inf  # when it could set off again after a halt
    load: str | None = None
    plugged: float | None = None  # since when
    _level: float = field(init=False)

    def __post_init__(self) -> None:
        self._level = self.plant.battery.capacity if self.plant.battery else 1.0

    def drive(self, node: str, now: float) -> float:
        """Returns when it will be there."""
        paths, vehicle = self.plant.paths, self.plant.vehicle
        edge = paths.edge_numbers[self.node, node]
        (x, y), (u, v) = self.heading or (0, 0), paths.spans[edge].tolist()
        bend = round(math.degrees(math.atan2(abs(x * v - y * u), x * u + y * v + 0.0)), 6)
        angle = min(bend, 180 - bend)
        turn = angle / vehicle.turning if vehicle.turning and angle > SLIGHT_BEND else 0.0
        if now > self.arrived or turn or bend > REVERSAL:
            now = max(now, self.rested + turn)
        seconds = float((paths.loaded_times if self.load else paths.times)[edge])
        self._draw(seconds, bool(self.load))
        self.heading, self.arrived = (u, v), now + seconds / (1 + self.random.uniform(-self.noise, self.noise))
        self.rested = self.arrived + self.plant.halt_loss
        return self.arrived

    def handle(self, seconds: float, now: float) -> float:
        """Returns when it will be done."""
        self._draw(seconds, is_loaded=True)
        self.rested = max(now, self.rested) + seconds
        return self.rested

    def _draw(self, seconds: float, is_loaded: bool) -> None:
        if battery := self.plant.battery:
            self._level = max(self._level - (battery.loaded if is_loaded else battery.empty) * seconds / HOUR, 0)

    def level(self, now: float) -> float:
        battery = self.plant.battery
        if not battery or self.plugged is None:
            return self._level
        return charged(battery, self._level, max(now - self.plugged - battery.docking, 0))

    def percent(self, now: float) -> float:
        return 100 * self.level(now) / (self.plant.battery.capacity if self.plant.battery else 1)

    def plug(self, now: float) -> None:
        self.plugged = max(now, self.rested) if self.plugged is None else self.plugged

    def unplug(self, now: float) -> None:
        self._level, self.plugged = self.level(now), None
