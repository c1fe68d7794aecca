"""The rules by which histories of version 0.1 are still judged.

Vehicles drove at full speed. A halt stood for `speed` / `acceleration`, and a bend of over 20° for a halt and a turn
on the spot. Without a clearance, vehicles held whole edges.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from agvgym.core.data.checking import each
from agvgym.core.data.tolerance import exceeds
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.lines import angles
from agvgym.plant.problem.solution import History
from agvgym.plant.problem.timeline import Timeline

_SLIGHT_BEND, _REVERSAL = 20.0, 160.0  # degrees


def is_former(plant: Plant, history: History) -> bool:
    """Such a history states no size, and its plant has nothing that version 0.1 could not read."""
    paths, battery = plant.paths, plant.battery
    return not (
        history.footprint
        or plant.vehicle.length
        or any(edge.via for edge in plant.edges)
        or paths.ranks.any()
        or not paths.allows.all()
        or any(zone.edges is not None for zone in plant.zones)
        or (battery and (battery.standing or battery.initial is not None))
    )


class FormerTimeline(Timeline):
    @property
    def braking_time(self) -> float:
        return 2 * self.plant.braking_time

    @cached_property
    def bends(self) -> np.ndarray:
        """By visit, the degrees by which it changes direction there."""
        paths, bends = self.plant.paths, np.zeros(len(self.route))
        spans = (paths.points[paths.destinations] - paths.points[paths.origins])[self.edges]
        bends[1:-1] = np.degrees(angles(spans[:-1], spans[1:])).round(6)
        return bends

    @cached_property
    def turns(self) -> np.ndarray:
        between_lines = np.minimum(self.bends, 180 - self.bends)
        return np.where(between_lines > _SLIGHT_BEND, between_lines / (self.plant.vehicle.turning or np.inf), 0.0)

    @cached_property
    def halts(self) -> np.ndarray:
        must = (self.turns > 0) | (self.bends > _REVERSAL) | (np.bincount(self.visits, minlength=len(self.route)) > 0)
        must[[0, -1]] = False
        return self.turns + must * self.braking_time

    def broken_drives(self, due: np.ndarray, size: float) -> Iterator[str]:
        """`due` is when each drive ends at full speed."""
        arrivals = self.route.arrivals
        if not self.plant.vehicle.clearance:
            yield from each(self.route.places < 0, lambda i: f"is at {self.name(i)}, and waits only on nodes")
        yield from each(
            (self.edges >= 0) & exceeds(arrivals[1:], due, size),
            lambda i: (
                f"reaches {self.name(i + 1)} at {arrivals[i + 1]:.10g}, and the edge brings it there at {due[i]:.10g}"
            ),
        )

    def broken_halts(self, size: float) -> Iterator[str]:
        if not (self.braking_time or self.plant.vehicle.turning):
            return
        route = self.route
        least = self.handling + np.maximum(
            self.halts, exceeds(route.departures, route.arrivals, size) * self.braking_time
        )
        least[0] = self.handling[0]
        yield from each(
            exceeds(route.arrivals + least, route.departures, size),
            lambda i: (
                f"stands at {self.name(i)} for {self.stands[i]:.10g} from {route.arrivals[i]:.10g}, "
                f"and halting, turning and handling there take {least[i]:.10g}"
            ),
        )
