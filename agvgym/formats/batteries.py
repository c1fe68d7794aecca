"""A battery as its data sheet gives it: by the times to run flat and to charge."""

import re
from collections.abc import Mapping
from typing import Any

from agvgym.core.data.calendar import SECONDS_IN
from agvgym.errors import InputError, unknown
from agvgym.formats.tables.units import SECONDS


def with_rates(
    draft: dict[str, Any], changes: Mapping[str, Any], rates: Mapping[str, list[str]], unit: Any, per: float = 1
) -> dict[str, Any]:
    """Turn a battery's `running_time` and `charge_time` into its `rates`, which are for `per` of the `unit` of time."""
    battery, asked = draft.get("battery"), changes.get("battery") or {}
    if not isinstance(battery, Mapping):
        return draft
    if misspelt := battery.keys() & {"charging_time", "run_time", "runtime"}:
        raise InputError(f"battery: {unknown('key', min(misspelt), rates)}")
    if not battery.keys() & rates.keys():
        return draft
    battery = {"capacity": 100} | dict(battery)
    for key, parts in rates.items():
        stated = [rate for rate in parts if rate in battery]
        if key not in battery and len(stated) < len(parts):
            raise InputError(f"battery: give its {key} too, as in --set 'battery.{key}=8 h'")
        if key in battery and stated and (key in asked) == (stated[0] in asked):
            raise InputError(f"battery: give {key} or {stated[0]}, not both")
        if key in battery and isinstance(battery["capacity"], int | float):
            rate = battery["capacity"] / _time(key, battery.pop(key), unit) * per
            battery |= {name: rate for name in parts if name not in asked}
    return draft | {"battery": battery}


def _time(key: str, value: Any, unit: Any) -> float:
    """A number in the instance's unit, or a text with its own."""
    found = re.fullmatch(r"(\d+(?:\.\d*|,\d\d?)?) ?([a-z]+)", value.lower()) if isinstance(value, str) else None
    if found and found[2] in SECONDS:
        if unit not in SECONDS_IN:
            raise InputError(f"battery.{key}: the instance's unit is not known; give it, as in --set time_unit=minutes")
        value = float(found[1].replace(",", ".")) * SECONDS[found[2]] / SECONDS_IN[unit]
    if isinstance(value, bool) or not isinstance(value, int | float) or not value > 0:
        raise InputError(f"battery.{key}: expected a time above 0, such as 480 or '8 h', not {value!r:.40}")
    return value
