"""The room that a vehicle takes where it stands, drives or turns. No shape is smaller than the truth."""

from typing import Any

import numpy as np

from agvgym.core.data.polylines import to_chord
from agvgym.core.kernels.records import table
from agvgym.plant.problem.lines import angles, ranges, unit
from agvgym.plant.problem.parts import Footprint
from agvgym.plant.problem.track.lanes import Lanes
from agvgym.plant.problem.track.poses import Poses
from agvgym.plant.problem.track.tape import HAIR, divide

SHAPE = np.dtype(
    [
        ("start", complex),  # of the straight line that its centre moves on
        ("end", complex),
        ("heading", complex),
        ("swing", float),  # the angle by which it may be turned from that, either way
        ("holds", int, 2),  # the spots that it holds meanwhile
        ("edge", int),  # that it drives on, or -1
    ]
)
_SLACK = 1e-8  # of the size, so that rounding does not make vehicles overlap that only touch
_EITHER_WAY = np.radians(80)  # round a sharper corner, a vehicle may swing through any heading
_MOST_STRETCHES = 10**6


def headings(lanes: Lanes) -> tuple[np.ndarray, np.ndarray]:
    """At the start and at the end of each piece, or 0. One more 0 follows, for no piece."""
    corners, has_heading = lanes.tape.drawn, lanes.tape.paths.has_heading[lanes.last_edges]
    chords = corners.chords_from(lanes.pieces["start"]), corners.chords_to(lanes.pieces["end"])
    return np.append(corners.headings[chords[0]] * has_heading, 0), np.append(
        corners.headings[chords[1]] * has_heading, 0
    )


def on_spots(lanes: Lanes, poses: Poses, footprint: Footprint, turning_spots: np.ndarray) -> np.ndarray:
    """Standing in each pose, and turning for each move. A turn holds the spot that `turning_spots` gives it."""
    points = lanes.tape.paths.points[lanes.nodes[poses.spots]]
    is_within = poses.spots >= lanes.junctions
    points[is_within] = lanes.tape.drawn.at(lanes.pieces["end"][poses.came_by[is_within]])
    if not footprint.length:
        return _distinct(_shapes(points, points, 1, 0, poses.spots, poses.spots, -1))
    starting, ending = headings(lanes)
    before, after = ending[poses.headed_by[poses.origins]], starting[poses.pieces]
    before, after = np.where(before, before, after), np.where(after, after, before)
    headed = np.flatnonzero(poses.headed_by >= 0)
    # One that has only ridden lifts so far may face anywhere.
    blind = np.flatnonzero((poses.headed_by < 0) & (poses.came_by >= 0))
    facing, unknown = ending[poses.headed_by[headed]], np.zeros(len(blind), complex)
    shapes = [
        _turns(points[headed], facing, facing, poses.spots[headed], poses.spots[headed]),
        _turns(points[blind], unknown, unknown, poses.spots[blind], poses.spots[blind]),
        _turns(points[poses.origins], before, after, turning_spots, turning_spots),
    ]
    return _distinct(np.concatenate(shapes))


def on_pieces(lanes: Lanes, footprint: Footprint) -> np.ndarray:
    """Driving each short straight part of a piece, and turning at the corners within it. A lift has only its ends."""
    tape, corners, pieces = lanes.tape, lanes.tape.drawn, lanes.pieces
    owners, starts, ends = divide(pieces, corners.positions)
    longest = max(2 * footprint.diameter, (ends - starts).sum() / _MOST_STRETCHES)
    counts = (1 + (ends - starts) // longest).astype(int) * tape.paths.has_heading[lanes.last_edges[owners]]
    parts, steps = ranges(0, counts)
    lengths = ((ends - starts) / counts.clip(1))[parts]
    starts, owners = starts[parts] + steps * lengths, owners[parts]
    holds, edges = (pieces["origin"][owners], pieces["destination"][owners]), tape.locate(starts + lengths / 2)[0]
    directions = corners.headings[corners.chords_from(starts)]
    drives = _shapes(corners.at(starts), corners.at(starts + lengths), directions, 0, *holds, edges)
    bent = np.flatnonzero((starts > pieces["start"][owners] + HAIR) & (steps == 0) & bool(footprint.length))
    turns = _turns(drives["start"][bent], directions[bent - 1], directions[bent], *drives["holds"][bent].T)
    turns["edge"] = edges[bent]
    return np.concatenate([drives, turns])


def _shapes(start: np.ndarray, end: np.ndarray, heading: Any, swing: Any, first: Any, second: Any, edge: Any) -> Any:
    return table(
        SHAPE, start=start, end=end, heading=heading, swing=swing, holds=np.stack([first, second], 1), edge=edge
    )


def _turns(points: np.ndarray, before: np.ndarray, after: np.ndarray, first: np.ndarray, second: np.ndarray) -> Any:
    """A vehicle that reverses turns by the angle between the two lines."""
    after = np.where(angles(before, after) > np.pi - np.radians(10), -after, after)
    is_free = (angles(before, after) > _EITHER_WAY) | (before == 0)
    middle, swing = np.where(is_free, 1, unit(before + after)), np.where(is_free, np.pi, angles(before, after)) / 2
    return _shapes(points, points, middle, swing, first, second, -1)


def _distinct(shapes: np.ndarray) -> np.ndarray:
    keys = [
        shapes["holds"][:, 0],
        shapes["swing"],
        np.angle(shapes["heading"] ** 2),
        *np.array([shapes["start"].real, shapes["start"].imag]),
    ]
    return shapes[np.unique(np.round(keys, 9), axis=1, return_index=True)[1]]


def overlap(first: np.ndarray, second: np.ndarray, footprint: Footprint) -> np.ndarray:
    """For pairs of shapes. Rectangles are also apart if any of their sides separates them."""
    close = distances(first["start"], first["end"], second["start"], second["end"]) < footprint.diameter * (1 - _SLACK)
    if footprint.length:
        first, second = first[close], second[close]
        offsets = (first["start"] + first["end"] - second["start"] - second["end"]) / 2
        touching = [
            abs((offsets * axis.conj()).real)
            < (_reach(first, axis, footprint) + _reach(second, axis, footprint)) * (1 - _SLACK)
            for axis in (first["heading"], 1j * first["heading"], second["heading"], 1j * second["heading"])
        ]
        close[close] = np.all(touching, axis=0)
    return close


def _reach(shapes: np.ndarray, axis: np.ndarray, footprint: Footprint) -> np.ndarray:
    """How far a rectangle's shape extends from its middle along an axis: as far as one of its diagonals does."""
    slant = angles(shapes["heading"] ** 2, axis**2) / 2
    off_diagonal = (abs(slant - np.arctan2(footprint.width, footprint.length)) - shapes["swing"]).clip(0)
    driving = abs(((shapes["end"] - shapes["start"]) * axis.conj()).real)
    return (driving + footprint.diameter * np.cos(off_diagonal)) / 2


def distances(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> np.ndarray:
    """Between the lines from a to b, and from c to d."""

    def side(point: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        area = ((point - start) * np.conj(end - start)).imag
        return np.sign(area) * (abs(area) > _SLACK * abs(end - start) ** 2)

    crosses = (side(a, c, d) * side(b, c, d) < 0) & (side(c, a, b) * side(d, a, b) < 0)
    return ~crosses * np.min([to_chord(a, c, d), to_chord(b, c, d), to_chord(c, a, b), to_chord(d, a, b)], axis=0)
