"""How a virtual vehicle works and charges, by the site's figures."""

import math
from dataclasses import dataclass, field
from random import Random

from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.parts import HOUR
from agvgym.plant.problem.timeline import charged
from agvgym_agents.driving.emulation.motion import Motion


@dataclass
class Body:
    plant: Plant
    node: str  # or waypoint
    map: str
    noise: float  # each edge is driven faster or slower by up to this share
    random: Random
    load: str | None = None
    plugged: float | None = None  # since when
    _level: float = field(init=False)
    _pace: float = 1.0
    _busy_until: float = 0.0

    def __post_init__(self) -> None:
        self._level = self.plant.battery.first_level if self.plant.battery else 1.0
        self.edges = {
            edge.name or f"{edge.origin}-{edge.destination}": [n] for n, edge in enumerate(self.plant.paths.edges)
        }
        self.motion = Motion(self.plant.limits, complex(self.plant.paths.points[self.plant.paths.index[self.node]]))

    def drive(self, now: float) -> tuple[float, bool]:
        """One leg further. Returns when that ends, and whether it is at a node then."""
        top = (self.plant.vehicle.loaded_speed if self.load else None) or math.inf
        seconds, arrives = self.motion.go(now, top, self._pace)
        self._draw(now, seconds, bool(self.load))
        self._pace = 1 + self.random.uniform(-self.noise, self.noise) if arrives else self._pace
        return now + seconds, arrives

    def handle(self, seconds: float, now: float) -> float:
        """Returns when it will be done."""
        self._draw(now, seconds, is_loaded=True)
        return now + seconds

    def _draw(self, now: float, seconds: float, is_loaded: bool) -> None:
        if battery := self.plant.battery:
            self._level = max(self.level(now) - (battery.loaded if is_loaded else battery.empty) * seconds / HOUR, 0)
        self._busy_until = now + seconds

    def level(self, now: float) -> float:
        battery = self.plant.battery
        if not battery or self.plugged is None:
            return max(self._level - (battery.standing if battery else 0) * max(now - self._busy_until, 0) / HOUR, 0)
        return charged(battery, self._level, max(now - self.plugged - battery.docking, 0))

    def percent(self, now: float) -> float:
        return 100 * self.level(now) / (self.plant.battery.capacity if self.plant.battery else 1)

    def plug(self, now: float) -> None:
        if self.plugged is None:
            self._level, self.plugged = self.level(now), now

    def unplug(self, now: float) -> None:
        self._level, self.plugged, self._busy_until = self.level(now), None, now
