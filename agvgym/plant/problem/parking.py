"""Giving a layout the parking that its fleet needs."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from agvgym.core.data.instance import Integer, Positive
from agvgym.plant.problem.bays import with_bays
from agvgym.plant.problem.limits import MOST_VEHICLES
from agvgym.plant.problem.parts import USUAL_FOOTPRINT, Edge, Footprint, Names, Node, Station, Vehicle, Zone
from agvgym.plant.problem.paths import GuidePaths
from agvgym.plant.problem.track.bends import Limits
from agvgym.plant.problem.track.moves import lay_track
from agvgym.plant.problem.track.resting import InTheWayError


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
    """The plant with a place for each vehicle, on free dead ends or else in new bays; and what was changed, in words.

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
        for zone in draft.zones:  # only to see that their members exist
            paths.numbers(zone.nodes)
            paths.edges_of(zone)
    except (ValidationError, ValueError, KeyError):  # the plant's own checks name these better
        return {"parking": []} | plant, []
    site, names, remarks = _Site(draft, paths, work, chargers), paths.names, []
    kept = site.usable([], offered) if may_drop else offered
    if dropped := [names[node] for node in offered if node not in kept]:
        remarks.append(
            f"not used as parking, since a vehicle there would cut the paths or be in the way: {', '.join(dropped)}"
        )
    if (lacking := draft.vehicles - len(kept)) > 0:
        if spurs := site.usable(kept, site.free_spurs(offered))[:lacking]:
            remarks.append(f"dead ends that are used as parking: {', '.join(names[node] for node in spurs)}")
        kept = [*kept, *spurs]
    plant = plant | {"parking": [names[node] for node in kept]}
    if (lacking := draft.vehicles - len(kept)) > 0:
        reached = paths.part_with(work, [*kept, *chargers])
        away_from_work = np.setdiff1d(reached, work)
        lanes = away_from_work if len(away_from_work) else reached
        wanted = lanes[np.arange(lacking) * len(lanes) // lacking]
        plant, bays = with_bays(plant, paths, "bay", wanted.tolist(), site.footprint, reached)
        plant["parking"] += bays
        remarks.append(
            f"invented {lacking} side bay(s), as there was parking for {len(kept)} of {draft.vehicles} vehicles"
        )
    return plant, remarks


@dataclass(frozen=True)
class _Site:
    draft: _Draft
    paths: GuidePaths
    work: list[int]
    chargers: list[int]

    @property
    def footprint(self) -> Footprint:
        return self.draft.vehicle.footprint or USUAL_FOOTPRINT

    def free_spurs(self, taken: list[int]) -> list[int]:
        """The dead ends that serve nothing else, the nearest to the stations first."""
        paths, count = self.paths, self.paths.size
        sides = np.unique(
            np.append(paths.origins * count + paths.destinations, paths.destinations * count + paths.origins)
        )
        busy = [*self.work, *self.chargers, *taken, *paths.destinations[paths.is_lift]]
        ends = np.setdiff1d(np.flatnonzero(np.bincount(sides // count) == 1), busy)
        return ends[paths.times_to([self.work])[0, ends].argsort(kind="stable")].tolist()

    def usable(self, parking: list[int], offered: list[int]) -> list[int]:
        """Those of the offered nodes that can be parking too."""
        found: list[int] = []
        for node in offered:
            found += [node] * self._leaves_all_connected([*parking, *found, node])
        while found and (blocking := self._in_the_way([*parking, *found])):
            found = [node for node in found if node not in blocking] if set(blocking) & set(found) else found[:-1]
        return found

    def _leaves_all_connected(self, parking: list[int]) -> bool:
        needed = [*self.work, *(node for node in self.chargers if node not in parking)]
        return not set(self.work) & set(parking) and self.paths.stays_connected(needed, parking)

    def _in_the_way(self, parking: list[int]) -> list[int]:
        draft, goals = self.draft, [*self.work, *self.chargers, *parking]
        try:
            if draft.traffic:
                lay_track(
                    self.paths,
                    Limits.of(draft.speed, Vehicle()),
                    self.footprint,
                    draft.zones,
                    goals,
                    parking,
                    waits_on_edges=draft.vehicle.waits_on_edges,
                )
        except InTheWayError as error:
            return error.places
        return []
