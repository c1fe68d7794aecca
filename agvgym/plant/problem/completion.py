"""Completing a plant that comes from a file: its orders, its stations' times, and enough parking."""

from typing import Any

from agvgym.errors import InputError
from agvgym.formats.batteries import with_rates
from agvgym.formats.reading import note
from agvgym.formats.request import Request
from agvgym.formats.tables import order_log
from agvgym.formats.tables.account import Account
from agvgym.plant.problem.limits import refuse_at_a_glance
from agvgym.plant.problem.parking import with_enough_parking
from agvgym.plant.problem.parts import HOUR

_RATES = {"running_time": ["empty", "loaded"], "charge_time": ["charge"]}
_ASKED = {
    "vehicles": "--set vehicles=N",
    "speed": "--set speed=METRES_A_SECOND",
    "handling": "--set handling=SECONDS, the time to pick up or drop a load",
    "stations": "--set stations.NAME.nodes=NODE, or --orders FILE with the names of nodes",
}


def complete(plant: dict[str, Any], request: Request) -> dict[str, Any]:
    reading, used = request.account.reading, request.account.heard
    if request.sizing and not plant.get("vehicles"):
        plant = plant | {"vehicles": request.sizing}
    plant = with_rates(plant, request.changes, _RATES, "seconds", HOUR)
    plant = dict(plant)
    is_import, stations = plant.pop("is_import", False), plant.get("stations", {})
    if not isinstance(stations, dict) or not all(isinstance(station, dict) for station in stations.values()):
        return plant
    if reading.orders:
        used.add("orders")
        nodes = [str(node["name"]) for node in plant["nodes"]] if is_import else []
        plant |= order_log.read(Account(reading, used), [*stations, *nodes])
        named = {order[end]: None for order in plant["orders"] for end in ("from", "to")}
        stations = stations | {name: {"nodes": [name]} for name in named if name not in stations}
    untimed = any("time" not in station for station in stations.values())
    if untimed and reading.handling is not None:
        used.add("handling")
        stations = {name: {"time": reading.handling} | station for name, station in stations.items()}
    plant |= {"stations": stations} if stations else {}
    if is_import:
        known = {
            "handling": reading.handling is not None or (bool(stations) and not untimed),
            "stations": bool(stations),
        }
        if lacking := [words for key, words in _ASKED.items() if not known.get(key, key in plant)]:
            raise InputError("the layout does not say all that a plant needs. Give:\n  " + "\n  ".join(lacking))
        if plant.get("chargers") and "battery" not in plant:
            note("its chargers are not used without a battery; see --set battery.capacity, empty, loaded and charge")
    if is_import or request.file or "vehicles" in request.changes:
        refuse_at_a_glance(plant | {"parking": []} if is_import else plant)  # an import's parking may yet be dropped
        plant, remarks = with_enough_parking(plant, is_import)
        for remark in remarks:
            note(remark)
    return plant
