"""Floors in the MovingAI `.map` format (Sturtevant 2012). A point is [column, row], from the top left."""

from typing import Any

from agvgym.errors import InputError, refuse_beyond
from agvgym.files import PathLike, read_text
from agvgym.formats.lines import Line
from agvgym.formats.reading import note

LONGEST_SIDE = 512  # that of a grid
MOST_NODES = 100_000  # of a plant
_FREE, _BLOCKED = ".GSE", "@OTW"  # in maps of warehouses, S and E are stations that a vehicle can stand on


def matches(text: str) -> bool:
    return text.lstrip()[:5].lower() == "type "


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
    refuse_beyond(MOST_NODES, nodes=sum(row.count(terrain) for row in rows for terrain in _FREE))
    cells = {(x, y): terrain for y, row in enumerate(rows) for x, terrain in enumerate(row) if terrain in _FREE}
    if cell_size is None:
        note("a point of the map is taken as 1 m wide; see --set cell_size")
    steps = ((1, 0), (-1, 0), (0, 1), (0, -1))
    return {
        "problem": "plant",
        "is_import": True,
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
    header = {line.words[0].lower(): Line(line.number, line.words[1:]) for line in lines[:4]}
    if header.keys() != {"type", "height", "width", "map"}:
        raise InputError("expected a MovingAI map, whose first lines are type, height, width and map")
    width, height = (header[side].whole(f"the {side}", 1, LONGEST_SIDE) for side in ("width", "height"))
    rows = lines[4:]
    if len(rows) != height:
        raise header["height"].error(f"the height is {height}, but {len(rows)} rows follow")
    for line in rows:
        row = " ".join(line.words)
        if strange := set(row) - set(_FREE + _BLOCKED):
            raise line.error(f"unknown terrain {min(strange)!r}")
        if len(row) != width:
            raise line.error(f"the row has {len(row)} points, and the width is {width}")
    return [line.words[0] for line in rows]
