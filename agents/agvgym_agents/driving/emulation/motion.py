"""How a virtual vehicle drives: as fast as it may, and always able to halt at the end of what it has been released."""

import math
from collections import deque
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from agvgym.plant.problem.track.bends import Limits

_LONGEST_LEG = 1.0  # metres. An order update counts from the next leg on


@dataclass
class Leg:
    end: complex
    length: float
    limit: float
    pause: float | None = None  # it first halts for so long: to turn, or to ride a lift
    is_last: bool = False  # of its edge


class Motion:
    def __init__(self, limits: Limits, point: complex) -> None:
        self.limits, self.legs, self.speed, self.heading = limits, deque[Leg](), 0.0, 0j
        self._leg = point, point, 0.0, 0.0  # its ends and its times
        self.forget()

    def forget(self) -> None:
        """Stand still, with nothing ahead."""
        self.legs.clear()
        self.speed, self._far_heading, self._straight, self._arc = 0.0, self.heading, math.inf, (0.0, 0.0, 1.0)

    def put(self, point: complex) -> None:
        self._leg = point, point, 0.0, 0.0
        self.forget()

    def at(self, now: float) -> complex:
        start, end, began, ends = self._leg
        return end if now >= ends else start + (end - start) * max(now - began, 0) / (ends - began)

    def add_ride(self, end: complex, seconds: float) -> None:
        self.legs.append(Leg(end, 0.0, self.limits.speed, seconds, is_last=True))

    def add_edge(self, line: list[complex], limit: float, stretch: float) -> None:
        """`stretch` is its length over that of its line. A corner's arc is taken to lie after the corner."""
        chords = [(start, end) for start, end in pairwise(line) if start != end]
        for number, (start, end) in enumerate(chords, 1):
            length, heading, pause = abs(end - start), (end - start) / abs(end - start), None
            angle = round(abs(np.angle(heading * self._far_heading.conjugate() + 0.0)), 3)
            if angle > 0.01:
                room = length if number < len(chords) else math.inf
                speed, arc, shortening, spin = _bend(self.limits, angle, round(self._straight, 2), round(room, 2))
                self._arc, self._straight, pause = (arc, speed, shortening), 0.0, None if speed else spin
            self._far_heading, self._straight, done = heading, self._straight + length, 0.0
            while done < length - 1e-9:
                left, speed, shortening = self._arc if self._arc[0] > 1e-6 else (math.inf, limit, 1.0)
                part = min(length - done, left, _LONGEST_LEG)
                done, self._arc = done + part, (self._arc[0] - part, *self._arc[1:])
                self.legs.append(Leg(start + heading * done, part * stretch * shortening, min(limit, speed), pause))
                pause = None
        if not chords:
            self.legs.append(Leg(line[-1], stretch, limit))
        self.legs[-1].is_last = True

    def go(self, now: float, top: float, pace: float) -> tuple[float, bool]:
        """Set off on the next leg. Returns its time, and whether it ends an edge."""
        leg, inertia, start = self.legs.popleft(), self.limits.inertia, self._leg[1]
        limit, entry = min(leg.limit, top), 0.0 if leg.pause is not None else min(self.speed, leg.limit, top)
        if inertia and leg.length:
            self.speed = min(limit, math.sqrt(entry**2 + 2 * leg.length / inertia), self._safe_speed())
            mean_square = (entry**2 + self.speed**2) / 2
            peak = max(min(limit, math.sqrt(mean_square + leg.length / inertia)), entry)
            seconds = (2 * peak - entry - self.speed) * inertia + (
                leg.length - (peak**2 - mean_square) * inertia
            ) / peak
        else:
            self.speed, seconds = 0.0, leg.length / limit
        seconds = (max(seconds, leg.length / limit) + (leg.pause or 0)) / pace
        self.heading = (leg.end - start) / abs(leg.end - start) if leg.length and leg.end != start else self.heading
        self._leg = start, leg.end, now + (leg.pause or 0) / pace * bool(leg.length), now + seconds
        return seconds, leg.is_last

    def _safe_speed(self) -> float:
        """From which it can still keep to all that is ahead."""
        room, square = 0.0, self.limits.speed**2
        for leg in self.legs:
            square = min(square, room + (leg.limit**2 if leg.pause is None else 0))
            room += 2 * leg.length / self.limits.inertia
            if room > square:
                break
        return math.sqrt(min(square, room))


@lru_cache(maxsize=10_000)
def _bend(limits: Limits, angle: float, before: float, after: float) -> tuple[float, float, float, float]:
    [bend] = limits.bends(*(np.array([value]) for value in (math.pi if angle > 3.14 else angle, before, after)))
    return float(bend["speed"]), float(bend["before"] + bend["after"]), float(bend["shortening"]), float(bend["spin"])
