"""The messages, and the words in which the three versions differ."""

import json
import math
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, TypeVar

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
from agvgym_agents.driving.vda.fleet import Member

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
    theta: float = 0.0
    map_id: str = ""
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
    is_blocked: bool = either("safetyState.fieldViolation", default=False)

    @property
    def statuses(self) -> dict[str, str]:
        return {each.action_id: each.action_status for each in (*self.action_states, *self.instant_action_states)}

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


class Starting(Part):
    """A state in the mode STARTUP, whose other keys may be missing or wrong."""

    operating_mode: Literal["STARTUP"]


def read_state(payload: bytes | bytearray) -> State:
    try:
        return read(State, payload)
    except InputError as error:
        try:
            mode = read(Starting, payload).operating_mode
        except InputError:
            raise error from None
    blank: Message = {
        "header_id": 0,
        "order_id": "",
        "last_node_id": "",
        "node_states": [],
        "action_states": [],
        "errors": [],
    }
    return State.model_construct(
        operating_mode=mode, timestamp=datetime.now(UTC), order_update_id=0, charging=False, battery=0.0, **blank
    )


class Connection(Part):
    connection_state: str
