"""Giving a layout the parking that its fleet needs."""

from itertools import count, islice
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from agvgym.core.data.instance import Integer, Positive
from agvgym.plant.problem.limits import MOST_VEHICLES
from agvgym.plant.problem.parts import Edge, Names, Node, Station
from agvgym.plant.problem.paths import GuidePaths

_BAY_DEPTH = 2.0  # metres


class _Draft(BaseModel):
    """The part of a plant that matters here."""

    nodes: list[Node]
    edges: list[Edge]
    stations: dict[str, Station] = Field(min_length=1)
    chargers: Names = ()
    parking: Names = ()
    vehicles: Annotated[Integer, Field(le=MOST_VEHICLES)]
    speed: Positive


def with_enough_parking(plant: dict[str, Any], may_drop: bool) -> tuple[dict[str, Any], list[str]]:
    """The plant with side bays for the vehicles that have no place, and what was changed, in words.

    With `may_drop`, parking that would cut the paths is no longer parking.
    """
    parking, vehicles = plant.get("parking"), plant.get("vehicles")
    if not may_drop and isinstance(parking, list) and isinstance(vehicles, int) and len(parking) >= vehicles:
        return plant, []
    try:
        draft = _Draft.model_validate(plant)
        if len(draft.parking) >= draft.vehicles and not may_drop:
            return plant, []
        paths = GuidePaths.of(draft.nodes, draft.edges, draft.speed)
        work = paths.numbers([node for station in draft.stations.values() for node in station.nodes])
        chargers, offered = paths.numbers(draft.chargers), paths.numbers(draft.parking)
    except (ValidationError, ValueError, KeyError):  # the plant's own checks name these better
        return {"parking": []} | plant, []
    kept, names, remarks = [] if may_drop else offered, paths.names, []
    for node in offered if may_drop else ():
        kept += [node] * _leaves_all_connected(paths, work, chargers, [*kept, node])
    if dropped := [names[node] for node in offered if node not in kept]:
        remarks.append(f"not used as parking, since a vehicle there would cut the paths: {', '.join(dropped)}")
    plant = plant | {"parking": [names[node] for node in kept]}
    if (lacking := draft.vehicles - len(kept)) > 0:
        plant, bays = with_bays(plant, paths, "bay", _spread(paths, work, [*kept, *chargers], lacking))
        plant["parking"] += bays
        remarks.append(
            f"added {lacking} side bay(s), as there was parking for {len(kept)} of {draft.vehicles} vehicles"
        )
    return plant, remarks


def _leaves_all_connected(paths: GuidePaths, work: list[int], chargers: list[int], parking: list[int]) -> bool:
    labels = paths.parts(parking)
    inside = labels == labels[work[0]]
    entered, left = paths.destinations[inside[paths.origins]], paths.origins[inside[paths.destinations]]
    others = [node for node in chargers if node not in parking]
    reached = inside[[*work, *others]].all() and not set(work) & set(parking)
    return bool(reached and np.isin(parking, entered).all() and np.isin(parking, left).all())


def _spread(paths: GuidePaths, work: list[int], taken: list[int], bays: int) -> list[int]:
    """Nodes for new bays, evenly along the lanes. Nodes where vehicles work are used only if there are no others."""
    labels = paths.parts(taken)
    inside = np.flatnonzero(labels == np.bincount(labels[work]).argmax())
    lanes = np.setdiff1d(inside, work) if len(np.setdiff1d(inside, work)) else inside
    return lanes[np.arange(bays) * len(lanes) // bays].tolist()


def with_bays(
    plant: dict[str, Any], paths: GuidePaths, prefix: str, lanes: list[int]
) -> tuple[dict[str, Any], list[str]]:
    """The plant with a new dead end beside each of those nodes, and their names."""
    names = list(islice((name for n in count(1) if (name := f"{prefix}-{n}") not in paths.index), len(lanes)))
    nodes, edges, known = list(plant["nodes"]), list(plant["edges"]), paths.names
    for number, (name, lane) in enumerate(zip(names, lanes)):
        angle = 0.8 + 2.4 * lanes[:number].count(lane)  # it is only for the pictures
        x, y = (paths.points[lane] + 0.7 * _BAY_DEPTH * np.array([np.cos(angle), np.sin(angle)])).round(2).tolist()
        nodes.append({"name": name, "x": x, "y": y})
        edges += [{"from": a, "to": b, "length": _BAY_DEPTH} for a, b in ((known[lane], name), (name, known[lane]))]
    return plant | {"nodes": nodes, "edges": edges}, names
