"""Orders and instant actions, as a vehicle reads them."""

from typing import Any

from pydantic import Field

from agvgym_agents.driving.vda.messages import Part, either


class Parameter(Part):
    key: str
    value: Any


class Action(Part):
    action_type: str
    action_id: str
    action_parameters: tuple[Parameter, ...] = ()

    def parameter(self, key: str) -> str:
        return next((str(each.value) for each in self.action_parameters if each.key == key), "")


class Place(Part):
    x: float
    y: float
    map_id: str
    deviation: float = either("allowedDeviationXY.a", "allowedDeviationXY", default=0.0)


class Node(Part):
    node_position: Place | None = None
    node_id: str
    sequence_id: int
    released: bool
    actions: list[Action]


class Edge(Part):
    trajectory: dict[str, Any] | None = None
    speed: float | None = either("maxSpeed", "maximumSpeed", default=None)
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
