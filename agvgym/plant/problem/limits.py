"""Refusing at a glance what would take long to check in full: a plant that is too large, or orders for no station."""

from collections.abc import Mapping
from typing import Any

from agvgym.errors import InputError, refuse_beyond, unknown
from agvgym.formats.moving_ai import MOST_NODES
from agvgym.formats.tables.order_log import MOST_ORDERS

MOST_VEHICLES = 1000
MOST_DISTANCES = 10**8
MOST_TRACK_DISTANCES = 5 * 10**8  # a site has several pieces of lane for each node


def refuse_at_a_glance(plant: Mapping[str, Any]) -> None:
    """Of data that have not been checked. What is malformed is left for the plant's own checks to name."""

    def count(key: str) -> int:
        return len(plant[key]) if isinstance(plant.get(key), list | tuple | dict) else 0

    vehicles = plant["vehicles"] if isinstance(plant.get("vehicles"), int) else 0
    refuse_beyond(MOST_VEHICLES, vehicles=vehicles)
    refuse_beyond(MOST_ORDERS, orders=count("orders"))
    bays = max(vehicles - count("parking"), 0)  # that will have to be added
    places = count("stations") + count("chargers") * bool(plant.get("battery")) + count("parking") + bays
    refuse_beyond(MOST_NODES, nodes=count("nodes") + bays)
    refuse_beyond(MOST_DISTANCES, **{"nodes times places": (count("nodes") + bays) * places})
    if isinstance(stations := plant.get("stations"), dict) and stations and count("orders"):
        for index, order in enumerate(plant["orders"]):
            if isinstance(order, dict):
                for name in (order.get("from"), order.get("to")):
                    if isinstance(name, str) and name not in stations:
                        raise InputError(f"orders[{index}]: {unknown('station', name, stations)}")
