"""What a reader of a plant's figures should be told beside them."""

from typing import Any

import numpy as np

import agvgym
from agvgym.formats.reading import collecting_notes
from agvgym.plant.problem.instance import Plant
from agvgym.plant.simulation.pack import pack
from agvgym_agents.solvers.plant import rule

_LONG = 7.0  # metres
_MUCH = 1.1  # times the service time without traffic
_SAMPLE = 5000  # orders


def on_the_drawing(plant: Plant) -> list[str]:
    """Vehicles also wait for the lanes on their parking places, so the loss is found by a run without traffic."""
    if plant.vehicle.clearance or not plant.traffic:
        return []
    paths, driven = plant.paths, [edge for edge in plant.edges if not edge.time]
    straight = np.hypot(*paths.spans[[paths.edge_numbers[edge.origin, edge.destination] for edge in driven]].T)
    lengths = np.array([edge.length or length for edge, length in zip(driven, straight)])
    if (usual := (lengths**2).sum() / (lengths.sum() or 1)) < _LONG:
        return []
    sample = plant.meeting(plant.orders[:_SAMPLE])
    with collecting_notes(quiet=True):
        twins: list[Any] = [agvgym.load(sample, traffic=each, objective="service_time") for each in (True, False)]
    held, free = (rule.objective(pack(twin, keeps_history=False), rule.Weights()) for twin in twins)
    if held <= _MUCH * free:
        return []
    return [
        f"The result depends on the drawing. A vehicle holds whole edges, which are about {usual:.0f} m long here, and "
        f"traffic costs {held - free:,.0f} s an order. Give the vehicles' size, as with --set vehicle.clearance=1.5, "
        "and they follow each other along an edge."
    ]
