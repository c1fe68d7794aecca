"""Completing a grid whose floor is in a file of its own."""

import os
from pathlib import Path
from typing import Any

from agvgym.errors import InputError
from agvgym.formats.moving_ai import read_floor
from agvgym.formats.request import Request


def complete(grid: dict[str, Any], request: Request) -> dict[str, Any]:
    if not isinstance(grid.get("map"), str | os.PathLike):
        return grid
    if clash := grid.keys() & {"width", "height", "blocked"}:
        raise InputError(f"{min(clash)}: the floor comes from `map` already")
    folder = request.file.parent if request.file else Path()
    return {key: value for key, value in grid.items() if key != "map"} | read_floor(folder / grid["map"])
