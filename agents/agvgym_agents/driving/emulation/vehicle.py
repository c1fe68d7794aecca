"""A vehicle's side of VDA 5050. Whatever stops it, it halts on the next node or waypoint."""

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from agvgym.errors import InputError
from agvgym.formats.layouts.curves import curve
from agvgym_agents.driving.emulation import troubles
from agvgym_agents.driving.emulation.body import Body
from agvgym_agents.driving.emulation.orders import Action, Edge, Node, Order
from agvgym_agents.driving.vda.fleet import Fleet
from agvgym_agents.driving.vda.messages import OVER

_REMEMBERED = 3  # instant actions
_EXACT = 0.01  # metres


@dataclass
class Tally:
    """What really happened on the floor."""

    picks: Counter[str] = field(default_factory=Counter)  # by load
    drops: Counter[str] = field(default_factory=Counter)
    collisions: int = 0
    flat_batteries: int = 0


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
    until: float = math.inf  # when the leg or the action under way ends
    is_driving: bool = False
    is_arriving: bool = False  # the leg under way ends on a node
    is_paused: bool = False
    knows_node: bool = True
    trouble: str | None = None
    warning: str | None = None
    cancelling: list[str] = field(default_factory=list)

    @property
    def condition(self) -> troubles.Trouble:
        """A mode that clears the order shows only once it has halted."""
        trouble = troubles.TROUBLES.get(self.trouble or "", troubles.NONE)
        return troubles.NONE if trouble.clears_order and (self.way or self.work) else trouble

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
        elif self.way or self.work or not self._stands_on(first):
            raise InputError("it has another order, or is not on the first node")
        else:
            self.body.node, self.knows_node = first.node_id, True
            self.sequence, self.work, self.statuses = first.sequence_id, list(first.actions), {}
        self.order, self.update, self.warning = order.order_id, order.order_update_id, None
        self.way += zip(order.edges, order.nodes[1:])
        for edge, (origin, destination) in zip(order.edges, pairwise(order.nodes)):
            if destination.released:
                self._lay(edge, origin, destination)
        actions = (action for node in order.nodes[is_update:] if node.released for action in node.actions)
        self.statuses |= {action.action_id: "WAITING" for action in actions}

    def _check(self, order: Order) -> None:
        plant, actions = self.body.plant, self.fleet.actions
        if (
            self.condition.clears_order
            or self.condition.error == "FATAL"
            or self.cancelling
            or self.body.plugged is not None
        ):
            raise InputError("it takes no order in this mode or error, or while it cancels or charges")
        if len(order.edges) != len(order.nodes) - 1:
            raise InputError("it has too few edges, or too many")
        for start, end in pairwise(node.node_id for node in order.nodes):
            if {start, end} <= plant.paths.index.keys() and (start, end) not in plant.paths.edge_numbers:
                raise InputError(f"no edge leads from {start} to {end}")
        for node in order.nodes:
            drawn = plant.nodes[plant.paths.index[node.node_id]] if node.node_id in plant.paths.index else None
            if not drawn and not (node.node_position and plant.vehicle.waits_on_edges):
                raise InputError(f"it does not know the node {node.node_id}")
            if drawn and node.node_position and node.node_position.map_id != self.fleet.map_of(drawn):
                raise InputError(f"the node {node.node_id} is not on the map {node.node_position.map_id}")
            for action in node.actions:
                if action.action_type not in (actions.pick.type, actions.drop.type, actions.charge.type):
                    raise InputError(f"it has no action {action.action_type}")

    def _point(self, node: Node) -> complex:
        paths, place = self.body.plant.paths, node.node_position
        return complex(place.x, place.y) if place else complex(paths.points[paths.index[node.node_id]])

    def _stands_on(self, node: Node) -> bool:
        place, off = node.node_position, abs(self._point(node) - self.body.motion.at(math.inf))
        return off <= max(place.deviation if place else 0, _EXACT) and (not place or place.map_id == self.body.map)

    def _lay(self, edge: Edge, start: Node, end: Node) -> None:
        """It drives what the order says. Of the site it knows only the lifts, and the stated lengths."""
        plant, first, last = self.body.plant, self._point(start), self._point(end)
        name = edge.edge_id.removesuffix(f":{edge.sequence_id}")
        known = self.body.edges.get(name) or plant.paths.edge_numbers.get((start.node_id, end.node_id), [])
        if known and (ride := plant.paths.edges[known[0]].time):
            return self.body.motion.add_ride(last, ride)
        via = curve(edge.trajectory, first, last, "an edge")["via"] if edge.trajectory else []
        stretch = float(plant.paths.lengths[known[0]] / (plant.paths.lines.lengths[known[0]] or 1)) if known else 1.0
        limit = min(plant.speed, edge.speed or math.inf)
        return self.body.motion.add_edge([first, *(complex(*point) for point in via), last], limit, stretch)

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
        elif kind not in ("stateRequest", "factsheetRequest", "clearInstantActions"):
            status = "FAILED"
        over = [name for name, status in self.instants.items() if status in OVER]
        self.instants = {name: instant for name, instant in self.instants.items() if name not in over[:-_REMEMBERED]}
        self.instants[action.action_id] = status

    def go_on(self, now: float) -> bool:
        """End what is due, and begin what is next. Returns False if it has only got further along an edge."""
        if self.until <= now:
            now, self.until = self.until, math.inf
            if self.is_driving and not self.is_arriving:
                self.until, self.is_arriving = self.body.drive(now)
                return False
            if self.is_driving:
                self._arrive()
            else:
                self._end_action(now)
        if self.until == math.inf:
            self._begin(now)
        return True

    def _begin(self, now: float) -> None:
        trouble = troubles.TROUBLES.get(self.trouble or "", troubles.NONE)
        if self.cancelling or trouble.clears_order:
            self.statuses = {name: status if status in OVER else "FAILED" for name, status in self.statuses.items()}
            self.instants |= dict.fromkeys(self.cancelling, "FINISHED")
            self.way, self.work, self.cancelling = [], [], []
            self.knows_node &= not trouble.forgets_node
            self.body.motion.forget()
        if self.is_paused or trouble.halts:
            self.body.motion.speed = 0.0
        elif self.work:
            self._begin_action(now)
        elif self.way and self.way[0][1].released and self.body.plugged is None:
            self.is_driving, (self.until, self.is_arriving) = True, self.body.drive(now)
            self.tally.flat_batteries += self.body.level(now) <= 0

    def _arrive(self) -> None:
        (_, node), self.is_driving = self.way.pop(0), False
        self.body.node, self.sequence, self.work = node.node_id, node.sequence_id, list(node.actions)
        plant, place = self.body.plant, node.node_position
        self.body.map = place.map_id if place else self.fleet.map_of(plant.nodes[plant.paths.index[node.node_id]])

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
