"""Floors in the MovingAI `.map` format (Sturtevant 2012). A point is [column, row], from the top left."""

from typing import Any

from agvgym.errors import InputError
from agvgym.files import PathLike, read_text
from agvgym.formats.lines import Line

LONGEST_SIDE = 512  # that of a grid
_FREE, _BLOCKED = ".GSE", "@OTW"  # in maps of warehouses, S and E are stations that a vehicle can stand on


def matches(text: str) -> bool:
    return text.lstrip()[:5].lower() == "type "


def read_floor(path: PathLike) -> dict[str, Any]:
    """The keys `width`, `height` and `blocked` of a grid instance."""
    text = read_text(path)
    try:
        return _parse(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse(text: str) -> dict[str, Any]:
    lines = [Line(number, line.split()) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    header = {line.words[0].lower(): Line(line.number, line.words[1:]) for line in lines[:4]}
    if header.keys() != {"type", "height", "width", "map"}:
        raise InputError("expected a MovingAI map, whose first lines are type, height, width and map")
    width, height = (header[side].whole(f"the {side}", 1, LONGEST_SIDE) for side in ("width", "height"))
    rows = lines[4:]
    if len(rows) != height:
        raise header["height"].error(f"the height is {height}, but {len(rows)} rows follow")
    blocked = []
    for y, line in enumerate(rows):
        row = " ".join(line.words)
        if strange := set(row) - set(_FREE + _BLOCKED):
            raise line.error(f"unknown terrain {min(strange)!r}")
        if len(row) != width:
            raise line.error(f"the row has {len(row)} points, and the width is {width}")
        blocked += [(x, y) for x, terrain in enumerate(row) if terrain in _BLOCKED]
    return {"width": width, "height": height, "blocked": blocked}
