"""The dispatcher as a master control needs it: it can take over from an earlier process, and shows more of itself."""

from collections.abc import Mapping, Sequence
from itertools import islice, takewhile
from typing import Any

import numpy as np

from agvgym.core.kernels.records import NONE
from agvgym.errors import InputError
from agvgym.formats.reading import naming
from agvgym_agents.driving.live.dispatcher import Dispatcher
from agvgym_agents.driving.live.following import move_on
from agvgym_agents.driving.live.resuming import clear_floor, plan_on, retrace, trace
from agvgym_agents.driving.live.revising import set_down, strike_out, take_back
from agvgym_agents.driving.live.routes import Step, slots_at


class DurableDispatcher(Dispatcher):
    def __init__(self, plant: Any, solver: str = "rule", lead: float = 0.0) -> None:
        super().__init__(plant, solver, lead)
        self.taken_back: list[tuple[int, str]] = []  # vehicles and their orders, for whoever clears it

    def _take_back(self, vehicle: int) -> str:
        self.taken_back.append((vehicle, name := super()._take_back(vehicle)))
        return name

    def warm_up(self) -> None:
        """Compile now, rather than while vehicles wait. It is of no use afterwards."""
        self.resume([[here] for here in self._here], {}, 0.0)
        self.decide(0)
        self._state.vehicles["order"] = 0
        take_back(self._state, 0)
        strike_out(self._state, 0)
        set_down(self._state, 0, int(self._state.places["pose"][0]), 0)

    @property
    def grants(self) -> np.ndarray:
        """By vehicle, a number that changes when it is released more."""
        granted = self._state.plans["granted"]
        return 2 * granted + self._state.visits["is_reported"][slots_at(self._state, granted)]

    def here(self, vehicle: int) -> Step:
        return self._here[vehicle]

    def released(self, vehicle: int, more: int = 0) -> list[Step]:
        """The start of its route: the released steps, and so many more."""
        steps, rest = self._released(vehicle), self._ahead(vehicle)
        return steps + list(islice(rest, len(steps) - 1, len(steps) - 1 + more)) if more else steps

    def next_step(self, vehicle: int) -> Step | None:
        """If it is released."""
        return next(takewhile(lambda step: step.released, self._ahead(vehicle)), None)

    def advance(self, vehicle: int, step: Step, battery: float) -> list[Step]:
        """Like `report`, for a step that was released."""
        return self._advance(vehicle, max(self._here[vehicle], step, key=lambda each: each.number), battery)

    def is_loaded(self, vehicle: int) -> bool:
        return self._is_loaded(vehicle)

    def resume(self, ways: Sequence[list[Step]], loads: Mapping[int, str], now: float) -> list[list[Step]]:
        """On a new dispatcher that has been given the open orders. Returns the ways with new numbers.

        A way is where a vehicle was last reported, and what it has been told to do from there. It may end with work.
        """
        move_on(self._state, self._news, now)
        clear_floor(self._state)
        renumbered = [self._retrace(vehicle, way, loads.get(vehicle)) for vehicle, way in enumerate(ways)]
        if not plan_on(self._state):
            owners = self._state.places["owner"]
            stuck = ", ".join(way[-1].node for vehicle, way in enumerate(ways) if vehicle not in owners)
            raise InputError(f"the vehicles at {stuck} block each other; drive one to a parking place by hand")
        return renumbered

    def _retrace(self, vehicle: int, way: list[Step], load: str | None) -> list[Step]:
        drives, work = [way[0], *(step for step in way[1:] if not step.action)], way[-1].order if way[1:] else None
        with naming(f"vehicle {vehicle}"):
            pose, moves, places = trace(self._layout.track, drives)
        name, stride = load or work, self._router.stride
        number = self._numbers[name] if name else NONE
        retrace(self._state, vehicle, pose, np.array(moves, int), number, bool(load), bool(work))
        for position in (position for position, after in places if not after):
            self._state.visits["is_reported"][slots_at(self._state, np.full(len(self._here), position))[vehicle]] = True
        numbers = [position * stride - after for position, after in places] + [(len(moves) + bool(work)) * stride]
        way = [step._replace(number=number) for step, number in zip(way, numbers)]
        self._here[vehicle] = way[0]
        return way
