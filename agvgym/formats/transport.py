"""The travel matrix that follows the jobs in a transport `.dat` file, with the load station first."""

from typing import Any

from agvgym.formats.lines import Line

_CUSTOMARY_VEHICLES = 2  # the files do not say; the literature on them always uses two


def read_transport(lines: list[Line], machines: int) -> dict[str, Any]:
    size = machines + 1
    if len(lines) != size:
        raise lines[0].error(
            f"after the jobs, expected nothing or a travel matrix of {size} rows, "
            f"or a matrix of setups for each machine; found {len(lines)} line(s)"
        )
    travel = [line.amounts(size, "travel time") for line in lines]
    return {"locations": customary_names(size), "travel": travel, "load": "LU", "vehicles": _CUSTOMARY_VEHICLES}


def customary_names(places: int) -> list[str]:
    return ["LU", *(f"M{machine}" for machine in range(1, places))]
