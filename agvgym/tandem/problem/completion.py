"""Completing a tandem system of which only the from-to chart is given."""

from typing import Any

from agvgym.formats.request import Request
from agvgym.tandem.problem.instance import PAPERS_TYPES


def complete(tandem: dict[str, Any], request: Request) -> dict[str, Any]:
    """Unless settings say otherwise, handling takes 1, and the vehicles are the paper's with a penalty of 1."""
    if not tandem.pop("is_chart", False):
        return tandem
    types = [{"capacity": capacity, "performance": w, "penalty": 1} for capacity, w in PAPERS_TYPES]
    return {"handling_times": [1] * len(tandem["station_names"]), "vehicle_types": types} | tandem
