"""A grid's `rows()` and `state()`, and who is asked."""

from typing import Any

import numpy as np

from agvgym.core.kernels.records import NONE
from agvgym.environments.views import View, first, items, only, pick
from agvgym.grid.problem.instance import Grid
from agvgym.grid.simulation.moves import WORK
from agvgym.grid.simulation.sites import MOVE, PART, ROUTE, SITE
from agvgym.grid.simulation.state import State

KINDS = "site", "part", "retire", "route", "move", "work"


def rows(grid: State) -> View:
    floor, kind, choice = grid.floor, grid.rows["kind"], grid.rows["choice"]
    vehicle = pick(grid.vehicles, floor["vehicle"][:, None])
    neighbour = pick(grid.neighbours.reshape(len(grid.neighbours), -1), 4 * vehicle["point"] + choice)
    point = np.where(kind == SITE, choice, np.where(choice < 0, vehicle["point"], neighbour))
    in_hand = np.where(kind == ROUTE, floor["chosen"][:, None], only(kind == MOVE, vehicle["part"]))
    return {
        "kind": kind + ((kind == MOVE) & (choice == WORK)),
        "part": np.where(kind == PART, choice, in_hand),
        "vehicle": only(kind != SITE, floor["vehicle"][:, None]),
        **{axis: only((kind == SITE) | (kind == MOVE), pick(grid.points[axis], point)) for axis in "xy"},
        "delivery": only(kind == ROUTE, grid.rows["delivery"]),
    }


def state(grid: State) -> View:
    floor, parts, vehicles, fleet = grid.floor, grid.parts, grid.vehicles, first(grid.floor["vehicles"])
    free = np.where(fleet, vehicles["free"][:, : fleet.shape[1]], 0)
    driven, tracks = np.arange(free.max()) < free[:, :, None], grid.tracks["point"][:, : free.shape[1], : free.max()]
    view = {f"track_{axis}": only(driven, pick(grid.points[axis], tracks)) for axis in "xy"}
    view |= {
        f"station_{axis}": only(floor["station"] != NONE, pick(grid.points[axis], floor["station"])) for axis in "xy"
    }
    started = only(parts["vehicle"] != NONE, parts["start"])
    return (
        view
        | items("part", first(floor["parts"]), vehicle=parts["vehicle"], start=started, delivery=parts["delivery"])
        | items("vehicle", fleet, part=vehicles["part"], free=vehicles["free"])
    )


def agents(grid: Grid) -> dict[str, int]:
    return {"planner": 1, "vehicle": min(grid.vehicles, len(grid.parts))}


def most_agents(generator: Any) -> dict[str, int]:
    return {"planner": 1, "vehicle": generator.vehicles[1]}


def asked(grid: State) -> tuple[str, int]:
    return ("planner", 0) if grid.floor["station"] == NONE else ("vehicle", int(grid.floor["vehicle"]))
