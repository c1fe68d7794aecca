"""Which spots cannot be held at the same time.

A vehicle that stands holds its spot, and one that drives a piece holds both its ends. Two spots are *near* if that is
needed to keep any two vehicles apart: as few as will do, since each pair costs room on the floor.

A long vehicle needs more room to turn at a junction than to pass it. So a junction has a *turning spot* as well,
whose number is higher by the count of all spots. It is near all that the junction is near.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from agvgym.plant.problem.parts import Footprint
from agvgym.plant.problem.track.lanes import Lanes
from agvgym.plant.problem.track.shapes import overlap

_MOST_PAIRS, _AT_ONCE = 10**7, 10**5


@dataclass(frozen=True)
class Nearness:
    pairs: np.ndarray  # each × (spot, spot)
    causes: np.ndarray  # the same shape: the edge for whose sake each is in the pair, or -1 for the spot itself


def nearness(lanes: Lanes, shapes: np.ndarray, footprint: Footprint, stays: np.ndarray) -> Nearness:
    """`stays` ranks the spots by how long vehicles stand there. Where there is a choice, those are spared."""
    count, holds, edges = len(lanes.nodes), shapes["holds"], shapes["edge"]
    first, second = _overlapping(shapes, lanes.tape.paths.levels[lanes.nodes[holds[:, 0] % count]], footprint)
    points = np.zeros(count, complex)
    points[lanes.pieces["destination"]] = lanes.tape.drawn.at(lanes.pieces["end"])

    choices = np.stack([holds[first].repeat(2, axis=1), np.tile(holds[second], 2)], axis=2)  # each × 4 × 2
    plain = choices % count
    keys, plain_keys = (spots.min(axis=2) * 2 * count + spots.max(axis=2) for spots in (choices, plain))
    apart = abs(points[plain[..., 0]] - points[plain[..., 1]]).round(7)
    best = (stays[plain].sum(axis=2) + apart / (1 + apart)).argmin(axis=1)

    # First two that stand, then one that drives, then both; and then those that turn. Each round finds much of the
    # next done.
    rounds = sum((edges[each] >= 0) + 3 * (holds[each, 0] >= count) for each in (first, second))
    known, chosen = np.arange(count) * (2 * count + 1), list[int]()
    for number in np.unique(rounds):
        open_ = np.flatnonzero(rounds == number)
        open_ = open_[~(np.isin(keys[open_], known) | np.isin(plain_keys[open_], known)).any(axis=1)]
        new, firsts = np.unique(keys[open_, best[open_]], return_index=True)
        known, chosen = np.append(known, new), [*chosen, *open_[firsts].tolist()]
    return Nearness(choices[chosen, best[chosen]], np.column_stack([edges[first[chosen]], edges[second[chosen]]]))


def _overlapping(shapes: np.ndarray, levels: np.ndarray, footprint: Footprint) -> np.ndarray:
    """Two rows: the pairs of shapes that overlap, and hold no spot in common."""
    reach = footprint.diameter + abs(shapes["end"] - shapes["start"]).max()
    middles = (shapes["start"] + shapes["end"]) / 2
    tree = KDTree(np.column_stack([middles.real, middles.imag, 2 * reach * levels]))
    if tree.count_neighbors(tree, reach) > 2 * _MOST_PAIRS:
        raise ValueError(f"vehicle: with {footprint}, too many places are near each other; is it in metres?")
    pairs = tree.query_pairs(reach, output_type="ndarray")
    pairs = pairs[(shapes["holds"][pairs[:, 0], :, None] != shapes["holds"][pairs[:, 1], None, :]).all(axis=(1, 2))]
    parts = np.split(pairs, np.arange(_AT_ONCE, len(pairs), _AT_ONCE))
    return np.vstack([some[overlap(shapes[some[:, 0]], shapes[some[:, 1]], footprint)] for some in parts]).T
