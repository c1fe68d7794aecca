"""Floors in the MovingAI `.map` format (Sturtevant 2012), or as the Kiva maps of Ma et al. (2017).

A point is [column, row], from the top left.
"""

import re
from typing import Any

from agvgym.errors import InputError, refuse_beyond
from agvgym.files import PathLike, read_text
from agvgym.formats.lines import Line
from agvgym.formats.reading import note

LONGEST_SIDE = 512  # that of a grid
MOST_NODES = 100_000  # of a plant
_FREE, _BLOCKED = ".GSE", "@OTW"  # in maps of warehouses, S and E are stations that a vehicle can stand on
_PARKING = "R"  # only in a Kiva map, where a vehicle starts
_KIVA = re.compile(r"\s*\d+,\d+\s+\d+\s+\d+\s+\d+\s+[.@er]")


def matches(text: str) -> bool:
    return text.lstrip()[:5].lower() == "type " or bool(_KIVA.match(text))


def read_floor(path: PathLike) -> dict[str, Any]:
    """The keys `width`, `height` and `blocked` of a grid instance."""
    text = read_text(path)
    try:
        rows = _rows(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    blocked = [(x, y) for y, row in enumerate(rows) for x, terrain in enumerate(row) if terrain in _BLOCKED]
    return {"width": len(rows[0]), "height": len(rows), "blocked": blocked}


def parse_plant(text: str, cell_size: float | None) -> dict[str, Any]:
    """Each free point is a node named column_row, with two-way lanes to its neighbours. S and E mark stations."""
    rows, size = _rows(text), cell_size or 1.0
    refuse_beyond(MOST_NODES, nodes=sum(row.count(terrain) for row in rows for terrain in _FREE + _PARKING))
    cells = {(x, y): terrain for y, row in enumerate(rows) for x, terrain in enumerate(row) if terrain not in _BLOCKED}
    if cell_size is None:
        note("a point of the map is taken as 1 m wide; see --set cell_size")
    steps = ((1, 0), (-1, 0), (0, 1), (0, -1))
    parking = [f"{x}_{y}" for (x, y), terrain in cells.items() if terrain == _PARKING]
    return ({"parking": parking, "vehicles": len(parking)} if parking else {}) | {
        "problem": "plant",
        "is_import": True,
        "vehicle": {"clearance": size},  # on such maps, a vehicle fills one point
        "nodes": [{"name": f"{x}_{y}", "x": x * size, "y": (len(rows) - 1 - y) * size} for x, y in cells],
        "edges": [
            {"from": f"{x}_{y}", "to": f"{x + dx}_{y + dy}"}
            for x, y in cells
            for dx, dy in steps
            if (x + dx, y + dy) in cells
        ],
        "stations": {f"{x}_{y}": {"nodes": [f"{x}_{y}"]} for (x, y), terrain in cells.items() if terrain in "SE"},
    }


def _rows(text: str) -> list[str]:
    lines = [Line(number, line.split()) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    if _KIVA.match(text):
        return _kiva_rows(lines)
    header = {line.words[0].lower(): Line(line.number, line.words[1:]) for line in lines[:4]}
    if header.keys() != {"type", "height", "width", "map"}:
        raise InputError("expected a MovingAI map, whose first lines are type, height, width and map")
    width, height = (header[side].whole(f"the {side}", 1, LONGEST_SIDE) for side in ("width", "height"))
    return _checked(lines[4:], width, height, header["height"], _FREE + _BLOCKED)


def _kiva_rows(lines: list[Line]) -> list[str]:
    """The header has the rows and columns, the endpoints, the agents, and a horizon that means nothing here."""
    if len(lines) < 5:
        raise InputError("expected a Kiva map: four lines of numbers, and then the rows")
    sides = (Line(lines[0].number, [word]) for word in lines[0].words[0].split(","))
    height, width = (side.whole(f"the {name}", 1, LONGEST_SIDE) for side, name in zip(sides, ("height", "width")))
    rows = _checked(lines[4:], width, height, lines[0], ".@er")
    for line, mark, name in (lines[1], "e", "endpoints"), (lines[2], "r", "agents"):
        if (stated := line.whole(f"the number of {name}", 0, LONGEST_SIDE**2)) != (found := "".join(rows).count(mark)):
            note(f"line {line.number}: it says {stated} {name}, and the map marks {found}; the map holds")
    return [row.upper() for row in rows]


def _checked(rows: list[Line], width: int, height: int, header: Line, terrains: str) -> list[str]:
    if len(rows) != height:
        raise header.error(f"the height is {height}, but {len(rows)} rows follow")
    for line in rows:
        row = " ".join(line.words)
        if strange := set(row) - set(terrains):
            raise line.error(f"unknown terrain {min(strange)!r}")
        if len(row) != width:
            raise line.error(f"the row has {len(row)} points, and the width is {width}")
    return [line.words[0] for line in rows]
