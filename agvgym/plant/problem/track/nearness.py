"""Which spots cannot be held at the same time.

A vehicle that stands holds its spot, and one that drives a piece holds both its ends. Two spots are *near* if that is
needed to keep any two vehicles the clearance apart: as few as will do, since each pair costs room on the floor.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from agvgym.plant.problem.paths import GuidePaths
from agvgym.plant.problem.track.lanes import Lanes

_SLACK = 1e-8  # of the clearance, so that rounding does not bring two spots nearer than it
_MOST_STRETCHES, _MOST_PAIRS = 10**6, 10**7


@dataclass(frozen=True)
class Nearness:
    pairs: np.ndarray  # each × (spot, spot)
    causes: np.ndarray  # the same shape: the edge for whose sake each is in the pair, or -1 for the spot itself


def nearness(paths: GuidePaths, lanes: Lanes, clearance: float, stays: np.ndarray) -> Nearness:
    """`stays` ranks the spots by how long vehicles stand there. Where there is a choice, those are spared."""
    starts, ends, holds, edges = _stretches(paths, lanes, clearance)
    first, second = _candidates(starts, ends, paths.levels[lanes.nodes[holds[:, 0]]], clearance)
    close = distances(starts[first], ends[first], starts[second], ends[second]) < clearance * (1 - _SLACK)
    first, second, count = first[close], second[close], len(lanes.nodes)
    choices = np.stack([holds[first].repeat(2, axis=1), np.tile(holds[second], 2)], axis=2)  # each × 4 × 2
    keys = choices.min(axis=2) * count + choices.max(axis=2)
    apart = np.hypot(*np.moveaxis(lanes.points[choices[..., 0]] - lanes.points[choices[..., 1]], 2, 0))
    best = (stays[choices].sum(axis=2) + apart / (1 + apart)).argmin(axis=1)
    # First two that stand, then one that drives, then both. Each round finds much of the next done.
    known, chosen, driving = (
        np.arange(count) * (count + 1),
        list[int](),
        (edges[first] >= 0).astype(int) + (edges[second] >= 0),
    )
    for number in range(3):
        open_ = np.flatnonzero((driving == number) & ~np.isin(keys, known).any(axis=1))
        new, firsts = np.unique(keys[open_, best[open_]], return_index=True)
        known, chosen = np.append(known, new), [*chosen, *open_[firsts].tolist()]
    return Nearness(choices[chosen, best[chosen]], np.column_stack([edges[first[chosen]], edges[second[chosen]]]))


def _stretches(paths: GuidePaths, lanes: Lanes, clearance: float) -> tuple[np.ndarray, ...]:
    """The start and end of each short straight line that a vehicle may be on, the two spots that it holds, the edge."""
    marks, pieces = lanes.marks, lanes.pieces[lanes.pieces["first_mark"].argsort()]
    holds = np.column_stack([pieces["origin"], pieces["destination"]])
    holds, edges = holds.repeat(pieces["last_mark"] - pieces["first_mark"] + 1, axis=0), marks["edge"]
    ends = paths.points[paths.origins[edges]] + marks["share"][:, None] * paths.spans[edges]
    starts = np.roll(ends, 1, axis=0)
    starts[pieces["first_mark"]] = lanes.points[pieces["origin"]]
    is_level = paths.levels[paths.origins[edges]] == paths.levels[paths.destinations[edges]]
    lengths = np.hypot(*(ends - starts).T)
    parts = (1 + lengths // max(2 * clearance, lengths.sum() / _MOST_STRETCHES)).astype(int) * is_level
    owners = np.arange(len(parts)).repeat(parts)
    turn, step = (
        (np.arange(len(owners)) - (parts.cumsum() - parts)[owners])[:, None],
        (ends - starts)[owners] / parts[owners, None],
    )
    spots = np.arange(len(lanes.nodes))
    return (
        np.vstack([lanes.points, starts[owners] + turn * step]),
        np.vstack([lanes.points, starts[owners] + (turn + 1) * step]),
        np.vstack([np.column_stack([spots, spots]), holds[owners]]),
        np.append(np.full(len(spots), -1), edges[owners]),
    )


def _candidates(starts: np.ndarray, ends: np.ndarray, levels: np.ndarray, clearance: float) -> np.ndarray:
    reach = clearance + np.hypot(*(ends - starts).T).max()
    tree = KDTree(np.column_stack([(starts + ends) / 2, 2 * reach * levels]))
    if tree.count_neighbors(tree, reach) > 2 * _MOST_PAIRS:
        raise ValueError(f"vehicle.clearance: at {clearance:g} m too many places are near each other; is it in metres?")
    return tree.query_pairs(reach, output_type="ndarray").T


def distances(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> np.ndarray:
    """Between the lines from a to b, and from c to d."""

    def side(point: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        (x, y), (u, v) = (end - start).T, (point - start).T
        area = x * v - y * u
        return np.sign(area) * (abs(area) > _SLACK * (x * x + y * y))

    crosses = (side(a, c, d) * side(b, c, d) < 0) & (side(c, a, b) * side(d, a, b) < 0)
    return ~crosses * np.min([to_line(a, c, d), to_line(b, c, d), to_line(c, a, b), to_line(d, a, b)], axis=0)


def to_line(points: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    spans, offsets = ends - starts, points - starts
    shares = ((offsets * spans).sum(axis=-1) / (spans**2).sum(axis=-1).clip(1e-300)).clip(0, 1)
    return np.linalg.norm(offsets - shares[..., None] * spans, axis=-1)
