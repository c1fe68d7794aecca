"""A vehicle's side of VDA 5050. Like a line-guided one, it halts only on nodes."""

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from pydantic import Field

from agvgym.errors import InputError
from agvgym_agents.driving.emulation.body import Body
from agvgym_agents.driving.vda.fleet import Fleet
from agvgym_agents.driving.vda.messages import OVER, Part, either

_REMEMBERED = 3  # instant actions


class Parameter(Part):
    key: str
    value: Any


class Action(Part):
    action_type: str
    action_id: str
    action_parameters: tuple[Parameter, ...] = ()

    def parameter(self, key: str) -> str:
        return next((str(each.value) for each in self.action_parameters if each.key == key), "")


class Node(Part):
    node_id: str
    sequence_id: int
    released: bool
    actions: list[Action]


class Edge(Part):
    edge_id: str
    sequence_id: int
    released: bool


class Order(Part):
    order_id: str
    order_update_id: int
    nodes: list[Node] = Field(min_length=1)
    edges: list[Edge]


class InstantActions(Part):
    actions: list[Action] = either("actions", "instantActions")


@dataclass
class Tally:
    """What really happened on the floor."""

    picks: Counter[str] = field(default_factory=Counter)  # by load
    drops: Counter[str] = field(default_factory=Counter)
    holders: Counter[str] = field(default_factory=Counter)  # by node, the vehicles that are on it, or on an edge of it
    collisions: int = 0
    flat_batteries: int = 0

    def hold(self, node: str) -> None:
        self.collisions += self.holders[node] > 0
        self.holders[node] += 1


@dataclass
class Vehicle:
    body: Body
    fleet: Fleet
    tally: Tally
    order: str = ""
    update: int = 0
    sequence: int = 0
    way: list[tuple[Edge, Node]] = field(default_factory=list)
    work: list[Action] = field(default_factory=list)  # on the node that it is at
    statuses: dict[str, str] = field(default_factory=dict)
    instants: dict[str, str] = field(default_factory=dict)
    until: float = math.inf  # when the edge or the action under way ends
    is_driving: bool = False
    is_paused: bool = False
    trouble: str | None = None
    warning: str | None = None
    cancelling: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.tally.hold(self.body.node)

    def take(self, order: Order) -> None:
        """Raises `InputError` for one that it refuses."""
        first, is_update = order.nodes[0], order.order_id == self.order
        if is_update and order.order_update_id == self.update:
            return
        self._check(order)
        if is_update:
            base = [pair for pair in self.way if pair[1].released]
            end = (base[-1][1].node_id, base[-1][1].sequence_id) if base else (self.body.node, self.sequence)
            if order.order_update_id < self.update or (first.node_id, first.sequence_id) != end:
                raise InputError("the update does not go on from the base")
            self.way = base
        elif self.way or self.work or first.node_id != self.body.node:
            raise InputError("it has another order, or is not on the first node")
        else:
            self.sequence, self.work, self.statuses = first.sequence_id, list(first.actions), {}
        self.order, self.update, self.warning = order.order_id, order.order_update_id, None
        self.way += zip(order.edges, order.nodes[1:])
        actions = (action for node in order.nodes[is_update:] if node.released for action in node.actions)
        self.statuses |= {action.action_id: "WAITING" for action in actions}

    def _check(self, order: Order) -> None:
        names, actions = [node.node_id for node in order.nodes], self.fleet.actions
        if self.trouble == "manual" or self.cancelling or self.body.plugged is not None:
            raise InputError("it takes no order while it is in manual mode, cancels or charges")
        if len(order.edges) != len(names) - 1 or set(pairwise(names)) - self.body.plant.paths.edge_numbers.keys():
            raise InputError("its nodes are not joined by edges")
        for action in (action for node in order.nodes for action in node.actions):
            if action.action_type not in (actions.pick.type, actions.drop.type, actions.charge.type):
                raise InputError(f"it has no action {action.action_type}")

    def obey(self, action: Action, now: float) -> None:
        kind, status = action.action_type, "FINISHED"
        if action.action_id in self.instants:
            return
        if kind in ("startPause", "stopPause"):
            self.is_paused = kind == "startPause"
        elif kind == self.fleet.actions.unplug.type:
            self.body.unplug(now)
        elif kind == "cancelOrder" and (self.way or self.work):
            status = "RUNNING"
            self.cancelling.append(action.action_id)
        elif kind != "stateRequest":
            status = "FAILED"
        over = [name for name, status in self.instants.items() if status in OVER]
        self.instants = {name: instant for name, instant in self.instants.items() if name not in over[:-_REMEMBERED]}
        self.instants[action.action_id] = status

    def go_on(self, now: float) -> None:
        """End what is due, and begin what is next."""
        if self.until <= now:
            now, self.until = self.until, math.inf
            if self.is_driving:
                self._arrive()
            else:
                self._end_action(now)
        if self.until < math.inf:
            return
        if self.cancelling or self.trouble == "manual":
            self.statuses = {name: status if status in OVER else "FAILED" for name, status in self.statuses.items()}
            self.instants |= dict.fromkeys(self.cancelling, "FINISHED")
            self.way, self.work, self.cancelling = [], [], []
        if self.is_paused or self.trouble in ("manual", "error"):
            return
        if self.work:
            self._begin_action(now)
        elif self.way and self.way[0][1].released and self.body.plugged is None:
            self.tally.hold(self.way[0][1].node_id)
            self.is_driving, self.until = True, self.body.drive(self.way[0][1].node_id, now)
            self.tally.flat_batteries += self.body.level(now) <= 0

    def _arrive(self) -> None:
        (_, node), self.is_driving = self.way.pop(0), False
        self.tally.holders[self.body.node] -= 1
        self.body.node, self.sequence, self.work = node.node_id, node.sequence_id, list(node.actions)

    def _begin_action(self, now: float) -> None:
        action, body = self.work[0], self.body
        times = {name: station.time for name, station in body.plant.stations.items() if body.node in station.places}
        seconds = times.get(action.parameter("stationName"), max(times.values(), default=0))
        self.statuses[action.action_id] = "RUNNING"
        self.until = now if action.action_type == self.fleet.actions.charge.type else body.handle(seconds, now)

    def _end_action(self, now: float) -> None:
        action, body, actions = self.work.pop(0), self.body, self.fleet.actions
        load = action.parameter("loadId") or action.action_id
        self.statuses[action.action_id] = "FINISHED"
        if action.action_type == actions.charge.type and body.node in body.plant.chargers:
            body.plug(now)
        elif action.action_type == actions.pick.type and not body.load:
            body.load = load
            self.tally.picks[load] += 1
        elif action.action_type == actions.drop.type and body.load:
            self.tally.drops[body.load] += 1
            body.load = None
        else:
            self.statuses[action.action_id] = "FAILED"
