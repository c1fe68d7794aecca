"""A plant's `rows()` and `state()`."""

import numpy as np

from agvgym.core.kernels.records import NONE
from agvgym.environments.views import View, first, items, only, pick
from agvgym.plant.simulation.state import CHARGE, CHARGING, LEAVE, PARK, SERVE, SERVING, WAIT, State

KINDS = "serve", "charge", "leave", "park", "wait"


def rows(plant: State) -> View:
    rows, kind = plant.rows, plant.rows["kind"]
    return {
        "kind": kind,
        "vehicle": only(kind != WAIT, pick(plant.free["vehicle"], rows["free"])),
        "order": only(kind == SERVE, pick(plant.orders["number"], rows["target"])),
        "charger": only(kind == CHARGE, rows["target"]),
        "parking": only((kind == LEAVE) | (kind == PARK), rows["target"]),
        "displaced": only(rows["other"] != NONE, pick(plant.free["vehicle"], rows["other"])),
    }


def state(plant: State) -> View:
    vehicles, fleet, visits = plant.vehicles, first(plant.site["vehicles"]), _present_visits(plant)
    copies, listed = np.nonzero(first(plant.clock["free"] * (plant.episode["rows"] > 0)))
    levels, free = visits["level"].copy(), plant.free[copies, listed]
    levels[copies, free["vehicle"]] = free["level"]  # with what they have gained on a charger
    return (
        {"now": plant.clock["now"]}
        | _orders(plant)
        | items(
            "vehicle",
            fleet,
            node=pick(plant.spots["node"], visits["spot"]),
            level=levels / plant.supply["capacity"][:, None],
            order=only(vehicles["errand"] == SERVING, pick(plant.orders["number"], vehicles["order"])),
            charger=only(vehicles["errand"] == CHARGING, vehicles["charger"]),
            free=np.where(vehicles["committed"], vehicles["until"], plant.clock["now"][:, None]),
            down=vehicles["stops"] > 0,
        )
    )


def _orders(plant: State) -> View:
    """By their numbers in the instance."""
    copies, turns = np.nonzero(first(plant.clock["released"]))
    released = plant.orders[copies, turns]
    shape = len(plant.orders), released["number"].max(initial=-1) + 1
    orders, known = np.zeros(shape, released.dtype), np.zeros(shape, bool)
    orders[copies, released["number"]], known[copies, released["number"]] = released, True
    facts = {key: orders[key] for key in ("release", "due", "origin", "destination", "vehicle")}
    return items("order", known, **facts, **{key: only(orders["done"], orders[key]) for key in ("pickup", "drop")})


def _present_visits(plant: State) -> np.ndarray:
    """Copies × vehicles: the one that each is at, or driving to."""
    heads, ring = plant.floor["heads"][:, None, None], plant.floor["ring"][:, None, None]
    cursor, last = plant.plans["cursor"][..., None], plant.plans["last"][..., None]
    positions = np.minimum(cursor + np.arange((last - cursor).max() + 1), last)
    slots = heads + np.arange(cursor.shape[1])[:, None] * ring + positions % ring
    ahead = (pick(plant.visits["depart"], slots) >= plant.clock["now"][:, None, None]).argmax(axis=2)
    return pick(plant.visits, np.take_along_axis(slots, ahead[..., None], axis=2)[..., 0])
