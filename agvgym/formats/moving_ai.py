"""Floors in the MovingAI `.map` format (Sturtevant 2012). A point is [column, row], from the top left."""

from typing import Any

from agvgym.errors import InputError
from agvgym.files import PathLike, read_text
from agvgym.formats.lines import Line

_FREE, _BLOCKED = ".GS", "@OTW"


def matches(text: str) -> bool:
    return text.lstrip()[:5].lower() == "type "


def read_floor(path: PathLike) -> dict[str, Any]:
    """The keys `width`, `height` and `blocked` of a grid instance."""
    text = read_text(path)
    try:
        return _parse([Line(number, line.split()) for number, line in enumerate(text.splitlines(), 1) if line.strip()])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse(lines: list[Line]) -> dict[str, Any]:
    header = {line.words[0].lower(): Line(line.number, line.words[1:]) for line in lines[:4]}
    if header.keys() != {"type", "height", "width", "map"}:
        raise InputError("expected a MovingAI map, whose first lines are type, height, width and map")
    width, height, rows = header["width"].whole("the width"), header["height"].whole("the height"), lines[4:]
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
