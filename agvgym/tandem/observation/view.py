"""A tandem system's `rows()` and `state()`."""

import numpy as np

from agvgym.environments.views import View, first, items, matrix, only, pick
from agvgym.tandem.simulation.kernel import State

KINDS = "equip", "join"


def rows(tandem: State) -> View:
    plant, choices = tandem.plant, tandem.rows
    joins = np.broadcast_to((plant["equipped"] >= plant["loops"])[:, None], choices.shape)
    return {
        "kind": joins,
        "loop": np.where(joins, choices, plant["equipped"][:, None]),
        "station": only(joins, pick(tandem.stations["number"], plant["placed"][:, None])),
        "vehicle_type": pick(tandem.types["number"], np.where(joins, pick(tandem.loops["type"], choices), choices)),
    }


def state(tandem: State) -> View:
    plant, stations = tandem.plant, first(tandem.plant["stations"])
    turns = np.where(stations, tandem.stations["number"][:, : stations.shape[1]], stations.shape[1]).argsort()
    equipped = np.arange(tandem.loops.shape[1]) < plant["equipped"][:, None]
    vehicle_types = only(equipped, pick(tandem.types["number"], tandem.loops["type"]))
    return (
        {"flow": matrix(tandem.flow, plant["stations"], plant["stations"])}
        | items("station", stations, loop=pick(tandem.stations["loop"], turns))
        | items("loop", first(plant["loops"]), vehicle_type=vehicle_types)
    )
