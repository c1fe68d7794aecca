"""What a vehicle's factsheet allows, and where that does not fit the site. Without one, all is allowed."""

from collections.abc import Iterator
from typing import Any, NamedTuple
from uuid import uuid4

from agvgym.plant.problem.instance import Plant
from agvgym_agents.driving.vda.fleet import Action, Actions
from agvgym_agents.driving.vda.messages import Part, either

_MOST_NODES, _ID_LENGTH = 100, 16
# The optional fields of an order that we can fill, by the ends of their names.
_FILLED = (
    *("nodeposition", "theta", "alloweddeviationxy", "maxspeed", "maximumspeed", "trajectory", "degree", "knotvector"),
    *("weight", "length", "actionparameters"),
)
_LOAD_PARAMETERS = "loadId", "stationName"


class Doubt(NamedTuple):
    text: str
    is_grave: bool  # the vehicle gets no orders


class Parameter(Part):
    key: str
    is_optional: bool = False


class Ability(Part):
    action_type: str
    action_parameters: tuple[Parameter, ...] | None = None


class Option(Part):
    parameter: str
    support: str

    @property
    def key(self) -> str:
        return self.parameter.rpartition(".")[2].lower()


def _limit(key: str, in_version_3: str, default: Any) -> Any:
    return either(
        f"protocolLimits.maxStringLens.{key}", f"protocolLimits.maximumStringLengths.{in_version_3}", default=default
    )


class Factsheet(Part):
    speed: float = either("physicalParameters.speedMax", "physicalParameters.maximumSpeed", default=0.0)
    length: float = either("physicalParameters.length", default=0.0)
    width: float = either("physicalParameters.width", default=0.0)
    navigation: list[str] = either("typeSpecification.navigationTypes", default=[])
    actions: list[Ability] = either("protocolFeatures.agvActions", "protocolFeatures.mobileRobotActions", default=[])
    options: list[Option] = either("protocolFeatures.optionalParameters", default=[])
    lengths: dict[str, int] = either("protocolLimits.maxArrayLens", "protocolLimits.maximumArrayLengths", default={})
    id_length: int = _limit("idLen", "maximumIdLength", 0)
    load_id_length: int = _limit("loadIdLen", "maximumLoadIdLength", 0)
    message_length: int = _limit("msgLen", "maximumMessageLength", 0)
    has_numerical_ids: bool = _limit("idNumericalOnly", "idNumericalOnly", False)
    pause: float = either(
        "protocolLimits.timing.minOrderInterval", "protocolLimits.timing.minimumOrderInterval", default=0.0
    )

    @property
    def most_nodes(self) -> int:
        """In one order."""
        edges = [self.lengths.get(key) for key in ("order.edges", "state.nodeStates", "state.edgeStates")]
        limits = [self.lengths.get("order.nodes"), *(each and each + 1 for each in edges), self.message_length // 700]
        return max(min(filter(None, [*limits, _MOST_NODES])), 2)

    def supports(self, *keys: str) -> bool:
        """An optional field of an order, by any of its names. One that lists none is taken to read all."""
        return not self.options or any(option.key == key.lower() for option in self.options for key in keys)

    def requires(self, key: str) -> bool:
        return any(option.key == key and option.support == "REQUIRED" for option in self.options)

    def fits(self, name: str) -> bool:
        return len(name) <= (self.id_length or len(name)) and (name.isdecimal() or not self.has_numerical_ids)

    def new_id(self, wish: str = "") -> str:
        """The wish, if there is one and it fits."""
        fresh = str(uuid4().int)[::-1].lstrip("0")[:9] if self.has_numerical_ids else uuid4().hex
        return wish if wish and self.fits(wish) else fresh[: min(self.id_length or _ID_LENGTH, _ID_LENGTH)]

    def takes_parameter(self, action: str, key: str) -> bool:
        listed = next((each.action_parameters for each in self.actions if each.action_type == action), None)
        return listed is None or any(each.key == key for each in listed)

    def takes_curve(self, controls: int, knots: int) -> bool:
        sizes = {"trajectory.controlPoints": controls, "trajectory.knotVector": knots}
        return self.supports("trajectory") and all(
            size <= (self.lengths.get(key) or size) for key, size in sizes.items()
        )

    def doubts(self, plant: Plant, actions: Actions) -> Iterator[Doubt]:
        yield from self._on_the_body(plant)
        yield from self._on_the_layout(plant)
        for action in actions.pick, actions.drop:
            yield from self._on_the_action(action, plant, _LOAD_PARAMETERS)
        for action in [actions.charge, actions.unplug] if plant.battery else []:
            yield from self._on_the_action(action, plant, ())
        for option in self.options:
            if option.support == "REQUIRED" and option.parameter.startswith("order.") and option.key not in _FILLED:
                yield Doubt(f"it requires {option.parameter}, which the site does not give", True)

    def _on_the_body(self, plant: Plant) -> Iterator[Doubt]:
        size = plant.footprint
        if self.length > (size.length or size.diameter) or self.width > (size.width or size.diameter):
            yield Doubt(f"it is {self.length:g} m by {self.width:g} m, and the site plans with {size}", True)
        if 0 < self.speed < plant.speed:
            yield Doubt(f"it gives {self.speed:g} m/s, and the site plans with {plant.speed:g}", False)

    def _on_the_layout(self, plant: Plant) -> Iterator[Doubt]:
        is_guided = self.navigation and all(kind.startswith("PHYSICAL") for kind in self.navigation)
        is_bound = (
            is_guided or not self.supports("nodePosition", "theta", "allowedDeviationXY") or not self.fits("wp.99999")
        )
        if is_bound and plant.vehicle.waits_on_edges:
            yield Doubt("it takes no waypoints; use --set vehicle.waits_on_edges=false, here and in `simulate`", True)
        if odd := [
            name for name in (*plant.paths.names, *(edge.name for edge in plant.edges)) if name and not self.fits(name)
        ]:
            yield Doubt(f"the site's id {odd[0]!r} breaks its idLen or idNumericalOnly", True)
        if any(edge.speed for edge in plant.edges) and not self.supports("maxSpeed", "maximumSpeed"):
            yield Doubt("it does not support maxSpeed, so it must know the speed limits of the edges itself", False)
        sizes = (
            len((edge.trajectory or {}).get("controlPoints") or (0, 0, *edge.via)) for edge in plant.edges if edge.via
        )
        if (controls := max(sizes, default=0)) and not self.takes_curve(controls, controls + 2):
            is_lost = plant.vehicle.waits_on_edges  # it cannot know the way to a waypoint on a curve
            advice = "; use --set vehicle.waits_on_edges=false" * is_lost
            yield Doubt(f"it does not take the site's trajectories, so it must know the curves itself{advice}", is_lost)

    def _on_the_action(self, action: Action, plant: Plant, given: tuple[str, ...]) -> Iterator[Doubt]:
        ability = next((each for each in self.actions if each.action_type == action.type), None)
        if self.actions and not ability:
            yield Doubt(f"it has no action {action.type}; name the right one in the fleet file", False)
        known = {
            *given,
            *action.parameters,
            *(key for node in plant.nodes for key in node.actions.get(action.type, ())),
        }
        needed = [each.key for each in (ability.action_parameters if ability else None) or () if not each.is_optional]
        if lacking := [key for key in needed if key not in known]:
            yield Doubt(f"its {action.type} needs {' and '.join(lacking)}; give that in the fleet file", False)
