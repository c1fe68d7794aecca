"""Completing a plant that comes from a file: its orders, its stations' times, and enough parking."""

from collections.abc import Mapping
from typing import Any

from agvgym.errors import InputError
from agvgym.formats.batteries import with_rates
from agvgym.formats.reading import note
from agvgym.formats.request import Request
from agvgym.formats.tables import order_log
from agvgym.formats.tables.account import Account
from agvgym.plant.problem.limits import refuse_at_a_glance
from agvgym.plant.problem.parking import with_enough_parking
from agvgym.plant.problem.parts import HOUR, USUAL_FOOTPRINT

_RATES = {"running_time": ["empty", "loaded"], "charge_time": ["charge"]}
_ASKED = {
    "vehicles": "--set vehicles=N",
    "speed": "--set speed=METRES_A_SECOND",
    "vehicle": "--set vehicle.length=METRES --set vehicle.width=METRES, or vehicle.clearance for a round vehicle",
    "handling": "--set handling=SECONDS, the time to pick up or drop a load",
    "stations": "--set stations.NAME.nodes=NODE, or --orders FILE with the names of nodes",
}


def complete(plant: dict[str, Any], request: Request) -> dict[str, Any]:
    reading, used = request.account.reading, request.account.heard
    if request.sizing and not plant.get("vehicles"):
        plant = plant | {"vehicles": request.sizing}
    plant = with_rates(plant, request.changes, _RATES, "seconds", HOUR)
    plant = _with_one_size(plant, request.changes)
    has_usual_size = plant.pop("has_usual_size", False) or request.only_drawn
    is_import, stations = plant.pop("is_import", False), plant.get("stations", {})
    if not isinstance(stations, dict) or not all(isinstance(station, dict) for station in stations.values()):
        return plant
    if reading.orders:
        used.add("orders")
        nodes = [str(node["name"]) for node in plant["nodes"]] if is_import else []
        plant |= order_log.read(Account(reading, used), [*stations, *nodes])
        named = {order[end]: None for order in plant["orders"] for end in ("from", "to")}
        stations = stations | {name: {"nodes": [name]} for name in named if name not in stations}
    if request.only_drawn and is_import:
        plant = {"vehicles": 1, "speed": 1} | plant
        stations = {name: {"time": reading.handling or 0} | station for name, station in stations.items()}
        used.add("handling")
    untimed = any("time" not in station for station in stations.values())
    if untimed and reading.handling is not None:
        used.add("handling")
        stations = {name: {"time": reading.handling} | station for name, station in stations.items()}
    plant |= {"stations": stations} if stations else {}
    if is_import:
        known = {
            "handling": reading.handling is not None or (bool(stations) and not untimed),
            "stations": bool(stations),
            "vehicle": has_usual_size or _has_size(plant),
        }
        if lacking := [words for key, words in _ASKED.items() if not known.get(key, key in plant)]:
            raise InputError("the layout does not say all that a plant needs. Give:\n  " + "\n  ".join(lacking))
        if not _has_size(plant):
            note(f"vehicles are taken to have at most {USUAL_FOOTPRINT}; see --set vehicle.length and vehicle.width")
        if plant.get("chargers") and "battery" not in plant and not request.only_drawn:
            note("its chargers are not used without a battery; see --set battery.capacity, empty, loaded and charge")
    if is_import or request.file or "vehicles" in request.changes:
        refuse_at_a_glance(plant | {"parking": []} if is_import else plant)  # an import's parking may yet be dropped
        plant, remarks = with_enough_parking(plant, is_import)
        for remark in remarks:
            note(remark)
    return plant


def _has_size(plant: Mapping[str, Any]) -> bool:
    vehicle = plant.get("vehicle", {})
    return not isinstance(vehicle, Mapping) or any(
        vehicle.get(key) is not None for key in ("clearance", "length", "width")
    )


def _with_one_size(plant: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A clearance among the settings replaces the file's length and width, and the other way round."""
    vehicle, given = plant.get("vehicle"), changes.get("vehicle")
    if not (isinstance(vehicle, Mapping) and isinstance(given, Mapping) and _has_size(changes)):
        return dict(plant)
    replaced = ({"length", "width"} if given.get("clearance") else {"clearance"}) - given.keys()
    return plant | {"vehicle": {key: value for key, value in vehicle.items() if key not in replaced}}
