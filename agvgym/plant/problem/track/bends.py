"""How fast a vehicle may go where: the speed limits of edges and bends, as *segments* of each piece.

A vehicle rounds a corner on an arc, which takes at most half of the chord on either side. So the arcs of a curve's
corners join up, and the curve costs the same in any number of chords.
"""

from dataclasses import dataclass

import numpy as np

from agvgym.core.kernels.records import Records, record, table
from agvgym.plant.problem.parts import STRAYING, Vehicle
from agvgym.plant.problem.track.lanes import Lanes
from agvgym.plant.problem.track.tape import divide

# At a speed of 0 the vehicle halts for the `pause`, to turn or to ride a lift.
SEGMENT = record(length=float, speed=float, pause=float)
BEND = record(
    speed=float,  # on the arc, or 0 where it is quicker to halt and turn on the spot
    before=float,  # how much of the drawn path the arc replaces
    after=float,
    shortening=float,  # the arc's length over that
    spin=float,  # the time to turn on the spot
)
_HALTING_SPACE = 1e-4  # metres
_DIGITS = 8  # of lengths and speeds, which then are the same to the last bit in any drawing


@dataclass(frozen=True)
class Limits:
    speed: float
    inertia: float  # seconds for a change of speed by 1 m/s
    turning: float  # radians a second

    @staticmethod
    def of(speed: float, vehicle: Vehicle) -> "Limits":
        return Limits(speed, 1 / (vehicle.acceleration or np.inf), np.radians(vehicle.turning or np.inf))

    def loss(self, speeds: np.ndarray | float) -> np.ndarray | float:
        """The seconds lost by braking from the top speed to these, or by speeding up again."""
        return self.inertia * (self.speed - np.minimum(speeds, self.speed)) ** 2 / (2 * self.speed)

    @property
    def start_loss(self) -> float:
        """The most that starting from rest adds to a drive."""
        return float(self.loss(0.0)) + np.pi / 2 / self.turning

    def bends(self, angles: np.ndarray, before: np.ndarray, after: np.ndarray) -> Records:
        """Of corners between chords of those lengths."""
        angles = angles.round(_DIGITS).clip(1e-9, np.pi)
        before, after = (np.minimum(chord / 2, STRAYING / np.tan(angles / 4)).clip(1e-9) for chord in (before, after))
        before, after = np.minimum(before, 2 * after), np.minimum(after, 2 * before)
        shortening = angles / 2 / np.tan(angles / 2)
        speeds = self.turning * (before + after) * shortening / angles
        if self.inertia:  # however nimble, it loses its speed as a corner becomes a reversal
            speeds = np.where(angles > np.pi / 2, np.minimum(speeds, self.speed * np.sin(angles)), speeds)
        spins = np.minimum(angles, np.pi - angles).round(_DIGITS - 1) / self.turning
        slowly = (before + after) * (shortening / speeds - 1 / self.speed).clip(0)
        halts = (speeds < 1e-6) | (2 * self.loss(0.0) + spins < 2 * self.loss(speeds) + slowly)
        arcs = (speeds < self.speed) & ~halts
        return table(
            BEND,
            speed=np.where(halts, 0, np.minimum(speeds, self.speed).round(_DIGITS)),
            before=(before * arcs).round(_DIGITS),
            after=(after * arcs).round(_DIGITS),
            shortening=shortening,
            spin=spins,
        )


@dataclass(frozen=True, eq=False)
class Profile:
    segments: Records  # two rows: without a load, and with one
    firsts: np.ndarray  # by piece, and then the end
    is_open: np.ndarray  # two rows likewise, by piece

    def sums(self, values: np.ndarray) -> np.ndarray:
        """By piece."""
        return np.add.reduceat(values, self.firsts[:-1], axis=1)

    @property
    def least_times(self) -> np.ndarray:
        return self.sums(self.segments["length"] / self.segments["speed"].clip(1e-300) + self.segments["pause"])

    def most_times(self, limits: Limits, came_by: np.ndarray, pieces: np.ndarray, bends: Records) -> np.ndarray:
        """For moves, if every change of speed cost what it does on a long straight. No drive takes longer."""
        losses = np.asarray(limits.loss(self.segments["speed"]))
        changes = abs(np.diff(losses, prepend=0))
        changes[:, self.firsts[:-1]] = 0
        last, first = losses[:, self.firsts[came_by + 1] - 1] * (came_by >= 0), losses[:, self.firsts[pieces]]
        slowest = np.maximum(first, limits.loss(bends["speed"]))
        slowly = (bends["shortening"] / bends["speed"].clip(1e-9) - 1 / limits.speed).clip(0)
        turning = np.where(bends["speed"] > 0, (bends["before"] + bends["after"]) * slowly, bends["spin"])
        times = (self.least_times + self.sums(changes))[:, pieces] + abs(slowest - last) + slowest - first + turning
        return np.where(self.is_open[:, pieces], times, np.inf)


def profile(lanes: Lanes, limits: Limits) -> Profile:
    tape, paths, corners = lanes.tape, lanes.tape.paths, lanes.tape.smooth
    bends = limits.bends(corners.bends, np.roll(corners.lengths, 1), corners.lengths)
    bends["after"][bends["speed"] == 0] = _HALTING_SPACE
    entries, exits = corners.positions - bends["before"], corners.positions + bends["after"]
    owners, starts, ends = divide(lanes.pieces, np.concatenate([tape.ends, entries, exits]))
    edges, corner = tape.locate(ends)[0], np.searchsorted(entries, middles := (starts + ends) / 2) - 1
    bend, shares = bends[corner], (ends - starts) / np.where(paths.has_heading, paths.lines.lengths, 1)[edges]
    times = np.array([paths.times, paths.loaded_times])[:, edges]

    fastest = (paths.lengths[edges] / times).round(_DIGITS + 4)
    speeds = np.minimum(fastest, np.where(is_bent := middles < exits[corner], bend["speed"], np.inf))
    # Cutting a corner never makes a drive quicker than its edge allows.
    lengths = shares * paths.lengths[edges] * np.maximum(bend["shortening"], speeds / fastest.clip(1e-300))
    pauses = shares * times + is_bent * bend["spin"] * (ends - starts) / _HALTING_SPACE

    firsts = np.flatnonzero(np.diff(owners, prepend=-1) | np.diff(speeds, prepend=-1).any(axis=0))
    segments = np.zeros((2, len(firsts)), SEGMENT)
    segments["speed"] = speeds[:, firsts]
    for key, values in ("length", lengths * (speeds > 0)), ("pause", pauses * (speeds == 0)):
        segments[key] = np.add.reduceat(values, firsts, axis=1).round(_DIGITS + 4)
    is_open = np.logical_and.reduceat(paths.allows[:, edges], np.searchsorted(owners, np.unique(owners)), axis=1)
    return Profile(segments, np.searchsorted(owners[firsts], np.arange(len(lanes.pieces) + 1)), is_open)
