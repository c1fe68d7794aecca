"""A routing as the rows of a table: one for the station, then one for each tick of each part."""

from typing import Any

from agvgym.core.data.instance import Solution
from agvgym.grid.problem.instance import Grid
from agvgym.grid.problem.solution import Routing


def tabulate(grid: Grid, solution: Solution) -> list[dict[str, Any]]:
    routing = Routing.model_validate(solution)
    rows: list[dict[str, Any]] = [{"what": "station", "x": routing.station[0], "y": routing.station[1]}]
    for route in routing.routes:
        begun = {tick: machine for tick, (machine, _) in zip(route.operations, grid.parts[route.part])}
        for tick, (x, y) in enumerate(route.path, route.start):
            rows.append(
                {
                    "what": f"part {route.part}",
                    "x": x,
                    "y": y,
                    "tick": tick,
                    "vehicle": route.vehicle,
                    "begins": begun.get(tick),
                }
            )
    return rows
