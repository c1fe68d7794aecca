"""A dispatcher that outlives its process.

Its `snapshot` is needed only after each `revision`. Between those, vehicles only get on along their plans, and a few
numbers of `progress` say how far.
"""

import hashlib
import io
import json
from typing import Any

import numpy as np

from agvgym import migrations
from agvgym_agents.driving.live.dispatcher import Dispatcher
from agvgym_agents.driving.live.revising import set_down, strike_out, take_back
from agvgym_agents.driving.live.routes import Step, slots

_RECORDS = "site", "clock"
_ARRAYS = "stations", "chargers", "places", "vehicles", "plans", "pairs", "waiting"
_GRANTS = "reached", "granted"


class DurableDispatcher(Dispatcher):
    def __init__(self, plant: Any, solver: str = "rule", lead: float = 0.0) -> None:
        super().__init__(plant, solver, lead)
        self.taken_back: list[tuple[int, str]] = []  # vehicles and their orders, for whoever clears it

    def _take_back(self, vehicle: int) -> str:
        self.taken_back.append((vehicle, name := super()._take_back(vehicle)))
        return name

    def warm_up(self) -> None:
        """Compile now, rather than while vehicles wait. It is of no use afterwards."""
        self.decide(0)
        self._state.vehicles["order"] = 0
        take_back(self._state, 0)
        strike_out(self._state, 0)
        set_down(self._state, 0, int(self._state.places["pose"][0]), 0)

    @property
    def fingerprints(self) -> list[str]:
        """A snapshot fits only a dispatcher with the same one. The first is today's, and the other version 0.1's."""
        site = self._plant.meeting(()).model_dump(mode="json", exclude={"name", "start", "rule"})
        layouts, ring = [part.dtype for part in (*self._state, self._news)], int(self._state.floor["ring"])
        present = hashlib.sha256(json.dumps([site, list(map(str, layouts)), ring]).encode()).hexdigest()
        return [present, migrations.drive_fingerprint(site, layouts, ring)]

    @property
    def revision(self) -> int:
        return self._revision

    @property
    def progress(self) -> np.ndarray:
        """Vehicles × (reached, granted)."""
        return np.column_stack([self._state.plans[key] for key in _GRANTS])

    def released(self, vehicle: int, more: int = 0) -> list[Step]:
        """The start of its route: the released steps, and about so many more."""
        return self._steps(vehicle, self._state.plans[vehicle]["granted"] + more)

    def is_loaded(self, vehicle: int) -> bool:
        return self._is_loaded(vehicle)

    def is_overdue(self, vehicle: int, or_done: bool) -> bool:
        """Whether it should have reported its next released step by now, or else has none and `or_done`."""
        steps = self.released(vehicle)
        return steps[1].time <= self._state.clock["now"] if steps[1:] else or_done

    def snapshot(self) -> bytes:
        state, buffer = self._state, io.BytesIO()
        planned = (slots(state, number, plan["unlogged"], plan["last"]) for number, plan in enumerate(state.plans))
        in_use = np.concatenate([np.arange(state.floor["heads"]), *planned])
        numbers = np.flatnonzero(~state.orders["done"][: state.site["orders"]])
        parts: dict[str, Any] = {name: getattr(state, name) for name in (*_RECORDS, *_ARRAYS)}
        parts |= {"in_use": in_use, "visits": state.visits.take(in_use), "news": self._news, "is_seen": self._is_seen}
        parts |= {"numbers": numbers, "orders": state.orders.take(numbers), "pair_keys": list(self._pairs)}
        np.savez(buffer, **parts, names=json.dumps([self._names[number] for number in numbers.tolist()]))
        return buffer.getvalue()

    def restore(self, snapshot: bytes, progress: np.ndarray, now: float) -> None:
        """On a new dispatcher. `now` is when they had made that progress. It knows no order that was over."""
        parts = dict(np.load(io.BytesIO(snapshot)))
        self._pairs = {(key[0], int(key[1]), int(key[2])): pair for pair, key in enumerate(parts["pair_keys"].tolist())}
        self._names = dict(zip(parts["numbers"].tolist(), json.loads(str(parts["names"]))))
        self._numbers = {name: number for number, name in self._names.items()}
        self._news, self._is_seen = parts["news"], parts["is_seen"]
        self._state = self._state._replace(**{name: parts[name] for name in _ARRAYS})
        self._make_room(int(parts["site"]["orders"]))
        state = self._state
        for name in _RECORDS:
            for key in getattr(state, name).dtype.names:
                getattr(state, name)[key] = parts[name][key]
        state.orders["done"][: state.site["orders"]] = True
        state.orders[parts["numbers"]], state.visits[parts["in_use"]] = parts["orders"], parts["visits"]
        for vehicle, (_, granted) in enumerate(progress):
            since = slots(state, vehicle, state.plans[vehicle]["granted"] + 1, granted)
            state.visits["enter"][since] = state.visits["enter"][since].clip(None, now)
        state.plans["reached"], state.plans["granted"] = progress.T
