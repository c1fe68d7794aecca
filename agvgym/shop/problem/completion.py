"""Completing a shop with what settings may say more simply than its own keys do."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from agvgym.core.data.calendar import SECONDS_IN
from agvgym.errors import InputError, refuse_unused
from agvgym.formats.batteries import with_rates
from agvgym.formats.request import Request
from agvgym.formats.tables import changeovers, vehicle_list
from agvgym.formats.tables.account import Account
from agvgym.formats.tables.cells import fold
from agvgym.shop.problem.parts import MOST_VEHICLES, Job

_RATES = {"running_time": ["consumption"], "charge_time": ["charge_rate"]}


def complete(shop: dict[str, Any], request: Request) -> dict[str, Any]:
    shop = _with_vehicles_and_handling(shop, request.account)
    refuse_unused((request.changes.keys() & {"speed"}) - request.account.heard, "it is for a travel table of distances")
    needs_fleet = request.sizing is not None and shop.get("travel") and not shop.get("vehicles")
    if needs_fleet and isinstance(shop.get("jobs"), list):
        shop = shop | {"vehicles": min(len(shop["jobs"]), MOST_VEHICLES)}
    shop = _with_setup_table(_with_places_as_listed(shop), request.account)
    rated = with_rates(shop, request.changes, _RATES, shop.get("time_unit"))
    if rated is not shop and "capacity" not in shop["battery"] and _lists_capacities(shop.get("vehicles")):
        raise InputError("battery: for which capacity do its times hold? Give it, as in --set battery.capacity=40")
    if rated is not shop and "charger" not in rated["battery"] and shop.get("load"):
        rated["battery"]["charger"] = shop["load"]
        request.account.remarks.append(f"the charger is taken to stand at {shop['load']} (see --set battery.charger)")
    return rated


def _with_vehicles_and_handling(shop: dict[str, Any], account: Account) -> dict[str, Any]:
    """The setting `vehicle_table`, unless a routing has read it already, and the setting `handling`."""
    reading, shop = account.reading, dict(shop)
    if "vehicle_table" not in account.heard and (vehicles := vehicle_list.among([], account)):
        shop["vehicles"] = vehicles.read(reading.speed)
        if "speed" in account.heard:
            shop.pop("speed", None)
    if reading.handling is not None:
        account.heard.add("handling")
        shop["handling"] = reading.handling
    return shop


def _lists_capacities(vehicles: Any) -> bool:
    return isinstance(vehicles, list) and any(isinstance(each, Mapping) and each.get("capacity") for each in vehicles)


def _with_places_as_listed(shop: dict[str, Any]) -> dict[str, Any]:
    """The load and unload stations and the charger may be named in any letter case."""
    places = shop.get("locations")
    if not isinstance(places, list | tuple) or not all(isinstance(place, str) for place in places):
        return shop
    spellings = {fold(place): place for place in places}

    def respelt(data: Mapping[str, Any], *keys: str) -> dict[str, Any]:
        loose = [key for key in keys if isinstance(data.get(key), str) and data[key] not in places]
        return {**data, **{key: spellings.get(fold(data[key]), data[key]) for key in loose}}

    battery = {"battery": respelt(shop["battery"], "charger")} if isinstance(shop.get("battery"), Mapping) else {}
    return respelt(shop, "load", "unload") | battery


def _with_setup_table(shop: dict[str, Any], account: Account) -> dict[str, Any]:
    """Unless a routing has read it already."""
    if account.reading.setup_table is None or "setup_table" in account.heard:
        return shop
    try:
        jobs = [Job.model_validate(job) for job in shop["jobs"]]
    except (KeyError, TypeError, ValidationError):
        account.heard.add("setup_table")
        return shop
    machines = {machine for job in jobs for operation in job.operations for machine in operation}
    families = {job.family_of(number) or "" for job in jobs for number in range(len(job.operations))}
    tables, unit = changeovers.from_file(machines, families, account), SECONDS_IN.get(shop.get("time_unit", ""))
    return shop | {"setups": changeovers.in_unit(tables, unit, None)}
