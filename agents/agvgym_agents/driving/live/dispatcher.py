"""A plant's dispatcher for real vehicles."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import takewhile
from typing import Any, Literal

import numpy as np

import agvgym
from agvgym.core.kernels.records import NEVER, NONE, table
from agvgym.errors import InputError, unknown, validated
from agvgym.plant.observation.features import Candidate, Context
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.parts import Order
from agvgym.plant.problem.reach import check_range
from agvgym.plant.simulation.pack import pack_orders
from agvgym.plant.simulation.state import CHARGE, MOST_ROWS, ORDER, SERVE, SERVING, WAIT
from agvgym_agents.driving.live.choosing import chooser_for
from agvgym_agents.driving.live.closures import Closure
from agvgym_agents.driving.live.following import NEWS, move_on, release_ways, start, take_and_ask
from agvgym_agents.driving.live.revising import set_down, strike_out, take_back
from agvgym_agents.driving.live.routes import Errand, Router, Step, slots_at, visits_of

Fault = Literal["stopped", "lost", "halted"]
_WHILE_LATE = 0.2  # seconds between two decisions. Until a late vehicle reports, all that waits for it keeps slipping
_FAULTS = None, "stopped", "lost", "halted"


class Dispatcher:
    """Tell it what happens, call `decide`, and let each vehicle do the released steps of its `route`.

    Vehicles are numbered from 0, and begin full on the plant's first parking places. A step is released `lead` seconds
    before it is due, but never before all vehicles that come first there have been reported beyond it.
    """

    def __init__(self, plant: Any, solver: str = "rule", lead: float = 0.0) -> None:
        if not 0 <= lead < math.inf:
            raise InputError(f"lead: expected seconds from 0 on, not {lead}")
        self._plant, self._choose = chooser_for(_drivable(plant), solver)
        self._layout, self.lead, self._next_time = self._plant.layout, float(lead), 0.0
        self._router, self._here = (
            Router(self._plant),
            [Step(0, node, 0.0, True) for node in self._plant.parking[: self._plant.vehicles]],
        )
        self._state = pack_orders(self._plant, self._layout, table(ORDER, weight=[1]), keeps_history=False)
        self._state.site["orders"] = self._state.site["stop_events"] = 0
        self._news = np.zeros(self._plant.vehicles, NEWS)
        self._news["level"] = -1
        self._faults: list[Fault | None] = [None] * self._plant.vehicles
        self._is_seen = np.zeros(self._plant.vehicles, bool)
        self._numbers: dict[str, int] = {}  # of the orders, by name
        self._names: dict[int, str] = {}
        self._closure = Closure(self._layout, frozenset())
        self._pairs: dict[tuple[float, int, int], int] = {}
        self._observation: dict[str, np.ndarray] = {
            "candidates": np.zeros((1, MOST_ROWS, len(Candidate._fields)), np.float32),
            "context": np.zeros((1, len(Context._fields)), np.float32),
            "action_mask": np.zeros((1, MOST_ROWS), np.int8),
        }
        start(self._state)

    def add_order(
        self,
        name: str,
        origin: str,
        destination: str,
        *,
        release: float | None = None,
        due: float | None = None,
        weight: float = 1,
    ) -> bool:
        """False if the name is taken: an order that is given twice is served once.

        It counts as waiting since `release`, or at the latest from the next decision.
        """
        if name in self._numbers:
            return False
        order = validated(
            Order, {"release": release or 0, "from": origin, "to": destination, "due": due, "weight": weight}
        )
        number, pair = int(self._state.site["orders"]), self._pair_of(order)
        self._make_room(number + 1)
        row = self._state.orders[number]
        row["release"], row["due"] = (NEVER if time is None else time for time in (release, due))
        row["weight"], row["origin"], row["destination"] = pair
        row["pair"], row["drop_goal"], row["vehicle"] = self._pairs[pair], self._layout.drops[pair[2]], NONE
        self._numbers[name], self._names[number], self._state.site["orders"] = number, name, number + 1
        return True

    def cancel_order(self, name: str) -> bool:
        """False if it is too late: its pickup has been released, to a vehicle that has not `halted`."""
        if name not in self._numbers:
            raise InputError(f"there is no order {name!r}")
        state, number = self._state, self._numbers[name]
        if number >= state.clock["released"]:
            move_on(state, self._news, state.clock["now"])
        if state.orders[number]["done"]:
            return state.orders[number]["vehicle"] == NONE
        if (vehicle := int(state.orders[number]["vehicle"])) != NONE:
            if not (self._may_take_back(vehicle) or (self._faults[vehicle] == "halted" and self._is_loaded(vehicle))):
                return False
            self._take_back(vehicle)
        strike_out(state, number)
        return True

    def report(
        self, vehicle: int, node: str, loaded: bool = False, battery: float | None = None, step: int | None = None
    ) -> list[Step]:
        """The last node or waypoint that a vehicle has reached, whether it has a load, and its battery's share.

        Returns the steps that are done by that. Where the released ones fit more than once, the first counts, unless
        you give the number of its last `step`. Raises `InputError` for a place where it should not be.
        """
        self._checked(vehicle)
        if battery is not None and not 0 <= battery <= 1:
            raise InputError(f"battery: expected a share from 0 to 1, not {battery}")
        steps, carries = self._released(vehicle), self._is_loaded(vehicle)
        for each in steps:
            carries = each.action == "pick" or (carries and each.action != "drop")
            if (each.node, carries) == (node, loaded) and (step is None or each.number >= step):
                return self._advance(vehicle, each, battery)
        load = (" with a load" if loaded else " without a load") * any(each.node == node for each in steps)
        way = ", ".join(dict.fromkeys(each.node for each in steps))
        raise InputError(f"it reports {node!r}{load}, and may only be on {way}")

    def report_fault(self, vehicle: int, fault: Fault | None) -> str | None:
        """Until it is told `None`, the vehicle gets nothing new, and keeps all that it was released.

        - `stopped`: for a moment. It keeps its order.
        - `lost`: it may yet do what it was released. Its order goes to another, unless that includes the pickup.
        - `halted`: it is sure to do nothing more. Its order goes to another, unless it has the load.

        Returns the name of an order that it has lost by that.
        """
        if fault not in _FAULTS:
            raise unknown("fault", fault, map(str, _FAULTS))
        news, before = self._news[self._checked(vehicle)], self._faults[vehicle]
        self._faults[vehicle], news["has_fault"], news["is_out"] = fault, bool(fault), fault in ("lost", "halted")
        news["needs_plan"] |= not fault and before in ("lost", "halted")
        return self._take_back(vehicle) if news["is_out"] and self._may_take_back(vehicle) else None

    def relocate(self, vehicle: int, node: str) -> None:
        """A vehicle stands on another parking place or a charger: at the start, or after it was driven by hand."""
        state, layout, spot = self._state, self._layout, self._plant.paths.index.get(node, NONE)
        home = int(state.vehicles[self._checked(vehicle)]["place"])
        if spot not in layout.parking + layout.chargers:
            raise InputError(f"it stands on {node!r}, which is neither a parking place nor a charger")
        place = layout.parking.index(spot) if spot in layout.parking else home
        owner = int(state.places[place]["owner"])
        trades = owner not in (NONE, vehicle) and not any(self._has_moved(each) for each in (vehicle, owner))
        for other in set(range(self._plant.vehicles)) - {vehicle, owner if trades else NONE}:
            if self._is_in_the_way(other, layout.track.lanes.spot_of[spot]):
                raise InputError(f"it stands on {node!r}, which is kept for another vehicle")
        if self._may_take_back(vehicle, is_halted=True):
            self._take_back(vehicle)
        if trades:
            self._set_down(owner, self._plant.parking[home], home)
        self._set_down(vehicle, node, place)
        self._news["needs_plan"][vehicle], self._is_seen[vehicle] = True, True

    def decide(self, now: float) -> list[Errand]:
        """Give errands, and release what can be. The time is in seconds since a midnight, and must not run back."""
        state, seen, errands, action = self._state, self._observation, list[Errand](), NONE
        if not state.clock["now"] <= now < math.inf:
            raise InputError(f"the time {now} is not at or after that of the last decision, {state.clock['now']}")
        with ExitStack() as meanwhile:
            if closure := self._close():
                meanwhile.enter_context(closure.without_places(state))
            is_late = move_on(state, self._news, float(now))
            if closure:
                meanwhile.enter_context(closure.without_orders(state))
            while rows := take_and_ask(state, action, seen["candidates"][0], seen["context"][0]):
                seen["action_mask"][0] = np.arange(MOST_ROWS) < rows
                errands += self._errands(action := self._choose(seen))
        self._next_time = max(release_ways(state, self.lead), now + _WHILE_LATE * is_late)
        return errands

    @property
    def next_time(self) -> float:
        """When to `decide` again, if nothing is reported before then. It may be infinite."""
        return self._next_time

    def route(self, vehicle: int) -> list[Step]:
        """From where it was last reported to where it will park. The released steps come first."""
        return [self._start(self._checked(vehicle)), *self._ahead(vehicle)]

    def position(self, step: Step) -> tuple[float, float]:
        """The coordinates of a step's node or waypoint."""
        paths = self._plant.paths
        if step.edge and step.share < 1:
            point = paths.lines.at(np.array([paths.edge_numbers[step.edge[:2]][step.edge[2]]]), step.share)[0]
        else:
            point = paths.points[paths.index[step.node]]
        return float(point.real), float(point.imag)

    def _checked(self, vehicle: int) -> int:
        if vehicle not in range(self._plant.vehicles):
            raise InputError(f"there is no vehicle {vehicle!r}: they are numbered 0 to {self._plant.vehicles - 1}")
        return vehicle

    def _start(self, vehicle: int) -> Step:
        return self._here[vehicle]._replace(action=None, order=None, station=None)

    def _ahead(self, vehicle: int) -> Iterator[Step]:
        order = self._names.get(int(self._state.vehicles[vehicle]["order"]))
        return self._router.steps(self._state, vehicle, self._here[vehicle], order)

    def _released(self, vehicle: int) -> list[Step]:
        return [self._start(vehicle), *takewhile(lambda step: step.released, self._ahead(vehicle))]

    def _advance(self, vehicle: int, step: Step, battery: float | None) -> list[Step]:
        plan, done = (
            self._state.plans[vehicle],
            list(takewhile(lambda each: each.number <= step.number, self._ahead(vehicle))),
        )
        plan["reached"], self._here[vehicle] = max(plan["reached"], step.number // self._router.stride), step
        self._is_seen[vehicle] = True
        if battery is not None and self._plant.battery:
            self._news["level"][vehicle] = battery * self._plant.battery.capacity
        return done

    def _set_down(self, vehicle: int, node: str, place: int) -> None:
        set_down(self._state, vehicle, int(self._layout.track.poses_on([self._plant.paths.index[node]])[0]), place)
        number = int(self._state.plans[vehicle]["last"]) * self._router.stride
        self._here[vehicle] = Step(number, node, float(self._state.clock["now"]), True)

    def _close(self) -> Closure | None:
        """Vehicles that are trapped by those that are out stay where they are. Orders that are cut off wait."""
        state, news = self._state, self._news
        out = ((vehicle, state.plans[vehicle]) for vehicle in np.flatnonzero(news["is_out"]).tolist())
        held = frozenset(
            spot for n, plan in out for spot in visits_of(state, n, plan["reached"], plan["granted"])["spot"].tolist()
        )
        news["is_trapped"] = news["is_homeless"] = False
        if not held:
            return None
        closure = self._closure = self._closure if self._closure.held == held else Closure(self._layout, held)
        news["is_trapped"] = closure.traps[state.visits["pose"][slots_at(state, state.plans["granted"])]]
        news["is_homeless"] = closure.places[state.vehicles["place"]]
        is_stuck = (news["is_trapped"] & ~news["is_out"]) | closure.cuts_off(state.orders[state.vehicles["order"]])
        for vehicle in filter(self._may_take_back, np.flatnonzero(is_stuck).tolist()):
            self._take_back(vehicle)
        return closure

    def _errands(self, action: int) -> list[Errand]:
        row = self._state.rows[action]
        vehicle, target = int(self._state.free[row["free"]]["vehicle"]), int(row["target"])
        if row["kind"] == SERVE:
            return [Errand(vehicle, "serve", self._names[target])]
        if row["kind"] == CHARGE:
            return [Errand(vehicle, "charge", self._plant.chargers[target])]
        return [] if row["kind"] == WAIT else [Errand(vehicle, "park", self._plant.parking[target])]

    def _pair_of(self, order: Order) -> tuple[float, int, int]:
        stations = self._layout.stations
        pair = order.weight, stations.get(order.origin, NONE), stations.get(order.destination, NONE)
        if pair not in self._pairs:
            self._plant.check_trip(order.origin, order.destination)
            _check_range(self._plant, order.origin, order.destination)
            self._pairs[pair] = len(self._pairs)
        return pair

    def _make_room(self, orders: int) -> None:
        pairs = len(self._pairs)
        for name, need in {"orders": orders, "pairs": pairs, "waiting": pairs, "choices": pairs + 1}.items():
            if len(array := getattr(self._state, name)) < need:
                larger = np.zeros(2 * need, array.dtype)
                larger[: len(array)] = array
                self._state = self._state._replace(**{name: larger})

    def _is_loaded(self, vehicle: int) -> bool:
        record, reached = self._state.vehicles[vehicle], self._state.plans[vehicle]["reached"]
        return bool(record["errand"] == SERVING and record["pickup"] <= reached < record["key"])

    def _may_take_back(self, vehicle: int, is_halted: bool = False) -> bool:
        record, plan = self._state.vehicles[vehicle], self._state.plans[vehicle]
        certain = plan["reached" if is_halted or self._faults[vehicle] == "halted" else "granted"]
        return bool(record["errand"] == SERVING and record["pickup"] > certain)

    def _take_back(self, vehicle: int) -> str:
        take_back(self._state, vehicle)
        self._news["needs_plan"][vehicle] = True
        return self._names[int(self._state.vehicles[vehicle]["order"])]

    def _has_moved(self, vehicle: int) -> bool:
        plan = self._state.plans[vehicle]
        return bool(self._is_seen[vehicle] or plan["unlogged"] < plan["last"])

    def _is_in_the_way(self, vehicle: int, spot: int) -> bool:
        """Whether any of its plan is on a spot, near it, or in a zone with it."""
        plan = self._state.plans[vehicle]
        visits = visits_of(self._state, vehicle, min(plan["cursor"], plan["reached"]), plan["last"])
        track = self._layout.track
        is_spot = np.arange(len(self._state.spots)) == spot
        return bool((is_spot + track.near @ is_spot + track.zones @ (is_spot @ track.zones))[visits["spot"]].any())


def _drivable(source: Any) -> Plant:
    plant = agvgym.load(source)
    if not isinstance(plant, Plant):
        raise InputError(f"{plant.name or 'the instance'} is a {plant.problem}, and only a plant is dispatched live")
    if not plant.traffic:
        raise InputError("traffic is false, and real vehicles cannot pass through each other")
    if not plant.vehicle.footprint:
        raise InputError(
            "real vehicles are kept apart by their size, and the site states none; give vehicle.length and "
            "vehicle.width, or vehicle.clearance, safety margins included"
        )
    if invented := [node.name for node in plant.nodes if node.invented]:
        raise InputError(
            f"{', '.join(invented[:5])} were invented for the simulation, and are not on the real floor; draw parking "
            "for each vehicle in the layout, or name it with the setting parking"
        )
    return plant


def _check_range(plant: Plant, origin: str, destination: str) -> None:
    try:
        if plant.battery:
            check_range(plant.layout, plant.battery, [(origin, destination)])
    except ValueError as error:
        raise InputError(str(error)) from None
