"""The messages, and the words in which the three versions differ."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    AliasChoices,
    AliasPath,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic.alias_generators import to_camel

from agvgym.errors import InputError, explain
from agvgym.plant.problem.instance import Plant
from agvgym_agents.driving.vda.fleet import Actions, Member

Message = dict[str, Any]
Letter = tuple[str, str]  # a topic and a payload
Model = TypeVar("Model", bound=BaseModel)
OVER = "FINISHED", "FAILED"
TIME_SCALE = "agvgym.timeScale"  # the information by which emulated vehicles tell how fast their time runs


class Sender:
    """It counts the messages on each topic of one vehicle."""

    def __init__(self, member: Member) -> None:
        self.member, self.counts = member, Counter[str]()

    def letter(self, name: str, body: Message) -> Letter:
        member, self.counts[name] = self.member, self.counts[name] + 1
        header = {
            "headerId": self.counts[name],
            "timestamp": datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z"),
            "version": f"{member.version}.0",
            "manufacturer": member.manufacturer,
            "serialNumber": member.serial,
        }
        return member.topic(name), json.dumps(header | body, separators=(",", ":"))


def read(model: type[Model], payload: bytes | bytearray) -> Model:
    try:
        return model.model_validate_json(payload)
    except ValidationError as error:
        raise InputError("; ".join(explain(error))) from None


def either(*paths: str, **default: Any) -> Any:
    """A field that has several names, each a path with dots."""
    return Field(validation_alias=AliasChoices(*(AliasPath(*path.split(".")) for path in paths)), **default)


class Part(BaseModel):
    """Only what we use of it. Other keys are allowed."""

    model_config = ConfigDict(alias_generator=to_camel, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, data: Any) -> Any:
        return {key: value for key, value in data.items() if value is not None} if isinstance(data, dict) else data


class Position(Part):
    x: float
    y: float
    is_known: bool = either("positionInitialized", "localized", default=True)


class NodeState(Part):
    sequence_id: int


class ActionState(Part):
    action_id: str
    action_status: str


class Problem(Part):
    error_type: str
    error_level: str
    error_description: str = ""

    @property
    def is_fatal(self) -> bool:
        return self.error_level in ("FATAL", "CRITICAL")

    def __str__(self) -> str:
        return f"{self.error_type} ({self.error_description})" if self.error_description else self.error_type


class Information(Part):
    info_type: str
    text: str = either("infoDescription", "infoDescriptor", default="")


class State(Part):
    header_id: int
    timestamp: Annotated[datetime, AfterValidator(lambda time: time if time.tzinfo else time.replace(tzinfo=UTC))]
    order_id: str
    order_update_id: int
    last_node_id: str
    last_node_sequence_id: int
    node_states: list[NodeState]
    action_states: list[ActionState]
    instant_action_states: list[ActionState] = []
    errors: list[Problem]
    information: list[Information] = []
    loads: list[Any] | None = None
    driving: bool
    paused: bool = False
    operating_mode: str
    position: Position | None = either("agvPosition", "mobileRobotPosition", default=None)
    battery: float = either("batteryState.batteryCharge", "powerSupply.stateOfCharge")
    charging: bool = either("batteryState.charging", "powerSupply.charging")
    emergency: str = either("safetyState.eStop", "safetyState.activeEmergencyStop", default="NONE")

    @property
    def statuses(self) -> dict[str, str]:
        return {each.action_id: each.action_status for each in (*self.action_states, *self.instant_action_states)}

    @property
    def trouble(self) -> str | None:
        """Why it cannot be given work."""
        if self.operating_mode not in ("AUTOMATIC", "SEMIAUTOMATIC"):
            return f"it is in the mode {self.operating_mode}"
        if self.emergency != "NONE":
            return "its emergency stop is on"
        return next((f"it has the error {each}" for each in self.errors if each.is_fatal), None)

    @property
    def is_manual(self) -> bool:
        return self.operating_mode in ("MANUAL", "SERVICE", "TEACHIN", "TEACH_IN")

    @property
    def is_loaded(self) -> bool | None:
        """None if it cannot tell."""
        return None if self.loads is None else bool(self.loads)

    @property
    def time_scale(self) -> float | None:
        with suppress(ValueError, StopIteration):
            scale = float(next(each.text for each in self.information if each.info_type == TIME_SCALE))
            return scale if 0 < scale < math.inf else None
        return None

    def is_older_than(self, other: "State") -> bool:
        """Or the same. A vehicle that restarts counts its messages anew."""
        return self.header_id <= other.header_id and self.timestamp <= other.timestamp


class Connection(Part):
    connection_state: str


class Ability(Part):
    action_type: str


class Factsheet(Part):
    speed: float | None = either("physicalParameters.speedMax", "physicalParameters.maximumSpeed", default=None)
    actions: list[Ability] = either("protocolFeatures.agvActions", "protocolFeatures.mobileRobotActions", default=[])
    lengths: dict[str, int] = either("protocolLimits.maxArrayLens", "protocolLimits.maximumArrayLengths", default={})
    pause: float = either(
        "protocolLimits.timing.minOrderInterval", "protocolLimits.timing.minimumOrderInterval", default=0.0
    )

    def doubts(self, plant: Plant, actions: Actions) -> Iterator[str]:
        if self.speed and self.speed < plant.speed:
            yield f"its factsheet gives {self.speed:g} m/s, and the site plans with {plant.speed:g}"
        known = {each.action_type for each in self.actions}
        for action in actions.pick, actions.drop, *([actions.charge, actions.unplug] if plant.battery else []):
            if known and action.type not in known:
                yield f"its factsheet has no action {action.type}; name the right one in the fleet file"
