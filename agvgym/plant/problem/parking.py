"""Giving a layout the parking that its fleet needs."""

from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from agvgym.core.data.instance import Integer, Positive
from agvgym.plant.problem.bays import with_bays
from agvgym.plant.problem.limits import MOST_VEHICLES
from agvgym.plant.problem.parts import Edge, Names, Node, Station, Vehicle, Zone
from agvgym.plant.problem.paths import GuidePaths
from agvgym.plant.problem.track.moves import lay_track


class _Draft(BaseModel):
    """The part of a plant that matters here."""

    nodes: list[Node]
    edges: list[Edge]
    stations: dict[str, Station] = Field(min_length=1)
    chargers: Names = ()
    parking: Names = ()
    vehicles: Annotated[Integer, Field(le=MOST_VEHICLES)]
    speed: Positive
    vehicle: Vehicle = Vehicle()
    traffic: bool = True
    zones: list[Zone] = []


def with_enough_parking(plant: dict[str, Any], may_drop: bool) -> tuple[dict[str, Any], list[str]]:
    """The plant with side bays for the vehicles that have no place, and what was changed, in words.

    With `may_drop`, parking that would cut the paths or be in the way is no longer parking.
    """
    parking, vehicles = plant.get("parking"), plant.get("vehicles")
    if not may_drop and isinstance(parking, list) and isinstance(vehicles, int) and len(parking) >= vehicles:
        return plant, []
    try:
        draft = _Draft.model_validate(plant)
        if len(draft.parking) >= draft.vehicles and not may_drop:
            return plant, []
        paths = GuidePaths.of(draft.nodes, draft.edges, draft.speed)
        work = paths.numbers([node for station in draft.stations.values() for node in station.places])
        chargers, offered = paths.numbers(draft.chargers), paths.numbers(draft.parking)
        paths.numbers([node for zone in draft.zones for node in zone.nodes])  # only to see that they exist
    except (ValidationError, ValueError, KeyError):  # the plant's own checks name these better
        return {"parking": []} | plant, []
    kept, names, remarks = [] if may_drop else offered, paths.names, []
    if may_drop:
        for node in offered:
            kept += [node] * _leaves_all_connected(paths, work, chargers, [*kept, node])
    if may_drop and not _is_in_nobodys_way(draft, paths, [*work, *chargers], kept):
        offered_too, kept = kept, []
        for node in offered_too:
            kept += [node] * _is_in_nobodys_way(draft, paths, [*work, *chargers], [*kept, node])
    if dropped := [names[node] for node in offered if node not in kept]:
        remarks.append(
            f"not used as parking, since a vehicle there would cut the paths or be in the way: {', '.join(dropped)}"
        )
    plant = plant | {"parking": [names[node] for node in kept]}
    if (lacking := draft.vehicles - len(kept)) > 0:
        reached = paths.part_with(work, [*kept, *chargers])
        away_from_work = np.setdiff1d(reached, work)
        lanes = away_from_work if len(away_from_work) else reached
        wanted, clearance = lanes[np.arange(lacking) * len(lanes) // lacking], draft.vehicle.clearance
        plant, bays = with_bays(plant, paths, "bay", wanted.tolist(), clearance if draft.traffic else None, reached)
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


def _is_in_nobodys_way(draft: _Draft, paths: GuidePaths, goals: list[int], parking: list[int]) -> bool:
    if not (draft.traffic and (draft.vehicle.clearance or draft.zones)):
        return True
    try:
        lay_track(paths, draft.vehicle, 0, draft.zones, [*goals, *parking], parking, waits_on_edges=True)
    except ValueError:
        return False
    return True
