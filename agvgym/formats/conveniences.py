"""What settings may say more simply than an instance's own keys do."""

import re
from collections.abc import Mapping
from typing import Any

from agvgym.core.calendar import SECONDS_IN
from agvgym.errors import InputError, unknown
from agvgym.formats.tables.headers import fold
from agvgym.formats.tables.units import SECONDS

_HOUR = 3600
_SHOP_RATES = {"running_time": ["consumption"], "charge_time": ["charge_rate"]}
_PLANT_RATES = {"running_time": ["empty", "loaded"], "charge_time": ["charge"]}


def with_places_as_listed(shop: dict[str, Any]) -> dict[str, Any]:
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


def with_rates(draft: dict[str, Any], changes: Mapping[str, Any], remarks: list[str]) -> dict[str, Any]:
    """Turn a battery's `running_time` and `charge_time`, as a data sheet gives them, into its rates."""
    is_plant, battery, asked = draft.get("problem") == "plant", draft.get("battery"), changes.get("battery") or {}
    rates = _PLANT_RATES if is_plant else _SHOP_RATES
    if not isinstance(battery, Mapping):
        return draft
    for key in battery.keys() & {"charging_time", "run_time", "runtime"}:
        raise InputError(f"battery: {unknown('key', key, rates)}")
    if not battery.keys() & rates.keys():
        return draft
    battery = {"capacity": 100} | dict(battery)
    unit = "seconds" if is_plant else draft.get("time_unit")
    for key, own in rates.items():
        stated = [rate for rate in own if rate in battery]
        if key not in battery and len(stated) < len(own):
            raise InputError(f"battery: give its {key} too, as in --set 'battery.{key}=8 h'")
        if key in battery and stated and (key in asked) == (stated[0] in asked):
            raise InputError(f"battery: give {key} or {stated[0]}, not both")
        if key in battery and isinstance(battery["capacity"], int | float):
            rate = battery["capacity"] / _time(key, battery.pop(key), unit) * (_HOUR if is_plant else 1)
            battery |= {name: rate for name in own if name not in asked}
    if not is_plant and "charger" not in battery and draft.get("load"):
        battery["charger"] = draft["load"]
        remarks.append(f"the charger is taken to stand at {draft['load']} (see --set battery.charger)")
    return draft | {"battery": battery}


def _time(key: str, value: Any, unit: Any) -> float:
    """A number in the instance's unit, or a text with its own."""
    found = re.fullmatch(r"(\d+(?:\.\d*)?) ?([a-z]+)", value.lower()) if isinstance(value, str) else None
    if found and found[2] in SECONDS:
        if unit not in SECONDS_IN:
            raise InputError(f"battery.{key}: the instance's unit is not known; give it, as in --set time_unit=minutes")
        value = float(found[1]) * SECONDS[found[2]] / SECONDS_IN[unit]
    if isinstance(value, bool) or not isinstance(value, int | float) or not value > 0:
        raise InputError(f"battery.{key}: expected a time above 0, such as 480 or '8 h', not {value!r:.40}")
    return value
