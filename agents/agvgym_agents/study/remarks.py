"""What a reader of a plant's figures should be told beside them."""

import numpy as np

from agvgym.core.data.instance import Metrics
from agvgym.plant.problem.instance import Plant

_LONG = 7.0  # metres
_MUCH = 0.1  # of the driving time


def on_the_drawing(plant: Plant, metrics: Metrics) -> list[str]:
    if plant.vehicle.clearance or not plant.traffic:
        return []
    lengths = np.array([edge.length or 0.0 for edge in plant.edges if not edge.time])
    ends = [plant.paths.edge_numbers[edge.origin, edge.destination] for edge in plant.edges if not edge.time]
    lengths = np.where(lengths > 0, lengths, np.hypot(*plant.paths.spans[ends].T))
    usual = (lengths**2).sum() / (lengths.sum() or 1)
    if usual < _LONG or metrics["traffic_delay"] <= _MUCH * (metrics["empty"] + metrics["loaded"]):
        return []
    return [
        f"The result depends on the drawing. A vehicle holds whole edges, which are about {usual:.0f} m long here, and "
        f"traffic costs {metrics['traffic_delay']:.0f} s an order. Give the vehicles' size, as with "
        "--set vehicle.clearance=1.5, and they follow each other along an edge."
    ]
